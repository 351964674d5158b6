/* SPDX-License-Identifier: GPL-2.0 */
/* What the parts of a router's batch file share. */
#ifndef SEG6PLAN_BATCH_H
#define SEG6PLAN_BATCH_H

#include "seg6plan.h"

/* The routing table of the End.RGB routes that MRH channels fall back to. */
#define FALLBACK_TABLE	"18792"

struct batch {
	FILE *file;
	struct plan *plan;
	struct router *router;
	int number;
};

/* batch.c */
void begin_route(struct batch *b, enum object_kind kind, const char *address);
void begin_sid(struct batch *b, unsigned int host, const char *action);
void put_ranges(FILE *file, const bool *members, int count, int first);

/* batch_channels.c */
void put_channels(struct batch *b);

#endif
