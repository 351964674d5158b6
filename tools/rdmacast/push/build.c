// SPDX-License-Identifier: GPL-2.0
/*
 * Making one file in the stage, from the stream's operations. The stream has whatever any host
 * lacks, so a host that has the file only compares, and begins to write at the first difference.
 */

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "dest.h"

struct build {
	const struct dest *dest;
	struct item *entry;
	struct state *state;
	struct file old, new;
	bool reads_old;
};

static void write_run(uint64_t offset, const void *data, size_t len, void *arg)
{
	const struct file *file = arg;

	for (size_t done = 0; done < len;) {
		ssize_t count = pwrite(file->fd, (const char *)data + done, len - done,
				       offset + done);

		if (count < 0)
			die("cannot write %s: %m", file->name);
		done += count;
	}
}

static void clear_run(uint64_t offset, const void *, size_t len, void *file)
{
	static const char zeros[RUN_SIZE];

	write_run(offset, zeros, len, file);
}

/* Only what an earlier run has written can be anything but zeros. */
static void write_zeros(struct build *b, uint64_t start, uint64_t end)
{
	visit_runs(&b->new, start, MIN(end, b->state->staged), clear_run, &b->new);
}

static void copy_old(struct build *b, uint64_t start, uint64_t end)
{
	b->reads_old |= start < end;
	write_zeros(b, start, end);
	visit_runs(&b->old, start, end, write_run, &b->new);
}

/* The file is the old one up to @offset, and differs from there. */
static void begin_writing(struct build *b, uint64_t offset)
{
	b->state->is_new = true;
	if (b->dest->is_dry)
		return;
	b->new.fd = open(stage_path(b->dest, b->entry),
			 O_RDWR | O_NOFOLLOW | (b->state->staged ? 0 : O_CREAT | O_EXCL), 0600);
	if (b->new.fd < 0)
		die("cannot create %s: %m", b->entry->path);
	copy_old(b, 0, offset);
}

static void take_data(struct build *b, uint64_t offset, size_t len)
{
	static char data[RUN_SIZE], old[RUN_SIZE];

	stream_read(data, len);
	if (!b->state->is_new) {
		read_at(&b->old, old, len, offset);
		if (!memcmp(data, old, len))
			return;
		begin_writing(b, offset);
	}
	write_run(offset, data, len, &b->new);
}

static void note_run(uint64_t, const void *, size_t, void *found)
{
	*(bool *)found = true;
}

static void take_zeros(struct build *b, uint64_t start, uint64_t end)
{
	bool differs = false;

	if (!b->state->is_new)
		visit_runs(&b->old, start, end, note_run, &differs);
	if (differs)
		begin_writing(b, start);
	if (b->state->is_new)
		write_zeros(b, start, end);
}

/* The block comes from where inventory.c has hashed it. */
static void keep_block(struct build *b, uint64_t start, uint64_t end)
{
	if (end <= b->state->staged)
		return;
	if (b->old.fd < 0 || end > (uint64_t)b->entry->seen.st_size)
		die("the sender has left out a part of %s that this host lacks", b->entry->path);
	if (b->new.fd >= 0)
		copy_old(b, start, end);
}

static void compare_block(struct build *b, uint64_t start, uint64_t end)
{
	uint8_t theirs[HASH_SIZE], ours[HASH_SIZE];

	stream_read(theirs, sizeof(theirs));
	if (b->state->is_new)
		return;
	hash_range(&b->old, start, end, ours);
	b->state->is_new = memcmp(theirs, ours, sizeof(ours));
}

/* Returns the offset of the next. */
static uint64_t take_operation(struct build *b, uint64_t offset)
{
	uint64_t word = stream_get(), len = word >> OP_BITS;
	enum operation operation = word & ((1 << OP_BITS) - 1);
	bool compares = operation == OP_COMPARE;

	if (!len || len > b->entry->size - offset || (operation == OP_DATA && len > RUN_SIZE) ||
	    (operation != OP_KEEP && compares != b->dest->is_dry))
		die("the stream is malformed at %s", b->entry->path);

	if (operation == OP_DATA)
		take_data(b, offset, len);
	else if (operation == OP_ZERO)
		take_zeros(b, offset, offset + len);
	else if (operation == OP_KEEP)
		keep_block(b, offset, offset + len);
	else
		compare_block(b, offset, offset + len);
	return offset + len;
}

/* An old file with more names stays only if we need not touch it, and for only one of ours. */
static bool may_stay(const struct build *b)
{
	struct item *entry = b->entry;

	return b->old.fd >= 0 && (uint64_t)entry->seen.st_size == entry->size &&
	       !b->state->staged &&
	       (entry->seen.st_nlink == 1 ||
		(has_its_metadata(entry) && first_with_inode(entry) == entry));
}

void build_file(const struct dest *d, struct item *entry)
{
	struct build b = {
		.dest = d, .entry = entry, .state = state_of(entry), .old = open_old(entry),
		.new = { -1, entry->path },
	};

	if (!may_stay(&b))
		begin_writing(&b, 0);
	for (uint64_t offset = 0; offset < entry->size;)
		offset = take_operation(&b, offset);

	if (b.reads_old || !b.state->is_new)
		check_unchanged(&b.old, &entry->seen);
	if (b.old.fd >= 0)
		close(b.old.fd);
	if (b.new.fd >= 0 && (ftruncate(b.new.fd, entry->size) || close(b.new.fd)))
		die("cannot write %s: %m", entry->path);
	tell_busy(0);
}
