// SPDX-License-Identifier: GPL-2.0
/* Files that appear whole or not at all. */

#include <errno.h>
#include <unistd.h>

#include "seg6plan.h"

/* Only one output is open at a time, and these are its paths. */
static char *final_path, *temporary_path;

FILE *output_open(const struct plan *plan, const char *name, const char *suffix)
{
	FILE *file;

	final_path = format("%s/%s%s", plan->dir, name, suffix);
	temporary_path = format("%s.new", final_path);
	file = fopen(temporary_path, "we");
	if (!file)
		error(EXIT_FAILURE, errno, "cannot write %s", final_path);
	return file;
}

void output_close(FILE *file, bool durable)
{
	if (fflush(file) || ferror(file) || (durable && fsync(fileno(file))) || fclose(file) ||
	    rename(temporary_path, final_path)) {
		int cause = errno;

		unlink(temporary_path);
		error(EXIT_FAILURE, cause, "cannot write %s", final_path);
	}
	free(temporary_path);
	free(final_path);
}

void output_remove(const struct plan *plan, const char *name, const char *suffix)
{
	char *path = format("%s/%s%s", plan->dir, name, suffix);

	if (unlink(path) && errno != ENOENT)
		error(EXIT_FAILURE, errno, "cannot remove %s", path);
	free(path);
}
