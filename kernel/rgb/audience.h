/* SPDX-License-Identifier: GPL-2.0 */
/* The egresses of one datagram, which come from several lists. */
#ifndef _SEG6EXT_RGB_AUDIENCE_H
#define _SEG6EXT_RGB_AUDIENCE_H

#include "state.h"

/* The route's own egresses, and those of up to two channels. */
struct rgb_audiences {
	const struct rgb_audience *list[3];
	unsigned int nr;
};

static inline void rgb_audiences_add(struct rgb_audiences *audiences,
				     const struct rgb_audience *audience)
{
	if (audience)
		audiences->list[audiences->nr++] = audience;
}

/*
 * Adds the egresses that have joined @key, and those that want its group from any source.
 * Clears the source in @key.
 */
static inline void rgb_audiences_add_joined(struct rgb_audiences *audiences,
					    const struct seg6ext_net *sn,
					    struct rgb_channel_key *key)
{
	if (!ipv6_addr_any(&key->source))
		rgb_audiences_add(audiences, rgb_channel_audience(sn, key));
	key->source = in6addr_any;
	rgb_audiences_add(audiences, rgb_channel_audience(sn, key));
}

/*
 * Puts the egresses of @bift's set into @bits, and returns their number. As in
 * rgb_audiences_size(), an egress counts once for each list that has it.
 */
static inline unsigned int rgb_audiences_select(const struct rgb_audiences *audiences,
						const struct rgb_bift *bift, struct rgb_bits *bits)
{
	unsigned int i, word, first = bift->si * bift->words, selected = 0;

	memset(bits->word, 0, bift->words * sizeof(u64));
	for (i = 0; i < audiences->nr; i++) {
		const struct rgb_audience *audience = audiences->list[i];

		if (first >= audience->words)
			continue;
		for (word = 0; word < bift->words; word++)
			bits->word[word] |= audience->ids[first + word];
		selected += rgb_bits_weight(audience->ids + first, bift->words);
	}
	return selected;
}

static inline unsigned int rgb_audiences_size(const struct rgb_audiences *audiences)
{
	unsigned int i, size = 0;

	for (i = 0; i < audiences->nr; i++)
		size += audiences->list[i]->nr;
	return size;
}

#endif /* _SEG6EXT_RGB_AUDIENCE_H */
