// SPDX-License-Identifier: GPL-2.0
#include <linux/bitfield.h>
#include <linux/log2.h>

#include "datapath/option_size.h"
#include "option.h"

/* RFC 8200: unless these bits of its type are 0, an unknown option ends the packet. */
#define OPTION_ACTION		0xc0

#define RGB_BIFT_ID		GENMASK(31, 12)
#define RGB_TTL			GENMASK(7, 0)
#define RGB_VERSION		GENMASK(27, 24)
#define RGB_BSL			GENMASK(23, 20)

/* Does an option of this type start within the @len octets of an options header? */
bool rgb_option_present(const u8 *header, unsigned int len, u8 type)
{
	unsigned int offset, size;

	for (offset = 2; offset < len; offset += size) {
		if (header[offset] == type)
			return true;
		size = seg6ext_option_size(header + offset, header + len);
		if (!size)
			break;
	}
	return false;
}

static enum seg6ext_stat rgb_option_read(struct rgb_option *option, const u8 *data,
					 unsigned int len)
{
	unsigned int i, bsl;
	u32 word;

	if (len < RGB_OPTION_FIXED_LEN)
		return SEG6EXT_DROP_RGB_BAD_OPTION;

	word = get_unaligned_be32(data + 4);
	if (FIELD_GET(RGB_VERSION, word))
		return SEG6EXT_DROP_RGB_VERSION;

	/* RFC 8296: code 1 is 64 bits, and each next one twice as many. */
	bsl = FIELD_GET(RGB_BSL, word);
	if (!bsl || BIT(bsl - 1) > RGB_MAX_WORDS)
		return SEG6EXT_DROP_RGB_BAD_BSL;

	option->words = BIT(bsl - 1);
	if (len != RGB_OPTION_FIXED_LEN + option->words * sizeof(u64))
		return SEG6EXT_DROP_RGB_BAD_OPTION;

	option->entropy = word & RGB_ENTROPY_MASK;
	word = get_unaligned_be32(data);
	option->bift = FIELD_GET(RGB_BIFT_ID, word);
	option->ttl = FIELD_GET(RGB_TTL, word);
	for (i = 0; i < option->words; i++)
		option->bits.word[i] = get_unaligned_be64(data + len - (i + 1) * sizeof(u64));
	return SEG6EXT_OK;
}

/* Reads the option of @type from a destination options header of @len octets. */
enum seg6ext_stat rgb_option_parse(struct rgb_option *option, const u8 *header, unsigned int len,
				   u8 type)
{
	unsigned int offset, size;

	option->offset = 0;
	for (offset = 2; offset < len; offset += size) {
		size = seg6ext_option_size(header + offset, header + len);
		if (!size)
			return SEG6EXT_DROP_RGB_BAD_OPTION;

		if (header[offset] == type && !option->offset)
			option->offset = offset + SEG6EXT_OPTION_HEADER_LEN;
		else if (header[offset] == type || header[offset] & OPTION_ACTION)
			return SEG6EXT_DROP_RGB_BAD_OPTION;
	}

	if (!option->offset)
		return SEG6EXT_DROP_RGB_NO_OPTION;
	return rgb_option_read(option, header + option->offset, header[option->offset - 1]);
}

/* Writes an options header up to the bit string, and sets option->offset. */
void rgb_option_put_header(struct rgb_option *option, u8 *header, u8 nexthdr, u8 type)
{
	unsigned int len = rgb_header_len(option->words);
	u8 *data = header + 4;

	header[0] = nexthdr;
	header[1] = len / 8 - 1;
	header[2] = type;
	header[3] = len - 4;
	put_unaligned_be32(FIELD_PREP(RGB_BIFT_ID, option->bift) | option->ttl, data);
	put_unaligned_be32(FIELD_PREP(RGB_BSL, ilog2(option->words) + 1) | option->entropy,
			   data + 4);
	put_unaligned_be32(0, data + 8);
	option->offset = data - header;
}

void rgb_option_put_bits(u8 *data, const struct rgb_bits *bits, unsigned int words)
{
	for (data += RGB_OPTION_FIXED_LEN; words--; data += sizeof(u64))
		put_unaligned_be64(bits->word[words], data);
}
