// SPDX-License-Identifier: GPL-2.0
/*
 * Any series of requests and responses, sensible or not, through an edge's
 * aggregator: no reply may confirm a PSN that some receiver has not.
 */
#include "fuzz.h"
#include "mt/aggregator.h"

#define MAX_RESPONDERS	(2 * MT_RUN)
#define REQUEST		0x80

struct event {
	u8 from;	/* REQUEST, or a responder */
	__s8 ahead;	/* of the highest PSN */
	u8 syndrome;
	u8 msn;
};

/* PSNs are counted from the first here, and so do not wrap. */
struct edge {
	struct mt_aggregator agg;
	u32 first_psn, now;
	int highest;
	int confirmed[MAX_RESPONDERS];
};

static int last_confirmed(const struct edge *edge, const struct mt_response *response)
{
	return roce_distance(response->psn, edge->first_psn) -
	       ((response->syndrome & ROCE_SYNDROME_KIND) != ROCE_KIND_ACK);
}

static void check_replies(const struct edge *edge, const struct mt_replies *replies)
{
	CHECK(replies->nr <= ARRAY_SIZE(replies->reply));
	for (unsigned int i = 0; i < replies->nr; i++) {
		const struct mt_response *reply = &replies->reply[i];

		CHECK(reply->count == edge->agg.nr);
		CHECK(reply->psn <= ROCE_NUMBER_MASK && reply->msn <= ROCE_NUMBER_MASK);
		for (unsigned int r = 0; r < edge->agg.nr; r++)
			CHECK(last_confirmed(edge, reply) <= edge->confirmed[r]);
	}
}

static void request(struct edge *edge, int number)
{
	struct mt_request_info info;
	struct mt_replies replies;

	mt_aggregator_request(&edge->agg, (edge->first_psn + number) & ROCE_NUMBER_MASK, edge->now,
			      &info, &replies);
	CHECK(info.retransmission == (number <= edge->highest));
	if (!info.retransmission || edge->agg.epochless)
		edge->highest = number;

	for (unsigned int r = 0; r < edge->agg.nr; r++) {
		if (info.retransmission && edge->agg.epochless)
			edge->confirmed[r] = INT_MIN;
		CHECK(mt_aggregator_confirmed(&edge->agg, r, &info) ==
		      (number <= edge->confirmed[r]));
	}
	check_replies(edge, &replies);
}

static void respond(struct edge *edge, const struct event *event)
{
	unsigned int r = event->from % edge->agg.nr;
	struct mt_response response = {
		.psn		= (edge->first_psn + edge->highest + event->ahead) &
				  ROCE_NUMBER_MASK,
		.msn		= event->msn,
		.count		= 1,
		.syndrome	= event->syndrome,
	};
	struct mt_replies replies;
	bool taken = mt_aggregator_response(&edge->agg, r, &response, edge->now, &replies);

	CHECK(taken == (event->ahead <= 0));
	if (taken)
		edge->confirmed[r] = max(edge->confirmed[r], last_confirmed(edge, &response));
	check_replies(edge, &replies);
}

/* Nor may it hold back what all have confirmed. */
static void check_progress(const struct edge *edge)
{
	int behind = mt_aggregator_behind(&edge->agg), minimum = INT_MAX;

	for (unsigned int r = 0; r < edge->agg.nr; r++)
		minimum = min(minimum, edge->confirmed[r]);
	CHECK(minimum == INT_MIN || last_confirmed(edge, &edge->agg.ack) == minimum);
	CHECK(behind < 0 ? minimum == edge->highest : edge->confirmed[behind] == minimum);
}

void fuzz(struct input *in)
{
	struct mt_ack_state first[MT_RUN] = {}, second[MT_RUN] = {}, *runs[] = { first, second };
	struct edge edge = { .agg.runs = runs, .highest = -1 };
	u8 flags = take_number(in, 1);
	struct event event;

	edge.agg.nr = 1 + flags % MAX_RESPONDERS;
	edge.agg.epochless = flags & 0x40;
	edge.agg.wait_for_all = flags & 0x80;
	edge.agg.size = edge.agg.wait_for_all ? 0 : edge.agg.nr;
	edge.first_psn = take_number(in, 3);
	for (unsigned int r = 0; r < MAX_RESPONDERS; r++)
		edge.confirmed[r] = INT_MIN;

	request(&edge, 0);
	for (; in->len; edge.now++) {
		take(in, &event, sizeof(event));
		if (event.from & REQUEST)
			request(&edge, edge.highest + event.ahead);
		else
			respond(&edge, &event);
		check_progress(&edge);
	}
}

void make_seeds(void)
{
	static const struct {
		u8 flags, first_psn[3];
		struct event events[6];
	} seed = { 0x81, { 0xff, 0xff, 0xfe }, {
		{ REQUEST, 5 }, { 0, -1, 4, 1 }, { 1, -2, ROCE_NAK_SEQUENCE }, { REQUEST, -4 },
		{ 1, 0, ROCE_KIND_RNR | 3, 1 }, { 1, 0, ROCE_NO_CREDITS_FIELD, 2 },
	} };

	add_seed(&seed, sizeof(seed));
}
