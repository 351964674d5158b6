// SPDX-License-Identifier: GPL-2.0
/* The manifest in the stream. */

#include <limits.h>
#include <string.h>

#include "manifest.h"

static void put_text(const char *text)
{
	stream_put(strlen(text));
	stream_write(text, strlen(text));
}

void manifest_write(const struct manifest *manifest)
{
	stream_put(manifest->count);
	for_each_entry(entry, manifest) {
		put_text(entry->path);
		put_text(entry->target ?: "");
		stream_put(entry->mode);
		stream_put(entry->uid);
		stream_put(entry->gid);
		stream_put(entry->size);
		stream_put(entry->mtime.tv_sec);
		stream_put(entry->mtime.tv_nsec);
		stream_put(entry->first ? entry - entry->first : 0);
	}
}

static void require(bool holds)
{
	if (!holds)
		die("the sender's list of files is malformed");
}

static uint64_t get_below(uint64_t limit)
{
	uint64_t number = stream_get();

	require(number < limit);
	return number;
}

static void get_text(char **text)
{
	size_t len = get_below(PATH_MAX);

	*text = need_memory(calloc(len + 1, 1));
	stream_read(*text, len);
	require(strlen(*text) == len);
}

static int compare_path(const void *path, const void *entry)
{
	return strcmp(path, ((const struct item *)entry)->path);
}

struct item *manifest_find(const struct manifest *manifest, const char *path)
{
	return bsearch(path, manifest->entries, manifest->count, sizeof(*manifest->entries),
		       compare_path);
}

bool is_plain_name(const char *name)
{
	return *name && !strchr(name, '/') && strcmp(name, ".") && strcmp(name, "..");
}

/* So no path can lead out of the tree, by dots or through a symbolic link. */
static void find_parent(struct manifest *manifest, struct item *entry)
{
	struct manifest earlier = { manifest->entries, entry - manifest->entries };
	const char *slash = strrchr(entry->path, '/'), *name = slash ? slash + 1 : entry->path;
	char parent[PATH_MAX] = "";

	memcpy(parent, entry->path, slash ? slash - entry->path : 0);
	entry->parent = manifest_find(&earlier, parent);
	require(entry->parent && S_ISDIR(entry->parent->mode) && *entry->path != '/' &&
		is_plain_name(name) && strcmp(entry->path, STAGE_NAME) &&
		strcmp(entry[-1].path, entry->path) < 0);
}

static void read_entry(struct manifest *manifest, struct item *entry)
{
	size_t index = entry - manifest->entries, back;

	get_text(&entry->path);
	get_text(&entry->target);
	entry->mode = get_below(UINT16_MAX);
	entry->uid = stream_get();
	entry->gid = stream_get();
	entry->size = get_below(INT64_MAX);
	entry->mtime.tv_sec = stream_get();
	entry->mtime.tv_nsec = get_below(NANOSECONDS);
	back = get_below(index + 1);
	entry->first = back ? entry - back : NULL;

	require(S_ISREG(entry->mode) || S_ISDIR(entry->mode) ||
		(index && (S_ISLNK(entry->mode) || S_ISFIFO(entry->mode))));
	require(!back || (S_ISREG(entry->mode) && has_contents(entry->first)));
	if (index)
		find_parent(manifest, entry);
	else
		require(S_ISDIR(entry->mode) ? !*entry->path : is_plain_name(entry->path));
}

void manifest_read(struct manifest *manifest)
{
	size_t count = get_below(MAX_ENTRIES + 1);

	require(count);
	manifest->entries = need_memory(calloc(count, sizeof(*manifest->entries)));
	while (manifest->count < count)
		read_entry(manifest, &manifest->entries[manifest->count++]);
}
