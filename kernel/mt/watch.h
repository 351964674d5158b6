/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_WATCH_H
#define _SEG6EXT_MT_WATCH_H

struct mt_net;

void mt_watch_init(struct mt_net *mt);
void mt_watch_stop(struct mt_net *mt);

#endif /* _SEG6EXT_MT_WATCH_H */
