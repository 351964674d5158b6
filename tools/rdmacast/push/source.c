// SPDX-License-Identifier: GPL-2.0
/* The source's worker: it lists the tree, hears what the hosts have, and sends the rest. */

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "blocks.h"
#include "manifest.h"

/* What the hosts have in common of a file. It has none of this if they all trust theirs. */
struct common {
	size_t count;			/* blocks that they all have, from the start */
	uint8_t hashes[][HASH_SIZE];	/* zeros where they differ */
};

static const uint8_t no_hash[HASH_SIZE];
static struct manifest manifest;
static uint64_t total_size, done_size;

static void tell_progress(uint64_t offset)
{
	if (worker_tick())
		worker_send(&(struct message){
			.type = MSG_PROGRESS, .count = done_size + offset, .checksum = total_size,
		});
}

/* A host can only add to what is sent, so it does no harm that one fails after it has spoken. */
static void merge_hashes(struct item *entry, const uint8_t *hashes, size_t count)
{
	struct common *common = entry->state;

	if (!common) {
		common = need_memory(malloc(sizeof(*common) + count * HASH_SIZE));
		common->count = count;
		memcpy(common->hashes, hashes, count * HASH_SIZE);
		entry->state = common;
	}
	common->count = MIN(common->count, count);
	for (size_t i = 0; i < common->count; i++)
		if (memcmp(common->hashes[i], hashes + i * HASH_SIZE, HASH_SIZE))
			memset(common->hashes[i], 0, HASH_SIZE);
}

/* What is malformed counts as not said. Its host then finds that it lacks what it must keep. */
static void take_list(const struct message *msg)
{
	const uint8_t *data = msg->payload, *end = data + msg->len;

	for (uint64_t index = msg->count; index < manifest.count && end - data >= 2; index++) {
		size_t count = data[0] << 8 | data[1];

		if (!has_contents(&manifest.entries[index]))
			continue;
		data += 2;
		if (count == HAVE_TRUSTED)
			continue;
		if (count * HASH_SIZE > (size_t)(end - data))
			return;
		merge_hashes(&manifest.entries[index], data, count);
		data += count * HASH_SIZE;
	}
}

static void put_operation(enum operation operation, uint64_t len)
{
	if (len)
		stream_put(len << OP_BITS | operation);
}

static void put_run(uint64_t offset, const void *data, size_t len, void *arg)
{
	uint64_t *position = arg;

	put_operation(OP_ZERO, offset - *position);
	put_operation(OP_DATA, len);
	stream_write(data, len);
	*position = offset + len;
}

/* @theirs is the hash that all hosts have for it, or NULL. */
static void put_block(const struct job *job, const struct file *file, uint64_t start, uint64_t end,
		      const uint8_t *theirs)
{
	bool is_dry = job->flags & PUSH_DRY_RUN;
	uint8_t hash[HASH_SIZE];

	if (theirs || is_dry)
		hash_range(file, start, end, hash);
	if (theirs && !memcmp(hash, theirs, HASH_SIZE)) {
		put_operation(OP_KEEP, end - start);
	} else if (is_dry) {
		put_operation(OP_COMPARE, end - start);
		stream_write(hash, sizeof(hash));
	} else {
		visit_runs(file, start, end, put_run, &start);
		put_operation(OP_ZERO, end - start);
	}
}

static void put_file(const struct job *job, const struct item *entry)
{
	struct file file = { .name = entry == manifest.entries ? job->path : entry->path };
	const struct common *common = entry->state;
	uint64_t step = block_size(entry->size);

	/* A FIFO may have taken its place. */
	file.fd = open(file.name, O_RDONLY | O_NONBLOCK);
	if (file.fd < 0)
		die("cannot open %s: %m", file.name);

	for (size_t i = 0; i < block_count(entry->size); i++) {
		uint64_t start = i * step, end = MIN(start + step, entry->size);
		bool is_common = common && i < common->count &&
				 memcmp(common->hashes[i], no_hash, HASH_SIZE);

		if (common)
			put_block(job, &file, start, end, is_common ? common->hashes[i] : NULL);
		else
			put_operation(OP_KEEP, end - start);
		if (end < entry->size)
			check_unchanged(&file, &entry->seen);
	}
	check_unchanged(&file, &entry->seen);
	close(file.fd);
	done_size += entry->size;
}

void source_work(const struct job *job)
{
	struct message msg;
	uint64_t files = 0;

	while_reading = tell_progress;
	manifest_walk(&manifest, job->path);
	for_each_entry(entry, &manifest) {
		files += !S_ISDIR(entry->mode);
		total_size += has_contents(entry) ? entry->size : 0;
	}
	tell_progress(0);
	worker_receive(&msg);
	manifest_write(&manifest);
	stream_flush();

	worker_send(&(struct message){ .type = MSG_LISTED });
	for (worker_receive(&msg); msg.type == MSG_HAVE; worker_receive(&msg))
		take_list(&msg);

	for_each_entry(entry, &manifest)
		if (has_contents(entry))
			put_file(job, entry);

	/* Only this lets the hosts change anything, so they wait until every file was read well. */
	stream_put(manifest.count);
	stream_flush();
	worker_send(&(struct message){ .type = MSG_RESULT, .count = files });
}
