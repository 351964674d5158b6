/* SPDX-License-Identifier: GPL-2.0 */
/* The multicast routing header (draft-chen-pim-mrh6). */
#ifndef _SEG6EXT_MRH_MAIN_H
#define _SEG6EXT_MRH_MAIN_H

#include "core/protocol.h"
#include "stats.h"

extern const struct seg6ext_protocol mrh_protocol;

#endif /* _SEG6EXT_MRH_MAIN_H */
