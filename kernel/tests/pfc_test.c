// SPDX-License-Identifier: GPL-2.0
#include <kunit/test.h>

#include "pfc/gate.h"

/* At this speed a quantum is a microsecond. */
#define SPEED		512000000
#define US		1000ULL
#define WATCHDOG	(1000 * US)

static u64 send(struct pfc_gate *gate, u8 priorities, u16 quanta, u64 now_us)
{
	struct pfc_pause pause = { .enabled = priorities };

	memset16(pause.quanta, quanta, PFC_PRIORITIES);
	pfc_gate_hold(gate, 0xff, now_us * US);
	return pfc_gate_apply(gate, &pause, SPEED, now_us * US, WATCHDOG);
}

static void the_frame_has_the_standards_layout(struct kunit *test)
{
	static const u8 wire[ETH_ZLEN] = {
		0x01, 0x80, 0xc2, 0, 0, 1, 2, 0, 0, 0, 0, 9, 0x88, 0x08, 0x01, 0x01, 0, 0x89,
		0x12, 0x34, 0, 0, 0, 0, 0xff, 0xff,
	};
	static const unsigned int fixed[] = { 0, 5, 12, 13, 14, 15 };
	struct pfc_pause pause;
	u8 buf[ETH_ZLEN];
	unsigned int i;

	KUNIT_ASSERT_TRUE(test, pfc_frame_parse(&pause, (const void *)wire));
	KUNIT_EXPECT_TRUE(test, pause.enabled == 0x89 && pause.quanta[0] == 0x1234);
	KUNIT_EXPECT_TRUE(test, pause.quanta[3] == 0xffff && !pause.quanta[7]);

	pfc_frame_build(buf, wire + ETH_ALEN, &pause);
	KUNIT_EXPECT_EQ(test, memcmp(buf, wire, sizeof(wire)), 0);

	for (i = 0; i < ARRAY_SIZE(fixed); i++) {
		buf[fixed[i]] ^= 1;
		KUNIT_EXPECT_FALSE(test, pfc_frame_parse(&pause, (const void *)buf));
		buf[fixed[i]] ^= 1;
	}
}

static void quanta_are_512_bit_times(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, pfc_quanta_to_ns(0xffff, 100000000000), 335540);
	KUNIT_EXPECT_EQ(test, pfc_quanta_to_ns(1, PFC_MAX_SPEED), 1);
	KUNIT_EXPECT_EQ(test, pfc_quanta_to_ns(0xffff, PFC_MIN_SPEED), 33553920000000);
	KUNIT_EXPECT_EQ(test, pfc_ns_to_quanta(100000000, 10000000), 1953);
	KUNIT_EXPECT_EQ(test, pfc_ns_to_quanta(100000000, PFC_MAX_SPEED), 0xffff);
	KUNIT_EXPECT_EQ(test, pfc_ns_to_quanta(100000000, PFC_MIN_SPEED), 1);
}

static void a_pause_runs_out_or_is_replaced(struct kunit *test)
{
	struct pfc_gate gate = {};

	KUNIT_EXPECT_EQ(test, send(&gate, 0x09, 100, 10), 110 * US);
	KUNIT_EXPECT_EQ(test, send(&gate, 0x08, 20, 30), 50 * US);
	KUNIT_EXPECT_EQ(test, pfc_gate_update(&gate, 50 * US - 1, WATCHDOG), 50 * US);
	KUNIT_EXPECT_EQ(test, gate.paused, 0x09);
	KUNIT_EXPECT_EQ(test, pfc_gate_update(&gate, 60 * US, WATCHDOG), 110 * US);
	KUNIT_EXPECT_EQ(test, gate.paused, 0x01);
	KUNIT_EXPECT_EQ(test, send(&gate, 0xff, 0, 70), PFC_NEVER);
	KUNIT_EXPECT_EQ(test, gate.paused, 0);
	KUNIT_EXPECT_EQ(test, pfc_gate_time_paused(&gate, 0, 999 * US), 60 * US);
	KUNIT_EXPECT_EQ(test, pfc_gate_time_paused(&gate, 3, 999 * US), 40 * US);
	KUNIT_EXPECT_EQ(test, gate.prio[3].pauses, 2);
}

static void a_storm_is_ended_once(struct kunit *test)
{
	struct pfc_gate gate = {};
	u64 now;

	for (now = 0; now < 10000; now += 50) {
		send(&gate, 0xff, 100, now);
		KUNIT_ASSERT_EQ(test, gate.paused, now < 1000 ? 0xff : 0);
		KUNIT_ASSERT_EQ(test, gate.storm, now < 1000 ? 0 : 0xff);
	}

	/* A resume ends it for one priority, and silence for the others. */
	KUNIT_EXPECT_EQ(test, send(&gate, 0x01, 0, now), 10950 * US);
	KUNIT_EXPECT_EQ(test, gate.storm, 0xfe);
	pfc_gate_update(&gate, 10950 * US, WATCHDOG);
	send(&gate, 0x02, 100, 11000);
	KUNIT_EXPECT_TRUE(test, !gate.storm && gate.paused == 0x02);
}

static void a_short_storm_leaves_a_trace(struct kunit *test)
{
	struct pfc_gate gate = {};

	send(&gate, 0x08, 5000, 0);
	KUNIT_EXPECT_EQ(test, gate.storm_begun, 0);
	send(&gate, 0x08, 0, 1500);
	KUNIT_EXPECT_EQ(test, gate.storm, 0);
	KUNIT_EXPECT_EQ(test, gate.storm_begun, 0x08);
}

static void resumes_keep_the_watchdog_away(struct kunit *test)
{
	struct pfc_gate gate = {};
	u64 now;

	for (now = 0; now < 10000; now += 1000) {
		send(&gate, 0x08, 5000, now);
		send(&gate, 0x08, 0, now + 900);
	}
	KUNIT_EXPECT_EQ(test, gate.storm, 0);
	KUNIT_EXPECT_EQ(test, pfc_gate_time_paused(&gate, 3, now * US), 9000 * US);
}

static void only_held_packets_make_a_storm(struct kunit *test)
{
	const struct pfc_pause pause = { .enabled = 0x08, .quanta[3] = 60000 };
	struct pfc_gate gate = {};

	pfc_gate_apply(&gate, &pause, SPEED, 0, WATCHDOG);
	KUNIT_EXPECT_EQ(test, pfc_gate_update(&gate, 5000 * US, WATCHDOG), 60000 * US);
	pfc_gate_hold(&gate, 0x08, 7000 * US);
	KUNIT_EXPECT_EQ(test, pfc_gate_update(&gate, 7000 * US, WATCHDOG), 7000 * US + WATCHDOG);
	KUNIT_EXPECT_TRUE(test, gate.paused && !gate.storm);
	pfc_gate_update(&gate, 7000 * US + WATCHDOG, WATCHDOG);
	KUNIT_EXPECT_TRUE(test, !gate.paused && gate.storm);
}

static struct kunit_case pfc_cases[] = {
	KUNIT_CASE(the_frame_has_the_standards_layout),
	KUNIT_CASE(quanta_are_512_bit_times),
	KUNIT_CASE(a_pause_runs_out_or_is_replaced),
	KUNIT_CASE(a_storm_is_ended_once),
	KUNIT_CASE(a_short_storm_leaves_a_trace),
	KUNIT_CASE(resumes_keep_the_watchdog_away),
	KUNIT_CASE(only_held_packets_make_a_storm),
	{}
};

static struct kunit_suite pfc_suite = {
	.name		= "seg6ext-pfc",
	.test_cases	= pfc_cases,
};

kunit_test_suite(pfc_suite);
