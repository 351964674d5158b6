// SPDX-License-Identifier: GPL-2.0
/* rdmacast send: connect the queue pairs, and feed them the input. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sender.h"

/* With --rate, a chunk holds no more than the data of this time. */
#define BURST_SECONDS		0.02
/* The time that the head may take to evict. */
#define EVICTION_SECONDS	5

static void open_input(struct sender *s)
{
	const char *path = s->opts->path;
	struct stat status;

	s->input = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
	if (s->input < 0 || fstat(s->input, &status))
		err(EXIT_FAILURE, "cannot open %s", path);
	if (S_ISDIR(status.st_mode))
		errx(EXIT_FAILURE, "%s is a directory; pipe it through tar", path);
	if (S_ISREG(status.st_mode))
		s->input_size = status.st_size;
}

static void prepare(struct sender *s)
{
	struct options *opts = s->opts;
	const struct in6_addr *far = opts->unicast ? &opts->peers->addr : &opts->proxy;
	struct rlimit files;
	int error;

	/* Each receiver takes a descriptor. */
	if (!getrlimit(RLIMIT_NOFILE, &files)) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
	error = IS_SET(&opts->bind) ? 0 : address_towards(far, &opts->bind);
	if (error)
		errx(EXIT_FAILURE, "no route to %s (try --bind): %s", ADDRESS(far),
		     strerror(error));
	if (address_family(far) != address_family(&opts->bind))
		errx(EXIT_USAGE, "--bind is %s, but %s is %s; a transfer has one family",
		     address_family_name(&opts->bind), ADDRESS(far), address_family_name(far));

	s->hash = need_memory(XXH64_createState());
	XXH64_reset(s->hash, 0);
	s->fds = need_memory(calloc(opts->peer_count + 2, sizeof(*s->fds)));
	s->lane_count = opts->unicast ? opts->peer_count : 1;
	s->lanes = need_memory(calloc(s->lane_count, sizeof(*s->lanes)));
	port_open(&s->port, &opts->bind, s->lane_count);
	for (size_t i = 0; i < s->lane_count; i++)
		s->lanes[i].qp = qp_create(&s->port);
}

static void plan_unicast(struct sender *s, struct message *connect)
{
	connect->psn = random_below(MAX_24_BITS);
	connect->mtu = MIN(s->opts->mtu ?: MAX_MTU, qp_describe(&s->port, s->lanes->qp).mtu);
	for_each_peer(peer, s)
		if (peer->state == PEER_OFFERED)
			connect->mtu = MIN(connect->mtu, peer->mtu);
}

/* The group comes first: until it holds a queue pair, a stranger's group could take that. */
static bool connect_queue_pairs(struct sender *s)
{
	const struct options *opts = s->opts;
	double patience = opts->evict_after + EVICTION_SECONDS;
	struct message msg = {};

	if (opts->unicast)
		plan_unicast(s, &msg);
	else if (!group_create(s, &msg))
		return false;
	msg.type = MSG_CONNECT;
	msg.tos = opts->tos;
	s->summary.mtu = msg.mtu;
	check_library(!opts->unicast && !qp_connect(&s->port, s->lanes->qp, &msg, patience));

	for_each_peer(peer, s) {
		if (peer->state != PEER_OFFERED)
			continue;
		if (opts->unicast) {
			struct ibv_qp *qp = s->lanes[peer - opts->peers].qp;

			msg.addr = peer->addr;
			msg.qpn = peer->qpn;
			if (!qp_connect(&s->port, qp, &msg, patience)) {
				peer_fail(s, peer, "the RDMA device has no route to it");
				continue;
			}
			msg.addr = opts->bind;
			msg.qpn = qp->qp_num;
		}
		peer->state = PEER_CONNECTING;
		peer_tell(s, peer, &msg);
	}
	return !s->abandoned;
}

static void reap_completions(struct sender *s)
{
	struct ibv_wc wc;

	port_rearm(&s->port);
	while (!s->abandoned && port_poll(&s->port, &wc)) {
		if (!wc.status) {
			if (!wc.wr_id)
				window_note_completed(&s->window, s->lanes->completed);
			s->lanes[wc.wr_id].completed++;
		} else if (!s->opts->unicast) {
			report_clear();
			warnx("cannot send: %s", ibv_wc_status_str(wc.status));
			s->abandoned = true;
		} else if (s->opts->peers[wc.wr_id].state != PEER_DONE) {
			peer_fail(s, &s->opts->peers[wc.wr_id], ibv_wc_status_str(wc.status));
		}
	}
}

/* The next chunk needs a slot in our ring, and one in every receiver's. */
static bool has_room(const struct sender *s)
{
	uint64_t oldest = peers_least_credits(s);

	for (size_t i = 0; i < s->lane_count; i++)
		if (!s->lanes[i].stopped)
			oldest = MIN(oldest, s->lanes[i].completed);
	return s->posted - oldest < SLOTS &&
	       (s->opts->unicast || window_has_room(&s->window, s->lanes->completed, s->posted));
}

static void end_input(struct sender *s)
{
	struct message msg = {
		.type = MSG_END, .count = s->summary.bytes, .checksum = XXH64_digest(s->hash),
	};

	s->ended = true;
	for_each_peer(peer, s)
		if (peer->state == PEER_READY)
			peer_tell(s, peer, &msg);
}

/* Returns the number of bytes that it posted. */
static size_t send_chunk(struct sender *s)
{
	size_t size = window_chunk_size(&s->window);
	void *slot = port_slot(&s->port, s->posted);
	ssize_t len;

	if (s->opts->rate)
		size = MIN(size, 1 + s->opts->rate * BURST_SECONDS);
	len = read(s->input, slot, size);
	if (len < 0 && errno != EINTR && errno != EAGAIN)
		err(EXIT_FAILURE, "cannot read %s", s->opts->path);
	if (!len)
		end_input(s);
	if (len <= 0)
		return 0;

	XXH64_update(s->hash, slot, len);
	for (size_t i = 0; i < s->lane_count; i++)
		if (!s->lanes[i].stopped)
			qp_post_send(&s->port, s->lanes[i].qp, i, s->posted, len);
	window_note_posted(&s->window, s->posted++, s->summary.bytes, len);
	s->summary.bytes += len;
	return len;
}

static void transfer(struct sender *s)
{
	struct pollfd *channel = &s->fds[s->opts->peer_count], *input = channel + 1;
	double start = now(), due = start;

	window_init(&s->window, s->summary.mtu);
	s->watched = start;
	s->stalled_since = start;
	*channel = (struct pollfd){ .fd = s->port.channel->fd, .events = POLLIN };
	for (reap_completions(s); !s->abandoned && peers_in(s, PEER_READY); reap_completions(s)) {
		double pause_ms = (due - now()) * 1000;
		bool may_send = !s->ended && pause_ms <= 0 && has_room(s);

		*input = (struct pollfd){ .fd = may_send ? s->input : -1, .events = POLLIN };
		peers_poll(s, 2, pause_ms > 0 ? MIN(pause_ms + 1, TICK_MS) : TICK_MS);
		peers_watch(s);
		if (peers_in(s, PEER_READY) && !group_watch())
			s->abandoned = true;
		if (input->revents && !s->abandoned) {
			size_t len = send_chunk(s);

			/* Time lost in a stall is not made up by a burst. */
			if (s->opts->rate)
				due = MAX(due, now() - BURST_SECONDS) + len / s->opts->rate;
		}
		report_progress(s->summary.bytes, s->input_size, now() - start);
	}
	s->summary.seconds = now() - start;
}

int send_main(struct options *opts)
{
	struct sender s = { .opts = opts };
	bool clean;

	open_input(&s);
	prepare(&s);
	peers_dial(&s);
	peers_await(&s, PEER_NEW);
	if (!s.abandoned)
		s.abandoned = !connect_queue_pairs(&s);
	peers_await(&s, PEER_CONNECTING);
	if (!s.abandoned)
		transfer(&s);
	if (s.abandoned && !opts->evict_after && peers_in(&s, PEER_FAILED))
		warnx("giving up; --evict-after would go on with the other receivers");

	clean = group_delete();
	s.summary.checksum = XXH64_digest(s.hash);
	XXH64_freeState(s.hash);
	free(s.lanes);
	free(s.fds);
	return report_sent(opts, &s.summary) && clean ? EXIT_SUCCESS : EXIT_FAILURE;
}
