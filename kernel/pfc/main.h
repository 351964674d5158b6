/* SPDX-License-Identifier: GPL-2.0 */
/* Flow control (draft-ruan-spring-priority-flow-control-sid). */
#ifndef _SEG6EXT_PFC_MAIN_H
#define _SEG6EXT_PFC_MAIN_H

#include "core/protocol.h"
#include "stats.h"

extern const struct seg6ext_protocol pfc_protocol;

#endif /* _SEG6EXT_PFC_MAIN_H */
