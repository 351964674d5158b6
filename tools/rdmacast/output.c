// SPDX-License-Identifier: GPL-2.0
/* The received file, which gets its name only when it is whole. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common.h"

static int fd = STDOUT_FILENO, directory;
static const char *final_path;
static char temporary[32];
static bool temporary_exists;

static void remove_temporary(void)
{
	if (temporary_exists)
		unlinkat(directory, temporary, 0);
}

int output_open(const char *path)
{
	struct stat old;
	bool replacing;
	char *copy;

	if (!strcmp(path, "-"))
		return fd;
	replacing = !stat(path, &old);
	if (!*path || (!replacing && errno != ENOENT))
		err(EXIT_FAILURE, "cannot write to '%s'", path);
	if (replacing ? !S_ISREG(old.st_mode) : path[strlen(path) - 1] == '/')
		errx(EXIT_FAILURE, "%s is not a regular file; name one, or - for a stream", path);

	final_path = path;
	copy = need_memory(strdup(path));
	directory = open(dirname(copy), O_RDONLY | O_DIRECTORY);
	free(copy);
	if (directory < 0)
		err(EXIT_FAILURE, "cannot open the directory of %s", path);
	snprintf(temporary, sizeof(temporary), ".rdmacast-%08x", arc4random_uniform(UINT32_MAX));
	atexit(remove_temporary);

	/* A file without a name leaves nothing even after SIGKILL, but not all systems have it. */
	fd = openat(directory, ".", O_WRONLY | O_TMPFILE, 0666);
	if (fd < 0) {
		fd = openat(directory, temporary, O_WRONLY | O_CREAT | O_EXCL, 0666);
		temporary_exists = fd >= 0;
	}
	if (fd < 0 || (replacing && fchmod(fd, old.st_mode & 0777)))
		err(EXIT_FAILURE, "cannot create a file beside %s", path);
	return fd;
}

int output_commit(void)
{
	char self[32];

	if (!final_path)
		return 0;
	if (fsync(fd))
		return errno;
	snprintf(self, sizeof(self), "/proc/self/fd/%d", fd);
	if (!temporary_exists && linkat(AT_FDCWD, self, directory, temporary, AT_SYMLINK_FOLLOW))
		return errno;
	temporary_exists = true;
	if (renameat(directory, temporary, AT_FDCWD, final_path))
		return errno;
	temporary_exists = false;
	return fsync(directory) && errno != EINVAL ? errno : 0;
}
