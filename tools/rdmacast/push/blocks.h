/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Files are compared in blocks. Their zeros are neither hashed, sent nor written, so a
 * sparse file costs only its data, and has the same hashes however its holes lie.
 */
#ifndef RDMACAST_BLOCKS_H
#define RDMACAST_BLOCKS_H

#include "push.h"

/* Larger files have larger blocks, so that no list of hashes grows with a file. */
#define MAX_BLOCKS	4096
/* The longest run, and the smallest block. */
#define RUN_SIZE	(256 << 10)

/* An open file. Its name is for messages. */
struct file {
	int fd;
	const char *name;
};

uint64_t block_size(uint64_t file_size);
size_t block_count(uint64_t file_size);

/*
 * Calls @fn for each run of pages in a range that are not all zeros. The range starts on a
 * page of the file, and must exist. @fn must not call this again.
 */
typedef void (*run_fn)(uint64_t offset, const void *data, size_t len, void *arg);
void visit_runs(const struct file *file, uint64_t start, uint64_t end, run_fn fn, void *arg);

void hash_range(const struct file *file, uint64_t start, uint64_t end, uint8_t hash[HASH_SIZE]);
void read_at(const struct file *file, void *data, size_t len, uint64_t offset);
/* Dies unless the file is as it was. */
void check_unchanged(const struct file *file, const struct stat *before);

/* Called as a file is read, so that a worker can give signs of life. */
extern void (*while_reading)(uint64_t offset);

#endif
