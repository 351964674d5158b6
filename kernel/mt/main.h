/* SPDX-License-Identifier: GPL-2.0 */
/* RDMA multicast (draft-li-spring-rdma-multicast-over-srv6). */
#ifndef _SEG6EXT_MT_MAIN_H
#define _SEG6EXT_MT_MAIN_H

#include "core/protocol.h"
#include "stats.h"

extern const struct seg6ext_protocol mt_protocol;

#endif /* _SEG6EXT_MT_MAIN_H */
