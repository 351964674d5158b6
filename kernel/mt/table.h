/* SPDX-License-Identifier: GPL-2.0 */
/* The set of a namespace's groups. Packets use it under RCU. */
#ifndef _SEG6EXT_MT_TABLE_H
#define _SEG6EXT_MT_TABLE_H

#include "group.h"

#define mt_for_each_group(group, pos, mt, key) \
	rhl_for_each_entry_rcu(group, pos, mt_groups_lookup(mt, key), by_key)

struct rhlist_head *mt_groups_lookup(struct mt_net *mt, const struct mt_key *key);
struct mt_group *mt_group_find(const struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
			       enum seg6ext_role role);
enum seg6ext_stat mt_groups_insert(struct mt_group *group, struct mt_route *route);
bool mt_group_remove(struct mt_group *group);
bool mt_groups_remove_key(struct mt_net *mt, const struct mt_key *key, bool learned_too);
void mt_heads_add(struct mt_net *mt, struct mt_route *route, const struct seg6ext_prefix *proxies);
bool mt_heads_cover(struct mt_net *mt, const struct in6_addr *proxy);
void mt_route_destroy(struct seg6ext_route *route);
void mt_groups_flush(struct mt_net *mt);
int mt_groups_init(struct mt_net *mt);
void mt_groups_stop(struct mt_net *mt);
void mt_groups_destroy(struct mt_net *mt);

#endif /* _SEG6EXT_MT_TABLE_H */
