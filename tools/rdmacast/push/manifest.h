/* SPDX-License-Identifier: GPL-2.0 */
/* The list of a tree. */
#ifndef RDMACAST_MANIFEST_H
#define RDMACAST_MANIFEST_H

#include "push.h"

#define NANOSECONDS	1000000000
#define MAX_ENTRIES	(1 << 24)
/* In DEST, what has arrived waits here until all is whole. No manifest has this name. */
#define STAGE_NAME	".rdmacast-partial"

struct item {
	char *path;		/* below the top, whose own is empty */
	char *target;		/* of a symbolic link */
	mode_t mode;
	uid_t uid;
	gid_t gid;
	uint64_t size;
	struct timespec mtime;
	struct item *first;	/* of a further name of a file, its first name */

	struct item *parent;	/* known only where the manifest was read */
	struct stat seen;	/* what this host has under the name; its mode is 0 if nothing */
	void *state;		/* the worker's own */
};

/* The entries are sorted by path, so the top is first and each comes after its parent. */
struct manifest {
	struct item *entries;
	size_t count;
};

#define for_each_entry(each, manifest) \
	for (struct item *(each) = (manifest)->entries; \
	     (each) < (manifest)->entries + (manifest)->count; (each)++)

static inline bool has_contents(const struct item *entry)
{
	return S_ISREG(entry->mode) && !entry->first;
}

/* Whether it is one step of a path, and one that leads down. */
bool is_plain_name(const char *name);

/* walk.c. For a directory, it also makes that the current one. */
void manifest_walk(struct manifest *manifest, const char *top);
/* The first entry that was passed here with the same inode in @seen. */
struct item *first_with_inode(struct item *entry);

void manifest_write(const struct manifest *manifest);
/* Dies unless every path lies in a directory of the manifest itself. */
void manifest_read(struct manifest *manifest);
struct item *manifest_find(const struct manifest *manifest, const char *path);

#endif
