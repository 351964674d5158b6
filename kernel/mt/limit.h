/* SPDX-License-Identifier: GPL-2.0 */
/* The limits on the memory of groups. */
#ifndef _SEG6EXT_MT_LIMIT_H
#define _SEG6EXT_MT_LIMIT_H

#include "state.h"

const char *mt_charge(struct mt_net *mt, struct mt_usage *usage, size_t bytes, u32 *limit);
void mt_uncharge(struct mt_net *mt, struct mt_usage *usage, size_t bytes);
void mt_report_limit(struct mt_net *mt, const struct mt_key *key, enum seg6ext_role role,
		     const struct in6_addr *sid, const char *name, u32 limit);

#endif /* _SEG6EXT_MT_LIMIT_H */
