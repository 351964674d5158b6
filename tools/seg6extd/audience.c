// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "audience.h"
#include "program.h"

/* In all audiences together. They take 16 MiB. */
#define MAX_MEMBERS	(1 << 20)

/* Makes a cleared gap at @index of the array, and returns it. */
static void *insert(void *array_pointer, size_t *count, size_t size, size_t index)
{
	char **array = array_pointer;

	*array = need_memory(reallocarray(*array, *count + 1, size));
	memmove(*array + (index + 1) * size, *array + index * size, ((*count)++ - index) * size);
	return memset(*array + index * size, 0, size);
}

struct audience *audiences_seek(const struct audiences *all, const struct channel *channel)
{
	size_t low = 0, high = all->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (memcmp(&all->list[middle].channel, channel, sizeof(*channel)) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return all->list + low;
}

struct audience *audiences_find(const struct audiences *all, const struct channel *channel)
{
	struct audience *audience = audiences_seek(all, channel);

	if (audience == all->list + all->count ||
	    memcmp(&audience->channel, channel, sizeof(*channel)))
		return NULL;
	return audience;
}

/* Sets @index to where the member is, or would be. */
static bool find_member(const struct audience *audience, unsigned int bfr_id, size_t *index)
{
	for (*index = 0; *index < audience->count; ++*index)
		if (audience->members[*index].bfr_id >= bfr_id)
			return audience->members[*index].bfr_id == bfr_id;
	return false;
}

bool audiences_join(struct audiences *all, const struct channel *channel, unsigned int bfr_id,
		    int64_t expires_ms, size_t max_channels)
{
	struct audience *audience = audiences_find(all, channel);
	size_t index = 0;

	if (!audience || !find_member(audience, bfr_id, &index)) {
		if (all->member_count == MAX_MEMBERS || (!audience && all->count >= max_channels))
			return false;
		audience = audience ?: insert(&all->list, &all->count, sizeof(*audience),
					      audiences_seek(all, channel) - all->list);
		insert(&audience->members, &audience->count, sizeof(struct member), index);
		audience->channel = *channel;
		audience->has_changed = true;
		all->member_count++;
	}
	audience->members[index] = (struct member){ .expires_ms = expires_ms, .bfr_id = bfr_id };
	return true;
}

static void remove_member(struct audiences *all, struct audience *audience, size_t index)
{
	memmove(audience->members + index, audience->members + index + 1,
		(--audience->count - index) * sizeof(struct member));
	audience->has_changed = true;
	all->member_count--;
}

void audiences_leave(struct audiences *all, const struct channel *channel, unsigned int bfr_id)
{
	struct audience *audience = audiences_find(all, channel);
	size_t index;

	if (audience && find_member(audience, bfr_id, &index))
		remove_member(all, audience, index);
}

void audiences_expire(struct audiences *all, int64_t now_ms)
{
	for (size_t i = 0; i < all->count; i++)
		for (size_t index = all->list[i].count; index--;)
			if (all->list[i].members[index].expires_ms <= now_ms)
				remove_member(all, &all->list[i], index);
}

void audiences_settle(struct audiences *all, bool (*apply)(const struct audience *audience))
{
	size_t kept = 0;

	for (size_t i = 0; i < all->count; i++) {
		struct audience *audience = &all->list[i];

		if (audience->has_changed)
			audience->has_changed = !apply(audience);
		if (audience->count || audience->has_changed)
			all->list[kept++] = *audience;
		else
			free(audience->members);
	}
	all->count = kept;
}
