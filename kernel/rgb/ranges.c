// SPDX-License-Identifier: GPL-2.0
/* Lists of BFR-ids, between netlink and bit strings. */
#include "state.h"

int rgb_ranges_check(const struct nlattr *attr, unsigned int *lowest, unsigned int *highest,
		     struct netlink_ext_ack *extack)
{
	const struct seg6ext_range *range;
	unsigned int nr;

	if (!attr || !nla_len(attr) || nla_len(attr) % sizeof(*range))
		return seg6ext_refuse(extack, attr, EINVAL, "A list of BFR-ids is needed");

	nr = nla_len(attr) / sizeof(*range);
	if (nr > SEG6EXT_MAX_RANGES)
		return seg6ext_refuse(extack, attr, E2BIG, "A list of BFR-ids has at most "
				      __stringify(SEG6EXT_MAX_RANGES) " ranges");

	*lowest = RGB_MAX_BFR_ID;
	*highest = 0;
	for (range = nla_data(attr); nr--; range++) {
		if (!range->first || range->first > range->last)
			return seg6ext_refuse(extack, attr, ERANGE,
					      "BFR-ids start at 1, and a range must ascend");
		*lowest = min_t(unsigned int, *lowest, range->first);
		*highest = max_t(unsigned int, *highest, range->last);
	}
	return 0;
}

/* Sets bit 0 for BFR-id @base + 1, and so on. */
void rgb_ranges_to_bits(const struct nlattr *attr, unsigned int base, u64 *words)
{
	const struct seg6ext_range *range = nla_data(attr);
	unsigned int bit, nr = nla_len(attr) / sizeof(*range);
	const unsigned int top = RGB_WORD_BITS - 1;

	for (; nr--; range++) {
		unsigned int last = range->last - 1 - base;

		/* By words, since RTNL may be held. */
		for (bit = range->first - 1 - base; bit <= last; bit = (bit | top) + 1)
			words[bit / RGB_WORD_BITS] |= GENMASK_ULL(min(last, bit | top) & top,
								  bit & top);
	}
}

int rgb_ranges_fill(struct sk_buff *skb, int type, const u64 *words, unsigned int nr,
		    unsigned int base)
{
	struct nlattr *attr = nla_nest_start_noflag(skb, type);
	unsigned int bit, bits = nr * RGB_WORD_BITS;
	struct seg6ext_range range;

	if (!attr)
		return -EMSGSIZE;

	for (bit = 0; bit < bits; bit++) {
		if (!rgb_bit_test(words, bit))
			continue;
		range.first = base + bit + 1;
		while (bit + 1 < bits && rgb_bit_test(words, bit + 1))
			bit++;
		range.last = base + bit + 1;
		if (nla_append(skb, sizeof(range), &range))
			return -EMSGSIZE;
	}
	nla_nest_end(skb, attr);
	return 0;
}

static unsigned int rgb_audience_words(unsigned int highest)
{
	return round_up(highest, RGB_MAX_BSL) / RGB_WORD_BITS;
}

size_t rgb_audience_size(unsigned int highest)
{
	return sizeof(struct rgb_audience) + rgb_audience_words(highest) * sizeof(u64);
}

/* @audience is zeroed memory of rgb_audience_size(), and @attr has passed rgb_ranges_check(). */
void rgb_audience_init(struct rgb_audience *audience, const struct nlattr *attr,
		       unsigned int highest)
{
	audience->words = rgb_audience_words(highest);
	rgb_ranges_to_bits(attr, 0, audience->ids);
	audience->nr = rgb_bits_weight(audience->ids, audience->words);
}
