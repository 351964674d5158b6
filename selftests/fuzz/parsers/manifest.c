// SPDX-License-Identifier: GPL-2.0
/* The list of files of a push. This file stands in for the stream, with a number in two octets. */
#include <setjmp.h>

#include "fuzz.h"
#include "rdmacast/push/manifest.h"

static struct input *input;
static jmp_buf refused;
static uint8_t seed[512];
static size_t seed_len;

void die(const char *format, ...)
{
	longjmp(refused, 1);
}

void *need_memory(void *memory)
{
	CHECK(memory);
	return memory;
}

void stream_read(void *data, size_t len)
{
	take(input, data, len);
}

uint64_t stream_get(void)
{
	return take_number(input, 2);
}

void stream_write(const void *data, size_t len)
{
	memcpy(seed + seed_len, data, len);
	seed_len += len;
}

void stream_put(uint64_t number)
{
	stream_write((uint8_t []){ number >> 8, number }, 2);
}

/* Every step of a path is a directory of the manifest, and none goes up. */
static void check_path(const struct manifest *manifest, char *path)
{
	char *slash;

	CHECK(*path && *path != '/' && strcmp(path, "..") && strncmp(path, "../", 3));
	while ((slash = strrchr(path, '/'))) {
		const struct item *parent;

		CHECK(slash[1] && strcmp(slash, "/.."));
		*slash = 0;
		parent = manifest_find(manifest, path);
		CHECK(parent && S_ISDIR(parent->mode));
	}
	free(path);
}

void fuzz(struct input *in)
{
	static struct manifest manifest;

	input = in;
	manifest = (struct manifest){};
	if (!setjmp(refused)) {
		manifest_read(&manifest);
		for (size_t i = 1; i < manifest.count; i++)
			check_path(&manifest, strdup(manifest.entries[i].path));
	}
	for (size_t i = 0; i < manifest.count; i++) {
		free(manifest.entries[i].path);
		free(manifest.entries[i].target);
	}
	free(manifest.entries);
}

void make_seeds(void)
{
	static struct item entries[] = {
		{ .path = "", .mode = S_IFDIR },
		{ .path = "a", .mode = S_IFDIR },
		{ .path = "a/b", .mode = S_IFREG, .size = 5 },
		{ .path = "c", .mode = S_IFLNK, .target = "/" },
		{ .path = "d", .mode = S_IFREG, .first = &entries[2] },
	};

	manifest_write(&(struct manifest){ entries, sizeof(entries) / sizeof(*entries) });
	add_seed(seed, seed_len);
}
