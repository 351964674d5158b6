/* SPDX-License-Identifier: GPL-2.0 */
/* The values of flow control, which ip and tc both read and print. */
#ifndef _SEG6EXT_PFC_FIELD_H_
#define _SEG6EXT_PFC_FIELD_H_

#include "seg6ext_field.h"

#define SEG6EXT_PRIORITIES	8

extern const struct seg6ext_type seg6ext_rate, seg6ext_size, seg6ext_priorities, seg6ext_on_off;

/* Moves *@text past a decimal number below @limit. Returns -1 if there is none. */
int seg6ext_read_below(char **text, unsigned int limit);

/* The settings, state and counters of a queue, without what names it. */
void seg6ext_print_queue_status(const struct seg6ext_attrs *queue);

#endif /* _SEG6EXT_PFC_FIELD_H_ */
