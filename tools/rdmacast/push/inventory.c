// SPDX-License-Identifier: GPL-2.0
/*
 * Telling the source what this host has. A block comes from the stage if an earlier run got
 * that far, and otherwise from the old file. Either way it is hashed now, so nothing is trusted.
 */

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "dest.h"

struct list {
	size_t first, len;	/* the index of its first file, and its octets */
	uint8_t data[MAX_PAYLOAD];
};

static void send_list(struct list *list, size_t next)
{
	worker_send(&(struct message){
		.type = MSG_HAVE, .count = list->first, .payload = list->data, .len = list->len,
	});
	list->first = next;
	list->len = 0;
}

static bool is_trusted(const struct dest *d, const struct item *entry, const struct file *old)
{
	return d->job->flags & PUSH_QUICK && old->fd >= 0 &&
	       (uint64_t)entry->seen.st_size == entry->size &&
	       !memcmp(&entry->seen.st_mtim, &entry->mtime, sizeof(entry->mtime));
}

/* Returns how many blocks it has. */
static size_t hash_blocks(const struct dest *d, struct item *entry, const struct file *old,
			  uint8_t *hashes)
{
	struct file staged = {
		d->stage_is_old ? open(stage_path(d, entry), O_RDWR | O_NOFOLLOW) : -1, entry->path,
	};
	uint64_t step = block_size(entry->size), old_size = old->fd < 0 ? 0 : entry->seen.st_size;
	struct state *state = state_of(entry);
	struct stat status;
	size_t count;

	if (staged.fd >= 0 && !fstat(staged.fd, &status) && S_ISREG(status.st_mode) &&
	    status.st_nlink == 1)
		state->staged = status.st_size;

	for (count = 0; count < block_count(entry->size); count++) {
		uint64_t start = count * step, end = MIN(start + step, entry->size);

		if (end > MAX(state->staged, old_size))
			break;
		hash_range(end <= state->staged ? &staged : old, start, end,
			   hashes + count * HASH_SIZE);
	}
	if (staged.fd >= 0)
		close(staged.fd);
	return count;
}

void inventory_take(struct dest *d)
{
	static struct list list;

	for_each_entry(entry, &d->manifest) {
		struct file old;
		size_t count;

		if (!has_contents(entry))
			continue;
		if (list.len + 2 + block_count(entry->size) * HASH_SIZE > sizeof(list.data))
			send_list(&list, entry - d->manifest.entries);

		old = open_old(entry);
		count = is_trusted(d, entry, &old) ? HAVE_TRUSTED :
			hash_blocks(d, entry, &old, list.data + list.len + 2);
		/* A run that ended while it gave the names may have left anything there. */
		if (d->stage_is_old && !state_of(entry)->staged)
			unlink(stage_path(d, entry));
		list.data[list.len++] = count >> 8;
		list.data[list.len++] = count;
		list.len += count == HAVE_TRUSTED ? 0 : count * HASH_SIZE;
		if (old.fd >= 0)
			close(old.fd);
	}
	send_list(&list, 0);
	worker_send(&(struct message){ .type = MSG_LISTED });
}
