/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_DATAPATH_MAIN_H
#define _SEG6EXT_DATAPATH_MAIN_H

#include "core/protocol.h"
#include "stats.h"

extern const struct seg6ext_protocol seg6ext_datapath;

#endif /* _SEG6EXT_DATAPATH_MAIN_H */
