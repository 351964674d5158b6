// SPDX-License-Identifier: GPL-2.0
/* Signals, time and other small things. */

#include <err.h>
#include <stdlib.h>
#include <sys/random.h>
#include <time.h>

#include "common.h"

static sig_atomic_t interrupted;

static void note_signal(int number)
{
	__atomic_store_n(&interrupted, number, __ATOMIC_RELAXED);
}

/* Without SA_RESTART, so that a signal ends whatever call is blocking. */
void catch_signals(void)
{
	struct sigaction action = { .sa_handler = note_signal };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
}

/* Exit handlers remove the group and the temporary file. */
void check_interrupt(void)
{
	int number = __atomic_load_n(&interrupted, __ATOMIC_RELAXED);

	if (number) {
		report_clear();
		errx(128 + number, "interrupted");
	}
}

double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

uint32_t random_below(uint32_t limit)
{
	uint32_t value;

	if (getrandom(&value, sizeof(value), 0) != sizeof(value))
		err(EXIT_FAILURE, "cannot get a random number");
	return value % limit;
}

void *need_memory(void *memory)
{
	if (!memory)
		errx(EXIT_FAILURE, "out of memory");
	return memory;
}

void check_library(bool failed)
{
	if (failed)
		errx(EXIT_FAILURE, "%s", rdmacast_error());
}
