// SPDX-License-Identifier: GPL-2.0
/* Listing the source. */

#include <archive.h>
#include <archive_entry.h>
#include <limits.h>
#include <search.h>
#include <string.h>
#include <unistd.h>

#include "manifest.h"

static int compare_inodes(const void *a, const void *b)
{
	const struct stat *x = &((const struct item *)a)->seen;
	const struct stat *y = &((const struct item *)b)->seen;

	return memcmp(&x->st_dev, &y->st_dev, sizeof(x->st_dev)) ?:
	       memcmp(&x->st_ino, &y->st_ino, sizeof(x->st_ino));
}

struct item *first_with_inode(struct item *entry)
{
	static void *inodes;

	return *(struct item **)need_memory(tsearch(entry, &inodes, compare_inodes));
}

static void add_entry(struct manifest *manifest, const char *path, const struct stat *status,
		      const char *target)
{
	if (manifest->count == MAX_ENTRIES)
		die("the source has more than %d entries", MAX_ENTRIES);
	if (strlen(path) >= PATH_MAX)
		die("a path is longer than %d octets: %.200s...", PATH_MAX - 1, path);
	if (!S_ISREG(status->st_mode) && !S_ISDIR(status->st_mode) && !S_ISLNK(status->st_mode) &&
	    !S_ISFIFO(status->st_mode))
		die("%s is a device or a socket, which push cannot copy", path);

	if (powerof2(manifest->count))
		manifest->entries = need_memory(reallocarray(manifest->entries,
							     2 * manifest->count + 1,
							     sizeof(*manifest->entries)));
	manifest->entries[manifest->count++] = (struct item){
		.path = need_memory(strdup(path)),
		.target = target ? need_memory(strdup(target)) : NULL,
		.mode = status->st_mode, .uid = status->st_uid, .gid = status->st_gid,
		.size = S_ISREG(status->st_mode) ? status->st_size : 0,
		.mtime = status->st_mtim, .seen = *status,
	};
}

static void walk(struct manifest *manifest, const char *top)
{
	struct archive *disk = need_memory(archive_read_disk_new());
	struct archive_entry *found;
	int result;

	archive_read_disk_set_symlink_physical(disk);
	archive_read_disk_set_behavior(disk, ARCHIVE_READDISK_NO_XATTR | ARCHIVE_READDISK_NO_ACL |
				       ARCHIVE_READDISK_NO_FFLAGS | ARCHIVE_READDISK_NO_SPARSE);
	result = archive_read_disk_open(disk, ".");
	while (result == ARCHIVE_OK) {
		const char *path;

		result = archive_read_next_header(disk, &found);
		if (result != ARCHIVE_OK)
			break;
		path = archive_entry_pathname(found) + 1;
		path += *path == '/';
		if (!strcmp(path, STAGE_NAME))
			continue;
		add_entry(manifest, path, archive_entry_stat(found), archive_entry_symlink(found));
		if (archive_read_disk_can_descend(disk))
			result = archive_read_disk_descend(disk);
	}
	if (result != ARCHIVE_EOF)
		die("cannot list %s: %s (%s)", top, archive_error_string(disk),
		    strerror(archive_errno(disk)));
	archive_read_free(disk);
}

static int compare_entries(const void *a, const void *b)
{
	return strcmp(((const struct item *)a)->path, ((const struct item *)b)->path);
}

/* The top is followed if it is a symbolic link, since the user has named it. */
void manifest_walk(struct manifest *manifest, const char *top)
{
	struct stat status;

	if (stat(top, &status) || (S_ISDIR(status.st_mode) && chdir(top)))
		die("cannot open %s: %m", top);
	if (S_ISREG(status.st_mode))
		add_entry(manifest, basename(top), &status, NULL);
	else if (S_ISDIR(status.st_mode))
		walk(manifest, top);
	else
		die("%s is neither a file nor a directory; use 'rdmacast send' for a stream", top);

	qsort(manifest->entries, manifest->count, sizeof(*manifest->entries), compare_entries);
	for_each_entry(entry, manifest)
		if (S_ISREG(entry->mode) && entry->seen.st_nlink > 1 &&
		    first_with_inode(entry) != entry)
			entry->first = first_with_inode(entry);
}
