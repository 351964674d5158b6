/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_STALL_H
#define _SEG6EXT_MT_STALL_H

#include "group.h"

void mt_stall_describe(const struct mt_group *group, struct mt_message *msg);
enum seg6ext_stat mt_stall_take(struct mt_group *head, const struct mt_message *msg);

#endif /* _SEG6EXT_MT_STALL_H */
