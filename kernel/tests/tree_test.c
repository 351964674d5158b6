// SPDX-License-Identifier: GPL-2.0
/*
 * Random schedules of loss, duplication, reordering, restarts, joins and leaves, moved
 * routers, second parents, changed ways back, full queues and reconnects, on the model of
 * tree.h. The source must never learn of a PSN that a receiver lacks, and no receiver may
 * take an earlier connection's repair. Once the faults end, the transfer must complete
 * within the retries that a queue pair has.
 */
#include <kunit/test.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include "tree.h"

#define SABOTAGE_SCHEDULES	20000

static unsigned int tree_schedules = 5000;
module_param(tree_schedules, uint, 0);
MODULE_PARM_DESC(tree_schedules, "How many schedules the tree test runs (default 5000)");

static void never_overclaims_and_always_completes(struct kunit *test)
{
	unsigned int seed, failures = 0;
	struct world *w = test->priv;

	for (seed = 1; seed <= tree_schedules && failures < 10; seed++) {
		const char *failure = tree_run(w, seed, INTACT);

		if (failure)
			KUNIT_FAIL(test, "schedule %u has %s", seed, failure);
		failures += !!failure;
		cond_resched();
	}
	kunit_info(test, "%u schedules, with %u repairs\n", seed - 1, w->repairs);
	KUNIT_EXPECT_GT(test, w->repairs, tree_schedules);
}

/* Schedules beyond the usual ones, with a combination of events that those lack. */
static void reconnect_after_a_crossed_retransmission(struct kunit *test)
{
	KUNIT_EXPECT_NULL(test, tree_run(test->priv, 9581, INTACT));
	KUNIT_EXPECT_NULL(test, tree_run(test->priv, 23380, INTACT));
	KUNIT_EXPECT_NULL(test, tree_run(test->priv, 50946, INTACT));
}

static void expect_false_acknowledgment(struct kunit *test, enum sabotage sabotage)
{
	unsigned int seed;

	for (seed = 1; seed <= SABOTAGE_SCHEDULES; seed++) {
		const char *failure = tree_run(test->priv, seed, sabotage);

		if (failure && strstr(failure, "false")) {
			kunit_info(test, "schedule %u has %s\n", seed, failure);
			return;
		}
		cond_resched();
	}
	KUNIT_FAIL(test, "the model does not notice");
}

static void needs_the_digest(struct kunit *test)
{
	expect_false_acknowledgment(test, NO_DIGEST);
}

static void needs_the_renewal_at_a_step_back(struct kunit *test)
{
	expect_false_acknowledgment(test, NO_STEP_BACK_RENEWAL);
}

static void needs_the_renewal_after_silence(struct kunit *test)
{
	expect_false_acknowledgment(test, NO_SILENCE_RENEWAL);
}

static void needs_kept_requests_to_expire(struct kunit *test)
{
	expect_false_acknowledgment(test, NO_EXPIRY);
}

static int tree_test_init(struct kunit *test)
{
	struct world *w = vzalloc(sizeof(*w));

	test->priv = w;
	return w ? 0 : -ENOMEM;
}

static void tree_test_exit(struct kunit *test)
{
	vfree(test->priv);
}

static struct kunit_case tree_cases[] = {
	KUNIT_CASE_SLOW(never_overclaims_and_always_completes),
	KUNIT_CASE(reconnect_after_a_crossed_retransmission),
	KUNIT_CASE_SLOW(needs_the_digest),
	KUNIT_CASE_SLOW(needs_the_renewal_at_a_step_back),
	KUNIT_CASE_SLOW(needs_the_renewal_after_silence),
	KUNIT_CASE_SLOW(needs_kept_requests_to_expire),
	{}
};

static struct kunit_suite tree_suite = {
	.name		= "seg6ext-tree",
	.init		= tree_test_init,
	.exit		= tree_test_exit,
	.test_cases	= tree_cases,
};

kunit_test_suite(tree_suite);
