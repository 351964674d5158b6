// SPDX-License-Identifier: GPL-2.0
/* End.X.PFC and "ip sr pfc". */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_encap.h"
#include "seg6ext_object.h"
#include "seg6ext_pfc_field.h"
#include "json_print.h"
#include "utils.h"

/* By the bits of enum seg6ext_flavor. */
static const char *const flavor_names[] = { "psp", "usp", "usd" };

static const char *put_flavors(struct nlmsghdr *nlh,
			       const struct seg6ext_field *field, char *arg)
{
	__u32 mask = 0;
	size_t i, len;

	do {
		len = strcspn(arg, ",");
		for (i = 0; i < ARRAY_SIZE(flavor_names); i++)
			if (len == strlen(flavor_names[i]) && !strncmp(arg, flavor_names[i], len))
				break;
		if (i == ARRAY_SIZE(flavor_names))
			return "some of: psp,usp,usd";
		mask |= BIT(i);
		arg += len;
	} while (*arg++);
	mnl_attr_put_u32(nlh, field->attr, mask);
	return NULL;
}

static void print_flavors(const struct seg6ext_field *field, const char *key,
			  const struct nlattr *attr)
{
	__u32 mask = mnl_attr_get_u32(attr);
	size_t i;

	open_json_array(PRINT_JSON, key);
	for (i = 0; i < ARRAY_SIZE(flavor_names); i++)
		if (mask & BIT(i))
			print_string(PRINT_ANY, NULL, mask & (BIT(i) - 1) ? ",%s" : "%s",
				     flavor_names[i]);
	close_json_array(PRINT_JSON, NULL);
}

static const struct seg6ext_type flavor_list = {
	"psp,usp,usd", 4, put_flavors, print_flavors
};

static const struct seg6ext_field sid_options[] = {
	{ "nh6", "nh6", SEG6EXT_A_ENCAP_NH6, &seg6ext_addr },
	{ "oif", "oif", SEG6EXT_A_ENCAP_OIF, &seg6ext_dev,
	  .name_attr = SEG6EXT_A_ENCAP_MISSING_DEVICE },
	{ "flavors", "flavors", SEG6EXT_A_ENCAP_FLAVORS, &flavor_list },
	{ "tenant", "tenant", SEG6EXT_A_ENCAP_TENANT, &seg6ext_u32 },
};

static const struct seg6ext_encap end_x_pfc_encap = {
	.behavior = SEG6EXT_BEHAVIOR_END_X_PFC,
	.name = "End.X.PFC",
	.nr_required = 2,
	.is_action = true,
	.options = (const struct seg6ext_field *const []) {
		&sid_options[0], &sid_options[1], &sid_options[2], &sid_options[3], NULL
	},
};

SEG6EXT_ADD_ENCAP(end_x_pfc_encap)

/* There is room for the SID itself at the end of "segs". */
static const struct seg6ext_field peer_fields[] = {
	{ NULL, "sid", SEG6EXT_A_PEER_SID, &seg6ext_addr },
	{ "dev", "dev", SEG6EXT_A_PEER_IFINDEX, &seg6ext_dev },
	{ "tenant", "tenant", SEG6EXT_A_PEER_TENANT, &seg6ext_u32 },
	{ "segs", "segs", SEG6EXT_A_PEER_SEG, &seg6ext_addr, SEG6EXT_MAX_SEGS + 1 },
	{ "speed", "speed", SEG6EXT_A_PEER_SPEED, &seg6ext_rate },
	{ "probe", "probe", SEG6EXT_A_PEER_PROBE, &seg6ext_usecs },
	{ "dscp", "dscp", SEG6EXT_A_PEER_DSCP, &seg6ext_u32 },
	{ "flowlabel", "flowlabel", SEG6EXT_A_PEER_FLOWLABEL, &seg6ext_hex32 },
};

static const struct seg6ext_field peer_status_fields[] = {
	{ "learned", "learned", SEG6EXT_A_PEER_LEARNED },
	{ "expires", "expires", SEG6EXT_A_PEER_EXPIRES, &seg6ext_msecs },
	{ "rtt", "rtt", SEG6EXT_A_PEER_RTT, &seg6ext_usecs },
	{ "unreachable", "unreachable", SEG6EXT_A_PEER_UNREACHABLE },
	{ "paused", "paused", SEG6EXT_A_PEER_PAUSED, &seg6ext_priorities },
	{ "pauses", "pauses", SEG6EXT_A_PEER_PAUSES, &seg6ext_u64 },
	{ "resumes", "resumes", SEG6EXT_A_PEER_RESUMES, &seg6ext_u64 },
};

static const struct seg6ext_object peer = {
	.name = "peer",
	SEG6EXT_KEYED_COMMANDS(PEER),
	SEG6EXT_FIELDS(peer_fields),
	.key_count = 3,
	.required = BIT(0) | BIT(1),
	.learned_attr = SEG6EXT_A_PEER_LEARNED,
	SEG6EXT_STATUS(peer_status_fields),
};

/* A bare number would be microseconds here and seconds to most readers. */
static const char *put_timeout(struct nlmsghdr *nlh,
			       const struct seg6ext_field *field, char *arg)
{
	char *unit;
	double time = strtod(arg, &unit);
	bool seconds = !strcmp(unit, "s");

	if (seconds)
		time *= 1000;
	if (!isdigit((unsigned char)*arg) || (!seconds && strcmp(unit, "ms")) ||
	    time > UINT32_MAX)
		return "a time such as 500ms or 60s";
	mnl_attr_put_u32(nlh, field->attr, time + 0.5);
	return NULL;
}

static void print_timeout(const struct seg6ext_field *field, const char *key,
			  const struct nlattr *attr)
{
	seg6ext_msecs.print(field, key, attr);
}

static const struct seg6ext_type timeout = {
	"TIME", 4, put_timeout, print_timeout, "milliseconds"
};

static const struct seg6ext_field learn_fields[] = {
	{ NULL, "prefix", SEG6EXT_A_LEARN_PREFIX, &seg6ext_prefix },
	{ "dev", "dev", SEG6EXT_A_LEARN_IFINDEX, &seg6ext_dev },
	{ "tenant", "tenant", SEG6EXT_A_LEARN_TENANT, &seg6ext_u32 },
	{ "timeout", "timeout", SEG6EXT_A_LEARN_TIMEOUT, &timeout },
	{ "max", "max", SEG6EXT_A_LEARN_LIMIT, &seg6ext_u32 },
	{ "speed", "speed", SEG6EXT_A_LEARN_SPEED, &seg6ext_rate },
	{ "probe", "probe", SEG6EXT_A_LEARN_PROBE, &seg6ext_usecs },
	{ "dscp", "dscp", SEG6EXT_A_LEARN_DSCP, &seg6ext_u32 },
	{ "flowlabel", "flowlabel", SEG6EXT_A_LEARN_FLOWLABEL, &seg6ext_hex32 },
};

static const struct seg6ext_object learn = {
	.name = "learn",
	SEG6EXT_KEYED_COMMANDS(LEARN),
	SEG6EXT_FIELDS(learn_fields),
	.key_count = 3,
	.required = BIT(0) | BIT(1),
};

static const struct seg6ext_field port_fields[] = {
	{ NULL, "dev", SEG6EXT_A_PORT_IFINDEX, &seg6ext_dev },
	{ "tenant", "tenant", SEG6EXT_A_PORT_TENANT, &seg6ext_u32 },
	{ "tenants", "tenants", SEG6EXT_A_PORT_TENANTS, &seg6ext_u32, SEG6EXT_MAX_PORT_TENANTS },
	{ "all-tenants", "all_tenants", SEG6EXT_A_PORT_ALL_TENANTS },
	{ "rx", "rx", SEG6EXT_A_PORT_RX, &seg6ext_on_off },
	{ "tx", "tx", SEG6EXT_A_PORT_TX, &seg6ext_on_off },
	{ "speed", "speed", SEG6EXT_A_PORT_SPEED, &seg6ext_rate,
	  .auto_attr = SEG6EXT_A_PORT_AUTO_SPEED },
};

static const struct seg6ext_field port_status_fields[] = {
	{ "paused", "paused", SEG6EXT_A_PORT_PAUSED, &seg6ext_priorities },
	{ "pauses", "pauses", SEG6EXT_A_PORT_PAUSES, &seg6ext_u64 },
	{ "resumes", "resumes", SEG6EXT_A_PORT_RESUMES, &seg6ext_u64 },
};

static const struct seg6ext_object port = {
	.name = "port",
	SEG6EXT_KEYED_COMMANDS(PORT),
	SEG6EXT_FIELDS(port_fields),
	.key_count = 1,
	.required = BIT(0),
	SEG6EXT_STATUS(port_status_fields),
};

static const struct seg6ext_field tenant_fields[] = {
	{ NULL, "id", SEG6EXT_A_TENANT_ID, &seg6ext_u32 },
	{ "dev", "dev", SEG6EXT_A_TENANT_IFINDEX, &seg6ext_dev },
	{ "fwmark", "fwmark", SEG6EXT_A_TENANT_FWMARK, &seg6ext_u32 },
	{ "dst", "dst", SEG6EXT_A_TENANT_DST, &seg6ext_ip_prefix },
};

static const struct seg6ext_object tenant = {
	.name = "tenant",
	SEG6EXT_KEYED_COMMANDS(TENANT),
	SEG6EXT_FIELDS(tenant_fields),
	.key_count = 4,
	.required = BIT(0) | BIT(1),
};

static void print_handle(const struct seg6ext_field *field, const char *key,
			 const struct nlattr *attr)
{
	SPRINT_BUF(text);

	snprintf(text, sizeof(text), "%x:", mnl_attr_get_u32(attr) >> 16);
	print_string(PRINT_ANY, key, "%s", text);
}

static const struct seg6ext_type handle = { .len = 4, .print = print_handle };

static const struct seg6ext_field queue_fields[] = {
	{ "dev", "dev", SEG6EXT_A_QUEUE_IFINDEX, &seg6ext_dev },
	{ "tenant", "tenant", SEG6EXT_A_QUEUE_TENANT, &seg6ext_u32 },
	{ "priority", "priority", SEG6EXT_A_QUEUE_PRIORITY, &seg6ext_u32 },
	{ "handle", "handle", SEG6EXT_A_QUEUE_HANDLE, &handle },
};

static const struct seg6ext_object queue = {
	.name = "queue",
	.cmds = { [SEG6EXT_GET] = SEG6EXT_CMD_QUEUE_GET },
	SEG6EXT_FIELDS(queue_fields),
	.key_count = 3,
	.print_status = seg6ext_print_queue_status,
};

static const struct seg6ext_object *const objects[] = {
	&tenant, &port, &peer, &learn, &queue, NULL
};

static const char *const event_names[] = {
	[SEG6EXT_EVENT_LEARNED] = "learned",
	[SEG6EXT_EVENT_EXPIRED] = "expired",
	[SEG6EXT_EVENT_STORM] = "storm",
	[SEG6EXT_EVENT_STORM_OVER] = "storm-over",
	[SEG6EXT_EVENT_PEER_DOWN] = "peer-down",
	[SEG6EXT_EVENT_PEER_UP] = "peer-up",
	[SEG6EXT_EVENT_HEADROOM] = "headroom",
};

static const struct seg6ext_field event_fields[] = {
	{ NULL, "event", SEG6EXT_A_PFC_EVENT, SEG6EXT_ENUM(event_names) },
	{ "sid", "sid", SEG6EXT_A_PFC_SID, &seg6ext_addr },
	{ "dev", "dev", SEG6EXT_A_PFC_IFINDEX, &seg6ext_dev },
	{ "tenant", "tenant", SEG6EXT_A_PFC_TENANT, &seg6ext_u32 },
	{ "priorities", "priorities", SEG6EXT_A_PFC_PRIORITIES, &seg6ext_priorities },
	{ "needed", "needed", SEG6EXT_A_PFC_NEEDED, &seg6ext_size },
	{ "headroom", "headroom", SEG6EXT_A_PFC_HEADROOM, &seg6ext_size },
};

static bool pfc_print_event(int cmd, const struct seg6ext_attrs *attrs)
{
	if (cmd != SEG6EXT_CMD_PFC_NTF)
		return false;

	seg6ext_start_event("pfc", NULL, NULL);
	SEG6EXT_PRINT_FIELDS(event_fields, attrs);
	return true;
}

#define TUNNEL_USAGE \
	SEG6EXT_USAGE_MORE "[ speed RATE ] [ probe TIME ] [ dscp N ] [ flowlabel N ]\n"

static const struct seg6ext_command pfc_command = {
	.name = "pfc",
	.usage = SEG6EXT_USAGE "pfc peer { add | replace } SID dev DEV [ tenant N ]\n"
		 SEG6EXT_USAGE_MORE "[ segs SID,... ]\n"
		 TUNNEL_USAGE
		 SEG6EXT_USAGE "pfc peer del SID dev DEV [ tenant N ]\n"
		 SEG6EXT_USAGE "pfc learn { add | replace } PREFIX dev DEV [ tenant N ]\n"
		 SEG6EXT_USAGE_MORE "[ timeout TIME ] [ max N ]\n"
		 TUNNEL_USAGE
		 SEG6EXT_USAGE "pfc learn del PREFIX dev DEV [ tenant N ]\n"
		 SEG6EXT_USAGE "pfc port { add | replace } DEV\n"
		 SEG6EXT_USAGE_MORE "[ tenant N | tenants N,... | all-tenants ]\n"
		 SEG6EXT_USAGE_MORE "[ rx { on | off } ] [ tx { on | off } ] [ speed RATE ]\n"
		 SEG6EXT_USAGE "pfc port del DEV\n"
		 SEG6EXT_USAGE "pfc tenant { add | replace | del } N dev DEV\n"
		 SEG6EXT_USAGE_MORE "{ fwmark N | dst PREFIX }\n"
		 SEG6EXT_USAGE "pfc { peer | learn | port | tenant } { show | flush }\n"
		 SEG6EXT_USAGE_MORE "[ SELECTOR ]\n"
		 SEG6EXT_USAGE "pfc queue show [ dev DEV ] [ tenant N ] [ priority N ]\n",
	.objects = objects,
	.print_event = pfc_print_event,
};

SEG6EXT_ADD_COMMAND(pfc_command, 4)
