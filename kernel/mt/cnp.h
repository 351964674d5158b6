/* SPDX-License-Identifier: GPL-2.0 */
/* Merging congestion notifications: many in, one out per window. */
#ifndef _SEG6EXT_MT_CNP_H
#define _SEG6EXT_MT_CNP_H

#include <linux/types.h>

#define MT_CNP_WINDOW_DEFAULT_US	50
/* A CNP that has been merged this often is going round a loop of responders. */
#define MT_CNP_MAX_HOPS			64
/* CNPs that a responder may send at once, ahead of its rate. */
#define MT_CNP_BURST			16
/* An adaptive window stays within this factor of the configured one. */
#define MT_CNP_ADAPTIVE_RANGE		4

/**
 * struct mt_cnp_sender - one responder's CNPs; start it zeroed
 * @spent_until: the time up to which it has used its rate
 * @total: CNPs counted
 * @count: those of window @serial
 * @serial: the window in which it last sent one
 */
struct mt_cnp_sender {
	u64 spent_until;
	u32 total;
	u16 count;
	u16 serial;
};

/**
 * struct mt_cnp_window - one group's; the caller serialises access
 * @base_us: the configured length
 * @us: the present length
 * @adaptive: @us may differ from @base_us
 * @serial: tells a window from the last, so that no counts need clearing. When
 *	it wraps, an old count can at worst misname @worst once.
 * @most: the highest count in the open window; 0 while none is open
 * @worst: the responder that has it, or had it last; -1 before the first CNP
 */
struct mt_cnp_window {
	u32 base_us;
	u32 us;
	bool adaptive;
	u16 serial;
	u16 most;
	int worst;
};

enum mt_cnp_verdict {
	MT_CNP_OVER_RATE,
	MT_CNP_COUNTED,
	/* The caller calls mt_cnp_close() after window->us, and sends a CNP. */
	MT_CNP_OPENED,
};

void mt_cnp_init(struct mt_cnp_window *window, u32 us, bool adaptive);
enum mt_cnp_verdict mt_cnp_count(struct mt_cnp_window *window, struct mt_cnp_sender *sender,
				 unsigned int index, u64 now_ns, u32 interval_ns);
void mt_cnp_close(struct mt_cnp_window *window);

#endif /* _SEG6EXT_MT_CNP_H */
