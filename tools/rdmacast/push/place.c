// SPDX-License-Identifier: GPL-2.0
/* Giving everything its name, mode and time, and removing what is left over. */

#include <archive.h>
#include <archive_entry.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "dest.h"

#define PERMISSIONS	07777
#define SYNC_STEP_NS	(NANOSECONDS / 10)
#define GUARDS		(ARCHIVE_EXTRACT_SECURE_NOABSOLUTEPATHS | \
			 ARCHIVE_EXTRACT_SECURE_NODOTDOT | ARCHIVE_EXTRACT_SECURE_SYMLINKS)

static struct archive *disk;

/* Owners are not copied, so a program must not come to run as someone else. */
mode_t mode_of(const struct item *entry)
{
	mode_t mode = entry->mode & PERMISSIONS;

	if (!S_ISDIR(entry->mode) && entry->uid != geteuid())
		mode &= ~S_ISUID;
	if (!S_ISDIR(entry->mode) && entry->gid != getegid())
		mode &= ~S_ISGID;
	return mode;
}

bool has_its_metadata(const struct item *entry)
{
	return entry->seen.st_mode == ((entry->mode & S_IFMT) | mode_of(entry)) &&
	       !memcmp(&entry->seen.st_mtim, &entry->mtime, sizeof(entry->mtime));
}

static void set_metadata(const struct item *entry, const char *path)
{
	struct timespec times[] = { { .tv_nsec = UTIME_OMIT }, entry->mtime };

	if ((!S_ISLNK(entry->mode) && chmod(path, mode_of(entry))) ||
	    utimensat(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW))
		die("cannot set the mode and time of %s: %m", name_of(entry));
}

static void note_change(struct dest *d, const char *path, bool is_deletion)
{
	*(is_deletion ? &d->deleted : &d->changed) += 1;
	if (d->is_dry)
		worker_send(&(struct message){
			.type = MSG_CHANGE, .count = is_deletion,
			.payload = path, .len = strlen(path),
		});
}

static struct dirent *next_name(DIR *dir, const char *path)
{
	struct dirent *found;

	do {
		errno = 0;
		found = readdir(dir);
	} while (found && (!strcmp(found->d_name, ".") || !strcmp(found->d_name, "..")));
	if (errno)
		die("cannot list %s: %m", path);
	return found;
}

static DIR *open_directory(int parent, const char *name, const char *path)
{
	DIR *dir = fdopendir(openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW));

	if (!dir)
		die("cannot list %s: %m", path);
	return dir;
}

/* It follows no symbolic link, and enters no other file system. @path is for messages. */
static void remove_tree(int parent, const char *name, const char *path)
{
	struct dirent *found;
	struct stat status;
	DIR *dir;

	tell_busy(0);
	if (!unlinkat(parent, name, 0) || errno == ENOENT || !unlinkat(parent, name, AT_REMOVEDIR))
		return;
	if (errno != ENOTEMPTY || fstatat(parent, name, &status, AT_SYMLINK_NOFOLLOW))
		die("cannot delete %s: %m", path);

	if (~status.st_mode & 0700)
		fchmodat(parent, name, 0700, 0);
	dir = open_directory(parent, name, path);
	while ((found = next_name(dir, path)))
		remove_tree(dirfd(dir), found->d_name, path);
	closedir(dir);
	if (unlinkat(parent, name, AT_REMOVEDIR))
		die("cannot delete %s: %m", path);
}

static void delete_extras(struct dest *d, const struct item *directory)
{
	DIR *dir = open_directory(AT_FDCWD, name_of(directory), name_of(directory));
	struct dirent *found;

	while ((found = next_name(dir, name_of(directory)))) {
		char *path = format("%s%s%s", directory->path, *directory->path ? "/" : "",
				    found->d_name);

		if (!manifest_find(&d->manifest, path) && strcmp(path, d->stage)) {
			note_change(d, path, true);
			if (!d->is_dry)
				remove_tree(dirfd(dir), found->d_name, path);
		}
		free(path);
	}
	closedir(dir);
}

/* libarchive refuses to go through a symbolic link, and replaces one that has this name. */
static void make_entry(const struct item *entry, const char *path)
{
	struct archive_entry *new = need_memory(archive_entry_new());

	archive_entry_copy_pathname(new, path);
	archive_entry_set_mode(new, (entry->mode & S_IFMT) | 0700);
	if (entry->first)
		archive_entry_copy_hardlink(new, entry->first->path);
	else if (S_ISLNK(entry->mode))
		archive_entry_copy_symlink(new, entry->target);
	if (archive_write_header(disk, new) || archive_write_finish_entry(disk))
		die("cannot create %s: %s (%s)", entry->path, archive_error_string(disk),
		    strerror(archive_errno(disk)));
	archive_entry_free(new);
}

/* For anything but a file's first name, about which build.c has decided. */
static bool must_be_made(const struct item *entry)
{
	char target[PATH_MAX] = "";

	if (entry->first)
		return state_of(entry->first)->is_new ||
		       entry->seen.st_ino != entry->first->seen.st_ino;
	if ((entry->seen.st_mode ^ entry->mode) & S_IFMT ||
	    (!S_ISDIR(entry->mode) && entry->seen.st_nlink > 1 && !has_its_metadata(entry)))
		return true;
	return S_ISLNK(entry->mode) && (readlink(entry->path, target, sizeof(target) - 1) < 0 ||
					strcmp(target, entry->target));
}

static void give_name(const struct dest *d, const struct item *entry)
{
	const char *staged = stage_path(d, entry);

	if (!has_contents(entry)) {
		unlink(staged);
		make_entry(entry, staged);
	}
	set_metadata(entry, staged);
	if (S_ISDIR(entry->seen.st_mode))
		remove_tree(AT_FDCWD, entry->path, entry->path);
	if (rename(staged, entry->path))
		die("cannot give %s its name: %m", entry->path);
}

/* A directory stays open to us until all below it is done. */
static void place(struct dest *d, struct item *entry)
{
	struct state *state = state_of(entry);
	bool is_right;

	if (!has_contents(entry))
		state->is_new = must_be_made(entry);
	is_right = !state->is_new && (entry->first || has_its_metadata(entry));
	if (!is_right)
		note_change(d, name_of(entry), false);
	if (S_ISDIR(entry->seen.st_mode) && !S_ISDIR(entry->mode))
		note_change(d, entry->path, true);
	if (d->is_dry)
		return;

	/* Where case is ignored, --delete has taken the old spelling of its name for an extra. */
	if (d->deleted && !state->is_new && faccessat(AT_FDCWD, name_of(entry), F_OK,
						      AT_SYMLINK_NOFOLLOW))
		die("%s has vanished; push again", entry->path);

	if (S_ISDIR(entry->mode) && entry->parent) {
		if (!state->is_new && ~entry->seen.st_mode & 0700)
			chmod(entry->path, entry->seen.st_mode | 0700);
		make_entry(entry, entry->path);
	} else if (state->is_new) {
		give_name(d, entry);
	} else if (!is_right && !S_ISDIR(entry->mode)) {
		set_metadata(entry, entry->path);
	}
}

/* Our own changes have touched their times. A parent comes last, as it may shut us out. */
static void finish_directories(const struct dest *d)
{
	for (size_t i = d->manifest.count; i--;) {
		struct item *entry = &d->manifest.entries[i];

		if (S_ISDIR(entry->mode) &&
		    (lstat(name_of(entry), &entry->seen) || !has_its_metadata(entry)))
			set_metadata(entry, name_of(entry));
	}
}

static void *call_syncfs(void *fd)
{
	return syncfs(*(int *)fd) ? strerror(errno) : NULL;
}

/* One call for all files costs far less than one for each, but may take longer than a stall. */
static void synchronize(struct dest *d)
{
	struct timespec deadline;
	pthread_t thread;
	void *error;

	errno = pthread_create(&thread, NULL, call_syncfs, &d->stage_fd);
	if (errno)
		die("cannot start a thread: %m");
	do {
		tell_busy(0);
		clock_gettime(CLOCK_REALTIME, &deadline);
		deadline.tv_sec += (deadline.tv_nsec + SYNC_STEP_NS) / NANOSECONDS;
		deadline.tv_nsec = (deadline.tv_nsec + SYNC_STEP_NS) % NANOSECONDS;
	} while (pthread_timedjoin_np(thread, &error, &deadline));
	if (error)
		die("cannot write to %s: %s", d->job->path, (char *)error);
}

void place_all(struct dest *d)
{
	bool has_data = false;

	for_each_entry(entry, &d->manifest)
		has_data |= state_of(entry)->is_new;
	if (has_data && !d->is_dry)
		synchronize(d);

	disk = need_memory(archive_write_disk_new());
	archive_write_disk_set_options(disk, GUARDS);
	for_each_entry(entry, &d->manifest) {
		place(d, entry);
		if (d->job->flags & PUSH_DELETE && S_ISDIR(entry->mode) &&
		    S_ISDIR(entry->seen.st_mode))
			delete_extras(d, entry);
		tell_busy(0);
	}
	archive_write_free(disk);
	if (d->is_dry)
		return;

	remove_tree(AT_FDCWD, d->stage, d->stage);
	finish_directories(d);
	if (d->changed || d->deleted)
		synchronize(d);
}
