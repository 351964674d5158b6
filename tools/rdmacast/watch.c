// SPDX-License-Identifier: GPL-2.0
/*
 * Who holds the transfer up. One receiver stalls them all, so silence alone proves nothing.
 * If some have written less than others, they are to blame. If all have the same and the
 * queue pair waits, the trouble is on a way back, and only the group can say on whose.
 */

#include "sender.h"

#define SLOW_SECONDS	3
/* Routers call it a stall after two seconds, and then need a moment to name the cause. */
#define MTU_SECONDS	4
#define NAMING_SECONDS	6

struct standing {
	uint64_t least_bytes, least_credits;
	bool some_are_ahead, others_wait;
	bool queue_pair_waits;
	struct peer *culprit;
};

static struct standing take_stock(const struct sender *s)
{
	struct standing is = { .least_bytes = s->sent, .least_credits = s->posted };

	for_each_peer(peer, s) {
		if (peer->state == PEER_READY) {
			is.least_bytes = MIN(is.least_bytes, peer->bytes);
			is.least_credits = MIN(is.least_credits, peer->credits);
		}
	}
	for_each_peer(peer, s) {
		bool is_done = peer->state == PEER_DONE, is_ready = peer->state == PEER_READY;

		is.some_are_ahead |= is_done || (is_ready && peer->bytes > is.least_bytes);
		is.others_wait |= is_done ||
				  (is_ready && peer->credits == is.least_credits + s->slots) ||
				  (is_ready && s->awaits_lists && peer->has_listed);
	}
	/* Once everyone has everything, the last completions do not matter. */
	is.queue_pair_waits = !s->opts->unicast && s->lanes->completed < s->posted &&
			      !(s->ended && is.least_bytes == s->summary.bytes);
	return is;
}

static bool is_to_blame(const struct sender *s, const struct standing *is, const struct peer *peer)
{
	if (peer->state != PEER_READY)
		return false;
	if (is->culprit)
		return peer == is->culprit;
	if (is->queue_pair_waits && !is->some_are_ahead)
		return false;
	if (is->least_bytes < s->sent)
		return peer->bytes == is->least_bytes;
	return s->awaits_lists ? !peer->has_listed : s->ended && is->some_are_ahead;
}

/* A receiver that gets nothing may be behind a narrow link, which a smaller MTU would pass. */
static void blame(struct sender *s, const struct standing *is, struct peer *peer, double stalled)
{
	double quiet = MIN(stalled, now() - peer->busy_at);
	double least = is->queue_pair_waits ? MTU_SECONDS : 2 * CREDIT_SECONDS;
	bool is_too_early = now() - s->round_began < least;

	if (!peer->slow && MAX(quiet, peer->delay) > SLOW_SECONDS) {
		report_warning("%s is slow, and holds up the transfer", peer->name);
		peer->slow = true;
	}
	if (s->opts->evict_after && quiet > MAX(s->opts->evict_after, least) && !is_too_early) {
		peer->slow = true;
		peer_fail(peer, "it stalled, and was evicted");
	}
}

static void blame_tree(struct sender *s, double stalled)
{
	/* A new round has a new group, which must stall before it can name anyone. */
	if (MIN(stalled, now() - s->round_began) < NAMING_SECONDS)
		return;
	if (!s->tree_was_blamed) {
		report_warning("nothing is acknowledged, and no receiver is to blame; check that the route to %s leads to the head, and see 'ip sr group show' there",
			       ADDRESS(&s->opts->proxy));
		s->tree_was_blamed = true;
	}
	if (s->opts->evict_after && stalled > s->opts->evict_after)
		s->abandoned = true;
}

void watch_peers(struct sender *s)
{
	struct standing is = take_stock(s);
	uint64_t progress = MIN(is.least_bytes, is.queue_pair_waits ? s->confirmed : UINT64_MAX);
	double time = now(), step = time - s->watched, stalled;
	bool blamed = false;

	s->watched = time;
	if (progress > s->progress)
		s->stalled_since = time;
	s->progress = progress;
	stalled = time - s->stalled_since;
	if (!s->opts->unicast)
		is.culprit = group_watch(s, is.queue_pair_waits ? stalled : 0);

	for_each_peer(peer, s) {
		if (!is_to_blame(s, &is, peer))
			continue;
		blamed = true;
		if (is.others_wait || is.culprit)
			peer->delay += step;
		blame(s, &is, peer, stalled);
	}
	if (!blamed && is.queue_pair_waits)
		blame_tree(s, stalled);
	else if (!blamed)
		s->stalled_since = time;
}
