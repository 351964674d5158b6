/* SPDX-License-Identifier: GPL-2.0 */
/* The timing of received pauses, and the watchdog. The caller locks, and tells the time. */
#ifndef _SEG6EXT_PFC_GATE_H
#define _SEG6EXT_PFC_GATE_H

#include "frame.h"

#define PFC_NEVER	U64_MAX

/**
 * struct pfc_gate - eight priorities, as one sender of pauses has them; start it zeroed
 * @paused: those that are stopped; may be read without the lock
 * @holding: those that have packets waiting; see pfc_gate_hold()
 * @storm: those whose pauses are ignored
 * @storm_begun: the one that began a storm, which may be over; the caller clears it
 * @storm_reported: for the caller
 * @prio: the rest, for each
 * @prio.since: when the present pause began
 * @prio.holding_since: when its bit in @holding was last set
 * @prio.until: when it, or the storm, ends unless another frame comes
 * @prio.paused_ns: the length of all earlier pauses
 * @prio.pauses: frames that asked for one
 */
struct pfc_gate {
	u8 paused;
	u8 holding;
	u8 storm;
	u8 storm_begun;
	bool storm_reported;
	struct pfc_gate_priority {
		u64 since;
		u64 holding_since;
		u64 until;
		u64 paused_ns;
		u64 pauses;
	} prio[PFC_PRIORITIES];
};

void pfc_gate_hold(struct pfc_gate *gate, u8 priorities, u64 now);
u64 pfc_gate_update(struct pfc_gate *gate, u64 now, u64 watchdog_ns);
u64 pfc_gate_apply(struct pfc_gate *gate, const struct pfc_pause *pause, u64 speed, u64 now,
		   u64 watchdog_ns);
u64 pfc_gate_time_paused(const struct pfc_gate *gate, unsigned int priority, u64 now);

#endif /* _SEG6EXT_PFC_GATE_H */
