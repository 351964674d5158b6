// SPDX-License-Identifier: GPL-2.0
/* Route options of End.MT, End.Replicate and "encap mt". */
#include <string.h>
#include <arpa/inet.h>

#include "seg6ext_encap.h"
#include "seg6ext_pfc_field.h"
#include "json_print.h"
#include "utils.h"

static const struct seg6ext_field node = {
	"node", "node", SEG6EXT_A_ENCAP_NODE, &seg6ext_addr
};

static const struct seg6ext_field upstream = {
	"upstream", "upstream", SEG6EXT_A_ENCAP_UPSTREAM, &seg6ext_addr
};

static const struct seg6ext_field allow_receivers = {
	"allow-receivers", "allow_receivers", SEG6EXT_A_ENCAP_ALLOW_RECEIVER,
	&seg6ext_hosts, SEG6EXT_MAX_PREFIXES
};

static const struct seg6ext_field hmac_require = {
	"hmac", "hmac_require", SEG6EXT_A_ENCAP_HMAC_REQUIRE, &seg6ext_require
};

static const struct seg6ext_field hmac_key = {
	"hmac", "hmac_key", SEG6EXT_A_ENCAP_HMAC_KEY, &seg6ext_u32
};

static const struct seg6ext_field cnp_window = {
	"cnp-window", "cnp_window", SEG6EXT_A_ENCAP_CNP_WINDOW, &seg6ext_usecs
};

static const struct seg6ext_field cnp_adaptive = {
	"cnp-adaptive", "cnp_adaptive", SEG6EXT_A_ENCAP_CNP_ADAPTIVE
};

static const char *put_repair(struct nlmsghdr *nlh, const struct seg6ext_field *field, char *arg)
{
	if (!strcmp(arg, "off")) {
		mnl_attr_put_u32(nlh, field->attr, 0);
		return NULL;
	}
	/* Other sizes take these two for "auto". */
	if (!strcmp(arg, "auto") || !strcmp(arg, "0") || seg6ext_size.put(nlh, field, arg))
		return "a size such as 512kb or 16mb, or off";
	return NULL;
}

static void print_repair(const struct seg6ext_field *field, const char *key,
			 const struct nlattr *attr)
{
	if (mnl_attr_get_u32(attr) || is_json_context())
		seg6ext_size.print(field, key, attr);
	else
		print_string(PRINT_FP, NULL, "%s", "off");
}

static const struct seg6ext_type size_or_off = { "{ SIZE | off }", 4, put_repair, print_repair };

static const struct seg6ext_field repair = {
	"repair", "repair", SEG6EXT_A_ENCAP_REPAIR, &size_or_off
};

static const struct seg6ext_field branches = {
	"branches", "branches", SEG6EXT_A_ENCAP_BRANCH,
	&seg6ext_addr, SEG6EXT_MAX_BRANCHES
};

static const struct seg6ext_field responders = {
	"responders", "responders", SEG6EXT_A_ENCAP_RESPONDER,
	&seg6ext_addr, SEG6EXT_MAX_RESPONDERS
};

static const char *put_path(struct nlmsghdr *nlh, const struct seg6ext_field *field, char *arg)
{
	static const char expected[] = "a branch and up to 8 segments, as in BRANCH=SID+SID";
	struct in6_addr addrs[1 + SEG6EXT_MAX_SEGS];
	char *rest = strdupa(arg);
	size_t count;

	for (count = 0; rest; count++)
		if (count == ARRAY_SIZE(addrs) ||
		    inet_pton(AF_INET6, strsep(&rest, count ? "+" : "="), &addrs[count]) != 1)
			return expected;
	if (count < 2)
		return expected;

	mnl_attr_put(nlh, field->attr, count * sizeof(*addrs), addrs);
	return NULL;
}

static void print_path(const struct seg6ext_field *field, const char *key,
		       const struct nlattr *attr)
{
	const struct in6_addr *addrs = mnl_attr_get_payload(attr);
	size_t i, count = mnl_attr_get_payload_len(attr) / sizeof(*addrs);

	open_json_object(key);
	print_string(PRINT_ANY, "branch", "%s", rt_addr_n2a(AF_INET6, sizeof(*addrs), addrs));
	open_json_array(PRINT_JSON, "segs");
	for (i = 1; i < count; i++)
		print_string(PRINT_ANY, NULL, i == 1 ? "=%s" : "+%s",
			     rt_addr_n2a(AF_INET6, sizeof(*addrs), &addrs[i]));
	close_json_array(PRINT_JSON, NULL);
	close_json_object();
}

static const struct seg6ext_type path = { "PATH", sizeof(struct in6_addr), put_path, print_path };

static const struct seg6ext_field paths = {
	"paths", "paths", SEG6EXT_A_ENCAP_PATH, &path, SEG6EXT_MAX_BRANCHES
};

static const struct seg6ext_field contexts = {
	"contexts", "contexts", SEG6EXT_A_ENCAP_CONTEXT, &seg6ext_prefix, SEG6EXT_MAX_PREFIXES
};

static const struct seg6ext_field hop_threshold = {
	"hop-threshold", "hop_threshold", SEG6EXT_A_ENCAP_HOP_THRESHOLD, &seg6ext_u32
};

static const struct seg6ext_encap end_mt_encap = {
	.behavior = SEG6EXT_BEHAVIOR_END_MT,
	.name = "End.MT",
	.is_action = true,
	.options = (const struct seg6ext_field *const []) {
		&node, &upstream, &allow_receivers, &hmac_require, &cnp_window,
		&cnp_adaptive, &repair, NULL
	},
};

SEG6EXT_ADD_ENCAP(end_mt_encap)

static const struct seg6ext_encap end_replicate_encap = {
	.behavior = SEG6EXT_BEHAVIOR_END_REPLICATE,
	.name = "End.Replicate",
	.is_action = true,
	.options = (const struct seg6ext_field *const []) {
		&branches, &paths, &seg6ext_deliver_option, &contexts, &hop_threshold,
		&hmac_require, &node, &responders, &upstream, &cnp_window, &cnp_adaptive, &repair,
		NULL
	},
};

SEG6EXT_ADD_ENCAP(end_replicate_encap)

static const struct seg6ext_encap mt_encap = {
	.behavior = SEG6EXT_BEHAVIOR_MT,
	.name = "mt",
	.options = (const struct seg6ext_field *const []) {
		&branches, &responders, &hmac_key, &cnp_window, &cnp_adaptive, &repair,
		NULL
	},
};

SEG6EXT_ADD_ENCAP(mt_encap)
