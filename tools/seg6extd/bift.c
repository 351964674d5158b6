// SPDX-License-Identifier: GPL-2.0
/* Bringing the kernel's BIFTs to what routing says, by the fewest changes and without a gap. */

#include <stdlib.h>
#include <string.h>

#include "multicast.h"

#define MAX_BSL		1024
#define WORDS		(MAX_BSL / 64)
#define MAX_SETS	((MAX_BFR_ID + 1) / 64)

/* A neighbour in one set. Bit 0 is the set's first BFR-id. */
struct row {
	struct in6_addr sid;
	uint64_t present[WORDS], wanted[WORDS];
};

static struct set {
	struct row *rows;
	size_t count;
	bool exists;	/* the kernel has a managed table for it */
	bool is_ready;	/* and that table has this router's BFR-id */
} sets[MAX_SETS];

static bool test_bit(const uint64_t *words, unsigned int bit)
{
	return words[bit / 64] >> bit % 64 & 1;
}

static void set_bit(uint64_t *words, unsigned int bit)
{
	words[bit / 64] |= UINT64_C(1) << bit % 64;
}

static unsigned int set_count(void)
{
	return (MAX_BFR_ID + 1) / config.bier.bsl;
}

static struct row *get_row(struct set *set, const struct in6_addr *sid)
{
	for (size_t i = 0; i < set->count; i++)
		if (IN6_ARE_ADDR_EQUAL(&set->rows[i].sid, sid))
			return &set->rows[i];

	set->rows = need_memory(reallocarray(set->rows, set->count + 1, sizeof(*set->rows)));
	set->rows[set->count] = (struct row){ .sid = *sid };
	return &set->rows[set->count++];
}

void bift_want(unsigned int bfr_id, const struct in6_addr *sid)
{
	unsigned int bsl = config.bier.bsl;

	set_bit(get_row(&sets[(bfr_id - 1) / bsl], sid)->wanted, (bfr_id - 1) % bsl);
}

static struct nlmsghdr *request(int cmd)
{
	return need_memory(seg6ext_genl_request(cmd, 128 + MAX_BSL * sizeof(uint16_t)));
}

/* A managed table that has no place in the configuration is left from an earlier one. */
static void note_table(const struct seg6ext_attrs *attrs, void *)
{
	uint32_t id = seg6ext_get_u32(attrs, SEG6EXT_A_BIFT_ID);
	uint32_t si = seg6ext_get_u32(attrs, SEG6EXT_A_BIFT_SI);
	const struct bier *bier = &config.bier;
	struct nlmsghdr *nlh;

	if (!seg6ext_find(attrs, SEG6EXT_A_BIFT_MANAGED))
		return;
	if (id == bier->first_bift + si &&
	    seg6ext_get_u32(attrs, SEG6EXT_A_BIFT_BSL) == bier->bsl &&
	    seg6ext_get_u32(attrs, SEG6EXT_A_BIFT_SUBDOMAIN) == bier->subdomain) {
		sets[si].exists = true;
		sets[si].is_ready = seg6ext_get_u32(attrs, SEG6EXT_A_BIFT_BFR_ID) == bier->bfr_id;
		return;
	}

	nlh = request(SEG6EXT_CMD_BIFT_DEL);
	mnl_attr_put_u32(nlh, SEG6EXT_A_BIFT_ID, id);
	kernel_delete(nlh, "a BIFT");
}

/* A table that the operator has made keeps its neighbours, and goes on forwarding. */
static bool make_table(unsigned int si)
{
	struct nlmsghdr *nlh = request(SEG6EXT_CMD_BIFT_REPLACE);
	const struct bier *bier = &config.bier;

	mnl_attr_put_u32(nlh, SEG6EXT_A_BIFT_ID, bier->first_bift + si);
	mnl_attr_put_u32(nlh, SEG6EXT_A_BIFT_BSL, bier->bsl);
	mnl_attr_put_u32(nlh, SEG6EXT_A_BIFT_SUBDOMAIN, bier->subdomain);
	mnl_attr_put_u32(nlh, SEG6EXT_A_BIFT_SI, si);
	mnl_attr_put(nlh, SEG6EXT_A_BIFT_MANAGED, 0, "");
	if (bier->bfr_id)
		mnl_attr_put_u32(nlh, SEG6EXT_A_BIFT_BFR_ID, bier->bfr_id);
	return kernel_change(nlh, "make a BIFT");
}

static void note_neighbor(const struct seg6ext_attrs *attrs, void *)
{
	uint32_t si = seg6ext_get_u32(attrs, SEG6EXT_A_NEIGHBOR_BIFT) - config.bier.first_bift;
	const struct nlattr *ids = seg6ext_find(attrs, SEG6EXT_A_NEIGHBOR_BFR_IDS);
	struct in6_addr sid = attr_address(attrs, SEG6EXT_A_NEIGHBOR_SID);
	const struct seg6ext_range *ranges = mnl_attr_get_payload(ids);
	struct row *row;

	if (si >= set_count() || !sets[si].is_ready)
		return;

	row = get_row(&sets[si], &sid);
	for (size_t i = 0; i < mnl_attr_get_payload_len(ids) / sizeof(*ranges); i++)
		for (unsigned int id = ranges[i].first; id <= ranges[i].last; id++)
			set_bit(row->present, (id - 1) % config.bier.bsl);
}

/* Gives the neighbour just these @bits, and deletes it if there are none. */
static bool write_row(unsigned int si, struct row *row, const uint64_t bits[WORDS])
{
	struct seg6ext_range ranges[MAX_BSL / 2];
	unsigned int bsl = config.bier.bsl;
	struct nlmsghdr *nlh;
	size_t count = 0;

	if (!memcmp(row->present, bits, sizeof(row->present)))
		return true;

	for (unsigned int bit = 0; bit < bsl; bit++)
		if (test_bit(bits, bit))
			count = ranges_append(ranges, count, si * bsl + bit + 1);

	nlh = request(count ? SEG6EXT_CMD_NEIGHBOR_REPLACE : SEG6EXT_CMD_NEIGHBOR_DEL);
	mnl_attr_put_u32(nlh, SEG6EXT_A_NEIGHBOR_BIFT, config.bier.first_bift + si);
	mnl_attr_put(nlh, SEG6EXT_A_NEIGHBOR_SID, sizeof(row->sid), &row->sid);
	if (count)
		mnl_attr_put(nlh, SEG6EXT_A_NEIGHBOR_BFR_IDS, count * sizeof(*ranges), ranges);
	if (count ? !kernel_change(nlh, "change a neighbor") : !kernel_delete(nlh, "a neighbor"))
		return false;

	memcpy(row->present, bits, sizeof(row->present));
	return true;
}

/* A BFR-id that moves has both neighbours for a moment, and each packet takes one of them. */
static bool write_set(unsigned int si)
{
	struct set *set = &sets[si];
	bool good = true;

	for (struct row *row = set->rows; row < set->rows + set->count; row++) {
		uint64_t both[WORDS];

		for (size_t i = 0; i < WORDS; i++)
			both[i] = row->present[i] | row->wanted[i];
		write_row(si, row, both);
	}
	for (struct row *row = set->rows; row < set->rows + set->count; row++)
		good &= write_row(si, row, row->wanted);
	return good;
}

/* Returns false if something is left to do. Either way it forgets what was wanted. */
bool bift_apply(void)
{
	const struct bier *bier = &config.bier;
	bool good = kernel_dump(SEG6EXT_CMD_BIFT_GET, NULL, note_table, NULL), has_rows;

	for (unsigned int si = 0; si < set_count(); si++) {
		bool is_own = bier->bfr_id && (bier->bfr_id - 1) / bier->bsl == si;

		if (!sets[si].is_ready && (sets[si].exists || sets[si].count || is_own)) {
			sets[si].is_ready = make_table(si);
			good &= sets[si].is_ready;
		}
	}

	has_rows = kernel_dump(SEG6EXT_CMD_NEIGHBOR_GET, NULL, note_neighbor, NULL);
	for (unsigned int si = 0; si < set_count(); si++) {
		if (has_rows && sets[si].is_ready)
			good &= write_set(si);
		free(sets[si].rows);
		sets[si] = (struct set){};
	}
	return good && has_rows;
}
