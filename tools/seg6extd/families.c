// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdio.h>

#include "families.h"

#define MILLISECONDS	1000
#define MICROSECONDS	1000000

#define ADDRESS_OF(attrs, type)	ADDRESS((struct in6_addr []){ attr_address(attrs, type) })

static void put_group_labels(struct evbuffer *labels, const struct seg6ext_attrs *attrs)
{
	static const char * const roles[] = {
		[SEG6EXT_ROLE_HEAD] = "head", [SEG6EXT_ROLE_TRANSIT] = "transit",
		[SEG6EXT_ROLE_EDGE] = "edge",
	};
	uint64_t role = attr_number(attrs, SEG6EXT_A_GROUP_ROLE);

	evbuffer_add_printf(labels, "proxy=\"%s\",qpn=\"%" PRIu64 "\",source=\"%s\",role=\"%s\"",
			    ADDRESS_OF(attrs, SEG6EXT_A_GROUP_PROXY),
			    attr_number(attrs, SEG6EXT_A_GROUP_QPN),
			    ADDRESS_OF(attrs, SEG6EXT_A_GROUP_SOURCE),
			    role < ARRAY_SIZE(roles) ? roles[role] : "other");
	if (role != SEG6EXT_ROLE_HEAD)
		evbuffer_add_printf(labels, ",sid=\"%s\"", ADDRESS_OF(attrs, SEG6EXT_A_GROUP_SID));
}

static bool read_unconfirmed(const struct seg6ext_attrs *attrs, struct sample *sample)
{
	sample->value = (attr_number(attrs, SEG6EXT_A_GROUP_HIGHEST_PSN) -
			 attr_number(attrs, SEG6EXT_A_GROUP_CONFIRMED_PSN)) & MAX_24_BITS;
	return seg6ext_find(attrs, SEG6EXT_A_GROUP_CONFIRMED_PSN);
}

static bool read_slowest(const struct seg6ext_attrs *attrs, struct sample *sample)
{
	const struct nlattr *attr;

	seg6ext_for_each_attr(attr, attrs) {
		struct seg6ext_attrs responder = seg6ext_nested(attr);

		if (mnl_attr_get_type(attr) != SEG6EXT_A_GROUP_RESPONDER ||
		    (*sample->label &&
		     attr_number(&responder, SEG6EXT_A_RESPONDER_SLOWEST) <= sample->value))
			continue;
		sample->value = attr_number(&responder, SEG6EXT_A_RESPONDER_SLOWEST);
		snprintf(sample->label, sizeof(sample->label), ",responder=\"%s\"",
			 ADDRESS_OF(&responder, SEG6EXT_A_RESPONDER_ADDR));
	}
	return *sample->label;
}

static bool read_culprit(const struct seg6ext_attrs *attrs, struct sample *sample)
{
	sample->value = 1;
	snprintf(sample->label, sizeof(sample->label), ",receiver=\"%s\"",
		 ADDRESS_OF(attrs, SEG6EXT_A_GROUP_CULPRIT));
	return seg6ext_find(attrs, SEG6EXT_A_GROUP_CULPRIT);
}

static const struct family group_families[] = {
	{ "seg6ext_group_receivers",
	  "Receivers of the group at its head, or of this edge.",
	  .attr = SEG6EXT_A_GROUP_SIZE },
	{ "seg6ext_group_heard_receivers",
	  "Receivers that the responses so far speak for.",
	  .attr = SEG6EXT_A_GROUP_HEARD },
	{ "seg6ext_group_requests_total",
	  "Packets from the source since the receivers last changed.",
	  .attr = SEG6EXT_A_GROUP_REQUESTS },
	{ "seg6ext_group_retransmissions_total",
	  "Requests that the source had sent before.",
	  .attr = SEG6EXT_A_GROUP_RETRANSMISSIONS },
	{ "seg6ext_group_repairs_total",
	  "Packets that this node has sent again by itself.",
	  .attr = SEG6EXT_A_GROUP_REPAIRS },
	{ "seg6ext_group_unconfirmed_packets",
	  "Packets that some receiver has not yet confirmed.",
	  .read = read_unconfirmed },
	{ "seg6ext_group_kept_bytes",
	  "Memory of the requests that are kept for repairs.",
	  .attr = SEG6EXT_A_GROUP_KEPT_BYTES },
	{ "seg6ext_group_idle_seconds",
	  "Time since the last request.",
	  .attr = SEG6EXT_A_GROUP_IDLE, .per_second = MILLISECONDS },
	{ "seg6ext_group_stalled",
	  "Whether the group has waited for longer than mt_stall_timeout_ms.",
	  .attr = SEG6EXT_A_GROUP_STALLED, .is_flag = true },
	{ "seg6ext_group_slowest_wait_seconds",
	  "Time spent waiting for the slowest responder, at an edge a receiver.",
	  .read = read_slowest, .per_second = MILLISECONDS },
	{ "seg6ext_group_culprit",
	  "The receiver that stalls the group.",
	  .read = read_culprit },
};

static void put_queue_labels(struct evbuffer *labels, const struct seg6ext_attrs *attrs)
{
	put_device_label(labels, attr_number(attrs, SEG6EXT_A_QUEUE_IFINDEX));
	evbuffer_add_printf(labels, ",handle=\"%x:\",tenant=\"%u\",priority=\"%u\"",
			    seg6ext_get_u32(attrs, SEG6EXT_A_QUEUE_HANDLE) >> 16,
			    seg6ext_get_u32(attrs, SEG6EXT_A_QUEUE_TENANT),
			    seg6ext_get_u32(attrs, SEG6EXT_A_QUEUE_PRIORITY));
}

static const struct family queue_families[] = {
	{ "seg6ext_pfc_queue_depth_bytes",
	  "What the queue holds.",
	  .attr = SEG6EXT_A_QUEUE_DEPTH },
	{ "seg6ext_pfc_queue_peak_bytes",
	  "The most that it has held.",
	  .attr = SEG6EXT_A_QUEUE_PEAK },
	{ "seg6ext_pfc_queue_limit_bytes",
	  "The most that it may hold.",
	  .attr = SEG6EXT_A_QUEUE_LIMIT },
	{ "seg6ext_pfc_queue_packets_total",
	  "Packets that have left it.",
	  .attr = SEG6EXT_A_QUEUE_PACKETS },
	{ "seg6ext_pfc_queue_bytes_total",
	  "Octets that have left it.",
	  .attr = SEG6EXT_A_QUEUE_BYTES },
	{ "seg6ext_pfc_queue_drops_total",
	  "Packets that it has dropped.",
	  .attr = SEG6EXT_A_QUEUE_DROPS },
	{ "seg6ext_pfc_queue_marks_total",
	  "Packets that it has marked with ECN.",
	  .attr = SEG6EXT_A_QUEUE_MARKS },
	{ "seg6ext_pfc_queue_pauses_received_total",
	  "Pauses that it has received.",
	  .attr = SEG6EXT_A_QUEUE_PAUSES_IN },
	{ "seg6ext_pfc_queue_pauses_sent_total",
	  "Pauses that were sent because of it.",
	  .attr = SEG6EXT_A_QUEUE_PAUSES_OUT },
	{ "seg6ext_pfc_queue_paused_seconds_total",
	  "Time for which it has been paused.",
	  .attr = SEG6EXT_A_QUEUE_TIME_PAUSED, .per_second = MICROSECONDS },
	{ "seg6ext_pfc_queue_paused",
	  "Whether it is paused.",
	  .attr = SEG6EXT_A_QUEUE_PAUSED, .is_flag = true },
	{ "seg6ext_pfc_queue_congested",
	  "Whether it has passed xoff, and not yet fallen below xon.",
	  .attr = SEG6EXT_A_QUEUE_CONGESTED, .is_flag = true },
	{ "seg6ext_pfc_queue_storm",
	  "Whether the watchdog is ignoring its pauses.",
	  .attr = SEG6EXT_A_QUEUE_STORM, .is_flag = true },
};

static void put_peer_labels(struct evbuffer *labels, const struct seg6ext_attrs *attrs)
{
	put_device_label(labels, attr_number(attrs, SEG6EXT_A_PEER_IFINDEX));
	evbuffer_add_printf(labels, ",tenant=\"%u\",sid=\"%s\"",
			    seg6ext_get_u32(attrs, SEG6EXT_A_PEER_TENANT),
			    ADDRESS_OF(attrs, SEG6EXT_A_PEER_SID));
}

static const struct family peer_families[] = {
	{ "seg6ext_pfc_peer_unreachable",
	  "Whether the peer's probes go unanswered.",
	  .attr = SEG6EXT_A_PEER_UNREACHABLE, .is_flag = true },
	{ "seg6ext_pfc_peer_round_trip_seconds",
	  "The round trip of its probes.",
	  .attr = SEG6EXT_A_PEER_RTT, .per_second = MICROSECONDS },
	{ "seg6ext_pfc_peer_pauses_total",
	  "Frames sent to it that paused a priority.",
	  .attr = SEG6EXT_A_PEER_PAUSES },
	{ "seg6ext_pfc_peer_resumes_total",
	  "Frames sent to it that resumed a priority.",
	  .attr = SEG6EXT_A_PEER_RESUMES },
};

const struct object_kind object_kinds[] = {
	{ SEG6EXT_CMD_GROUP_GET, put_group_labels, group_families, ARRAY_SIZE(group_families) },
	{ SEG6EXT_CMD_QUEUE_GET, put_queue_labels, queue_families, ARRAY_SIZE(queue_families) },
	{ SEG6EXT_CMD_PEER_GET, put_peer_labels, peer_families, ARRAY_SIZE(peer_families) },
	{}
};
