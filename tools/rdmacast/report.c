// SPDX-License-Identifier: GPL-2.0
/* The progress bar and the results, for people and as JSON. */

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common.h"

#define BAR		"=============================="
#define BAR_WIDTH	((int)sizeof(BAR) - 1)
#define REDRAW_SECONDS	0.2

static bool bar_is_shown;

/* @total is 0 where it is unknown. */
void report_progress(uint64_t bytes, uint64_t total, double seconds)
{
	static double drawn;

	if (seconds < drawn + REDRAW_SECONDS)
		return;
	drawn = seconds;
	if (!isatty(STDERR_FILENO))
		return;

	fputc('\r', stderr);
	if (total) {
		double part = (double)MIN(bytes, total) / total;

		fprintf(stderr, "[%-*.*s] %3.0f%%  ", BAR_WIDTH, (int)(part * BAR_WIDTH), BAR,
			100 * part);
	}
	fprintf(stderr, "%.1f MiB  %.1f MiB/s\033[K", bytes / MIB, bytes / MIB / seconds);
	bar_is_shown = true;
}

void report_clear(void)
{
	if (bar_is_shown)
		fputs("\r\033[K", stderr);
	bar_is_shown = false;
}

static void print_string(const char *key, const char *text)
{
	printf("\"%s\": \"", key);
	for (; *text; text++)
		printf((unsigned char)*text < ' ' || strchr("\"\\", *text) ? "\\u%04x" : "%c",
		       *text);
	fputs("\", ", stdout);
}

static void print_summary(FILE *file, const struct summary *summary)
{
	fprintf(file, "\"bytes\": %" PRIu64 ", \"xxh64\": \"%016" PRIx64 "\", ", summary->bytes,
		summary->checksum);
	fprintf(file, "\"seconds\": %.3f, \"mtu\": %u}\n", summary->seconds, summary->mtu);
}

static void print_peer(const struct peer *peer)
{
	putchar('{');
	print_string("host", peer->name);
	print_string("address", ADDRESS(&peer->addr));
	if (peer->state != PEER_DONE)
		print_string("error", peer->error ?: "the transfer was abandoned");
	printf("\"delivered\": %s, \"slow\": %s, \"delay\": %.3f}",
	       peer->state == PEER_DONE ? "true" : "false", peer->slow ? "true" : "false",
	       peer->delay);
}

/* Returns whether every receiver has the data. */
bool report_sent(const struct options *opts, const struct summary *summary)
{
	size_t delivered = 0;

	report_clear();
	for (size_t i = 0; i < opts->peer_count; i++)
		delivered += opts->peers[i].state == PEER_DONE;

	if (opts->json) {
		fputs("{\"receivers\": [", stdout);
		for (size_t i = 0; i < opts->peer_count; i++) {
			fputs(i ? ", " : "", stdout);
			print_peer(&opts->peers[i]);
		}
		printf("], \"delivered\": %zu, ", delivered);
		print_summary(stdout, summary);
	} else {
		printf("Sent %" PRIu64 " bytes in %.1f s; %zu of %zu receivers have the file.\n",
		       summary->bytes, summary->seconds, delivered, opts->peer_count);
	}
	return delivered == opts->peer_count;
}

void report_received(const struct options *opts, const struct in6_addr *sender,
		     const struct summary *summary)
{
	FILE *file = strcmp(opts->path, "-") ? stdout : stderr;

	report_clear();
	if (opts->json) {
		fprintf(file, "{\"sender\": \"%s\", ", ADDRESS(sender));
		print_summary(file, summary);
	} else {
		fprintf(file, "Received %" PRIu64 " bytes from %s in %.1f s.\n", summary->bytes,
			ADDRESS(sender), summary->seconds);
	}
	fflush(file);
}
