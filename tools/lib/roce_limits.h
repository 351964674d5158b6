/* SPDX-License-Identifier: GPL-2.0 */
/* The ranges of a queue pair's numbers. */
#ifndef SEG6EXT_ROCE_LIMITS_H
#define SEG6EXT_ROCE_LIMITS_H

#include <stdbool.h>
#include <stdint.h>

#define MAX_24_BITS	0xffffff
#define MIN_QPN		2
#define MIN_MTU		256
#define MAX_MTU		4096
#define MAX_SL		15

static inline bool qpn_is_valid(uint32_t qpn)
{
	return qpn >= MIN_QPN && qpn <= MAX_24_BITS;
}

static inline bool mtu_is_valid(uint32_t mtu)
{
	return mtu >= MIN_MTU && mtu <= MAX_MTU && !(mtu & (mtu - 1));
}

#endif
