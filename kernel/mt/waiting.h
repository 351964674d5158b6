/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_WAITING_H
#define _SEG6EXT_MT_WAITING_H

#include "group.h"

#define MT_MAX_NAMED	8U

/**
 * struct mt_waiting - why a group makes no progress
 * @reason: an enum seg6ext_waiting, or 0 if it waits for nothing
 * @behind: the index of the responder to look at first, or -1
 * @nr_missing: how many responders are at fault; 0 if they are further down the tree
 * @missing: the indices of the first of them
 */
struct mt_waiting {
	unsigned int reason;
	int behind;
	unsigned int nr_missing;
	u16 missing[MT_MAX_NAMED];
};

void mt_group_explain(const struct mt_group *group, struct mt_waiting *waiting);

#endif /* _SEG6EXT_MT_WAITING_H */
