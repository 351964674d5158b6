// SPDX-License-Identifier: GPL-2.0
/* When a NAK that was answered from the kept requests goes up after all, on an exact clock. */
#include <kunit/test.h>

#include "mt/repair.h"

#define LIFETIME	1000
#define NEVER		(4 * LIFETIME)
#define LOST_PSN	11

/* A node with one responder, which lacks the first of two kept requests. */
struct fixture {
	struct mt_aggregator agg;
	struct mt_ack_state responders[MT_RUN];
	struct mt_ack_state *run;
	struct mt_repair repair;
	struct mt_repair_state state;
	struct mt_kept kept[2];
	struct mt_replies replies;
	u32 now;
};

static void release(struct mt_repair *repair, struct mt_kept *kept)
{
}

static void respond(struct fixture *f, u8 syndrome)
{
	struct mt_response response = { .psn = LOST_PSN, .count = 1, .syndrome = syndrome };

	mt_repair_response(&f->repair, &f->agg, 0, &response, f->now, &f->replies);
}

/* The second request asks for an ACK if @asks, and other nodes have kept it for @age. */
static struct fixture *answered_nak(struct kunit *test, bool asks, u16 age)
{
	struct fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);
	struct mt_request_info info;
	unsigned int i;

	KUNIT_ASSERT_NOT_NULL(test, f);
	f->run = f->responders;
	f->agg = (struct mt_aggregator) { .runs = &f->run, .nr = 1 };
	f->repair = (struct mt_repair) {
		.release = release, .states = &f->state, .lifetime = LIFETIME,
	};
	f->state.reachable = true;
	f->kept[1] = (struct mt_kept) { .asks = asks, .age = age };
	for (i = 0; i < ARRAY_SIZE(f->kept); i++) {
		mt_aggregator_request(&f->agg, LOST_PSN + i, f->now, &info, &f->replies);
		f->kept[i].psn = info.psn;
		mt_repair_keep(&f->repair, &f->kept[i]);
	}
	respond(f, ROCE_NAK_SEQUENCE);
	KUNIT_ASSERT_FALSE(test, f->responders[0].nak);
	return f;
}

/* Returns when the NAK goes up. Requests expire just before the timer would see them do so. */
static u32 run_timer(struct fixture *f)
{
	for (; f->now < NEVER; f->now++) {
		mt_repair_expire(&f->repair, f->now);
		if (!f->repair.nr_due && !mt_repair_is_timing(&f->repair, &f->agg))
			break;

		f->replies.nr = 0;
		mt_repair_check(&f->repair, &f->agg, f->now, &f->replies);
		if (f->replies.nr && f->replies.reply[0].syndrome == ROCE_NAK_SEQUENCE)
			return f->now;
		while (mt_repair_next(&f->repair, &f->agg, 0, f->now))
			;
	}
	return NEVER;
}

static void nak_goes_up_after_three_tries(struct kunit *test)
{
	struct fixture *f = answered_nak(test, true, 0);

	/* With a round trip of 1, the wait begins at three of those and a period, and doubles. */
	f->state.round_trip = 8;
	KUNIT_EXPECT_EQ(test, run_timer(f), (3 + mt_repair_period(&f->repair)) * (2 + 4 + 8));
}

static void nak_goes_up_at_expiry_and_the_timer_ends(struct kunit *test)
{
	int asks;

	for (asks = 0; asks <= 1; asks++) {
		struct fixture *f = answered_nak(test, asks, 0);

		KUNIT_EXPECT_EQ(test, run_timer(f), LIFETIME);
		KUNIT_EXPECT_EQ(test, run_timer(f), NEVER);
		KUNIT_EXPECT_FALSE(test, mt_repair_is_timing(&f->repair, &f->agg));
	}
}

static void last_try_ends_when_the_request_that_asks_expires(struct kunit *test)
{
	struct fixture *f = answered_nak(test, true, LIFETIME - 10);

	respond(f, ROCE_NAK_SEQUENCE);
	respond(f, ROCE_NAK_SEQUENCE);
	KUNIT_EXPECT_EQ(test, run_timer(f), 10);
}

/* The repair has probably worked, and a NAK would send the source back for everyone. */
static void eviction_waits_until_the_ack_is_overdue(struct kunit *test)
{
	struct fixture *f = answered_nak(test, true, 0);

	f->state.round_trip = 8;
	mt_repair_drop(&f->repair, &f->kept[0]);
	KUNIT_EXPECT_EQ(test, run_timer(f), (3 + mt_repair_period(&f->repair)) * 2);
}

static struct kunit_case repair_cases[] = {
	KUNIT_CASE(nak_goes_up_after_three_tries),
	KUNIT_CASE(nak_goes_up_at_expiry_and_the_timer_ends),
	KUNIT_CASE(last_try_ends_when_the_request_that_asks_expires),
	KUNIT_CASE(eviction_waits_until_the_ack_is_overdue),
	{}
};

static struct kunit_suite repair_suite = {
	.name		= "seg6ext-repair",
	.test_cases	= repair_cases,
};

kunit_test_suite(repair_suite);
