// SPDX-License-Identifier: GPL-2.0
/* Route options of End.MT, End.Replicate and "encap mt". */
#include "seg6ext_encap.h"

static const struct seg6ext_field node = {
	"node", "node", SEG6EXT_A_ENCAP_NODE, &seg6ext_addr
};

static const struct seg6ext_field upstream = {
	"upstream", "upstream", SEG6EXT_A_ENCAP_UPSTREAM, &seg6ext_addr
};

static const struct seg6ext_field allow_receivers = {
	"allow-receivers", "allow_receivers", SEG6EXT_A_ENCAP_ALLOW_RECEIVER,
	&seg6ext_prefix, SEG6EXT_MAX_PREFIXES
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

static const struct seg6ext_field branches = {
	"branches", "branches", SEG6EXT_A_ENCAP_BRANCH,
	&seg6ext_addr, SEG6EXT_MAX_BRANCHES
};

static const struct seg6ext_field responders = {
	"responders", "responders", SEG6EXT_A_ENCAP_RESPONDER,
	&seg6ext_addr, SEG6EXT_MAX_RESPONDERS
};

static const struct seg6ext_encap end_mt_encap = {
	.behavior = SEG6EXT_BEHAVIOR_END_MT,
	.name = "End.MT",
	.is_action = true,
	.options = (const struct seg6ext_field *const []) {
		&node, &upstream, &allow_receivers, &hmac_require, &cnp_window,
		&cnp_adaptive, NULL
	},
};

SEG6EXT_ADD_ENCAP(end_mt_encap)

static const struct seg6ext_encap end_replicate_encap = {
	.behavior = SEG6EXT_BEHAVIOR_END_REPLICATE,
	.name = "End.Replicate",
	.is_action = true,
	.options = (const struct seg6ext_field *const []) {
		&branches, &seg6ext_deliver_option, &node, &responders,
		&upstream, &cnp_window, &cnp_adaptive, NULL
	},
};

SEG6EXT_ADD_ENCAP(end_replicate_encap)

static const struct seg6ext_encap mt_encap = {
	.behavior = SEG6EXT_BEHAVIOR_MT,
	.name = "mt",
	.options = (const struct seg6ext_field *const []) {
		&branches, &responders, &hmac_key, &cnp_window, &cnp_adaptive,
		NULL
	},
};

SEG6EXT_ADD_ENCAP(mt_encap)
