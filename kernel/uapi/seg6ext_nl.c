// SPDX-License-Identifier: ((GPL-2.0 WITH Linux-syscall-note) OR BSD-3-Clause)
/* Do not edit directly, auto-generated from: */
/*	Documentation/netlink/specs/seg6ext.yaml */
/* YNL-GEN kernel source */

#include <net/netlink.h>
#include <net/genetlink.h>

#include "seg6ext_nl.h"

#include <uapi/seg6ext.h>

/* Integer value ranges */
static const struct netlink_range_validation seg6ext_a_encap_cnp_window_range = {
	.min	= 1ULL,
	.max	= 1000000ULL,
};

static const struct netlink_range_validation seg6ext_a_group_qpn_range = {
	.min	= 2ULL,
	.max	= 16777215ULL,
};

static const struct netlink_range_validation seg6ext_a_group_source_qpn_range = {
	.min	= 2ULL,
	.max	= 16777215ULL,
};

static const struct netlink_range_validation seg6ext_a_receiver_qpn_range = {
	.min	= 2ULL,
	.max	= 16777215ULL,
};

static const struct netlink_range_validation seg6ext_a_bift_id_range = {
	.max	= 1048575ULL,
};

static const struct netlink_range_validation seg6ext_a_bift_bfr_id_range = {
	.min	= 1ULL,
	.max	= 65535ULL,
};

static const struct netlink_range_validation seg6ext_a_neighbor_bift_range = {
	.max	= 1048575ULL,
};

static const struct netlink_range_validation seg6ext_a_peer_flowlabel_range = {
	.max	= 1048575ULL,
};

static const struct netlink_range_validation seg6ext_a_learn_flowlabel_range = {
	.max	= 1048575ULL,
};

static const struct netlink_range_validation seg6ext_a_learn_timeout_range = {
	.min	= 1ULL,
	.max	= 86400000ULL,
};

/* Common nested types */
const struct nla_policy seg6ext_encap_nl_policy[SEG6EXT_A_ENCAP_FALLING_BACK + 1] = {
	[SEG6EXT_A_ENCAP_ILA_LOCATOR] = { .type = NLA_U64, },
	[SEG6EXT_A_ENCAP_BEHAVIOR] = NLA_POLICY_RANGE(NLA_U32, 1, 7),
	[SEG6EXT_A_ENCAP_ALLOW] = NLA_POLICY_EXACT_LEN(20),
	[SEG6EXT_A_ENCAP_TABLE] = NLA_POLICY_MIN(NLA_U32, 1),
	[SEG6EXT_A_ENCAP_COUNT] = { .type = NLA_FLAG, },
	[SEG6EXT_A_ENCAP_COUNTERS] = { .type = NLA_NESTED, },
	[SEG6EXT_A_ENCAP_NODE] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_ENCAP_UPSTREAM] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_ENCAP_ALLOW_RECEIVER] = NLA_POLICY_EXACT_LEN(20),
	[SEG6EXT_A_ENCAP_HMAC_REQUIRE] = { .type = NLA_FLAG, },
	[SEG6EXT_A_ENCAP_HMAC_KEY] = NLA_POLICY_MIN(NLA_U32, 1),
	[SEG6EXT_A_ENCAP_CNP_WINDOW] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_encap_cnp_window_range),
	[SEG6EXT_A_ENCAP_CNP_ADAPTIVE] = { .type = NLA_FLAG, },
	[SEG6EXT_A_ENCAP_BRANCH] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_ENCAP_RESPONDER] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_ENCAP_DELIVER] = NLA_POLICY_MIN(NLA_U32, 1),
	[SEG6EXT_A_ENCAP_BFR_IDS] = { .type = NLA_BINARY, },
	[SEG6EXT_A_ENCAP_SUBDOMAIN] = NLA_POLICY_MAX(NLA_U32, 255),
	[SEG6EXT_A_ENCAP_INLINE] = { .type = NLA_FLAG, },
	[SEG6EXT_A_ENCAP_TTL] = NLA_POLICY_RANGE(NLA_U32, 1, 255),
	[SEG6EXT_A_ENCAP_TREE] = { .type = NLA_BINARY, },
	[SEG6EXT_A_ENCAP_MAX_HEADER] = NLA_POLICY_RANGE(NLA_U32, 8, 2048),
	[SEG6EXT_A_ENCAP_NARROW] = { .type = NLA_FLAG, },
	[SEG6EXT_A_ENCAP_PACKETS] = { .type = NLA_U32, },
	[SEG6EXT_A_ENCAP_HEADER_SIZES] = { .type = NLA_BINARY, },
	[SEG6EXT_A_ENCAP_NH6] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_ENCAP_OIF] = { .type = NLA_U32, },
	[SEG6EXT_A_ENCAP_FLAVORS] = NLA_POLICY_MASK(NLA_U32, 0x7),
	[SEG6EXT_A_ENCAP_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_ENCAP_MISSING_DEVICE] = { .type = NLA_NUL_STRING, .len = 15, },
	[SEG6EXT_A_ENCAP_PATH] = { .type = NLA_BINARY, },
	[SEG6EXT_A_ENCAP_CONTEXT] = NLA_POLICY_EXACT_LEN(20),
	[SEG6EXT_A_ENCAP_HOP_THRESHOLD] = NLA_POLICY_MAX(NLA_U32, 255),
	[SEG6EXT_A_ENCAP_BSL] = { .type = NLA_U32, },
	[SEG6EXT_A_ENCAP_REPAIR] = { .type = NLA_U32, },
	[SEG6EXT_A_ENCAP_JOINED] = { .type = NLA_FLAG, },
	[SEG6EXT_A_ENCAP_FALLBACK] = NLA_POLICY_MIN(NLA_U32, 1),
	[SEG6EXT_A_ENCAP_FALLING_BACK] = { .type = NLA_FLAG, },
};

const struct nla_policy seg6ext_qdisc_nl_policy[SEG6EXT_A_QDISC_SET_PRIORITY + 1] = {
	[SEG6EXT_A_QDISC_SPEED] = { .type = NLA_U64, },
	[SEG6EXT_A_QDISC_LOSSLESS] = NLA_POLICY_MAX(NLA_U32, 255),
	[SEG6EXT_A_QDISC_DSCP_MAP] = NLA_POLICY_EXACT_LEN(64),
	[SEG6EXT_A_QDISC_LIMIT] = { .type = NLA_U32, },
	[SEG6EXT_A_QDISC_XOFF] = { .type = NLA_U32, },
	[SEG6EXT_A_QDISC_XON] = { .type = NLA_U32, },
	[SEG6EXT_A_QDISC_ECN] = { .type = NLA_U32, },
	[SEG6EXT_A_QDISC_WATCHDOG] = { .type = NLA_U32, },
	[SEG6EXT_A_QDISC_AUTO_SPEED] = { .type = NLA_FLAG, },
	[SEG6EXT_A_QDISC_AUTO_LIMIT] = { .type = NLA_FLAG, },
	[SEG6EXT_A_QDISC_ECN_MAX] = { .type = NLA_U32, },
	[SEG6EXT_A_QDISC_ECN_PROBABILITY] = NLA_POLICY_MAX(NLA_U32, 100),
	[SEG6EXT_A_QDISC_TRUST] = NLA_POLICY_MAX(NLA_U32, 1),
	[SEG6EXT_A_QDISC_SET_PRIORITY] = NLA_POLICY_MAX(NLA_U32, 1),
};

const struct nla_policy seg6ext_receiver_nl_policy[SEG6EXT_A_RECEIVER_RKEY + 1] = {
	[SEG6EXT_A_RECEIVER_ADDR] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_RECEIVER_EDGE] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_RECEIVER_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_receiver_qpn_range),
	[SEG6EXT_A_RECEIVER_VA] = { .type = NLA_U64, },
	[SEG6EXT_A_RECEIVER_RKEY] = { .type = NLA_U32, },
};

/* SEG6EXT_CMD_STAT_GET - do */
static const struct nla_policy seg6ext_stat_get_nl_policy[SEG6EXT_A_STAT_NAME + 1] = {
	[SEG6EXT_A_STAT_NAME] = { .type = NLA_NUL_STRING, },
};

/* SEG6EXT_CMD_GROUP_ADD - do */
static const struct nla_policy seg6ext_group_add_nl_policy[SEG6EXT_A_GROUP_TOKEN + 1] = {
	[SEG6EXT_A_GROUP_PROXY] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_qpn_range),
	[SEG6EXT_A_GROUP_SOURCE] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_SOURCE_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_source_qpn_range),
	[SEG6EXT_A_GROUP_TLVS] = NLA_POLICY_MAX(NLA_U32, 2),
	[SEG6EXT_A_GROUP_RECEIVER] = NLA_POLICY_NESTED(seg6ext_receiver_nl_policy),
	[SEG6EXT_A_GROUP_SIZE] = { .type = NLA_U32, },
	[SEG6EXT_A_GROUP_TOKEN] = { .type = NLA_U64, },
};

/* SEG6EXT_CMD_GROUP_REPLACE - do */
static const struct nla_policy seg6ext_group_replace_nl_policy[SEG6EXT_A_GROUP_TOKEN + 1] = {
	[SEG6EXT_A_GROUP_PROXY] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_qpn_range),
	[SEG6EXT_A_GROUP_SOURCE] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_SOURCE_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_source_qpn_range),
	[SEG6EXT_A_GROUP_TLVS] = NLA_POLICY_MAX(NLA_U32, 2),
	[SEG6EXT_A_GROUP_RECEIVER] = NLA_POLICY_NESTED(seg6ext_receiver_nl_policy),
	[SEG6EXT_A_GROUP_SIZE] = { .type = NLA_U32, },
	[SEG6EXT_A_GROUP_TOKEN] = { .type = NLA_U64, },
};

/* SEG6EXT_CMD_GROUP_DEL - do */
static const struct nla_policy seg6ext_group_del_nl_policy[SEG6EXT_A_GROUP_TOKEN + 1] = {
	[SEG6EXT_A_GROUP_PROXY] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_qpn_range),
	[SEG6EXT_A_GROUP_TOKEN] = { .type = NLA_U64, },
};

/* SEG6EXT_CMD_GROUP_JOIN - do */
static const struct nla_policy seg6ext_group_join_nl_policy[SEG6EXT_A_GROUP_SIZE + 1] = {
	[SEG6EXT_A_GROUP_PROXY] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_qpn_range),
	[SEG6EXT_A_GROUP_RECEIVER] = NLA_POLICY_NESTED(seg6ext_receiver_nl_policy),
	[SEG6EXT_A_GROUP_SIZE] = { .type = NLA_U32, },
};

/* SEG6EXT_CMD_GROUP_LEAVE - do */
static const struct nla_policy seg6ext_group_leave_nl_policy[SEG6EXT_A_GROUP_RECEIVER + 1] = {
	[SEG6EXT_A_GROUP_PROXY] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_qpn_range),
	[SEG6EXT_A_GROUP_RECEIVER] = NLA_POLICY_NESTED(seg6ext_receiver_nl_policy),
};

/* SEG6EXT_CMD_GROUP_GET - do */
static const struct nla_policy seg6ext_group_get_do_nl_policy[SEG6EXT_A_GROUP_SID + 1] = {
	[SEG6EXT_A_GROUP_PROXY] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_qpn_range),
	[SEG6EXT_A_GROUP_SID] = NLA_POLICY_EXACT_LEN(16),
};

/* SEG6EXT_CMD_GROUP_GET - dump */
static const struct nla_policy seg6ext_group_get_dump_nl_policy[SEG6EXT_A_GROUP_QPN + 1] = {
	[SEG6EXT_A_GROUP_PROXY] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_GROUP_QPN] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_group_qpn_range),
};

/* SEG6EXT_CMD_BIFT_ADD - do */
static const struct nla_policy seg6ext_bift_add_nl_policy[SEG6EXT_A_BIFT_MANAGED + 1] = {
	[SEG6EXT_A_BIFT_ID] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_bift_id_range),
	[SEG6EXT_A_BIFT_BSL] = { .type = NLA_U32, },
	[SEG6EXT_A_BIFT_SUBDOMAIN] = NLA_POLICY_MAX(NLA_U32, 255),
	[SEG6EXT_A_BIFT_SI] = { .type = NLA_U32, },
	[SEG6EXT_A_BIFT_BFR_ID] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_bift_bfr_id_range),
	[SEG6EXT_A_BIFT_MANAGED] = { .type = NLA_FLAG, },
};

/* SEG6EXT_CMD_BIFT_REPLACE - do */
static const struct nla_policy seg6ext_bift_replace_nl_policy[SEG6EXT_A_BIFT_MANAGED + 1] = {
	[SEG6EXT_A_BIFT_ID] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_bift_id_range),
	[SEG6EXT_A_BIFT_BSL] = { .type = NLA_U32, },
	[SEG6EXT_A_BIFT_SUBDOMAIN] = NLA_POLICY_MAX(NLA_U32, 255),
	[SEG6EXT_A_BIFT_SI] = { .type = NLA_U32, },
	[SEG6EXT_A_BIFT_BFR_ID] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_bift_bfr_id_range),
	[SEG6EXT_A_BIFT_MANAGED] = { .type = NLA_FLAG, },
};

/* SEG6EXT_CMD_BIFT_DEL - do */
static const struct nla_policy seg6ext_bift_del_nl_policy[SEG6EXT_A_BIFT_ID + 1] = {
	[SEG6EXT_A_BIFT_ID] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_bift_id_range),
};

/* SEG6EXT_CMD_BIFT_GET - do */
static const struct nla_policy seg6ext_bift_get_nl_policy[SEG6EXT_A_BIFT_ID + 1] = {
	[SEG6EXT_A_BIFT_ID] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_bift_id_range),
};

/* SEG6EXT_CMD_NEIGHBOR_ADD - do */
static const struct nla_policy seg6ext_neighbor_add_nl_policy[SEG6EXT_A_NEIGHBOR_BFR_IDS + 1] = {
	[SEG6EXT_A_NEIGHBOR_BIFT] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_neighbor_bift_range),
	[SEG6EXT_A_NEIGHBOR_SID] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_NEIGHBOR_BFR_IDS] = { .type = NLA_BINARY, },
};

/* SEG6EXT_CMD_NEIGHBOR_REPLACE - do */
static const struct nla_policy seg6ext_neighbor_replace_nl_policy[SEG6EXT_A_NEIGHBOR_BFR_IDS + 1] = {
	[SEG6EXT_A_NEIGHBOR_BIFT] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_neighbor_bift_range),
	[SEG6EXT_A_NEIGHBOR_SID] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_NEIGHBOR_BFR_IDS] = { .type = NLA_BINARY, },
};

/* SEG6EXT_CMD_NEIGHBOR_DEL - do */
static const struct nla_policy seg6ext_neighbor_del_nl_policy[SEG6EXT_A_NEIGHBOR_SID + 1] = {
	[SEG6EXT_A_NEIGHBOR_BIFT] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_neighbor_bift_range),
	[SEG6EXT_A_NEIGHBOR_SID] = NLA_POLICY_EXACT_LEN(16),
};

/* SEG6EXT_CMD_NEIGHBOR_GET - do */
static const struct nla_policy seg6ext_neighbor_get_nl_policy[SEG6EXT_A_NEIGHBOR_SID + 1] = {
	[SEG6EXT_A_NEIGHBOR_BIFT] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_neighbor_bift_range),
	[SEG6EXT_A_NEIGHBOR_SID] = NLA_POLICY_EXACT_LEN(16),
};

/* SEG6EXT_CMD_LINK_ADD - do */
static const struct nla_policy seg6ext_link_add_nl_policy[SEG6EXT_A_LINK_LOCAL + 1] = {
	[SEG6EXT_A_LINK_NUMBER] = NLA_POLICY_RANGE(NLA_U32, 1, SEG6EXT_MAX_LINK),
	[SEG6EXT_A_LINK_VIA] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_LINK_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_LINK_DECAP] = { .type = NLA_FLAG, },
	[SEG6EXT_A_LINK_LOCAL] = { .type = NLA_FLAG, },
};

/* SEG6EXT_CMD_LINK_REPLACE - do */
static const struct nla_policy seg6ext_link_replace_nl_policy[SEG6EXT_A_LINK_LOCAL + 1] = {
	[SEG6EXT_A_LINK_NUMBER] = NLA_POLICY_RANGE(NLA_U32, 1, SEG6EXT_MAX_LINK),
	[SEG6EXT_A_LINK_VIA] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_LINK_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_LINK_DECAP] = { .type = NLA_FLAG, },
	[SEG6EXT_A_LINK_LOCAL] = { .type = NLA_FLAG, },
};

/* SEG6EXT_CMD_LINK_DEL - do */
static const struct nla_policy seg6ext_link_del_nl_policy[SEG6EXT_A_LINK_NUMBER + 1] = {
	[SEG6EXT_A_LINK_NUMBER] = NLA_POLICY_RANGE(NLA_U32, 1, SEG6EXT_MAX_LINK),
};

/* SEG6EXT_CMD_LINK_GET - do */
static const struct nla_policy seg6ext_link_get_nl_policy[SEG6EXT_A_LINK_NUMBER + 1] = {
	[SEG6EXT_A_LINK_NUMBER] = NLA_POLICY_RANGE(NLA_U32, 1, SEG6EXT_MAX_LINK),
};

/* SEG6EXT_CMD_MRH_SET - do */
static const struct nla_policy seg6ext_mrh_set_nl_policy[SEG6EXT_A_MRH_ALLOW + 1] = {
	[SEG6EXT_A_MRH_DELIVER] = { .type = NLA_U32, },
	[SEG6EXT_A_MRH_ALLOW] = NLA_POLICY_EXACT_LEN(20),
};

/* SEG6EXT_CMD_PEER_ADD - do */
static const struct nla_policy seg6ext_peer_add_nl_policy[SEG6EXT_A_PEER_FLOWLABEL + 1] = {
	[SEG6EXT_A_PEER_SID] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_PEER_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_PEER_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_PEER_SEG] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_PEER_SPEED] = { .type = NLA_U64, },
	[SEG6EXT_A_PEER_PROBE] = NLA_POLICY_MIN(NLA_U32, 10000),
	[SEG6EXT_A_PEER_DSCP] = NLA_POLICY_MAX(NLA_U32, 63),
	[SEG6EXT_A_PEER_FLOWLABEL] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_peer_flowlabel_range),
};

/* SEG6EXT_CMD_PEER_REPLACE - do */
static const struct nla_policy seg6ext_peer_replace_nl_policy[SEG6EXT_A_PEER_FLOWLABEL + 1] = {
	[SEG6EXT_A_PEER_SID] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_PEER_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_PEER_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_PEER_SEG] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_PEER_SPEED] = { .type = NLA_U64, },
	[SEG6EXT_A_PEER_PROBE] = NLA_POLICY_MIN(NLA_U32, 10000),
	[SEG6EXT_A_PEER_DSCP] = NLA_POLICY_MAX(NLA_U32, 63),
	[SEG6EXT_A_PEER_FLOWLABEL] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_peer_flowlabel_range),
};

/* SEG6EXT_CMD_PEER_DEL - do */
static const struct nla_policy seg6ext_peer_del_nl_policy[SEG6EXT_A_PEER_TENANT + 1] = {
	[SEG6EXT_A_PEER_SID] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_PEER_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_PEER_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
};

/* SEG6EXT_CMD_PEER_GET - do */
static const struct nla_policy seg6ext_peer_get_nl_policy[SEG6EXT_A_PEER_TENANT + 1] = {
	[SEG6EXT_A_PEER_SID] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_PEER_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_PEER_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
};

/* SEG6EXT_CMD_LEARN_ADD - do */
static const struct nla_policy seg6ext_learn_add_nl_policy[SEG6EXT_A_LEARN_LIMIT + 1] = {
	[SEG6EXT_A_LEARN_PREFIX] = NLA_POLICY_EXACT_LEN(20),
	[SEG6EXT_A_LEARN_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_LEARN_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_LEARN_SPEED] = { .type = NLA_U64, },
	[SEG6EXT_A_LEARN_PROBE] = NLA_POLICY_MIN(NLA_U32, 10000),
	[SEG6EXT_A_LEARN_DSCP] = NLA_POLICY_MAX(NLA_U32, 63),
	[SEG6EXT_A_LEARN_FLOWLABEL] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_learn_flowlabel_range),
	[SEG6EXT_A_LEARN_TIMEOUT] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_learn_timeout_range),
	[SEG6EXT_A_LEARN_LIMIT] = NLA_POLICY_RANGE(NLA_U32, 1, SEG6EXT_MAX_PEERS),
};

/* SEG6EXT_CMD_LEARN_REPLACE - do */
static const struct nla_policy seg6ext_learn_replace_nl_policy[SEG6EXT_A_LEARN_LIMIT + 1] = {
	[SEG6EXT_A_LEARN_PREFIX] = NLA_POLICY_EXACT_LEN(20),
	[SEG6EXT_A_LEARN_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_LEARN_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_LEARN_SPEED] = { .type = NLA_U64, },
	[SEG6EXT_A_LEARN_PROBE] = NLA_POLICY_MIN(NLA_U32, 10000),
	[SEG6EXT_A_LEARN_DSCP] = NLA_POLICY_MAX(NLA_U32, 63),
	[SEG6EXT_A_LEARN_FLOWLABEL] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_learn_flowlabel_range),
	[SEG6EXT_A_LEARN_TIMEOUT] = NLA_POLICY_FULL_RANGE(NLA_U32, &seg6ext_a_learn_timeout_range),
	[SEG6EXT_A_LEARN_LIMIT] = NLA_POLICY_RANGE(NLA_U32, 1, SEG6EXT_MAX_PEERS),
};

/* SEG6EXT_CMD_LEARN_DEL - do */
static const struct nla_policy seg6ext_learn_del_nl_policy[SEG6EXT_A_LEARN_TENANT + 1] = {
	[SEG6EXT_A_LEARN_PREFIX] = NLA_POLICY_EXACT_LEN(20),
	[SEG6EXT_A_LEARN_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_LEARN_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
};

/* SEG6EXT_CMD_LEARN_GET - do */
static const struct nla_policy seg6ext_learn_get_nl_policy[SEG6EXT_A_LEARN_TENANT + 1] = {
	[SEG6EXT_A_LEARN_PREFIX] = NLA_POLICY_EXACT_LEN(20),
	[SEG6EXT_A_LEARN_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_LEARN_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
};

/* SEG6EXT_CMD_PORT_ADD - do */
static const struct nla_policy seg6ext_port_add_nl_policy[SEG6EXT_A_PORT_ALL_TENANTS + 1] = {
	[SEG6EXT_A_PORT_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_PORT_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_PORT_RX] = NLA_POLICY_MAX(NLA_U32, 1),
	[SEG6EXT_A_PORT_TX] = NLA_POLICY_MAX(NLA_U32, 1),
	[SEG6EXT_A_PORT_SPEED] = { .type = NLA_U64, },
	[SEG6EXT_A_PORT_TENANTS] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_PORT_ALL_TENANTS] = { .type = NLA_FLAG, },
};

/* SEG6EXT_CMD_PORT_REPLACE - do */
static const struct nla_policy seg6ext_port_replace_nl_policy[SEG6EXT_A_PORT_ALL_TENANTS + 1] = {
	[SEG6EXT_A_PORT_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_PORT_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_PORT_RX] = NLA_POLICY_MAX(NLA_U32, 1),
	[SEG6EXT_A_PORT_TX] = NLA_POLICY_MAX(NLA_U32, 1),
	[SEG6EXT_A_PORT_SPEED] = { .type = NLA_U64, },
	[SEG6EXT_A_PORT_TENANTS] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_PORT_ALL_TENANTS] = { .type = NLA_FLAG, },
};

/* SEG6EXT_CMD_PORT_DEL - do */
static const struct nla_policy seg6ext_port_del_nl_policy[SEG6EXT_A_PORT_IFINDEX + 1] = {
	[SEG6EXT_A_PORT_IFINDEX] = { .type = NLA_U32, },
};

/* SEG6EXT_CMD_PORT_GET - do */
static const struct nla_policy seg6ext_port_get_nl_policy[SEG6EXT_A_PORT_IFINDEX + 1] = {
	[SEG6EXT_A_PORT_IFINDEX] = { .type = NLA_U32, },
};

/* SEG6EXT_CMD_TENANT_ADD - do */
static const struct nla_policy seg6ext_tenant_add_nl_policy[SEG6EXT_A_TENANT_DST + 1] = {
	[SEG6EXT_A_TENANT_ID] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_TENANT_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_TENANT_FWMARK] = { .type = NLA_U32, },
	[SEG6EXT_A_TENANT_DST] = NLA_POLICY_EXACT_LEN(20),
};

/* SEG6EXT_CMD_TENANT_REPLACE - do */
static const struct nla_policy seg6ext_tenant_replace_nl_policy[SEG6EXT_A_TENANT_DST + 1] = {
	[SEG6EXT_A_TENANT_ID] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_TENANT_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_TENANT_FWMARK] = { .type = NLA_U32, },
	[SEG6EXT_A_TENANT_DST] = NLA_POLICY_EXACT_LEN(20),
};

/* SEG6EXT_CMD_TENANT_DEL - do */
static const struct nla_policy seg6ext_tenant_del_nl_policy[SEG6EXT_A_TENANT_DST + 1] = {
	[SEG6EXT_A_TENANT_ID] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_TENANT_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_TENANT_FWMARK] = { .type = NLA_U32, },
	[SEG6EXT_A_TENANT_DST] = NLA_POLICY_EXACT_LEN(20),
};

/* SEG6EXT_CMD_TENANT_GET - do */
static const struct nla_policy seg6ext_tenant_get_nl_policy[SEG6EXT_A_TENANT_DST + 1] = {
	[SEG6EXT_A_TENANT_ID] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_TENANT_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_TENANT_FWMARK] = { .type = NLA_U32, },
	[SEG6EXT_A_TENANT_DST] = NLA_POLICY_EXACT_LEN(20),
};

/* SEG6EXT_CMD_QUEUE_GET - do */
static const struct nla_policy seg6ext_queue_get_nl_policy[SEG6EXT_A_QUEUE_PRIORITY + 1] = {
	[SEG6EXT_A_QUEUE_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_QUEUE_HANDLE] = { .type = NLA_U32, },
	[SEG6EXT_A_QUEUE_TENANT] = NLA_POLICY_MAX(NLA_U32, SEG6EXT_MAX_TENANT),
	[SEG6EXT_A_QUEUE_PRIORITY] = NLA_POLICY_MAX(NLA_U32, 7),
};

/* SEG6EXT_CMD_CHANNEL_ADD - do */
static const struct nla_policy seg6ext_channel_add_nl_policy[SEG6EXT_A_CHANNEL_BFR_IDS + 1] = {
	[SEG6EXT_A_CHANNEL_GROUP] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_CHANNEL_SOURCE] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_CHANNEL_SUBDOMAIN] = NLA_POLICY_MAX(NLA_U32, 255),
	[SEG6EXT_A_CHANNEL_BFR_IDS] = { .type = NLA_BINARY, },
};

/* SEG6EXT_CMD_CHANNEL_REPLACE - do */
static const struct nla_policy seg6ext_channel_replace_nl_policy[SEG6EXT_A_CHANNEL_BFR_IDS + 1] = {
	[SEG6EXT_A_CHANNEL_GROUP] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_CHANNEL_SOURCE] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_CHANNEL_SUBDOMAIN] = NLA_POLICY_MAX(NLA_U32, 255),
	[SEG6EXT_A_CHANNEL_BFR_IDS] = { .type = NLA_BINARY, },
};

/* SEG6EXT_CMD_CHANNEL_DEL - do */
static const struct nla_policy seg6ext_channel_del_nl_policy[SEG6EXT_A_CHANNEL_SUBDOMAIN + 1] = {
	[SEG6EXT_A_CHANNEL_GROUP] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_CHANNEL_SOURCE] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_CHANNEL_SUBDOMAIN] = NLA_POLICY_MAX(NLA_U32, 255),
};

/* SEG6EXT_CMD_CHANNEL_GET - do */
static const struct nla_policy seg6ext_channel_get_nl_policy[SEG6EXT_A_CHANNEL_SUBDOMAIN + 1] = {
	[SEG6EXT_A_CHANNEL_GROUP] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_CHANNEL_SOURCE] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_CHANNEL_SUBDOMAIN] = NLA_POLICY_MAX(NLA_U32, 255),
};

/* SEG6EXT_CMD_FALLBACK_SET - do */
static const struct nla_policy seg6ext_fallback_set_nl_policy[SEG6EXT_A_FALLBACK_ACTIVE + 1] = {
	[SEG6EXT_A_FALLBACK_GROUP] = NLA_POLICY_EXACT_LEN(16),
	[SEG6EXT_A_FALLBACK_IFINDEX] = { .type = NLA_U32, },
	[SEG6EXT_A_FALLBACK_ACTIVE] = { .type = NLA_FLAG, },
};

/* Ops table for seg6ext */
static const struct genl_split_ops seg6ext_nl_ops[] = {
	{
		.cmd	= SEG6EXT_CMD_INFO_GET,
		.doit	= seg6ext_nl_info_get_doit,
		.flags	= GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_STAT_GET,
		.doit		= seg6ext_nl_stat_get_doit,
		.policy		= seg6ext_stat_get_nl_policy,
		.maxattr	= SEG6EXT_A_STAT_NAME,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_STAT_GET,
		.dumpit	= seg6ext_nl_stat_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_GROUP_ADD,
		.doit		= seg6ext_nl_group_add_doit,
		.policy		= seg6ext_group_add_nl_policy,
		.maxattr	= SEG6EXT_A_GROUP_TOKEN,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_GROUP_REPLACE,
		.doit		= seg6ext_nl_group_replace_doit,
		.policy		= seg6ext_group_replace_nl_policy,
		.maxattr	= SEG6EXT_A_GROUP_TOKEN,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_GROUP_DEL,
		.doit		= seg6ext_nl_group_del_doit,
		.policy		= seg6ext_group_del_nl_policy,
		.maxattr	= SEG6EXT_A_GROUP_TOKEN,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_GROUP_FLUSH,
		.doit	= seg6ext_nl_group_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_GROUP_JOIN,
		.doit		= seg6ext_nl_group_join_doit,
		.policy		= seg6ext_group_join_nl_policy,
		.maxattr	= SEG6EXT_A_GROUP_SIZE,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_GROUP_LEAVE,
		.doit		= seg6ext_nl_group_leave_doit,
		.policy		= seg6ext_group_leave_nl_policy,
		.maxattr	= SEG6EXT_A_GROUP_RECEIVER,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_GROUP_GET,
		.doit		= seg6ext_nl_group_get_doit,
		.policy		= seg6ext_group_get_do_nl_policy,
		.maxattr	= SEG6EXT_A_GROUP_SID,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_GROUP_GET,
		.dumpit		= seg6ext_nl_group_get_dumpit,
		.policy		= seg6ext_group_get_dump_nl_policy,
		.maxattr	= SEG6EXT_A_GROUP_QPN,
		.flags		= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_BIFT_ADD,
		.doit		= seg6ext_nl_bift_add_doit,
		.policy		= seg6ext_bift_add_nl_policy,
		.maxattr	= SEG6EXT_A_BIFT_MANAGED,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_BIFT_REPLACE,
		.doit		= seg6ext_nl_bift_replace_doit,
		.policy		= seg6ext_bift_replace_nl_policy,
		.maxattr	= SEG6EXT_A_BIFT_MANAGED,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_BIFT_DEL,
		.doit		= seg6ext_nl_bift_del_doit,
		.policy		= seg6ext_bift_del_nl_policy,
		.maxattr	= SEG6EXT_A_BIFT_ID,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_BIFT_FLUSH,
		.doit	= seg6ext_nl_bift_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_BIFT_GET,
		.doit		= seg6ext_nl_bift_get_doit,
		.policy		= seg6ext_bift_get_nl_policy,
		.maxattr	= SEG6EXT_A_BIFT_ID,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_BIFT_GET,
		.dumpit	= seg6ext_nl_bift_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_NEIGHBOR_ADD,
		.doit		= seg6ext_nl_neighbor_add_doit,
		.policy		= seg6ext_neighbor_add_nl_policy,
		.maxattr	= SEG6EXT_A_NEIGHBOR_BFR_IDS,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_NEIGHBOR_REPLACE,
		.doit		= seg6ext_nl_neighbor_replace_doit,
		.policy		= seg6ext_neighbor_replace_nl_policy,
		.maxattr	= SEG6EXT_A_NEIGHBOR_BFR_IDS,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_NEIGHBOR_DEL,
		.doit		= seg6ext_nl_neighbor_del_doit,
		.policy		= seg6ext_neighbor_del_nl_policy,
		.maxattr	= SEG6EXT_A_NEIGHBOR_SID,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_NEIGHBOR_FLUSH,
		.doit	= seg6ext_nl_neighbor_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_NEIGHBOR_GET,
		.doit		= seg6ext_nl_neighbor_get_doit,
		.policy		= seg6ext_neighbor_get_nl_policy,
		.maxattr	= SEG6EXT_A_NEIGHBOR_SID,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_NEIGHBOR_GET,
		.dumpit	= seg6ext_nl_neighbor_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_LINK_ADD,
		.doit		= seg6ext_nl_link_add_doit,
		.policy		= seg6ext_link_add_nl_policy,
		.maxattr	= SEG6EXT_A_LINK_LOCAL,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_LINK_REPLACE,
		.doit		= seg6ext_nl_link_replace_doit,
		.policy		= seg6ext_link_replace_nl_policy,
		.maxattr	= SEG6EXT_A_LINK_LOCAL,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_LINK_DEL,
		.doit		= seg6ext_nl_link_del_doit,
		.policy		= seg6ext_link_del_nl_policy,
		.maxattr	= SEG6EXT_A_LINK_NUMBER,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_LINK_FLUSH,
		.doit	= seg6ext_nl_link_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_LINK_GET,
		.doit		= seg6ext_nl_link_get_doit,
		.policy		= seg6ext_link_get_nl_policy,
		.maxattr	= SEG6EXT_A_LINK_NUMBER,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_LINK_GET,
		.dumpit	= seg6ext_nl_link_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_MRH_SET,
		.doit		= seg6ext_nl_mrh_set_doit,
		.policy		= seg6ext_mrh_set_nl_policy,
		.maxattr	= SEG6EXT_A_MRH_ALLOW,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_MRH_GET,
		.doit	= seg6ext_nl_mrh_get_doit,
		.flags	= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_MRH_GET,
		.dumpit	= seg6ext_nl_mrh_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_PEER_ADD,
		.doit		= seg6ext_nl_peer_add_doit,
		.policy		= seg6ext_peer_add_nl_policy,
		.maxattr	= SEG6EXT_A_PEER_FLOWLABEL,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_PEER_REPLACE,
		.doit		= seg6ext_nl_peer_replace_doit,
		.policy		= seg6ext_peer_replace_nl_policy,
		.maxattr	= SEG6EXT_A_PEER_FLOWLABEL,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_PEER_DEL,
		.doit		= seg6ext_nl_peer_del_doit,
		.policy		= seg6ext_peer_del_nl_policy,
		.maxattr	= SEG6EXT_A_PEER_TENANT,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_PEER_FLUSH,
		.doit	= seg6ext_nl_peer_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_PEER_GET,
		.doit		= seg6ext_nl_peer_get_doit,
		.policy		= seg6ext_peer_get_nl_policy,
		.maxattr	= SEG6EXT_A_PEER_TENANT,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_PEER_GET,
		.dumpit	= seg6ext_nl_peer_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_LEARN_ADD,
		.doit		= seg6ext_nl_learn_add_doit,
		.policy		= seg6ext_learn_add_nl_policy,
		.maxattr	= SEG6EXT_A_LEARN_LIMIT,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_LEARN_REPLACE,
		.doit		= seg6ext_nl_learn_replace_doit,
		.policy		= seg6ext_learn_replace_nl_policy,
		.maxattr	= SEG6EXT_A_LEARN_LIMIT,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_LEARN_DEL,
		.doit		= seg6ext_nl_learn_del_doit,
		.policy		= seg6ext_learn_del_nl_policy,
		.maxattr	= SEG6EXT_A_LEARN_TENANT,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_LEARN_FLUSH,
		.doit	= seg6ext_nl_learn_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_LEARN_GET,
		.doit		= seg6ext_nl_learn_get_doit,
		.policy		= seg6ext_learn_get_nl_policy,
		.maxattr	= SEG6EXT_A_LEARN_TENANT,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_LEARN_GET,
		.dumpit	= seg6ext_nl_learn_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_PORT_ADD,
		.doit		= seg6ext_nl_port_add_doit,
		.policy		= seg6ext_port_add_nl_policy,
		.maxattr	= SEG6EXT_A_PORT_ALL_TENANTS,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_PORT_REPLACE,
		.doit		= seg6ext_nl_port_replace_doit,
		.policy		= seg6ext_port_replace_nl_policy,
		.maxattr	= SEG6EXT_A_PORT_ALL_TENANTS,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_PORT_DEL,
		.doit		= seg6ext_nl_port_del_doit,
		.policy		= seg6ext_port_del_nl_policy,
		.maxattr	= SEG6EXT_A_PORT_IFINDEX,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_PORT_FLUSH,
		.doit	= seg6ext_nl_port_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_PORT_GET,
		.doit		= seg6ext_nl_port_get_doit,
		.policy		= seg6ext_port_get_nl_policy,
		.maxattr	= SEG6EXT_A_PORT_IFINDEX,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_PORT_GET,
		.dumpit	= seg6ext_nl_port_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_TENANT_ADD,
		.doit		= seg6ext_nl_tenant_add_doit,
		.policy		= seg6ext_tenant_add_nl_policy,
		.maxattr	= SEG6EXT_A_TENANT_DST,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_TENANT_REPLACE,
		.doit		= seg6ext_nl_tenant_replace_doit,
		.policy		= seg6ext_tenant_replace_nl_policy,
		.maxattr	= SEG6EXT_A_TENANT_DST,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_TENANT_DEL,
		.doit		= seg6ext_nl_tenant_del_doit,
		.policy		= seg6ext_tenant_del_nl_policy,
		.maxattr	= SEG6EXT_A_TENANT_DST,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_TENANT_FLUSH,
		.doit	= seg6ext_nl_tenant_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_TENANT_GET,
		.doit		= seg6ext_nl_tenant_get_doit,
		.policy		= seg6ext_tenant_get_nl_policy,
		.maxattr	= SEG6EXT_A_TENANT_DST,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_TENANT_GET,
		.dumpit	= seg6ext_nl_tenant_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_QUEUE_GET,
		.doit		= seg6ext_nl_queue_get_doit,
		.policy		= seg6ext_queue_get_nl_policy,
		.maxattr	= SEG6EXT_A_QUEUE_PRIORITY,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_QUEUE_GET,
		.dumpit	= seg6ext_nl_queue_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_CHANNEL_ADD,
		.doit		= seg6ext_nl_channel_add_doit,
		.policy		= seg6ext_channel_add_nl_policy,
		.maxattr	= SEG6EXT_A_CHANNEL_BFR_IDS,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_CHANNEL_REPLACE,
		.doit		= seg6ext_nl_channel_replace_doit,
		.policy		= seg6ext_channel_replace_nl_policy,
		.maxattr	= SEG6EXT_A_CHANNEL_BFR_IDS,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_CHANNEL_DEL,
		.doit		= seg6ext_nl_channel_del_doit,
		.policy		= seg6ext_channel_del_nl_policy,
		.maxattr	= SEG6EXT_A_CHANNEL_SUBDOMAIN,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_CHANNEL_FLUSH,
		.doit	= seg6ext_nl_channel_flush_doit,
		.flags	= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
	{
		.cmd		= SEG6EXT_CMD_CHANNEL_GET,
		.doit		= seg6ext_nl_channel_get_doit,
		.policy		= seg6ext_channel_get_nl_policy,
		.maxattr	= SEG6EXT_A_CHANNEL_SUBDOMAIN,
		.flags		= GENL_CMD_CAP_DO,
	},
	{
		.cmd	= SEG6EXT_CMD_CHANNEL_GET,
		.dumpit	= seg6ext_nl_channel_get_dumpit,
		.flags	= GENL_CMD_CAP_DUMP,
	},
	{
		.cmd		= SEG6EXT_CMD_FALLBACK_SET,
		.doit		= seg6ext_nl_fallback_set_doit,
		.policy		= seg6ext_fallback_set_nl_policy,
		.maxattr	= SEG6EXT_A_FALLBACK_ACTIVE,
		.flags		= GENL_UNS_ADMIN_PERM | GENL_CMD_CAP_DO,
	},
};

static const struct genl_multicast_group seg6ext_nl_mcgrps[] = {
	[SEG6EXT_NLGRP_MONITOR] = { "monitor", },
	[SEG6EXT_NLGRP_CONFIG] = { "config", },
};

struct genl_family seg6ext_nl_family __ro_after_init = {
	.name		= SEG6EXT_FAMILY_NAME,
	.version	= SEG6EXT_FAMILY_VERSION,
	.netnsok	= true,
	.parallel_ops	= true,
	.module		= THIS_MODULE,
	.split_ops	= seg6ext_nl_ops,
	.n_split_ops	= ARRAY_SIZE(seg6ext_nl_ops),
	.mcgrps		= seg6ext_nl_mcgrps,
	.n_mcgrps	= ARRAY_SIZE(seg6ext_nl_mcgrps),
};
