// SPDX-License-Identifier: GPL-2.0
/* A destination's worker: finding DEST and its stage, and the order of the work. */

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "dest.h"

#define NAME_HASH_SIZE	16
/* The worker of an interrupted run may need a moment to end. */
#define LOCK_SECONDS	5
#define LOCK_STEP_US	50000

const char *name_of(const struct item *entry)
{
	return *entry->path ? entry->path : ".";
}

static const char *hash_name(const char *name)
{
	static char text[2 * NAME_HASH_SIZE + 1];
	uint8_t hash[NAME_HASH_SIZE];

	crypto_generichash(hash, sizeof(hash), (const void *)name, strlen(name), NULL, 0);
	return sodium_bin2hex(text, sizeof(text), hash, sizeof(hash));
}

const char *stage_path(const struct dest *d, const struct item *entry)
{
	static char path[NAME_MAX];

	snprintf(path, sizeof(path), "%s/%s", d->stage, hash_name(entry->path));
	return path;
}

void tell_busy(uint64_t)
{
	if (worker_tick())
		worker_send(&(struct message){ .type = MSG_BUSY });
}

struct file open_old(const struct item *entry)
{
	struct file old = { -1, entry->path };

	if (S_ISREG(entry->seen.st_mode))
		old.fd = open(entry->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
	return old;
}

static void make_directories(const char *path)
{
	char *copy = need_memory(strdup(path));

	if (mkdir(path, 0777) && errno == ENOENT && strchr(path, '/')) {
		make_directories(dirname(copy));
		mkdir(path, 0777);
	}
	if (access(path, F_OK) && mkdir(path, 0777))
		die("cannot make the directory %s: %m", path);
	free(copy);
}

static bool names_directory(const char *path)
{
	const char *slash = strrchr(path, '/');
	struct stat status;

	return !is_plain_name(slash ? slash + 1 : path) ||
	       (!stat(path, &status) && S_ISDIR(status.st_mode));
}

/* A single file goes into DEST if that is a directory or ends in a slash, as with cp. */
static void go_to_dest(struct dest *d)
{
	const char *path = d->job->path, *directory = path;
	struct item *top = d->manifest.entries;

	d->stage = STAGE_NAME;
	if (!S_ISDIR(top->mode)) {
		if (!names_directory(path)) {
			directory = dirname(need_memory(strdup(path)));
			top->path = basename(need_memory(strdup(path)));
		}
		d->stage = format(STAGE_NAME "-%s", hash_name(top->path));
	}

	if (!d->is_dry)
		make_directories(directory);
	d->is_missing = chdir(directory);
	if (d->is_missing && !(d->is_dry && errno == ENOENT))
		die("cannot enter %s: %m", directory);
}

/* The stage is also the lock on DEST. The run that held it before us may have removed it. */
static void open_stage(struct dest *d)
{
	const struct item *top = d->manifest.entries;
	double deadline = now() + LOCK_SECONDS;
	struct stat status;

	if (S_ISDIR(top->mode) && ~top->seen.st_mode & 0700)
		chmod(".", top->seen.st_mode | 0700);

	for (;; usleep(LOCK_STEP_US)) {
		bool exists = mkdir(d->stage, 0700);

		d->stage_is_old |= exists;
		if (exists && errno != EEXIST)
			die("cannot write to %s: %m", d->job->path);
		d->stage_fd = open(d->stage, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
		if (d->stage_fd < 0 && errno == ENOENT)
			continue;
		if (d->stage_fd < 0 || fstat(d->stage_fd, &status) || status.st_uid != geteuid())
			die("%s in %s is not a directory of this user", d->stage, d->job->path);
		if (!flock(d->stage_fd, LOCK_EX | LOCK_NB) || errno != EWOULDBLOCK) {
			if (!fstat(d->stage_fd, &status) && status.st_nlink)
				return;
		} else if (now() > deadline) {
			die("another push is writing to %s", d->job->path);
		}
		close(d->stage_fd);
		tell_busy(0);
	}
}

/* What lies behind anything but a real directory is not ours to look at. */
static void look_at(const struct dest *d, struct item *entry)
{
	entry->state = need_memory(calloc(1, sizeof(struct state)));
	if (d->is_missing || (entry->parent && !S_ISDIR(entry->parent->seen.st_mode)))
		return;
	if (lstat(name_of(entry), &entry->seen) && errno != ENOENT)
		die("cannot look at %s: %m", name_of(entry));
	if (S_ISBLK(entry->seen.st_mode) || S_ISCHR(entry->seen.st_mode))
		die("%s is a device, which push neither writes to nor replaces", entry->path);
	if (S_ISDIR(entry->seen.st_mode) && !S_ISDIR(entry->mode) &&
	    !(d->job->flags & PUSH_DELETE))
		die("%s is a directory here, but not in the source; --delete would replace it",
		    entry->path);
}

void dest_work(const struct job *job)
{
	struct dest d = { .job = job, .is_dry = job->flags & PUSH_DRY_RUN };

	while_reading = tell_busy;
	manifest_read(&d.manifest);
	go_to_dest(&d);
	look_at(&d, d.manifest.entries);
	if (!d.is_dry)
		open_stage(&d);
	for_each_entry(entry, &d.manifest) {
		/* The time of the top is the one from before the stage was made in it. */
		if (entry->parent || !S_ISDIR(entry->mode))
			look_at(&d, entry);
		tell_busy(0);
	}
	inventory_take(&d);

	for_each_entry(entry, &d.manifest)
		if (has_contents(entry))
			build_file(&d, entry);
	if (stream_get() != d.manifest.count)
		die("the stream does not end where it should");

	place_all(&d);
	worker_send(&(struct message){
		.type = MSG_RESULT, .count = d.changed, .checksum = d.deleted,
	});
}
