// SPDX-License-Identifier: GPL-2.0
/* The sender's group. seg6extd makes it, unless the user has another way to the head. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "head.h"
#include "sender.h"

/* Routers call it a stall after two seconds, and then need a moment to name the receiver. */
#define FIRST_QUERY_SECONDS	3

#define TOO_BIG	"a packet of %u octets does not fit a link of the tree, whose MTU is %u"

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
	report_warning("%s%s", rdmacast_error(), advice);
	return false;
}

static void set(enum rdmacast_option option, uint32_t value)
{
	check_library(value && rdmacast_group_set(group, option, value));
}

static void join(struct peer *peer)
{
	struct rdmacast_fields fields = {
		.address = peer->addr, .edge = peer->edge, .qpn = peer->qpn, .mtu = peer->mtu,
		.link_mtu = peer->link_mtu,
	};
	struct rdmacast_record offer;

	if (rdmacast_pack(&fields, &offer) || rdmacast_group_join(group, peer->name, &offer))
		peer_fail(peer, rdmacast_error());
	else
		peer->in_group = true;
}

/* For a peer that the head does not have yet. */
static void turn_away(struct peer *peer, const char *error)
{
	rdmacast_group_leave(group, peer->name);
	peer->in_group = false;
	peer_fail(peer, error);
}

static void do_without_service(struct sender *s)
{
	is_unmanaged = true;
	set(RDMACAST_UNMANAGED, 1);
	for_each_peer(peer, s)
		if (peer->in_group && !IS_SET(&peer->edge))
			turn_away(peer, "its edge is unknown; give HOST@EDGE or --edge");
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
		turn_away(find_culprit(s), rdmacast_error());
		check_interrupt();
	}
	return false;
}

bool group_create(struct sender *s, struct message *connect)
{
	const struct options *opts = s->opts;
	struct rdmacast_record record;
	struct rdmacast_fields fields;

	check_library(rdmacast_offer(s->port.rdma, s->lanes->qp, NULL, &record));
	group = rdmacast_group_create(ADDRESS(&opts->proxy), &record);
	check_library(!group);
	if (!s->summary.mtu)
		atexit(delete_at_exit);
	set(RDMACAST_MTU, opts->mtu);
	set(RDMACAST_GROUP_QPN, opts->group_qpn);

	for_each_peer(peer, s)
		if (peer->state == PEER_OFFERED)
			join(peer);
	if (opts->head_command || (knows_all_edges(s) && head_is_here(opts)))
		do_without_service(s);
	if (!commit(s, &record))
		return false;

	check_library(rdmacast_unpack(&record, &fields));
	connect->addr = fields.address;
	connect->qpn = fields.qpn;
	connect->psn = fields.psn;
	connect->mtu = fields.mtu;
	return !is_unmanaged || head_add_group(opts, fields.qpn, s->lanes->qp->qp_num);
}

bool group_leave(struct sender *s, struct peer *peer)
{
	peer->in_group = false;
	if (!has_members(s) || !(peers_in(s, PEER_READY) + peers_in(s, PEER_CONNECTING)))
		return true;
	if (is_unmanaged)
		return head_remove_receiver(peer);
	return !(rdmacast_group_leave(group, peer->name) || rdmacast_group_commit(group, NULL)) ||
	       complain("");
}

static void shrink_mtu(struct sender *s, const char *why)
{
	if (s->summary.mtu == MIN_MTU) {
		report_warning("%s", why);
		s->abandoned = true;
		return;
	}
	s->opts->mtu = s->summary.mtu / 2;
	s->broken = format("%s, so the path MTU must be %u or less", why, s->opts->mtu);
}

/* Each query may be a login, so they become rarer as a stall lasts. */
static struct peer *query_head(struct sender *s, double stuck_seconds)
{
	static struct head_status status;
	static double due;

	if (stuck_seconds < FIRST_QUERY_SECONDS) {
		due = FIRST_QUERY_SECONDS;
		return NULL;
	}
	if (stuck_seconds >= due) {
		status = head_query();
		due = 1.5 * stuck_seconds;
		if (status.packet_size)
			shrink_mtu(s, format(TOO_BIG, status.packet_size, status.mtu));
	}

	for_each_peer(peer, s)
		if (peer->state == PEER_READY && IN6_ARE_ADDR_EQUAL(&peer->addr, &status.culprit))
			return peer;
	return NULL;
}

struct peer *group_watch(struct sender *s, double stuck_seconds)
{
	struct peer *culprit;

	if (is_unmanaged)
		return query_head(s, stuck_seconds);

	switch (rdmacast_group_state(group)) {
	case RDMACAST_TOO_BIG:
		shrink_mtu(s, rdmacast_error());
		return NULL;
	case RDMACAST_ENDED:
		s->abandoned = !complain("");
		return NULL;
	default:
		culprit = stuck_seconds ? find_culprit(s) : NULL;
		return culprit && culprit->state == PEER_READY ? culprit : NULL;
	}
}
