/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_STALE_H
#define _SEG6EXT_STALE_H

#include <linux/types.h>

/* The first member of whatever goes to seg6ext_free_stale() once it has been replaced. */
struct seg6ext_stale {
	struct rcu_head rcu;
	size_t charged;
};

#endif /* _SEG6EXT_STALE_H */
