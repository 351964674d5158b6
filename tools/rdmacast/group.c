// SPDX-License-Identifier: GPL-2.0
/* The sender's group. seg6extd makes it, unless the user has another way to the head. */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "head.h"
#include "sender.h"

static struct rdmacast_group *group;
static bool is_unmanaged;

bool group_delete(void)
{
	rdmacast_group_destroy(group);
	group = NULL;
	return head_delete_group();
}

static void delete_at_exit(void)
{
	group_delete();
}

static bool complain(const char *advice)
{
	report_clear();
	warnx("%s%s", rdmacast_error(), advice);
	return false;
}

static void set(enum rdmacast_option option, uint32_t value)
{
	check_library(value && rdmacast_group_set(group, option, value));
}

static void join(struct sender *s, struct peer *peer)
{
	struct rdmacast_fields fields = {
		.address = peer->addr, .edge = peer->edge, .qpn = peer->qpn, .mtu = peer->mtu,
		.link_mtu = peer->link_mtu,
	};
	struct rdmacast_record offer;

	if (rdmacast_pack(&fields, &offer) || rdmacast_group_join(group, peer->name, &offer))
		peer_fail(s, peer, need_memory(strdup(rdmacast_error())));
	else
		peer->in_group = true;
}

/* For a peer that the head does not have yet. */
static void turn_away(struct sender *s, struct peer *peer, const char *error)
{
	rdmacast_group_leave(group, peer->name);
	peer->in_group = false;
	peer_fail(s, peer, error);
}

static void do_without_service(struct sender *s)
{
	is_unmanaged = true;
	set(RDMACAST_UNMANAGED, 1);
	for_each_peer(peer, s)
		if (peer->in_group && !IS_SET(&peer->edge))
			turn_away(s, peer, "its edge is unknown; give HOST@EDGE or --edge");
}

static bool knows_all_edges(const struct sender *s)
{
	for_each_peer(peer, s)
		if (peer->in_group && !IS_SET(&peer->edge))
			return false;
	return true;
}

static struct peer *find_culprit(struct sender *s)
{
	const char *name = rdmacast_group_culprit(group);

	for_each_peer(peer, s)
		if (name && !strcmp(peer->name, name))
			return peer;
	return NULL;
}

static bool has_members(const struct sender *s)
{
	for_each_peer(peer, s)
		if (peer->in_group)
			return true;
	return false;
}

/* A receiver that the head refuses has failed like any other, and the rest may go on. */
static bool commit(struct sender *s, struct rdmacast_record *invitation)
{
	while (!s->abandoned && has_members(s)) {
		if (!rdmacast_group_commit(group, invitation))
			return true;

		if (!find_culprit(s))
			return complain(errno == ENOTCONN ? " Without it, use --head-command" : "");
		turn_away(s, find_culprit(s), need_memory(strdup(rdmacast_error())));
		check_interrupt();
	}
	return false;
}

bool group_create(struct sender *s, struct message *connect)
{
	struct options *opts = s->opts;
	struct rdmacast_record record;
	struct rdmacast_fields fields;

	check_library(rdmacast_offer(s->port.rdma, s->lanes->qp, NULL, &record));
	group = rdmacast_group_create(ADDRESS(&opts->proxy), &record);
	check_library(!group);
	atexit(delete_at_exit);
	set(RDMACAST_MTU, opts->mtu);
	set(RDMACAST_GROUP_QPN, opts->group_qpn);

	for_each_peer(peer, s)
		if (peer->state == PEER_OFFERED)
			join(s, peer);
	if (opts->head_command || (knows_all_edges(s) && head_is_here(opts)))
		do_without_service(s);
	if (!commit(s, &record))
		return false;

	check_library(rdmacast_unpack(&record, &fields));
	*connect = (struct message){
		.addr = fields.address, .qpn = fields.qpn, .psn = fields.psn, .mtu = fields.mtu,
	};
	opts->group_qpn = fields.qpn;
	return !is_unmanaged || head_add_group(opts, s->lanes->qp->qp_num);
}

bool group_leave(struct sender *s, struct peer *peer)
{
	peer->in_group = false;
	if (!has_members(s))
		return true;
	if (is_unmanaged)
		return head_remove_receiver(s->opts, peer);
	return !(rdmacast_group_leave(group, peer->name) || rdmacast_group_commit(group, NULL)) ||
	       complain("");
}

/* Returns false if the group can no longer carry the transfer. */
bool group_watch(void)
{
	enum rdmacast_state state = group ? rdmacast_group_state(group) : RDMACAST_RUNNING;

	if (state == RDMACAST_TOO_BIG)
		return complain("; give a smaller --mtu");
	return state != RDMACAST_ENDED || complain("");
}
