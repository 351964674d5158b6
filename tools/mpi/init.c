// SPDX-License-Identifier: GPL-2.0
/* The settings, and the ranks' agreement on them. */

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "multicast.h"

#define DEFAULT_THRESHOLD	32768
#define DEFAULT_PATIENCE	10

struct job job;

bool give_up(const char *format, ...)
{
	char text[512];
	va_list args;
	int rank;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
	fprintf(stderr, "rdmacast-mpi: rank %d falls back to MPI's broadcast: %s\n", rank, text);
	return false;
}

void *allocate(size_t count, size_t size)
{
	void *memory = calloc(count, size);

	if (!memory) {
		fputs("rdmacast-mpi: out of memory\n", stderr);
		PMPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
	}
	return memory;
}

static bool read_number(const char *name, long *value)
{
	const char *text = getenv(name);
	char *end;

	if (!text)
		return true;
	*value = strtol(text, &end, 10);
	return (!*end && *value > 0 && *value <= INT_MAX) ||
	       give_up("%s must be a number from 1 to %d, not '%s'", name, INT_MAX, text);
}

static bool prepare(void)
{
	struct rlimit locked;

	job = (struct job){
		.proxy = getenv("RDMACAST_PROXY"), .threshold = DEFAULT_THRESHOLD,
		.patience = DEFAULT_PATIENCE, .lockable = LONG_MAX,
	};
	/* The other half is for the queues, and for MPI. */
	if (!getrlimit(RLIMIT_MEMLOCK, &locked))
		job.lockable = MIN(locked.rlim_cur / 2, LONG_MAX);

	if (!job.proxy)
		return give_up("RDMACAST_PROXY is not set");
	if (!read_number("RDMACAST_THRESHOLD", &job.threshold) ||
	    !read_number("RDMACAST_PATIENCE", &job.patience))
		return false;
	job.port = rdmacast_port_open(job.proxy, getenv("RDMACAST_ADDRESS"));
	return job.port || give_up("%s", rdmacast_error());
}

/* The environment may differ between ranks, and the most cautious value wins. */
static int agree(int result)
{
	enum { FAILED, THRESHOLD, PATIENCE, NEGATED_LOCKABLE, COUNT };
	long values[COUNT];

	if (result != MPI_SUCCESS)
		return result;

	values[FAILED] = !prepare();
	values[THRESHOLD] = job.threshold;
	values[PATIENCE] = job.patience;
	values[NEGATED_LOCKABLE] = -job.lockable;
	result = PMPI_Allreduce(MPI_IN_PLACE, values, COUNT, MPI_LONG, MPI_MAX, MPI_COMM_WORLD);
	job.threshold = values[THRESHOLD];
	job.patience = values[PATIENCE];
	job.lockable = -values[NEGATED_LOCKABLE];

	if (values[FAILED]) {
		rdmacast_port_close(job.port);
		job.port = NULL;
	} else {
		layouts_init();
	}
	return result;
}

int MPI_Init(int *argc, char ***argv)
{
	return agree(PMPI_Init(argc, argv));
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided)
{
	return agree(PMPI_Init_thread(argc, argv, required, provided));
}
