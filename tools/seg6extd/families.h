/* SPDX-License-Identifier: GPL-2.0 */
/* Which metrics each kind of object has. */
#ifndef SEG6EXTD_FAMILIES_H
#define SEG6EXTD_FAMILIES_H

#include <event2/buffer.h>

#include "daemon.h"

struct sample {
	uint64_t value;
	char label[80];		/* beyond those of the object, with its comma */
};

/* A name that ends in _total is a counter's, and any other a gauge's. */
struct family {
	const char *name, *help;
	int attr;			/* without it, an object has no sample */
	bool is_flag;			/* unless this makes it 0 */
	unsigned int per_second;	/* of the attribute's unit, if that is a time */
	/* Instead of @attr. Returns whether the object has a sample. */
	bool (*read)(const struct seg6ext_attrs *attrs, struct sample *sample);
};

struct object_kind {
	int cmd;
	void (*put_labels)(struct evbuffer *labels, const struct seg6ext_attrs *attrs);
	const struct family *families;
	size_t count;
};

/* It ends with a kind that has no families. */
extern const struct object_kind object_kinds[];

void put_device_label(struct evbuffer *labels, unsigned int ifindex);

#endif
