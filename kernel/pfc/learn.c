// SPDX-License-Identifier: GPL-2.0
/* Making peers from the SRHs of passing packets: the draft's scenario 2. */
#include "core/object_cmd.h"
#include "datapath/srh.h"
#include "state.h"

#define PFC_DEFAULT_TIMEOUT_MS	60000
#define PFC_DEFAULT_LIMIT	64
/* A peer whose way has been silent this long yields to another way to it. */
#define PFC_PATH_HOLD		HZ

/**
 * struct pfc_learn - a rule
 * @obj: in pfc_net.learn
 * @key: where the SIDs are, and the queues that they feed
 * @options: for its peers
 * @timeout_ms: how long a peer lasts without a packet from it
 * @limit: how many peers it may have
 * @serial: see pfc_net.learn_serial
 * @nr_peers: those that it has now
 */
struct pfc_learn {
	struct seg6ext_object obj;
	struct {
		struct seg6ext_prefix prefix;
		int ifindex;
		u32 tenant;
	} key;
	struct pfc_tunnel_options options;
	u32 timeout_ms;
	u32 limit;
	u32 serial;
	atomic_t nr_peers;
};

#define to_learn(ptr)	container_of(ptr, struct pfc_learn, obj)

static const struct pfc_tunnel_attrs pfc_learn_attrs = {
	.speed		= SEG6EXT_A_LEARN_SPEED,
	.probe		= SEG6EXT_A_LEARN_PROBE,
	.dscp		= SEG6EXT_A_LEARN_DSCP,
	.flowlabel	= SEG6EXT_A_LEARN_FLOWLABEL,
	.pad		= SEG6EXT_A_LEARN_PAD,
};

/* The way back is the @nr visited segments at @segs, which an SRH holds latest first. */
static bool pfc_learn_add(struct pfc_learn *rule, const struct pfc_peer_key *key,
			  const struct in6_addr *segs, unsigned int nr)
{
	struct pfc_net *pfc = pfc_net(rule->obj.table->sn);
	struct seg6ext_object *obj;
	struct pfc_peer *peer;

	if (nr > SEG6EXT_MAX_SEGS || !seg6ext_addr_is_routable(&key->sid) ||
	    (nr && !seg6ext_addr_is_routable(segs)) ||
	    !atomic_add_unless(&rule->nr_peers, 1, rule->limit))
		return false;

	obj = seg6ext_object_alloc(&pfc->peers, 0, GFP_ATOMIC | __GFP_NOWARN);
	if (!obj)
		goto undo;

	peer = container_of(obj, struct pfc_peer, obj);
	obj->ifindex = key->ifindex;
	peer->key = *key;
	peer->options = rule->options;
	peer->nr_segs = nr;
	memcpy(peer->segs, segs, nr * sizeof(*segs));
	peer->rule_id = rule->obj.id;
	peer->rule_serial = rule->serial;
	peer->expires = jiffies + msecs_to_jiffies(rule->timeout_ms);
	pfc_peer_start(peer);
	if (!seg6ext_object_learn(obj))
		goto undo;

	pfc_report_peer(peer, SEG6EXT_EVENT_LEARNED);
	pfc_signal(pfc);
	pfc_watch_now(pfc);
	return true;

undo:
	atomic_dec(&rule->nr_peers);
	return false;
}

static void pfc_learn_refresh(const struct pfc_learn *rule, struct pfc_peer *peer,
			      const struct in6_addr *segs, unsigned int nr)
{
	unsigned long now = jiffies, expires = now + msecs_to_jiffies(rule->timeout_ms);
	unsigned long old = READ_ONCE(peer->expires);

	if (nr == peer->nr_segs && !memcmp(segs, peer->segs, nr * sizeof(*segs))) {
		if (old != expires)
			WRITE_ONCE(peer->expires, expires);
	} else if (time_after(expires, old + PFC_PATH_HOLD) && time_after(old, now)) {
		WRITE_ONCE(peer->expires, now);
	}
}

/* Only the nearest SID: it passes the pause on to those before it. */
static void pfc_learn_from(struct pfc_learn *rule, const struct ipv6_sr_hdr *srh)
{
	const struct in6_addr *visited = &srh->segments[srh->segments_left + 1];
	int nr, nr_visited = srh->first_segment - srh->segments_left;
	struct seg6ext_net *sn = rule->obj.table->sn;
	struct pfc_peer_key key;
	struct pfc_peer *peer;

	for (nr = 0; nr < nr_visited; nr++)
		if (ipv6_prefix_equal(&visited[nr], &rule->key.prefix.addr, rule->key.prefix.len))
			break;
	if (nr >= nr_visited)
		return;

	key = (struct pfc_peer_key){ visited[nr], rule->key.ifindex, rule->key.tenant };
	peer = seg6ext_table_find(&pfc_net(sn)->peers, &key);
	if (!peer)
		seg6ext_count(sn, pfc_learn_add(rule, &key, visited, nr) ?
				  SEG6EXT_PFC_PEERS_LEARNED : SEG6EXT_PFC_PEERS_REFUSED);
	else if (peer->obj.learned && peer->rule_serial == rule->serial)
		pfc_learn_refresh(rule, peer, visited, nr);
}

static unsigned int pfc_learn_hook(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct seg6ext_headers headers;
	struct pfc_net *pfc = priv;
	struct pfc_learn *rule;
	unsigned long id;

	if (!ipv6_ext_hdr(ipv6_hdr(skb)->nexthdr) || seg6ext_headers_parse(skb, &headers) ||
	    !headers.srh || !seg6ext_srh_is_valid(seg6ext_srh(skb, &headers)))
		return NF_ACCEPT;

	seg6ext_table_for_each(&pfc->learn, id, rule)
		pfc_learn_from(rule, seg6ext_srh(skb, &headers));
	return NF_ACCEPT;
}

void pfc_learn_init(struct pfc_net *pfc)
{
	seg6ext_hook_add_point(&pfc->learn_hook, NFPROTO_IPV6, NF_INET_PRE_ROUTING, pfc_learn_hook,
			       pfc);
}

/* Under the configuration lock: a learned peer has left the table. */
void pfc_learn_forget(const struct pfc_peer *peer)
{
	struct pfc_learn *rule = xa_load(&pfc_net(peer->obj.table->sn)->learn.ids, peer->rule_id);

	if (rule && rule->serial == peer->rule_serial)
		atomic_dec(&rule->nr_peers);
}

static int pfc_learn_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct pfc_learn *rule = to_learn(obj);
	struct nlattr **tb = info->attrs;
	int err;

	err = seg6ext_get_prefix(&rule->key.prefix, tb[SEG6EXT_A_LEARN_PREFIX], info->extack);
	if (err)
		return err;
	err = seg6ext_object_get_device(obj, tb[SEG6EXT_A_LEARN_IFINDEX], info->extack);
	if (err)
		return err;

	rule->key.ifindex = obj->ifindex;
	rule->key.tenant = seg6ext_get_u32(tb[SEG6EXT_A_LEARN_TENANT], 0);
	return 0;
}

static int pfc_learn_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct pfc_learn *rule = to_learn(obj);
	struct nlattr **tb = info->attrs;

	rule->timeout_ms = seg6ext_get_u32(tb[SEG6EXT_A_LEARN_TIMEOUT], PFC_DEFAULT_TIMEOUT_MS);
	rule->limit = seg6ext_get_u32(tb[SEG6EXT_A_LEARN_LIMIT], PFC_DEFAULT_LIMIT);
	return pfc_tunnel_options_parse(&rule->options, &pfc_learn_attrs, info);
}

static int pfc_learn_prepare(struct seg6ext_object *obj, struct seg6ext_object *old,
			     struct netlink_ext_ack *extack)
{
	to_learn(obj)->serial = ++pfc_net(obj->table->sn)->learn_serial;
	return 0;
}

static bool pfc_peer_is_of(const struct seg6ext_object *obj, const void *serial)
{
	return obj->learned && ((const struct pfc_peer *)obj)->rule_serial == *(const u32 *)serial;
}

static void pfc_learn_changed(struct seg6ext_object *new, struct seg6ext_object *old)
{
	if (old)
		seg6ext_table_remove_if(&pfc_net(old->table->sn)->peers, pfc_peer_is_of,
					&to_learn(old)->serial);
}

static int pfc_learn_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct pfc_learn *rule = to_learn(obj);

	return nla_put(skb, SEG6EXT_A_LEARN_PREFIX, sizeof(rule->key.prefix), &rule->key.prefix) ||
	       nla_put_u32(skb, SEG6EXT_A_LEARN_IFINDEX, rule->key.ifindex) ||
	       nla_put_u32(skb, SEG6EXT_A_LEARN_TENANT, rule->key.tenant) ||
	       pfc_tunnel_options_fill(skb, &rule->options, &pfc_learn_attrs) ||
	       nla_put_u32(skb, SEG6EXT_A_LEARN_TIMEOUT, rule->timeout_ms) ||
	       nla_put_u32(skb, SEG6EXT_A_LEARN_LIMIT, rule->limit);
}

const struct seg6ext_object_ops pfc_learn_ops = {
	SEG6EXT_OBJECT(struct pfc_learn, "learn rule", SEG6EXT_MAX_LEARN_RULES),
	.change_ntf	= SEG6EXT_CMD_LEARN_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_LEARN_DEL_NTF,
	.parse_key	= pfc_learn_parse_key,
	.parse		= pfc_learn_parse,
	.prepare	= pfc_learn_prepare,
	.changed	= pfc_learn_changed,
	.fill		= pfc_learn_fill,
};

SEG6EXT_DEFINE_OBJECT_COMMANDS(learn, pfc_learn_ops)
