// SPDX-License-Identifier: GPL-2.0
/* The progress line and the results, for people and as JSON. */

#include <err.h>
#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common.h"

#define BAR		"===================="
#define BAR_WIDTH	((int)sizeof(BAR) - 1)
#define REDRAW_SECONDS	0.2
#define DEFAULT_COLUMNS	80

static bool line_is_shown;

/* It has kept the others waiting the longest, or else is the furthest behind. */
static const struct peer *find_slowest(const struct options *opts)
{
	const struct peer *slowest = NULL;

	for (const struct peer *peer = opts->peers; peer < opts->peers + opts->peer_count; peer++)
		if (peer->state == PEER_READY &&
		    (!slowest || peer->delay > slowest->delay ||
		     (peer->delay == slowest->delay && peer->bytes < slowest->bytes)))
			slowest = peer;
	return slowest;
}

void report_progress(uint64_t bytes, double part, double seconds, const struct options *opts)
{
	struct winsize terminal = {};
	const struct peer *slowest;
	char line[256], *text;
	static double drawn;
	int len = 0;

	if (seconds < drawn + REDRAW_SECONDS)
		return;
	drawn = seconds;
	if (ioctl(STDERR_FILENO, TIOCGWINSZ, &terminal))
		return;

	part = MIN(part, 1);
	if (part >= 0)
		len = sprintf(line, "[%-*.*s] %3.0f%%  ", BAR_WIDTH, (int)(part * BAR_WIDTH), BAR,
			      100 * part);
	else
		len = sprintf(line, "%.1f MiB  ", bytes / MIB);
	len += sprintf(line + len, "%.1f MiB/s", bytes / MIB / seconds);
	if (part > 0) {
		long left = MIN(seconds / part - seconds, INT32_MAX);

		len += sprintf(line + len, "  %ld:%02ld left", left / 60, left % 60);
	}
	slowest = find_slowest(opts);
	if (slowest)
		snprintf(line + len, sizeof(line) - len, "  slowest: %s", slowest->name);

	/* A line that wraps could not be drawn over. */
	text = printable(line, strlen(line));
	fprintf(stderr, "\r%.*s\033[K", (terminal.ws_col ?: DEFAULT_COLUMNS) - 1, text);
	free(text);
	line_is_shown = true;
}

void report_clear(void)
{
	if (line_is_shown)
		fputs("\r\033[K", stderr);
	line_is_shown = false;
}

void report_warning(const char *format, ...)
{
	char line[1024], *text;
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	text = printable(line, strlen(line));
	report_clear();
	warnx("%s", text);
	free(text);
}

static json_t *json_text(const char *text)
{
	char *shown = printable(text, strlen(text));
	json_t *string = json_string(shown);

	free(shown);
	return string;
}

static double to_milliseconds(double seconds)
{
	return round(seconds * 1000) / 1000;
}

static void print_json(FILE *file, json_t *result, const struct summary *summary)
{
	json_object_set_new(result, "bytes", json_integer(summary->bytes));
	json_object_set_new(result, "xxh64", json_sprintf("%016" PRIx64, summary->checksum));
	json_object_set_new(result, "seconds", json_real(to_milliseconds(summary->seconds)));
	json_object_set_new(result, "mtu", json_integer(summary->mtu));
	json_dumpf(need_memory(result), file, JSON_REAL_PRECISION(12));
	fputc('\n', file);
	json_decref(result);
}

void report_plan(const struct options *opts, struct peer *peer, const struct message *change)
{
	const char *action = change->count ? "delete" : "update";
	char *path = printable(change->payload, strlen(change->payload));

	if (opts->json) {
		peer->plan = peer->plan ?: json_array();
		json_array_append_new(peer->plan,
				      json_pack("{s:s, s:s}", "action", action, "path", path));
	} else {
		char *host = printable(peer->name, strlen(peer->name));

		report_clear();
		printf("%s: %s %s\n", host, action, path);
		free(host);
	}
	free(path);
}

static const char *error_of(const struct peer *peer)
{
	return peer->state == PEER_DONE ? NULL : peer->error ?: "the transfer was abandoned";
}

static json_t *describe_peer(const struct options *opts, const struct peer *peer)
{
	json_t *result = json_pack("{s:o, s:s?, s:s*, s:b, s:b, s:f}",
				   "host", json_text(peer->name),
				   "address", IS_SET(&peer->addr) ? ADDRESS(&peer->addr) : NULL,
				   "error", error_of(peer),
				   "delivered", !error_of(peer) && !opts->dry_run,
				   "slow", peer->slow, "delay", to_milliseconds(peer->delay));

	if (opts->mode != MODE_PUSH || error_of(peer))
		return result;
	json_object_set_new(result, "changed", json_integer(peer->changed));
	json_object_set_new(result, "deleted", json_integer(peer->deleted));
	if (opts->dry_run)
		json_object_set_new(result, "plan", peer->plan ?: json_array());
	return result;
}

static void print_sent_as_json(const struct options *opts, const struct summary *summary,
			       size_t done)
{
	json_t *receivers = json_array(), *result;

	for (size_t i = 0; i < opts->peer_count; i++)
		json_array_append_new(receivers, describe_peer(opts, &opts->peers[i]));
	result = json_pack("{s:o, s:i}", "receivers", receivers,
			   "delivered", opts->dry_run ? 0 : (int)done);
	if (opts->mode == MODE_PUSH)
		json_object_update_new(result, json_pack("{s:I, s:I, s:b}",
							 "files", (json_int_t)summary->files,
							 "size", (json_int_t)summary->size,
							 "dry_run", opts->dry_run));
	print_json(stdout, result, summary);
}

static void print_pushed(const struct options *opts, const struct summary *summary, size_t done)
{
	for (const struct peer *peer = opts->peers; peer < opts->peers + opts->peer_count; peer++) {
		printf("%s: ", printable(peer->name, strlen(peer->name)));
		if (error_of(peer))
			printf("FAILED: %s\n", error_of(peer));
		else if (!peer->changed && !peer->deleted)
			puts("up to date");
		else
			printf(opts->dry_run ? "%" PRIu64 " to update, %" PRIu64 " to delete\n" :
					       "%" PRIu64 " updated, %" PRIu64 " deleted\n",
			       peer->changed, peer->deleted);
	}
	if (opts->dry_run)
		printf("Dry run: nothing was changed; %zu of %zu hosts have answered.\n", done,
		       opts->peer_count);
	else
		printf("Sent %.1f MiB of %.1f MiB in %.1f s; %zu of %zu hosts have everything.\n",
		       summary->bytes / MIB, summary->size / MIB, summary->seconds, done,
		       opts->peer_count);
}

/* Returns whether every receiver is done. */
bool report_sent(const struct options *opts, const struct summary *summary)
{
	size_t done = 0;

	report_clear();
	for (size_t i = 0; i < opts->peer_count; i++)
		done += opts->peers[i].state == PEER_DONE;

	if (opts->json)
		print_sent_as_json(opts, summary, done);
	else if (opts->mode == MODE_PUSH)
		print_pushed(opts, summary, done);
	else
		printf("Sent %" PRIu64 " bytes in %.1f s; %zu of %zu receivers have the file.\n",
		       summary->bytes, summary->seconds, done, opts->peer_count);
	fflush(stdout);
	return done == opts->peer_count;
}

void report_received(const struct options *opts, const struct in6_addr *sender,
		     const struct summary *summary)
{
	FILE *file = strcmp(opts->path, "-") ? stdout : stderr;

	report_clear();
	if (opts->json)
		print_json(file, json_pack("{s:s}", "sender", ADDRESS(sender)), summary);
	else
		fprintf(file, "Received %" PRIu64 " bytes from %s in %.1f s.\n", summary->bytes,
			ADDRESS(sender), summary->seconds);
	fflush(file);
}
