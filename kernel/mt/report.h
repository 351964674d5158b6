/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_REPORT_H
#define _SEG6EXT_MT_REPORT_H

#include "group.h"

int mt_put_group(struct sk_buff *skb, struct mt_group *group);
int mt_put_responder(struct sk_buff *skb, struct mt_group *group, int index, int behind);
void mt_report_too_big(struct mt_group *group, struct seg6ext_too_big too_big);
void mt_report_event(struct mt_group *group, enum seg6ext_event event);

#endif /* _SEG6EXT_MT_REPORT_H */
