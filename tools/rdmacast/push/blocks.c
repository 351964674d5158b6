// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "blocks.h"

#define PAGE	4096

void (*while_reading)(uint64_t offset);

uint64_t block_size(uint64_t file_size)
{
	return (file_size / MAX_BLOCKS / RUN_SIZE + 1) * RUN_SIZE;
}

size_t block_count(uint64_t file_size)
{
	return howmany(file_size, block_size(file_size));
}

void read_at(const struct file *file, void *data, size_t len, uint64_t offset)
{
	for (size_t done = 0; done < len;) {
		ssize_t count = pread(file->fd, (char *)data + done, len - done, offset + done);

		if (count < 0)
			die("cannot read %s: %m", file->name);
		if (!count)
			die("%s has changed while it was read", file->name);
		done += count;
	}
}

void check_unchanged(const struct file *file, const struct stat *before)
{
	struct stat after;

	if (fstat(file->fd, &after) || file_has_changed(before, &after))
		die("%s has changed while it was read", file->name);
}

static bool is_zero_page(const char *data, size_t left)
{
	static const char zeros[PAGE];

	return !memcmp(data, zeros, MIN(left, PAGE));
}

static uint64_t skip_hole(const struct file *file, uint64_t offset, uint64_t end)
{
	off_t data = lseek(file->fd, offset, SEEK_DATA);

	if (data < 0)
		return errno == ENXIO ? end : offset;
	return MAX(offset, (uint64_t)data / PAGE * PAGE);
}

/* Runs also end at multiples of RUN_SIZE, so that they do not depend on where reading began. */
void visit_runs(const struct file *file, uint64_t start, uint64_t end, run_fn fn, void *arg)
{
	static char data[RUN_SIZE];

	while (start < end) {
		size_t len, from, to;

		if (end - start >= RUN_SIZE)
			start = skip_hole(file, start, end);
		if (start >= end)
			break;
		len = MIN(end - start, RUN_SIZE - start % RUN_SIZE);
		read_at(file, data, len, start);

		for (from = 0; from < len; from = to + PAGE) {
			to = from;
			while (to < len && !is_zero_page(data + to, len - to))
				to += PAGE;
			if (to > from)
				fn(start + from, data + from, MIN(to, len) - from, arg);
		}
		start += len;
		while_reading(start);
	}
}

static void hash_run(uint64_t offset, const void *data, size_t len, void *state)
{
	uint64_t place[] = { htole64(offset), htole64(len) };

	crypto_generichash_update(state, (const void *)place, sizeof(place));
	crypto_generichash_update(state, data, len);
}

void hash_range(const struct file *file, uint64_t start, uint64_t end, uint8_t hash[HASH_SIZE])
{
	crypto_generichash_state state;

	crypto_generichash_init(&state, NULL, 0, HASH_SIZE);
	visit_runs(file, start, end, hash_run, &state);
	crypto_generichash_final(&state, hash, HASH_SIZE);
}
