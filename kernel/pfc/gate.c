// SPDX-License-Identifier: GPL-2.0
/*
 * A priority whose packets are held for the whole watchdog time is opened, and then
 * stays open for as long as the pauses keep coming: obeying the next one would
 * only start the same wait again. A pause that holds nothing harms nobody.
 */
#include <linux/bits.h>
#include <linux/minmax.h>

#include "gate.h"

static void pfc_gate_open(struct pfc_gate *gate, unsigned int i, u64 when)
{
	gate->prio[i].paused_ns += when - gate->prio[i].since;
	WRITE_ONCE(gate->paused, gate->paused & ~BIT(i));
}

static u64 pfc_gate_update_one(struct pfc_gate *gate, unsigned int i, u64 now, u64 watchdog_ns)
{
	struct pfc_gate_priority *prio = &gate->prio[i];
	u64 cutoff = PFC_NEVER;

	if (watchdog_ns && gate->holding & BIT(i))
		cutoff = max(prio->since, prio->holding_since) + watchdog_ns;

	if (gate->paused & BIT(i)) {
		if (now < min(prio->until, cutoff))
			return min(prio->until, cutoff);

		pfc_gate_open(gate, i, min(prio->until, cutoff));
		if (cutoff < prio->until) {
			if (!gate->storm)
				gate->storm_begun |= BIT(i);
			gate->storm |= BIT(i);
			prio->until = now + watchdog_ns;
		}
	}

	if (gate->storm & BIT(i) && now < prio->until)
		return prio->until;
	gate->storm &= ~BIT(i);
	return PFC_NEVER;
}

/* Says which priorities have packets waiting now. pfc_gate_update() or _apply() must follow. */
void pfc_gate_hold(struct pfc_gate *gate, u8 priorities, u64 now)
{
	unsigned int i;

	for (i = 0; i < PFC_PRIORITIES; i++)
		if (priorities & ~gate->holding & BIT(i))
			gate->prio[i].holding_since = now;
	gate->holding = priorities;
}

/* Lets time pass. A @watchdog_ns of 0 is no limit. Returns when to call again. */
u64 pfc_gate_update(struct pfc_gate *gate, u64 now, u64 watchdog_ns)
{
	u64 next = PFC_NEVER;
	unsigned int i;

	for (i = 0; (gate->paused | gate->storm) >> i; i++)
		next = min(next, pfc_gate_update_one(gate, i, now, watchdog_ns));
	return next;
}

static void pfc_gate_apply_one(struct pfc_gate *gate, unsigned int i, u64 ns, u64 now,
			       u64 watchdog_ns)
{
	struct pfc_gate_priority *prio = &gate->prio[i];

	prio->pauses += !!ns;
	if (gate->storm & BIT(i)) {
		/* A resume shows that the other side drains again. */
		prio->until = ns ? now + watchdog_ns : now;
		return;
	}

	if (!(gate->paused & BIT(i)) && ns) {
		prio->since = now;
		WRITE_ONCE(gate->paused, gate->paused | BIT(i));
	}
	prio->until = now + ns;
}

/* Takes in a frame whose quanta count at @speed. Returns as pfc_gate_update(). */
u64 pfc_gate_apply(struct pfc_gate *gate, const struct pfc_pause *pause, u64 speed, u64 now,
		   u64 watchdog_ns)
{
	unsigned int i;

	pfc_gate_update(gate, now, watchdog_ns);
	for (i = 0; i < PFC_PRIORITIES; i++)
		if (pause->enabled & BIT(i))
			pfc_gate_apply_one(gate, i, pfc_quanta_to_ns(pause->quanta[i], speed), now,
					   watchdog_ns);
	return pfc_gate_update(gate, now, watchdog_ns);
}

u64 pfc_gate_time_paused(const struct pfc_gate *gate, unsigned int priority, u64 now)
{
	const struct pfc_gate_priority *prio = &gate->prio[priority];

	if (!(gate->paused & BIT(priority)))
		return prio->paused_ns;
	return prio->paused_ns + min(now, prio->until) - prio->since;
}
