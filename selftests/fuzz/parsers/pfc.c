// SPDX-License-Identifier: GPL-2.0
/* A series of pause frames, with the times between them, through a gate. */
#include "fuzz.h"
#include "pfc/frame.h"
#include "pfc/gate.h"

struct setup {
	u8 speed[6];
	u8 watchdog_ns[4];
};

struct event {
	u8 delay_ns[4];
	struct pfc_frame frame;
};

struct port {
	struct pfc_gate gate;
	u64 speed, watchdog_ns, now;
	/* When the last pause for each priority runs out, and how long it was stopped so far. */
	u64 asked_until[PFC_PRIORITIES];
	u64 time_paused[PFC_PRIORITIES];
};

static void check_round_trip(const struct pfc_frame *frame, const struct pfc_pause *pause)
{
	struct pfc_frame *built = malloc(ETH_ZLEN);

	pfc_frame_build(built, frame->eth.h_source, pause);
	built->reserved = frame->reserved;
	CHECK(!memcmp(built, frame, sizeof(*frame)));
	free(built);
}

static void check_units(u32 ns, u64 speed)
{
	u16 quanta = pfc_ns_to_quanta(ns, speed);

	CHECK(quanta && pfc_quanta_to_ns(quanta, speed));
	CHECK(quanta == 1 || pfc_quanta_to_ns(quanta, speed) <= ns);
	CHECK(quanta == U16_MAX || pfc_quanta_to_ns(quanta + 1, speed) > ns);
}

/* @next is when the gate wants to be called again. */
static void check_gate(struct port *port, u64 next, u64 elapsed)
{
	const struct pfc_gate *gate = &port->gate;

	CHECK(next > port->now && !(gate->paused & gate->storm));
	CHECK(port->watchdog_ns || !gate->storm);
	for (unsigned int i = 0; i < PFC_PRIORITIES; i++) {
		u64 total = pfc_gate_time_paused(gate, i, port->now);
		bool paused = gate->paused & BIT(i);

		CHECK(total - port->time_paused[i] <= elapsed);
		port->time_paused[i] = total;

		/* Only the watchdog opens early, and nothing opens late. */
		CHECK(!paused || next <= port->asked_until[i]);
		CHECK(paused || port->watchdog_ns || port->now >= port->asked_until[i]);
		CHECK(!paused || !port->watchdog_ns || !(gate->holding & BIT(i)) ||
		      next <= max(gate->prio[i].since, gate->prio[i].holding_since) +
			      port->watchdog_ns);
	}
}

static void receive(struct port *port, const struct event *event)
{
	u32 delay = get_unaligned_be32(event->delay_ns);
	struct pfc_pause pause;

	check_units(delay, port->speed);
	port->now += delay;
	pfc_gate_hold(&port->gate, ~event->frame.reserved, port->now);
	if (!pfc_frame_parse(&pause, &event->frame)) {
		check_gate(port, pfc_gate_update(&port->gate, port->now, port->watchdog_ns), delay);
		return;
	}

	check_round_trip(&event->frame, &pause);
	for (unsigned int i = 0; i < PFC_PRIORITIES; i++)
		if (pause.enabled & BIT(i))
			port->asked_until[i] = port->now +
					       pfc_quanta_to_ns(pause.quanta[i], port->speed);
	check_gate(port, pfc_gate_apply(&port->gate, &pause, port->speed, port->now,
					port->watchdog_ns), delay);
}

void fuzz(struct input *in)
{
	struct port port = {};
	struct setup setup;

	take(in, &setup, sizeof(setup));
	port.speed = clamp_t(u64, get_big_endian(setup.speed, sizeof(setup.speed)), PFC_MIN_SPEED,
			     PFC_MAX_SPEED);
	port.watchdog_ns = get_unaligned_be32(setup.watchdog_ns);
	while (in->len) {
		struct event *event = take_block(in, sizeof(*event));

		receive(&port, event);
		free(event);
	}
}

static void seed(u32 watchdog_ns)
{
	struct pfc_pause pause = { .enabled = 0x89, .quanta = { 1000, [3] = U16_MAX } };
	struct {
		struct setup setup;
		struct event events[4];
	} data;
	u8 frame[ETH_ZLEN];

	put_big_endian(1000000000, data.setup.speed, sizeof(data.setup.speed));
	put_unaligned_be32(watchdog_ns, data.setup.watchdog_ns);
	pfc_frame_build(frame, NULL, &pause);
	for (unsigned int i = 0; i < ARRAY_SIZE(data.events); i++) {
		put_unaligned_be32(400000 * i, data.events[i].delay_ns);
		memcpy(&data.events[i].frame, frame, sizeof(data.events[i].frame));
	}
	add_seed(&data, sizeof(data));
}

void make_seeds(void)
{
	seed(0);
	seed(1000000);
}
