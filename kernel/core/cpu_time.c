// SPDX-License-Identifier: GPL-2.0
#include "cpu_time.h"

/* Unprivileged namespaces together get one part in this many of one CPU. */
#define SEG6EXT_UNPRIVILEGED_SHARE	20
/* Work that repeats itself gets one part in this many of each CPU. */
#define SEG6EXT_REPEAT_SHARE		2

/* For each of the two shares, when all the time that was taken will have been earned. */
static atomic64_t seg6ext_unprivileged_paid_at;
static DEFINE_PER_CPU(atomic64_t, seg6ext_repeat_paid_at);

static u64 seg6ext_add_debt(atomic64_t *paid_at, u64 start_ns, u64 cost_ns)
{
	s64 new, old = atomic64_read(paid_at);

	do {
		new = max_t(s64, old, start_ns) + cost_ns;
	} while (!atomic64_try_cmpxchg(paid_at, &old, new));
	return new;
}

/* Charges @account for work that has run, without sleeping, from @start_ns until now. */
void seg6ext_charge_cpu_time(const struct seg6ext_net *sn, struct seg6ext_cpu_account *account,
			     u64 start_ns)
{
	u64 taken = ktime_get_ns() - start_ns;

	if (sn->unprivileged)
		atomic64_set(&account->next_run,
			     seg6ext_add_debt(&seg6ext_unprivileged_paid_at, start_ns,
					      taken * SEG6EXT_UNPRIVILEGED_SHARE));

	/* An earlier run had another cause, and must not put the repeat off for ever. */
	if (start_ns >= atomic64_read(&account->next_repeat))
		atomic64_set(&account->next_repeat,
			     seg6ext_add_debt(raw_cpu_ptr(&seg6ext_repeat_paid_at), start_ns,
					      taken * SEG6EXT_REPEAT_SHARE));
}
