// SPDX-License-Identifier: GPL-2.0
/*
 * A group as "show", "monitor" and "save" print it. In "show", status lines
 * start with "#"; the others of a configured group are the arguments of "add".
 */
#include <stdio.h>

#include "seg6ext_command.h"
#include "seg6ext_group.h"
#include "json_print.h"
#include "utils.h"

/* Of up to 10 words each, while a line of "ip -batch" holds 511. */
#define RECEIVERS_PER_LINE	48

static const char *const role_names[] = {
	[SEG6EXT_ROLE_HEAD] = "head",
	[SEG6EXT_ROLE_TRANSIT] = "transit",
	[SEG6EXT_ROLE_EDGE] = "edge",
};

static const char *const event_names[] = {
	[SEG6EXT_EVENT_LEARNED] = "learned",
	[SEG6EXT_EVENT_EXPIRED] = "expired",
	[SEG6EXT_EVENT_STALLED] = "stalled",
	[SEG6EXT_EVENT_RESUMED] = "resumed",
	[SEG6EXT_EVENT_TOO_BIG] = "too-big",
	[SEG6EXT_EVENT_OVER_LIMIT] = "over-limit",
};

static const char *const waiting_names[] = {
	[SEG6EXT_WAITING_BEHIND] = "behind",
	[SEG6EXT_WAITING_UNHEARD] = "unheard",
	[SEG6EXT_WAITING_MISMATCH] = "mismatch",
	[SEG6EXT_WAITING_OUTDATED] = "outdated",
	[SEG6EXT_WAITING_ANNOUNCEMENT] = "announcement",
};

static const struct seg6ext_field event_field = {
	NULL, "event", SEG6EXT_A_GROUP_EVENT, SEG6EXT_ENUM(event_names)
};

static const struct seg6ext_field state_fields[] = {
	{ "role", "role", SEG6EXT_A_GROUP_ROLE, SEG6EXT_ENUM(role_names) },
	{ "sid", "sid", SEG6EXT_A_GROUP_SID, &seg6ext_addr },
	{ "epoch", "epoch", SEG6EXT_A_GROUP_EPOCH, &seg6ext_u32 },
	{ "managed", "managed", SEG6EXT_A_GROUP_MANAGED },
	{ "announced", "announced", SEG6EXT_A_GROUP_ANNOUNCED },
	{ "direct", "direct", SEG6EXT_A_GROUP_DIRECT },
	{ "pruned", "pruned", SEG6EXT_A_GROUP_PRUNED },
	{ "highest-psn", "highest_psn", SEG6EXT_A_GROUP_HIGHEST_PSN, &seg6ext_u32 },
	{ "confirmed-psn", "confirmed_psn", SEG6EXT_A_GROUP_CONFIRMED_PSN, &seg6ext_u32 },
};

static const struct seg6ext_field progress_fields[] = {
	{ "stalled", "stalled", SEG6EXT_A_GROUP_STALLED },
	{ "behind", "behind", SEG6EXT_A_GROUP_BEHIND, &seg6ext_host },
	{ "culprit", "culprit", SEG6EXT_A_GROUP_CULPRIT, &seg6ext_host },
};

static const struct seg6ext_field waiting_fields[] = {
	{ "waiting", "waiting", SEG6EXT_A_GROUP_WAITING, SEG6EXT_ENUM(waiting_names) },
	{ "missing", "missing", SEG6EXT_A_GROUP_MISSING, &seg6ext_host, SEG6EXT_MAX_RECEIVERS },
	{ "missing-count", "missing_count", SEG6EXT_A_GROUP_MISSING_COUNT, &seg6ext_u32 },
	{ "stranger", "stranger", SEG6EXT_A_GROUP_STRANGER, &seg6ext_host },
};

static const struct seg6ext_field too_big_fields[] = {
	{ "packet-size", "packet_size", SEG6EXT_A_GROUP_PACKET_SIZE, &seg6ext_u32 },
	{ "mtu", "mtu", SEG6EXT_A_GROUP_MTU, &seg6ext_u32 },
};

static const struct seg6ext_field limit_fields[] = {
	{ "limit", "limit_name", SEG6EXT_A_GROUP_LIMIT_NAME, &seg6ext_string },
	{ NULL, "limit", SEG6EXT_A_GROUP_LIMIT, &seg6ext_u32 },
};

static const struct seg6ext_field traffic_fields[] = {
	{ "requests", "requests", SEG6EXT_A_GROUP_REQUESTS, &seg6ext_u64 },
	{ "retransmissions", "retransmissions", SEG6EXT_A_GROUP_RETRANSMISSIONS, &seg6ext_u64 },
	{ "renewals", "renewals", SEG6EXT_A_GROUP_RENEWALS, &seg6ext_u32 },
	{ "idle", "idle", SEG6EXT_A_GROUP_IDLE, &seg6ext_msecs },
	{ "cnp-window", "cnp_window", SEG6EXT_A_GROUP_CNP_WINDOW, &seg6ext_usecs },
	{ "congested", "congested", SEG6EXT_A_GROUP_CONGESTED, &seg6ext_host },
};

static const struct seg6ext_field repair_fields[] = {
	{ "repairs", "repairs", SEG6EXT_A_GROUP_REPAIRS, &seg6ext_u64 },
	{ "kept", "kept", SEG6EXT_A_GROUP_KEPT, &seg6ext_u32 },
	{ "kept-bytes", "kept_bytes", SEG6EXT_A_GROUP_KEPT_BYTES, &seg6ext_u32 },
};

static const struct seg6ext_field responder_fields[] = {
	{ "responder", "addr", SEG6EXT_A_RESPONDER_ADDR, &seg6ext_host },
	{ "qpn", "qpn", SEG6EXT_A_RESPONDER_QPN, &seg6ext_u32 },
	{ "count", "count", SEG6EXT_A_RESPONDER_COUNT, &seg6ext_u32 },
	{ "psn", "psn", SEG6EXT_A_RESPONDER_PSN, &seg6ext_u32 },
	{ "lag", "lag", SEG6EXT_A_RESPONDER_LAG, &seg6ext_u32 },
	{ "last-heard", "last_heard", SEG6EXT_A_RESPONDER_LAST_HEARD, &seg6ext_msecs },
	{ "naks", "naks", SEG6EXT_A_RESPONDER_NAKS, &seg6ext_u32 },
	{ "repairs", "repairs", SEG6EXT_A_RESPONDER_REPAIRS, &seg6ext_u32 },
	{ "rnrs", "rnrs", SEG6EXT_A_RESPONDER_RNRS, &seg6ext_u32 },
	{ "cnps", "cnps", SEG6EXT_A_RESPONDER_CNPS, &seg6ext_u32 },
	{ "slowest", "slowest", SEG6EXT_A_RESPONDER_SLOWEST, &seg6ext_msecs },
	{ "syndrome", "syndrome", SEG6EXT_A_RESPONDER_SYNDROME, &seg6ext_hex32 },
	{ "pruned", "pruned", SEG6EXT_A_RESPONDER_PRUNED },
};

static void start_line(const char *prefix)
{
	print_nl();
	print_string(PRINT_FP, NULL, "    %s", prefix);
}

static void print_definition(const struct seg6ext_attrs *group)
{
	seg6ext_print_fields(seg6ext_group_fields, GROUP_SIZE, group);
}

/* Prints the addresses of the attributes of @type, with commas, and returns their number. */
static unsigned int print_addresses(const struct seg6ext_attrs *group, int type)
{
	const struct nlattr *attr;
	unsigned int count = 0;

	seg6ext_for_each_attr(attr, group)
		if (mnl_attr_get_type(attr) == type &&
		    mnl_attr_get_payload_len(attr) == sizeof(struct in6_addr))
			printf("%s%s", count++ ? ", " : "",
			       seg6ext_addr_text(mnl_attr_get_payload(attr)));
	return count;
}

static void print_missing(const struct seg6ext_attrs *group)
{
	unsigned int named = print_addresses(group, SEG6EXT_A_GROUP_MISSING);
	unsigned int all = seg6ext_get_u32(group, SEG6EXT_A_GROUP_MISSING_COUNT);

	if (all > named)
		printf(" and %u more", all - named);
}

static void explain_waiting(const struct seg6ext_attrs *group)
{
	switch (seg6ext_get_u32(group, SEG6EXT_A_GROUP_WAITING)) {
	case SEG6EXT_WAITING_BEHIND:
		print_addresses(group, SEG6EXT_A_GROUP_BEHIND);
		printf(" has not confirmed all that was sent");
		break;
	case SEG6EXT_WAITING_UNHEARD:
		if (seg6ext_find(group, SEG6EXT_A_GROUP_MISSING)) {
			printf("missing ");
			print_missing(group);
		} else {
			printf("receivers are missing further down; look at the responders");
		}
		break;
	case SEG6EXT_WAITING_MISMATCH:
		printf("the receivers heard are not the group's; some count twice, or are others");
		break;
	case SEG6EXT_WAITING_OUTDATED:
		printf("no digest from ");
		print_missing(group);
		printf("; release 0.1.0 sends none, so upgrade there");
		break;
	case SEG6EXT_WAITING_ANNOUNCEMENT:
		printf("the head has not announced all receivers of this edge");
		break;
	default:
		printf("for a reason that this ip does not know");
	}

	if (seg6ext_find(group, SEG6EXT_A_GROUP_STRANGER)) {
		printf("; ");
		print_addresses(group, SEG6EXT_A_GROUP_STRANGER);
		printf(" answers, but is neither a responder nor an edge of the group");
	}
}

static void print_waiting(const struct seg6ext_attrs *group)
{
	if (is_json_context()) {
		SEG6EXT_PRINT_FIELDS(waiting_fields, group);
	} else if (seg6ext_find(group, SEG6EXT_A_GROUP_WAITING)) {
		start_line("# waiting: ");
		explain_waiting(group);
	}
}

static void print_draft(const struct seg6ext_attrs *group)
{
	if (!seg6ext_find(group, SEG6EXT_A_GROUP_DRAFT_SIZE))
		return;

	start_line("# unfinished change: ");
	print_uint(PRINT_ANY, "draft_count", "%u ",
		   seg6ext_get_u32(group, SEG6EXT_A_GROUP_DRAFT_COUNT));
	print_uint(PRINT_ANY, "draft_size", "of %u receivers given",
		   seg6ext_get_u32(group, SEG6EXT_A_GROUP_DRAFT_SIZE));
}

static void print_heard(const struct seg6ext_attrs *group)
{
	print_uint(PRINT_ANY, "heard", "%u ",
		   seg6ext_get_u32(group, SEG6EXT_A_GROUP_HEARD));
	if (seg6ext_find(group, SEG6EXT_A_GROUP_SIZE))
		print_uint(PRINT_ANY, "size", "of %u ",
			   seg6ext_get_u32(group, SEG6EXT_A_GROUP_SIZE));
	print_string(PRINT_FP, NULL, "%s ", "receivers heard");
}

static void print_receiver(const struct seg6ext_attrs *receiver)
{
	start_line("");
	SEG6EXT_PRINT_FIELDS(seg6ext_receiver_fields, receiver);
}

static void print_responder(const struct seg6ext_attrs *responder)
{
	start_line("# ");
	SEG6EXT_PRINT_FIELDS(responder_fields, responder);
	if (!seg6ext_get_u32(responder, SEG6EXT_A_RESPONDER_COUNT) &&
	    !seg6ext_find(responder, SEG6EXT_A_RESPONDER_PRUNED))
		print_string(PRINT_FP, NULL, "%s", "not heard");
}

static void print_nests(const struct seg6ext_attrs *group, int type, const char *key,
			void (*print)(const struct seg6ext_attrs *nested))
{
	const struct nlattr *attr;

	open_json_array(PRINT_JSON, key);
	seg6ext_for_each_attr(attr, group) {
		struct seg6ext_attrs nested = seg6ext_nested(attr);

		if (mnl_attr_get_type(attr) != type)
			continue;
		open_json_object(NULL);
		print(&nested);
		close_json_object();
	}
	close_json_array(PRINT_JSON, NULL);
}

static bool is_configured(const struct seg6ext_attrs *group)
{
	return seg6ext_get_u32(group, SEG6EXT_A_GROUP_ROLE) == SEG6EXT_ROLE_HEAD;
}

void seg6ext_group_print(const struct seg6ext_attrs *group, void *data)
{
	open_json_object(NULL);
	print_definition(group);
	if (is_configured(group))
		print_nests(group, SEG6EXT_A_GROUP_RECEIVER, "receivers", print_receiver);

	start_line("# ");
	SEG6EXT_PRINT_FIELDS(state_fields, group);
	start_line("# ");
	print_heard(group);
	SEG6EXT_PRINT_FIELDS(progress_fields, group);
	print_waiting(group);
	print_draft(group);
	if (seg6ext_find(group, SEG6EXT_A_GROUP_PACKET_SIZE)) {
		start_line("# too big: ");
		SEG6EXT_PRINT_FIELDS(too_big_fields, group);
	}

	if (show_stats) {
		start_line("# ");
		SEG6EXT_PRINT_FIELDS(traffic_fields, group);
		SEG6EXT_PRINT_FIELDS(repair_fields, group);
		print_nests(group, SEG6EXT_A_GROUP_RESPONDER, "responders", print_responder);
	}
	print_string(PRINT_FP, NULL, "%s", "\n");
	close_json_object();
}

bool seg6ext_group_print_event(int cmd, const struct seg6ext_attrs *group)
{
	if (cmd == SEG6EXT_CMD_GROUP_CHANGE_NTF)
		seg6ext_start_event("group", NULL, "changed");
	else if (cmd == SEG6EXT_CMD_GROUP_DEL_NTF)
		seg6ext_start_event("group", NULL, "deleted");
	else if (cmd == SEG6EXT_CMD_GROUP_NTF)
		seg6ext_start_event("group", NULL, NULL);
	else
		return false;

	seg6ext_print_field(&event_field, group);
	print_definition(group);
	SEG6EXT_PRINT_FIELDS(state_fields, group);
	if (seg6ext_find(group, SEG6EXT_A_GROUP_HEARD))
		print_heard(group);
	SEG6EXT_PRINT_FIELDS(progress_fields, group);
	SEG6EXT_PRINT_FIELDS(waiting_fields, group);
	SEG6EXT_PRINT_FIELDS(too_big_fields, group);
	SEG6EXT_PRINT_FIELDS(limit_fields, group);
	if (show_stats)
		SEG6EXT_PRINT_FIELDS(traffic_fields, group);
	return true;
}

/*
 * "replace" comes first, so that running the lines twice does no harm. If more lines
 * follow it states the size, so that the group changes only with the last of them.
 */
void seg6ext_group_print_batch(const struct seg6ext_attrs *group, void *data)
{
	const struct nlattr *attr;
	unsigned int count = 0;

	if (!is_configured(group) || !seg6ext_find(group, SEG6EXT_A_GROUP_RECEIVER) ||
	    seg6ext_find(group, SEG6EXT_A_GROUP_MANAGED))
		return;

	printf("sr group replace ");
	print_definition(group);
	if (seg6ext_get_u32(group, SEG6EXT_A_GROUP_SIZE) > RECEIVERS_PER_LINE)
		seg6ext_print_field(&seg6ext_group_fields[GROUP_SIZE], group);
	seg6ext_for_each_attr(attr, group) {
		struct seg6ext_attrs receiver = seg6ext_nested(attr);

		if (mnl_attr_get_type(attr) != SEG6EXT_A_GROUP_RECEIVER)
			continue;
		if (count && count % RECEIVERS_PER_LINE == 0) {
			printf("\nsr group join ");
			seg6ext_print_field(&seg6ext_group_fields[GROUP_PROXY], group);
			seg6ext_print_field(&seg6ext_group_fields[GROUP_QPN], group);
		}
		SEG6EXT_PRINT_FIELDS(seg6ext_receiver_fields, &receiver);
		count++;
	}
	printf("\n");
}
