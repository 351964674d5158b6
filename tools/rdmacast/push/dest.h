/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A destination's worker runs in DEST, or for a single file in the directory of that. It first
 * builds all that changes in the stage, where an interrupted run leaves it for the next. Only
 * when everything is there and on the disk does anything get its name.
 */
#ifndef RDMACAST_DEST_H
#define RDMACAST_DEST_H

#include "blocks.h"
#include "manifest.h"

struct state {
	uint64_t staged;	/* octets of it that an earlier run has left in the stage */
	bool is_new;		/* it is made in the stage, and takes the place of the old one */
};

struct dest {
	const struct job *job;
	struct manifest manifest;
	bool is_dry, is_missing;	/* in a dry run, the directory need not exist */
	char *stage;
	int stage_fd;
	bool stage_is_old;
	uint64_t changed, deleted;
};

static inline struct state *state_of(const struct item *entry)
{
	return entry->state;
}

/* dest.c */
const char *name_of(const struct item *entry);
/* Its path in the stage. It lasts until the next call. */
const char *stage_path(const struct dest *d, const struct item *entry);
void tell_busy(uint64_t offset);
/* Opens what DEST has of a file, or returns one whose descriptor is -1. */
struct file open_old(const struct item *entry);

/* inventory.c */
void inventory_take(struct dest *d);
/* build.c */
void build_file(const struct dest *d, struct item *entry);
/* place.c */
mode_t mode_of(const struct item *entry);
bool has_its_metadata(const struct item *entry);
void place_all(struct dest *d);

#endif
