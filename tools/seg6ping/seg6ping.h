/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SEG6PING_H
#define SEG6PING_H

#include "mrh_tree.h"
#include "program.h"

struct heard {
	struct probe_answer answer;
	int64_t round_trip_us;
};

/* All answers to the probes of one size. */
struct answers {
	struct heard **list;
	size_t count;
};

/* An end of the tree: an egress, a leaf or an edge. */
struct leaf {
	char name[MRH_PATH_SIZE];	/* its BFR-id, the links to it, or its SID */
	const struct heard *heard;	/* NULL if it is missing */
	/* If so, the last router on its way. Where answers leave that open, each that may be. */
	struct in6_addr *last;
	size_t last_count;
};

struct verdict {
	const struct probe_answer *root;	/* NULL if even that has not answered */
	struct leaf *leaves;
	size_t count, missing;
	unsigned int mtu;			/* 0 unless it was found */
};

/* judge.c */
void judge(struct verdict *verdict, const struct answers *answers);
void verdict_free(struct verdict *verdict);

/* report.c */
void report_text(const struct in6_addr *target, const struct verdict *verdict);
void report_json(const struct in6_addr *target, const struct verdict *verdict);

#endif
