/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_ANNOUNCE_H
#define _SEG6EXT_MT_ANNOUNCE_H

#include "wrap.h"

bool mt_announce_is_short(const struct mt_wrapping *wrap);
void mt_announce(const struct mt_wrapping *request, const struct sk_buff *cause);
enum seg6ext_stat mt_announce_answer(struct mt_group *group, const struct in6_addr *name,
				     const struct mt_message *query, struct sk_buff *cause);

#endif /* _SEG6EXT_MT_ANNOUNCE_H */
