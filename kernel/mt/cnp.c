// SPDX-License-Identifier: GPL-2.0
#include <linux/limits.h>
#include <linux/math.h>
#include <linux/minmax.h>

#include "cnp.h"

void mt_cnp_init(struct mt_cnp_window *window, u32 us, bool adaptive)
{
	*window = (struct mt_cnp_window) {
		.base_us	= us,
		.us		= us,
		.adaptive	= adaptive,
		.worst		= -1,
	};
}

/* Takes in a CNP of responder @index, which may send one every @interval_ns. */
enum mt_cnp_verdict mt_cnp_count(struct mt_cnp_window *window, struct mt_cnp_sender *sender,
				 unsigned int index, u64 now_ns, u32 interval_ns)
{
	u64 spent_until = max(sender->spent_until, now_ns) + interval_ns;
	bool opened = !window->most;

	if (spent_until - now_ns > (u64)interval_ns * MT_CNP_BURST)
		return MT_CNP_OVER_RATE;

	sender->spent_until = spent_until;
	sender->total++;
	if (sender->serial != window->serial) {
		sender->serial = window->serial;
		sender->count = 0;
	}
	if (sender->count < U16_MAX && ++sender->count > window->most) {
		window->most = sender->count;
		window->worst = index;
	}
	return opened ? MT_CNP_OPENED : MT_CNP_COUNTED;
}

/*
 * An adaptive window shrinks while it swallows CNPs of the worst responder, so
 * that the source slows down as it would for that one alone.
 */
void mt_cnp_close(struct mt_cnp_window *window)
{
	if (window->adaptive)
		window->us = clamp(window->most > 1 ? window->us / 2 : window->us * 2,
				   DIV_ROUND_UP(window->base_us, MT_CNP_ADAPTIVE_RANGE),
				   window->base_us * MT_CNP_ADAPTIVE_RANGE);
	window->most = 0;
	window->serial++;
}
