// SPDX-License-Identifier: GPL-2.0
/*
 * The draft's security section, for packets to the node's ordinary addresses:
 * the option is not served there, and errors about our packets are reported.
 */
#include <linux/icmpv6.h>
#include <linux/module.h>

#include "datapath/srh.h"
#include "state.h"

static bool rgb_log_icmp __read_mostly = true;
module_param(rgb_log_icmp, bool, 0644);
MODULE_PARM_DESC(rgb_log_icmp, "Log ICMPv6 errors about End.RGB packets (default Y)");

/* An ICMPv6 error, up to the options of the packet that it quotes. */
struct rgb_icmp_error {
	struct icmp6hdr icmp;
	struct ipv6hdr quoted;
	struct ipv6_opt_hdr options;
} __packed;

static void rgb_guard_icmp(const struct seg6ext_net *sn, struct sk_buff *skb, unsigned int offset)
{
	unsigned int len, start = offset + offsetof(struct rgb_icmp_error, options);
	const struct rgb_icmp_error *error;

	if (!pskb_may_pull(skb, offset + sizeof(*error)))
		return;

	error = (const void *)skb->data + offset;
	if (error->icmp.icmp6_type & ICMPV6_INFOMSG_MASK || error->quoted.nexthdr != NEXTHDR_DEST)
		return;

	len = min_t(unsigned int, ipv6_optlen(&error->options), skb->len - start);
	if (!pskb_may_pull(skb, start + len) ||
	    !rgb_option_present(skb->data + start, len, rgb_option_type))
		return;

	error = (const void *)skb->data + offset;
	seg6ext_count(sn, SEG6EXT_RGB_ICMP_ERRORS);
	/* The log is the host's. */
	if (READ_ONCE(rgb_log_icmp) && !sn->unprivileged)
		net_info_ratelimited("ICMPv6 error type %u code %u from %pI6c about an RGB packet to %pI6c\n",
				     error->icmp.icmp6_type, error->icmp.icmp6_code,
				     &ipv6_hdr(skb)->saddr, &error->quoted.daddr);
}

static unsigned int rgb_guard_hook(void *sn, struct sk_buff *skb, const struct nf_hook_state *state)
{
	u8 nexthdr = ipv6_hdr(skb)->nexthdr;
	const struct ipv6_opt_hdr *options;
	struct seg6ext_headers headers;

	if (nexthdr == IPPROTO_TCP || nexthdr == IPPROTO_UDP ||
	    seg6ext_headers_parse(skb, &headers))
		return NF_ACCEPT;

	options = (const struct ipv6_opt_hdr *)(skb->data + headers.options);
	if (headers.options &&
	    rgb_option_present((const u8 *)options, ipv6_optlen(options), rgb_option_type)) {
		seg6ext_count_drop(sn, skb, SEG6EXT_DROP_RGB_NOT_A_SID);
		seg6ext_free_dropped(skb, SEG6EXT_DROP_RGB_NOT_A_SID);
		return NF_STOLEN;
	}

	if (headers.nexthdr == IPPROTO_ICMPV6)
		rgb_guard_icmp(sn, skb, headers.payload);
	return NF_ACCEPT;
}

void rgb_guard_init(struct seg6ext_net *sn)
{
	seg6ext_hook_add_point(&rgb_net(sn)->hook, NFPROTO_IPV6, NF_INET_LOCAL_IN, rgb_guard_hook,
			       sn);
}
