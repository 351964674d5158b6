/* SPDX-License-Identifier: GPL-2.0 */
/* What the core knows of RDMA multicast (draft-li-spring-rdma-multicast-over-srv6). */
#ifndef _SEG6EXT_MT_MAIN_H
#define _SEG6EXT_MT_MAIN_H

extern const struct seg6ext_protocol mt_protocol;
extern const struct seg6ext_behavior_ops mt_head_ops;
extern const struct seg6ext_behavior_ops mt_replicate_ops;
extern const struct seg6ext_behavior_ops mt_edge_ops;

int mt_module_init(void);
void mt_module_exit(void);

#endif /* _SEG6EXT_MT_MAIN_H */
