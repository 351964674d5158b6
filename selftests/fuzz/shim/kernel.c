// SPDX-License-Identifier: GPL-2.0
#include <linux/seg6_hmac.h>
#include <stdlib.h>

#define CRC32_POLY_LE	0xedb88320

unsigned long find_last_bit(const unsigned long *map, unsigned long size)
{
	for (unsigned long bit = size; bit--;)
		if (test_bit(bit, map))
			return bit;
	return size;
}

u64 get_big_endian(const void *from, size_t len)
{
	u64 value = 0;

	for (size_t i = 0; i < len; i++)
		value = value << 8 | ((const u8 *)from)[i];
	return value;
}

void put_big_endian(u64 value, void *to, size_t len)
{
	for (; len--; value >>= 8)
		((u8 *)to)[len] = value;
}

__wsum csum_add(__wsum a, __wsum b)
{
	return a + b + (a + b < b);
}

__wsum csum_block_add(__wsum sum, __wsum block, int offset)
{
	return csum_add(sum, offset & 1 ? block >> 8 | block << 24 : block);
}

__wsum csum_partial(const void *data, int len, __wsum sum)
{
	for (int i = 0; i < len; i++)
		sum = csum_add(sum, htons(((const u8 *)data)[i] << (i & 1 ? 0 : 8)));
	return sum;
}

__sum16 csum_fold(__wsum sum)
{
	sum = (sum & 0xffff) + (sum >> 16);
	return ~(sum + (sum >> 16));
}

u32 crc32_le(u32 crc, const u8 *data, size_t len)
{
	while (len--) {
		crc ^= *data++;
		for (int i = 0; i < 8; i++)
			crc = crc >> 1 ^ (-(crc & 1) & CRC32_POLY_LE);
	}
	return crc;
}

/* Any hash will do. */
u32 jhash_1word(u32 word, u32 seed)
{
	return crc32_le(seed, (const u8 *)&word, sizeof(word));
}

/* Pulls no more than it must, and always moves the data: ASan then sees a stale pointer. */
bool pskb_may_pull(struct sk_buff *skb, unsigned int len)
{
	u8 *moved;

	if (len > skb->len)
		return false;

	len = max(len, skb->linear);
	moved = malloc(len);
	memcpy(moved, skb->whole, len);
	memcpy(moved, skb->data, skb->linear);
	free(skb->data);
	skb->data = moved;
	skb->linear = len;
	return true;
}

struct seg6_hmac_info *seg6_hmac_info_lookup(struct net *net, u32 key)
{
	return key == net->key.hmackeyid ? &net->key : NULL;
}

/* No HMAC, but it reads and writes the octets that the kernel's does. */
int seg6_hmac_compute(struct seg6_hmac_info *info, struct ipv6_sr_hdr *srh,
		      struct in6_addr *saddr, u8 *output)
{
	u32 crc = crc32_le(info->hmackeyid, saddr->s6_addr, sizeof(*saddr));

	crc = crc32_le(crc, &srh->first_segment, 1);
	crc = crc32_le(crc, &srh->flags, 1);
	crc = crc32_le(crc, (u8 *)srh->segments, (srh->first_segment + 1) * sizeof(*saddr));
	put_big_endian(crc, output, SEG6_HMAC_FIELD_LEN);
	return 0;
}
