// SPDX-License-Identifier: GPL-2.0
/* End.RGB, "encap rgb" and "ip sr bift". */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_encap.h"
#include "seg6ext_object.h"
#include "json_print.h"
#include "utils.h"

#define MAX_BFR_ID	UINT16_MAX

/* Moves *@text past the number. Returns 0, which is no BFR-id, for a bad one. */
static unsigned int read_bfr_id(char **text)
{
	unsigned long id;

	if (!isdigit((unsigned char)**text))
		return 0;
	id = strtoul(*text, text, 10);
	return id <= MAX_BFR_ID ? id : 0;
}

static bool read_bfr_ids(char *text, bool *listed)
{
	unsigned int first, last;

	do {
		first = read_bfr_id(&text);
		last = first;
		if (*text == '-') {
			text++;
			last = read_bfr_id(&text);
		}
		if (!first || last < first || (*text && *text != ','))
			return false;
		while (first <= last)
			listed[first++] = true;
	} while (*text++);
	return true;
}

/* Sorted and merged, so that equal sets make equal routes. */
static const char *put_bfr_ids(struct nlmsghdr *nlh,
			       const struct seg6ext_field *field, char *arg)
{
	struct seg6ext_range ranges[SEG6EXT_MAX_RANGES];
	bool listed[MAX_BFR_ID + 1] = {};
	unsigned int id, count = 0;

	if (!read_bfr_ids(arg, listed))
		return "numbers from 1 to 65535, such as 2,3,10-20";

	for (id = 1; id <= MAX_BFR_ID; id++) {
		if (!listed[id])
			continue;
		if (!listed[id - 1]) {
			if (count == ARRAY_SIZE(ranges)) {
				fprintf(stderr, "Error: \"%s\" takes at most %u ranges.\n",
					field->keyword, count);
				exit(-1);
			}
			ranges[count++].first = id;
		}
		ranges[count - 1].last = id;
	}
	mnl_attr_put(nlh, field->attr, count * sizeof(*ranges), ranges);
	return NULL;
}

static void print_bfr_ids(const struct seg6ext_field *field, const char *key,
			  const struct nlattr *attr)
{
	const struct seg6ext_range *ranges = mnl_attr_get_payload(attr);
	size_t i, count = mnl_attr_get_payload_len(attr) / sizeof(*ranges);
	unsigned int id;

	open_json_array(PRINT_JSON, key);
	for (i = 0; i < count; i++) {
		print_uint(PRINT_FP, NULL, i ? ",%u" : "%u", ranges[i].first);
		if (ranges[i].last != ranges[i].first)
			print_uint(PRINT_FP, NULL, "-%u", ranges[i].last);
		for (id = ranges[i].first; id <= ranges[i].last; id++)
			print_uint(PRINT_JSON, NULL, NULL, id);
	}
	close_json_array(PRINT_JSON, NULL);
}

static const struct seg6ext_type bfr_id_list = {
	"LIST", sizeof(struct seg6ext_range), put_bfr_ids, print_bfr_ids
};

/* The words are those of "encap seg6"; the attribute is a flag. */
static const char *put_mode(struct nlmsghdr *nlh,
			    const struct seg6ext_field *field, char *arg)
{
	if (!strcmp(arg, "inline"))
		mnl_attr_put(nlh, field->attr, 0, "");
	else if (strcmp(arg, "encap"))
		return "one of: encap inline";
	return NULL;
}

static void print_mode(const struct seg6ext_field *field, const char *key,
		       const struct nlattr *attr)
{
	print_bool(PRINT_ANY, key, "inline", true);
}

static const struct seg6ext_type mode_name = {
	"{ encap | inline }", 0, put_mode, print_mode
};

static const struct seg6ext_field bfr_ids = {
	"bfr-ids", "bfr_ids", SEG6EXT_A_ENCAP_BFR_IDS, &bfr_id_list
};

static const struct seg6ext_field joined = {
	"joined", "joined", SEG6EXT_A_ENCAP_JOINED
};

static const struct seg6ext_field subdomain = {
	"subdomain", "subdomain", SEG6EXT_A_ENCAP_SUBDOMAIN, &seg6ext_u32
};

static const struct seg6ext_field bsl = {
	"bsl", "bsl", SEG6EXT_A_ENCAP_BSL, &seg6ext_u32
};

static const struct seg6ext_field ttl = {
	"ttl", "ttl", SEG6EXT_A_ENCAP_TTL, &seg6ext_u32
};

static const struct seg6ext_field mode = {
	"mode", "inline", SEG6EXT_A_ENCAP_INLINE, &mode_name
};

static const struct seg6ext_encap end_rgb_encap = {
	.behavior = SEG6EXT_BEHAVIOR_END_RGB,
	.name = "End.RGB",
	.is_action = true,
	.options = (const struct seg6ext_field *const []) {
		&seg6ext_deliver_option, NULL
	},
};

SEG6EXT_ADD_ENCAP(end_rgb_encap)

static const struct seg6ext_encap rgb_encap = {
	.behavior = SEG6EXT_BEHAVIOR_RGB,
	.name = "rgb",
	.options = (const struct seg6ext_field *const []) {
		&bfr_ids, &joined, &subdomain, &bsl, &ttl, &mode, &seg6ext_deliver_option, NULL
	},
};

SEG6EXT_ADD_ENCAP(rgb_encap)

static const struct seg6ext_field bift_fields[] = {
	{ "id", "id", SEG6EXT_A_BIFT_ID, &seg6ext_u32 },
	{ "bsl", "bsl", SEG6EXT_A_BIFT_BSL, &seg6ext_u32 },
	{ "subdomain", "subdomain", SEG6EXT_A_BIFT_SUBDOMAIN, &seg6ext_u32 },
	{ "si", "si", SEG6EXT_A_BIFT_SI, &seg6ext_u32 },
	{ "bfr-id", "bfr_id", SEG6EXT_A_BIFT_BFR_ID, &seg6ext_u32 },
};

static const struct seg6ext_field bift_status[] = {
	{ "managed", "managed", SEG6EXT_A_BIFT_MANAGED },
};

static const struct seg6ext_object bift = {
	SEG6EXT_KEYED_COMMANDS(BIFT),
	SEG6EXT_FIELDS(bift_fields),
	.key_count = 1,
	.required = BIT(0) | BIT(1),
	.learned_attr = SEG6EXT_A_BIFT_MANAGED,
	SEG6EXT_STATUS(bift_status),
};

static const struct seg6ext_field neighbor_fields[] = {
	{ "bift", "bift", SEG6EXT_A_NEIGHBOR_BIFT, &seg6ext_u32 },
	{ "sid", "sid", SEG6EXT_A_NEIGHBOR_SID, &seg6ext_addr },
	{ "bfr-ids", "bfr_ids", SEG6EXT_A_NEIGHBOR_BFR_IDS, &bfr_id_list },
};

static const struct seg6ext_field neighbor_status[] = {
	{ "managed", "managed", SEG6EXT_A_NEIGHBOR_MANAGED },
};

static const struct seg6ext_object neighbor = {
	.name = "neighbor",
	.alias = "neighbour",
	SEG6EXT_KEYED_COMMANDS(NEIGHBOR),
	SEG6EXT_FIELDS(neighbor_fields),
	.key_count = 2,
	.required = BIT(0) | BIT(1) | BIT(2),
	.learned_attr = SEG6EXT_A_NEIGHBOR_MANAGED,
	SEG6EXT_STATUS(neighbor_status),
	.counters_attr = SEG6EXT_A_NEIGHBOR_COUNTERS,
};

static const struct seg6ext_field channel_fields[] = {
	{ "group", "group", SEG6EXT_A_CHANNEL_GROUP, &seg6ext_host },
	{ "source", "source", SEG6EXT_A_CHANNEL_SOURCE, &seg6ext_host },
	{ "subdomain", "subdomain", SEG6EXT_A_CHANNEL_SUBDOMAIN, &seg6ext_u32 },
	{ "bfr-ids", "bfr_ids", SEG6EXT_A_CHANNEL_BFR_IDS, &bfr_id_list },
};

/* Channels are never saved, so an audience that is typed belongs on a route. */
static const struct seg6ext_object channel = {
	.name = "channel",
	.cmds = {
		[SEG6EXT_DEL] = SEG6EXT_CMD_CHANNEL_DEL,
		[SEG6EXT_FLUSH] = SEG6EXT_CMD_CHANNEL_FLUSH,
		[SEG6EXT_GET] = SEG6EXT_CMD_CHANNEL_GET,
	},
	.change_ntf = SEG6EXT_CMD_CHANNEL_CHANGE_NTF,
	.del_ntf = SEG6EXT_CMD_CHANNEL_DEL_NTF,
	SEG6EXT_FIELDS(channel_fields),
	.key_count = 3,
	.required = BIT(0),
};

static const struct seg6ext_object *const objects[] = { &bift, &neighbor, &channel, NULL };

static const struct seg6ext_command bift_command = {
	.name = "bift",
	.usage = SEG6EXT_USAGE "bift { add | replace } id N bsl BITS\n"
		 SEG6EXT_USAGE_MORE "[ subdomain N ] [ si N ] [ bfr-id N ]\n"
		 SEG6EXT_USAGE "bift del id N\n"
		 SEG6EXT_USAGE "bift { show | flush } [ id N ]\n"
		 SEG6EXT_USAGE "bift neighbor { add | replace } bift N sid SID bfr-ids LIST\n"
		 SEG6EXT_USAGE "bift neighbor del bift N sid SID\n"
		 SEG6EXT_USAGE "bift neighbor { show | flush } [ bift N ] [ sid SID ]\n"
		 SEG6EXT_USAGE "bift channel { show | flush | del } [ group ADDR ]\n"
		 SEG6EXT_USAGE_MORE "[ source ADDR ] [ subdomain N ]\n",
	.objects = objects,
};

SEG6EXT_ADD_COMMAND(bift_command, 2)
