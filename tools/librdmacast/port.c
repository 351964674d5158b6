// SPDX-License-Identifier: GPL-2.0
/* Finding and opening the RDMA device that has an address. */

#include <glob.h>
#include <stdio.h>
#include <unistd.h>

#include "internal.h"

/* The kernel takes a buffer of less than 64 KiB. */
#define MAX_GIDS		(UINT16_MAX / sizeof(struct ibv_gid_entry))
#define SOFT_ROCE_VENDOR	0xffffff

int port_find_gid(const struct rdmacast_port *port, struct ibv_gid_entry *gid)
{
	struct ibv_gid_entry *table = calloc(MAX_GIDS, sizeof(*table));
	ssize_t count, i;

	if (!table)
		return fail(ENOMEM, "out of memory");
	count = ibv_query_gid_table(port->context, table, MAX_GIDS, 0);
	for (i = 0; i < count; i++) {
		*gid = table[i];
		if (gid->gid_type == IBV_GID_TYPE_ROCE_V2 &&
		    !memcmp(&gid->gid, &port->addr, sizeof(port->addr)))
			break;
	}
	free(table);
	if (count < 0)
		return fail(-count, "cannot list the GIDs of the RDMA device: %m");
	if (i >= count)
		return fail(ENXIO, "no RoCEv2 device has the address %s; see 'rdma link'",
			    port->addr_text);
	return 0;
}

static size_t count_paths(const char *pattern)
{
	glob_t found = {};
	size_t count = glob(pattern, GLOB_NOSORT, NULL, &found) ? 0 : found.gl_pathc;

	globfree(&found);
	return count;
}

/* libibverbs passes over a device that it cannot use, so compare its list with the kernel's. */
static int explain_absence(const struct rdmacast_port *port, size_t usable, const char *down)
{
	size_t known = count_paths("/sys/class/infiniband/*");

	if (!known)
		return fail(ENODEV,
			    "this host has no RDMA device; load its driver, or add Soft-RoCE with 'rdma link add'");
	if (usable < known && !count_paths("/dev/infiniband/uverbs*"))
		return fail(ENODEV,
			    "/dev/infiniband has no uverbs device; load ib_uverbs, or pass them into the container");
	if (!usable)
		return fail(ENODEV,
			    "libibverbs has no provider for the RDMA device; install ibverbs-providers");
	if (*down)
		return fail(ENETDOWN,
			    "no RoCEv2 device has the address %s, and the port of %s is down",
			    port->addr_text, down);
	return fail(ENXIO, "no RoCEv2 device has the address %s; see 'rdma link'", port->addr_text);
}

/* After a refusal, libibverbs tries other ways, and leaves the errno of the last. */
static int why_not_open(const struct ibv_device *device)
{
	char path[PATH_MAX];
	int error = errno;

	snprintf(path, sizeof(path), "/dev/infiniband/%s", device->dev_name);
	return access(path, R_OK | W_OK) ? errno : error;
}

static int open_device(struct rdmacast_port *port)
{
	struct ibv_device **list = ibv_get_device_list(NULL);
	char down[IBV_SYSFS_NAME_MAX] = "";
	struct ibv_port_attr status;
	struct ibv_gid_entry gid;
	int error = 0;
	size_t i;

	for (i = 0; list && list[i]; i++) {
		port->context = ibv_open_device(list[i]);
		if (!port->context) {
			error = why_not_open(list[i]);
			continue;
		}
		if (!port_find_gid(port, &gid)) {
			port->number = gid.port_num;
			break;
		}
		if (!ibv_query_port(port->context, 1, &status) && status.state != IBV_PORT_ACTIVE)
			snprintf(down, sizeof(down), "%s", ibv_get_device_name(list[i]));
		ibv_close_device(port->context);
		port->context = NULL;
	}
	if (list)
		ibv_free_device_list(list);

	if (port->context)
		return 0;
	if (error)
		return fail(error, "cannot open an RDMA device in /dev/infiniband: %m");
	return explain_absence(port, i, down);
}

static int choose_address(struct rdmacast_port *port, const char *proxy, const char *address)
{
	struct in6_addr proxy_addr;
	int error;

	if (address)
		return parse_address("the address", address, &port->addr);
	if (parse_address("the proxy", proxy, &proxy_addr))
		return -1;
	error = address_towards(&proxy_addr, &port->addr);
	return error ? fail(error, "no route to the proxy %s: %m", proxy) : 0;
}

static int set_up(struct rdmacast_port *port, const char *proxy, const char *address)
{
	struct ibv_device_attr device;
	int error;

	if (choose_address(port, proxy, address))
		return -1;
	address_text(&port->addr, port->addr_text);
	if (open_device(port))
		return -1;

	error = ibv_query_device(port->context, &device);
	if (error)
		return fail(error, "cannot query the RDMA device: %m");
	port->retries_forever = device.vendor_id == SOFT_ROCE_VENDOR;
	port->pd = ibv_alloc_pd(port->context);
	return port->pd ? 0 : fail(errno, "cannot allocate a protection domain: %m");
}

struct rdmacast_port *rdmacast_port_open(const char *proxy, const char *address)
{
	struct rdmacast_port *port = calloc(1, sizeof(*port));

	if (!port)
		fail(ENOMEM, "out of memory");
	else if (!set_up(port, proxy, address))
		return port;
	rdmacast_port_close(port);
	return NULL;
}

void rdmacast_port_close(struct rdmacast_port *port)
{
	int error = errno;

	if (port && port->pd)
		ibv_dealloc_pd(port->pd);
	if (port && port->context)
		ibv_close_device(port->context);
	free(port);
	errno = error;
}

struct ibv_pd *rdmacast_port_pd(const struct rdmacast_port *port)
{
	return port->pd;
}

const char *rdmacast_port_address(const struct rdmacast_port *port)
{
	return port->addr_text;
}
