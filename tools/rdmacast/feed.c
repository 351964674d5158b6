// SPDX-License-Identifier: GPL-2.0
/* One round of the sender: from the input through the ring to the queue pairs. */

#include <errno.h>
#include <unistd.h>

#include "sender.h"

/* With --rate, a chunk holds no more than the data of this time. */
#define BURST_SECONDS	0.02

static void take_failure(struct sender *s, const struct ibv_wc *wc)
{
	struct peer *peer = s->opts->unicast ? &s->opts->peers[wc->wr_id] : NULL;

	if (s->lanes[wc->wr_id].stopped || (peer && peer->state == PEER_DONE))
		return;
	if (peer && !peer->has_rounds) {
		peer_fail(peer, port_explain(&s->port, wc->status));
		return;
	}
	if (failed_locally(wc->status))
		window_back_off(&s->window);
	s->broken = format("the queue pair has failed: %s", port_explain(&s->port, wc->status));
}

static void reap_completions(struct sender *s)
{
	struct ibv_wc wc;

	port_rearm(&s->port);
	while (!s->abandoned && !s->broken && port_poll(&s->port, &wc)) {
		struct lane *lane = &s->lanes[wc.wr_id];

		if (wc.status) {
			take_failure(s, &wc);
			continue;
		}
		if (!wc.wr_id)
			window_note_completed(&s->window, lane->completed);
		s->confirmed = MAX(s->confirmed, window_chunk(&s->window, lane->completed)->end);
		lane->completed++;
	}
}

/* The next chunk needs a slot in our ring, and one in every receiver's. */
static bool has_room(const struct sender *s)
{
	uint64_t oldest = s->posted;

	for_each_peer(peer, s)
		if (peer->state == PEER_READY)
			oldest = MIN(oldest, peer->credits);
	for (size_t i = 0; i < s->lane_count; i++)
		if (!s->lanes[i].stopped)
			oldest = MIN(oldest, s->lanes[i].completed);
	return s->posted - oldest < s->slots &&
	       (s->lanes->stopped || window_has_room(&s->window, s->lanes->completed, s->posted));
}

static void end_input(struct sender *s)
{
	struct message msg = {
		.type = MSG_END, .count = s->summary.bytes, .checksum = XXH64_digest(s->hash),
	};

	s->ended = true;
	for_each_peer(peer, s)
		control_send(&peer->control, &msg);
}

static size_t read_input(struct sender *s, void *to, size_t size)
{
	ssize_t len = read(s->input, to, size);

	if (len < 0 && errno != EINTR && errno != EAGAIN)
		die("cannot read %s: %m", s->opts->path);
	s->at_eof = !len;
	s->readable.is_ready = false;
	s->ops->check_input(s);
	len = MAX(len, 0);
	XXH64_update(s->hash, to, len);
	s->summary.bytes += len;
	return len;
}

/*
 * The ring holds the stream without gaps, so that a new round can cut it anew from any byte
 * that a peer may lack. Returns the number of bytes that it posted.
 */
static size_t send_chunk(struct sender *s)
{
	size_t offset = s->sent % s->port.ring->length;
	size_t len = MIN(window_chunk_size(&s->window), s->port.ring->length - offset);
	char *data = (char *)s->port.ring->addr + offset;

	if (s->opts->rate)
		len = MIN(len, 1 + s->opts->rate * BURST_SECONDS);
	if (s->sent < s->summary.bytes)
		len = MIN(len, s->summary.bytes - s->sent);
	else
		len = s->readable.is_ready ? read_input(s, data, len) : 0;
	if (!len)
		return 0;

	for (size_t i = 0; i < s->lane_count; i++)
		if (!s->lanes[i].stopped)
			qp_post_send(&s->port, s->lanes[i].qp, i, data, len);
	*window_chunk(&s->window, s->posted++) = (struct chunk){ now(), s->sent, s->sent + len };
	s->sent += len;
	return len;
}

static bool goes_on(const struct sender *s)
{
	return !s->abandoned && !s->broken && peers_in(s, PEER_READY);
}

void feed_round(struct sender *s, double start)
{
	double due = now();

	s->watched = due;
	s->round_began = due;
	for (reap_completions(s); goes_on(s); reap_completions(s)) {
		bool may_send = due <= now() && has_room(s), is_behind = s->sent < s->summary.bytes;

		if (may_send && !is_behind && !s->at_eof && !s->readable.is_ready)
			waker_arm(&s->readable);
		if (may_send && (is_behind || s->readable.is_ready))
			loop_turn(0);
		else
			loop_turn(due > now() ? due - now() : TICK_SECONDS);

		if (may_send && goes_on(s)) {
			size_t len = send_chunk(s);

			/* Time lost in a stall is not made up by a burst. */
			if (s->opts->rate)
				due = MAX(due, now() - BURST_SECONDS) + len / s->opts->rate;
		}
		if (s->at_eof && !s->ended && s->ops->check_input(s))
			end_input(s);
		if (goes_on(s))
			watch_peers(s);
		report_progress(s->sent, s->ops->part_done(s), now() - start, s->opts);
	}
}
