// SPDX-License-Identifier: GPL-2.0
/* The head's announcements, which name the receivers where requests do not. See roster.h. */
#include "announce.h"

/**
 * struct mt_announcer - a series of announcements
 * @wrap: the present one
 * @part: its numbers
 * @nothing: its empty payload
 * @inner: its inner packet
 * @tlvs: its End.MT and memory TLVs
 */
struct mt_announcer {
	struct mt_wrapping wrap;
	struct mt_part part;
	struct seg6ext_payload nothing;
	struct {
		struct roce_hdr hdr;
		struct mt_wire_part part;
		__le32 icrc;
	} inner;
	u8 tlvs[IPV6_MIN_MTU];
};

/* Announcements keep to the minimum MTU, since we do not know those down the tree. */
static unsigned int mt_announce_room(const struct mt_wrapping *wrap)
{
	return round_down(IPV6_MIN_MTU - mt_wrap_len(mt_group_route(wrap->group), 0) -
			  sizeof_field(struct mt_announcer, inner), 8);
}

/* Does one packet hold the whole group? */
bool mt_announce_is_short(const struct mt_wrapping *wrap)
{
	unsigned int nr = wrap->config->nr;

	mt_tlvs_encode(&mt_params.types, wrap->config->entries, &nr, true, NULL,
		       mt_announce_room(wrap));
	return nr == wrap->config->nr;
}

/* The announcements get the mark and the priority of @cause. The caller frees the result. */
static struct mt_announcer *mt_announcer_new(const struct mt_wrapping *wrap,
					     const struct sk_buff *cause)
{
	struct mt_announcer *announcer = kzalloc(sizeof(*announcer), GFP_ATOMIC | __GFP_NOWARN);
	const struct mt_config *config = wrap->config;
	struct roce_hdr *hdr;

	if (!announcer)
		return NULL;

	hdr = &announcer->inner.hdr;
	roce_init_header(hdr, &config->source, &config->key.proxy, sizeof(announcer->inner));
	hdr->ip.hop_limit = SEG6EXT_HOP_LIMIT;
	hdr->udp.source = htons(mt_source_port(&config->key));
	hdr->bth.opcode = ROCE_ANNOUNCEMENT;
	hdr->bth.pkey = wrap->group->pkey;
	hdr->bth.qpn = htonl(config->key.qpn);
	seg6ext_payload_init(&announcer->nothing, cause, 0, 0, 0);

	announcer->wrap = *wrap;
	announcer->wrap.nexthdr = IPPROTO_IPV6;
	announcer->wrap.tlvs.data = announcer->tlvs;
	announcer->wrap.inner = &announcer->inner;
	announcer->wrap.inner_len = sizeof(announcer->inner);
	announcer->wrap.payload = &announcer->nothing;
	return announcer;
}

/* Makes the next part of the list from as many of the @nr @entries as fit. */
static void mt_announcer_fill(struct mt_announcer *announcer,
			      const struct mt_receiver_entry *entries, unsigned int nr)
{
	struct mt_wrapping *wrap = &announcer->wrap;

	wrap->tlvs.len = mt_tlvs_encode(&mt_params.types, entries, &nr, true, announcer->tlvs,
					mt_announce_room(wrap));
	announcer->part.first += announcer->part.nr;
	announcer->part.nr = nr;
	mt_part_encode(&announcer->part, &announcer->inner.part);
	announcer->inner.icrc = roce_icrc(&announcer->inner.hdr,
					  sizeof(announcer->inner) - ROCE_ICRC_LEN);

	seg6ext_count(wrap->ctx->sn, SEG6EXT_MT_ANNOUNCEMENTS_OUT);
	seg6ext_renew_handovers();
}

/* Makes the next part of the list that starts at @entries, or returns false at its end. */
static bool mt_announcer_next(struct mt_announcer *announcer,
			      const struct mt_receiver_entry *entries)
{
	unsigned int done = announcer->part.first + announcer->part.nr;

	if (done == announcer->part.total)
		return false;

	mt_announcer_fill(announcer, entries + done, announcer->part.total - done);
	return true;
}

/* A branch that is an edge gets its own list, and the others get the whole group's. */
void mt_announce(const struct mt_wrapping *request, const struct sk_buff *cause)
{
	struct mt_announcer *announcer = mt_announcer_new(request, cause);
	const struct mt_config *config = request->config;
	u64 others = 0;
	unsigned int i;

	if (!announcer) {
		seg6ext_count_unsent_copy(request->ctx, cause, SEG6EXT_DROP_NO_MEMORY);
		return;
	}

	for (i = 0; i < mt_wrap_nr_branches(request); i++) {
		const struct in6_addr *branch = mt_wrap_branch(request, i);
		const struct mt_receiver_entry *own;

		announcer->part = (struct mt_part) {
			.total	= mt_config_find_edge(config, branch, &own),
			.sid	= *branch,
			.name	= *branch,
		};
		if (!announcer->part.total)
			others |= BIT_ULL(i);
		while (mt_announcer_next(announcer, own))
			mt_wrap_send_on(&announcer->wrap, i);
	}

	announcer->part = (struct mt_part){ .total = others ? config->nr : 0 };
	while (mt_announcer_next(announcer, config->entries))
		mt_wrap_send(&announcer->wrap, others, NULL);
	kfree(announcer);
}

/*
 * An edge's list has the receivers that are given under its SID, and then those under its
 * node address. The answer takes the way of the requests, whoever has asked for it, so a
 * forged query brings no rkey to anyone who could not see it before.
 */
static void mt_announcer_answer(struct mt_announcer *announcer, const struct in6_addr *name,
				const struct mt_message *query)
{
	const struct mt_receiver_entry *by_sid, *by_name = NULL;
	struct mt_wrapping *wrap = &announcer->wrap;
	unsigned int nr_sid, nr_name = 0, first;

	nr_sid = mt_config_find_edge(wrap->config, &query->sid, &by_sid);
	if (!ipv6_addr_equal(name, &query->sid))
		nr_name = mt_config_find_edge(wrap->config, name, &by_name);

	first = min(query->response.count, nr_sid + nr_name);
	announcer->part = (struct mt_part) {
		.first	= first,
		.total	= nr_sid + nr_name,
		.answer	= true,
		.sid	= query->sid,
		.name	= *name,
	};
	if (first < nr_sid || !nr_name)
		mt_announcer_fill(announcer, by_sid + first, nr_sid - first);
	else
		mt_announcer_fill(announcer, by_name + first - nr_sid, nr_sid + nr_name - first);

	if (mt_group_route(wrap->group)->nr_branches)
		mt_wrap_send(wrap, U64_MAX, NULL);
	else if (nr_sid)
		mt_wrap_send_on(wrap, mt_responders_find(&wrap->group->responders, &query->sid));
}

/* Answers the @query of the edge that is called @name, or says why it must be dropped. */
enum seg6ext_stat mt_announce_answer(struct mt_group *group, const struct in6_addr *name,
				     const struct mt_message *query, struct sk_buff *cause)
{
	struct seg6ext_ctx ctx = {
		.sn	= group->mt->sn,
		.route	= group->route,
		.dev	= dev_get_by_index_rcu(group->mt->sn->net, group->head->ifindex),
		.vrf	= group->vrf,
		.table	= group->table,
	};
	struct mt_stamp stamp;
	struct mt_wrapping wrap = { .stamp = &stamp, .tclass = query->tclass };
	struct mt_announcer *announcer;
	enum seg6ext_stat reason;

	if (!mt_node_knows_membership(&group->node, query))
		return SEG6EXT_DROP_MT_WRONG_EPOCH;
	if (!ctx.dev)
		return SEG6EXT_DROP_NO_DEVICE;
	reason = mt_wrap_init(&wrap, &ctx, group);
	if (reason)
		return reason;

	spin_lock(&group->lock);
	stamp = mt_node_stamp(&group->node);
	/* The rules that route the requests may go by their mark. */
	cause->mark = group->head->mark;
	cause->priority = group->head->priority;
	spin_unlock(&group->lock);

	announcer = mt_announcer_new(&wrap, cause);
	if (!announcer)
		return SEG6EXT_DROP_NO_MEMORY;

	mt_announcer_answer(announcer, name, query);
	kfree(announcer);
	return SEG6EXT_OK;
}
