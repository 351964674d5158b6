// SPDX-License-Identifier: GPL-2.0
/* The aggregator's rules, one at a time. tree_test.c has them work together. */
#include <kunit/test.h>

#include "mt/aggregator.h"

#define ACK		ROCE_NO_CREDITS_FIELD
#define SEQUENCE	ROCE_NAK_SEQUENCE
#define RNR(timer)	(ROCE_KIND_RNR | (timer))
#define ACCESS_ERROR	(ROCE_KIND_NAK | 2)

struct fixture {
	struct mt_aggregator agg;
	struct mt_ack_state responders[MT_RUN];
	struct mt_ack_state *run;
	struct mt_request_info info;
	struct mt_replies replies;
	u32 now;
	char text[64];
};

/* Replies as "SYNDROME@PSN", to compare and to print. */
static const char *replies_text(struct fixture *f)
{
	unsigned int i, len = 0;

	f->text[0] = 0;
	for (i = 0; i < f->replies.nr; i++)
		len += scnprintf(f->text + len, sizeof(f->text) - len, "%s%02x@%u", i ? " " : "",
				 f->replies.reply[i].syndrome, f->replies.reply[i].psn);
	return f->text;
}

static const char *request(struct fixture *f, u32 psn)
{
	mt_aggregator_request(&f->agg, psn, f->now, &f->info, &f->replies);
	return replies_text(f);
}

static const char *respond(struct fixture *f, unsigned int index, u8 syndrome, u32 psn, u32 count,
			   u32 msn)
{
	struct mt_response response = { psn, msn, count, syndrome };

	if (!mt_aggregator_response(&f->agg, index, &response, f->now, &f->replies))
		return "out of range";
	return replies_text(f);
}

static const char *say(struct fixture *f, unsigned int index, u8 syndrome, u32 psn)
{
	return respond(f, index, syndrome, psn, 1, 0);
}

#define EXPECT(got, want)	KUNIT_EXPECT_STREQ(test, got, want)

/* A transit node with @nr responders that has forwarded PSNs 10 to 20. */
static struct fixture *transit(struct kunit *test, unsigned int nr)
{
	struct fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, f);
	f->run = f->responders;
	f->agg.runs = &f->run;
	f->agg.nr = nr;
	request(f, 10);
	request(f, 20);
	return f;
}

static struct fixture *edge(struct kunit *test, unsigned int nr)
{
	struct fixture *f = transit(test, nr);

	f->agg.wait_for_all = true;
	return f;
}

static void an_edge_sends_the_minimum_of_all(struct kunit *test)
{
	struct fixture *f = edge(test, 3);

	EXPECT(say(f, 0, ACK, 15), "");
	EXPECT(say(f, 1, ACK, 12), "");
	EXPECT(say(f, 2, ACK, 12), "1f@12");
	KUNIT_EXPECT_EQ(test, f->replies.reply[0].count, 3);
	EXPECT(say(f, 1, ACK, 20), "");
	EXPECT(say(f, 2, ACK, 11), "");
	EXPECT(say(f, 2, ACK, 20), "1f@15");
	EXPECT(say(f, 0, ACK, 21), "out of range");
	EXPECT(say(f, 0, ACK, 20), "1f@20");
	EXPECT(say(f, 0, ACK, 20), "");
}

static void psns_wrap(struct kunit *test)
{
	struct fixture *f = edge(test, 2);

	request(f, 0x700000);
	request(f, 0xe00000);
	request(f, 1);
	EXPECT(say(f, 0, ACK, 1), "");
	EXPECT(say(f, 1, ACK, 0xfffffe), "1f@16777214");
	EXPECT(say(f, 1, SEQUENCE, 0), "1f@16777215 60@0");
	EXPECT(say(f, 1, ACK, 1), "1f@1");
}

static void an_ancient_psn_never_comes_round(struct kunit *test)
{
	struct fixture *f = edge(test, 2);

	EXPECT(say(f, 0, ACK, (20 - 0x7ffff0) & ROCE_NUMBER_MASK), "");
	request(f, 1000);
	EXPECT(say(f, 1, ACK, 1000), "");
	EXPECT(request(f, 10), "");
}

static void the_head_waits_for_the_counts(struct kunit *test)
{
	struct fixture *f = transit(test, 3);

	f->agg.size = 5;
	EXPECT(respond(f, 0, ACK, 20, 3, 0), "");
	EXPECT(respond(f, 1, SEQUENCE, 19, 1, 0), "");
	EXPECT(request(f, 10), "");
	EXPECT(respond(f, 1, ACK, 14, 2, 0), "1f@14");
	EXPECT(respond(f, 2, ACK, 20, 1, 0), "");
	EXPECT(respond(f, 1, ACK, 20, 2, 0), "");
}

static void a_transit_reports_each_count(struct kunit *test)
{
	struct fixture *f = transit(test, 3);

	EXPECT(respond(f, 0, ACK, 18, 2, 0), "1f@18");
	EXPECT(respond(f, 1, ACK, 18, 4, 0), "1f@18");
	KUNIT_EXPECT_EQ(test, f->replies.reply[0].count, 6);
	EXPECT(respond(f, 1, ACK, 12, 4, 0), "");
	EXPECT(respond(f, 1, ACK, 12, 5, 0), "1f@12");
	KUNIT_EXPECT_EQ(test, f->replies.reply[0].count, 7);
}

static void a_nak_waits_for_the_minimum(struct kunit *test)
{
	struct fixture *f = edge(test, 3);

	say(f, 0, ACK, 12);
	say(f, 1, ACK, 12);
	say(f, 2, ACK, 12);
	EXPECT(say(f, 0, SEQUENCE, 16), "");
	EXPECT(say(f, 1, SEQUENCE, 18), "");
	EXPECT(say(f, 2, ACK, 20), "1f@15 60@16");
	EXPECT(say(f, 0, SEQUENCE, 16), "");
	EXPECT(say(f, 1, ACK, 18), "");
	EXPECT(say(f, 0, ACK, 20), "1f@18");
}

static void the_weightiest_nak_wins(struct kunit *test)
{
	struct fixture *f = edge(test, 3);

	say(f, 0, SEQUENCE, 15);
	say(f, 1, RNR(5), 15);
	EXPECT(say(f, 2, RNR(31), 15), "1f@14 3f@15");
	EXPECT(say(f, 1, RNR(0), 15), "20@15");
	EXPECT(say(f, 2, RNR(31), 15), "20@15");
	EXPECT(say(f, 1, ACK, 15), "");
	EXPECT(say(f, 2, RNR(31), 15), "3f@15");
	EXPECT(say(f, 2, ACK, 15), "60@15");
	EXPECT(say(f, 0, ACCESS_ERROR, 15), "62@15");
	EXPECT(request(f, 14), "1f@14 62@15");
	EXPECT(request(f, 17), "62@15");
}

static void retransmissions_are_filtered_and_answered(struct kunit *test)
{
	struct fixture *f = edge(test, 2);

	say(f, 0, ACK, 18);
	EXPECT(request(f, 12), "");
	KUNIT_EXPECT_FALSE(test, mt_aggregator_confirmed(&f->agg, 1, &f->info));
	say(f, 1, ACK, 14);
	EXPECT(request(f, 14), "1f@14");
	EXPECT(request(f, 15), "");
	KUNIT_EXPECT_TRUE(test, mt_aggregator_confirmed(&f->agg, 0, &f->info));
	KUNIT_EXPECT_FALSE(test, mt_aggregator_confirmed(&f->agg, 1, &f->info));
}

static void without_epochs_an_old_psn_starts_afresh(struct kunit *test)
{
	struct fixture *f = edge(test, 1);

	f->agg.epochless = true;
	EXPECT(say(f, 0, ACK, 20), "1f@20");
	EXPECT(request(f, 3), "");
	KUNIT_EXPECT_FALSE(test, mt_aggregator_confirmed(&f->agg, 0, &f->info));
	EXPECT(say(f, 0, ACK, 20), "out of range");
	EXPECT(say(f, 0, ACK, 3), "1f@3");
}

static void credits_are_the_lowest_limit(struct kunit *test)
{
	struct fixture *f = edge(test, 3);

	/* Limits: 7 + 32, 9 + 3, none. 5 credits round down to 4. */
	respond(f, 0, 10, 12, 1, 7);
	respond(f, 1, 3, 14, 1, 9);
	EXPECT(respond(f, 2, ACK, 20, 1, 15), "04@12");
	KUNIT_EXPECT_EQ(test, f->replies.reply[0].msn, 7);

	/* More buffers are news even without progress: 9 + 16 - 7 = 18. */
	EXPECT(respond(f, 1, 8, 14, 1, 9), "08@12");
	EXPECT(respond(f, 1, 8, 14, 1, 9), "");
}

static void a_late_joiner_is_renumbered(struct kunit *test)
{
	struct fixture *f = edge(test, 2);

	/* The joiner has missed 100 messages, and has 8 buffers. */
	respond(f, 1, 6, 11, 1, 1);
	EXPECT(respond(f, 0, 10, 11, 1, 101), "06@11");
	KUNIT_EXPECT_EQ(test, f->replies.reply[0].msn, 101);

	respond(f, 0, 10, 15, 1, 105);
	EXPECT(respond(f, 1, 6, 13, 1, 3), "06@13");
	KUNIT_EXPECT_EQ(test, f->replies.reply[0].msn, 103);
}

static void the_slowest_is_named_and_timed(struct kunit *test)
{
	struct fixture *f = edge(test, 2);

	f->now = 5;
	say(f, 0, ACK, 20);
	KUNIT_EXPECT_EQ(test, mt_aggregator_behind(&f->agg), 1);
	f->now = 30;
	say(f, 1, ACK, 15);
	KUNIT_EXPECT_EQ(test, mt_aggregator_behind(&f->agg), 1);
	f->now = 40;
	say(f, 1, ACK, 20);
	KUNIT_EXPECT_EQ(test, mt_aggregator_behind(&f->agg), -1);

	/* Idle time is nobody's fault. */
	f->now = 1000;
	request(f, 21);
	say(f, 1, ACK, 21);
	f->now = 1002;
	say(f, 0, ACK, 21);
	KUNIT_EXPECT_EQ(test, f->responders[0].slowest, 2);
	KUNIT_EXPECT_EQ(test, f->responders[1].slowest, 40);
}

static struct kunit_case aggregator_cases[] = {
	KUNIT_CASE(an_edge_sends_the_minimum_of_all),
	KUNIT_CASE(psns_wrap),
	KUNIT_CASE(an_ancient_psn_never_comes_round),
	KUNIT_CASE(the_head_waits_for_the_counts),
	KUNIT_CASE(a_transit_reports_each_count),
	KUNIT_CASE(a_nak_waits_for_the_minimum),
	KUNIT_CASE(the_weightiest_nak_wins),
	KUNIT_CASE(retransmissions_are_filtered_and_answered),
	KUNIT_CASE(without_epochs_an_old_psn_starts_afresh),
	KUNIT_CASE(credits_are_the_lowest_limit),
	KUNIT_CASE(a_late_joiner_is_renumbered),
	KUNIT_CASE(the_slowest_is_named_and_timed),
	{}
};

static struct kunit_suite aggregator_suite = {
	.name		= "seg6ext-aggregator",
	.test_cases	= aggregator_cases,
};

kunit_test_suite(aggregator_suite);
