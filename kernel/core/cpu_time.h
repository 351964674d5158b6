/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The CPU time of timers and other background work, which no process is charged for.
 * All namespaces of unprivileged users share a small part of one CPU. Work that sets
 * itself off again must also leave time for the rest of its CPU's, whoever owns it.
 */
#ifndef _SEG6EXT_CPU_TIME_H
#define _SEG6EXT_CPU_TIME_H

#include "netns.h"

/**
 * struct seg6ext_cpu_account - when one kind of work may run again; start it zeroed
 * @next_run: the time before which it must not run at all
 * @next_repeat: the time before which it must not run only because it asked to
 *
 * Each kind has its own in each namespace, so that all of them take turns.
 */
struct seg6ext_cpu_account {
	atomic64_t next_run;
	atomic64_t next_repeat;
};

void seg6ext_charge_cpu_time(const struct seg6ext_net *sn, struct seg6ext_cpu_account *account,
			     u64 start_ns);

static inline u64 seg6ext_next_run(const struct seg6ext_cpu_account *account)
{
	return atomic64_read(&account->next_run);
}

static inline u64 seg6ext_next_repeat(const struct seg6ext_cpu_account *account)
{
	return max_t(u64, atomic64_read(&account->next_repeat), seg6ext_next_run(account));
}

#endif /* _SEG6EXT_CPU_TIME_H */
