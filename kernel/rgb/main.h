/* SPDX-License-Identifier: GPL-2.0 */
/* BIER in IPv6 (draft-lx-msr6-rgb-segment). */
#ifndef _SEG6EXT_RGB_MAIN_H
#define _SEG6EXT_RGB_MAIN_H

#include "core/protocol.h"
#include "stats.h"

extern const struct seg6ext_protocol rgb_protocol;

#endif /* _SEG6EXT_RGB_MAIN_H */
