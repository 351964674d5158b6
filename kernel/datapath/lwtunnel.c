// SPDX-License-Identifier: GPL-2.0
/*
 * Our routes, as the FIB sees them. A module can add neither a seg6local action
 * nor an encapsulation type, so it borrows a type that nothing else uses.
 */
#include <linux/module.h>

#include "core/family.h"
#include "input.h"
#include "lwtunnel.h"

static int seg6ext_build_state(struct net *net, struct nlattr *encap, unsigned int family,
			       const void *cfg, struct lwtunnel_state **state,
			       struct netlink_ext_ack *extack)
{
	struct seg6ext_request req = { .encap = encap, .extack = extack, .family = family };
	struct seg6ext_route *route;
	struct lwtunnel_state *lwt;
	int err;

	err = seg6ext_request_parse(&req, cfg);
	if (err)
		return err;

	route = seg6ext_route_new(net, &req);
	if (IS_ERR(route))
		return PTR_ERR(route);

	lwt = lwtunnel_state_alloc(sizeof(route));
	if (!lwt) {
		seg6ext_route_free(route);
		return -ENOMEM;
	}

	lwt->type = seg6ext_encap_type;
	if (route->ops->output)
		lwt->flags = LWTUNNEL_STATE_XMIT_REDIRECT;
	else
		lwt->flags = LWTUNNEL_STATE_INPUT_REDIRECT | LWTUNNEL_STATE_OUTPUT_REDIRECT;
	lwt->headroom = route->headroom;
	*(struct seg6ext_route **)lwt->data = route;
	*state = lwt;
	return 0;
}

static void seg6ext_destroy_state(struct lwtunnel_state *lwt)
{
	seg6ext_route_free(seg6ext_lwt_route(lwt));
}

static int seg6ext_fill_encap(struct sk_buff *skb, struct lwtunnel_state *lwt)
{
	return seg6ext_route_fill(skb, seg6ext_lwt_route(lwt));
}

static int seg6ext_get_encap_size(struct lwtunnel_state *lwt)
{
	return seg6ext_route_fill_size(seg6ext_lwt_route(lwt));
}

static int seg6ext_cmp_encap(struct lwtunnel_state *lwt_a, struct lwtunnel_state *lwt_b)
{
	const struct seg6ext_route *a = seg6ext_lwt_route(lwt_a), *b = seg6ext_lwt_route(lwt_b);

	/* IPv4 routes that compare equal share one state, which then knows only one's prefix. */
	if (a->ops->takes_ipv4 && ipv6_addr_v4mapped(&a->dst.addr) &&
	    (!ipv6_addr_equal(&a->dst.addr, &b->dst.addr) || a->dst.len != b->dst.len))
		return 1;

	/* A route whose device is missing still has its index, which may be another's by now. */
	return a->attrs_len != b->attrs_len || memcmp(a->attrs, b->attrs, a->attrs_len) ||
	       strncmp(a->device.name, b->device.name, IFNAMSIZ);
}

static const struct lwtunnel_encap_ops seg6ext_encap_ops = {
	.build_state	= seg6ext_build_state,
	.destroy_state	= seg6ext_destroy_state,
	.fill_encap	= seg6ext_fill_encap,
	.get_encap_size	= seg6ext_get_encap_size,
	.cmp_encap	= seg6ext_cmp_encap,
	.input		= seg6ext_lwt_input,
	.output		= seg6ext_lwt_output,
	.xmit		= seg6ext_lwt_xmit,
	.owner		= THIS_MODULE,
};

int seg6ext_nl_info_get_doit(struct sk_buff *request, struct genl_info *info)
{
	struct sk_buff *skb = seg6ext_reply_new(info);

	if (!skb)
		return -ENOMEM;
	return seg6ext_reply_send(info, skb,
				  nla_put_u32(skb, SEG6EXT_A_INFO_ENCAP_TYPE, seg6ext_encap_type));
}

/* The kernel reads the state of these types itself, whoever made it. */
static bool __init seg6ext_encap_type_is_special(void)
{
	return seg6ext_encap_type == LWTUNNEL_ENCAP_IP ||
	       seg6ext_encap_type == LWTUNNEL_ENCAP_IP6 ||
	       seg6ext_encap_type == LWTUNNEL_ENCAP_XFRM;
}

int __init seg6ext_lwtunnel_init(void)
{
	if (seg6ext_encap_type == LWTUNNEL_ENCAP_NONE || seg6ext_encap_type > LWTUNNEL_ENCAP_MAX ||
	    seg6ext_encap_type_is_special()) {
		pr_err("encap_type %u cannot be borrowed\n", seg6ext_encap_type);
		return -EINVAL;
	}

	if (lwtunnel_encap_add_ops(&seg6ext_encap_ops, seg6ext_encap_type)) {
		pr_err("encapsulation type %u is taken%s; free it, or choose a vacant one with encap_type=\n",
		       seg6ext_encap_type,
		       seg6ext_encap_type == LWTUNNEL_ENCAP_ILA ? " (by the ila module?)" : "");
		return -EBUSY;
	}
	return 0;
}

void seg6ext_lwtunnel_exit(void)
{
	lwtunnel_encap_del_ops(&seg6ext_encap_ops, seg6ext_encap_type);
	/* The last routes leave their groups while their namespaces still answer. */
	flush_workqueue(seg6ext_wq);
}
