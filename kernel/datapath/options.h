/* SPDX-License-Identifier: GPL-2.0 */
/* The destination options of a packet for a SID that replicates. */
#ifndef _SEG6EXT_DATAPATH_OPTIONS_H
#define _SEG6EXT_DATAPATH_OPTIONS_H

#include "srh.h"

enum seg6ext_stat seg6ext_check_options(struct sk_buff *skb, unsigned int start, unsigned int end);

#endif /* _SEG6EXT_DATAPATH_OPTIONS_H */
