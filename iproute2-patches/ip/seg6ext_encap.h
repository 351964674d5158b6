/* SPDX-License-Identifier: GPL-2.0 */
/* The behaviours that a route can have. */
#ifndef _SEG6EXT_ENCAP_H_
#define _SEG6EXT_ENCAP_H_

#include <linux/rtnetlink.h>

#include "seg6ext_field.h"

/**
 * struct seg6ext_encap - the command line of a behaviour
 * @behavior: its number
 * @name: the action of "encap seg6local", or else the word after "encap"
 * @is_action: which of the two
 * @options: besides those that all behaviours take; ends with NULL
 * @nr_required: how many of the first of them the module insists on
 * @print_details: if set, print the status that -d asks for
 */
struct seg6ext_encap {
	enum seg6ext_behavior behavior;
	const char *name;
	bool is_action;
	const struct seg6ext_field *const *options;
	int nr_required;
	void (*print_details)(const struct seg6ext_attrs *attrs);
};

extern const struct seg6ext_field seg6ext_deliver_option;

void seg6ext_add_encap(const struct seg6ext_encap *encap);
__u32 seg6ext_behavior_of(const struct rtattr *encap);

/* Makes ip know a struct seg6ext_encap, so that no other file has to name it. */
#define SEG6EXT_ADD_ENCAP(encap)					\
	static void __attribute__((constructor)) add_##encap(void)	\
	{								\
		seg6ext_add_encap(&(encap));				\
	}

#endif /* _SEG6EXT_ENCAP_H_ */
