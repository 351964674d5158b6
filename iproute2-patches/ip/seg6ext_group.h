/* SPDX-License-Identifier: GPL-2.0 */
/* Shared by the parser and the printer of "ip sr group". */
#ifndef _SEG6EXT_GROUP_H_
#define _SEG6EXT_GROUP_H_

#include "seg6ext_field.h"

/* The fields that can be typed, in the order in which they are printed. */
enum {
	GROUP_PROXY,
	GROUP_QPN,
	GROUP_SOURCE,
	GROUP_SOURCE_QPN,
	GROUP_TLVS,
	/* In a dump this is a fact about the group, and printed among the others. */
	GROUP_SIZE,
	GROUP_FIELDS
};

enum {
	RECEIVER_EDGE,
	RECEIVER_ADDR,
	RECEIVER_QPN,
	RECEIVER_VA,
	RECEIVER_RKEY,
	RECEIVER_FIELDS
};

extern const struct seg6ext_field seg6ext_group_fields[GROUP_FIELDS];
extern const struct seg6ext_field seg6ext_receiver_fields[RECEIVER_FIELDS];

void seg6ext_group_print(const struct seg6ext_attrs *group, void *data);
void seg6ext_group_print_batch(const struct seg6ext_attrs *group, void *data);
bool seg6ext_group_print_event(int cmd, const struct seg6ext_attrs *group);

#endif /* _SEG6EXT_GROUP_H_ */
