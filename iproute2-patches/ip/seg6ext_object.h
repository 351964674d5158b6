/* SPDX-License-Identifier: GPL-2.0 */
/* State that is no more than a list of fields needs only a table. */
#ifndef _SEG6EXT_OBJECT_H_
#define _SEG6EXT_OBJECT_H_

#include "seg6ext_command.h"
#include "seg6ext_field.h"

/**
 * struct seg6ext_object - "ip sr COMMAND [ NAME ] VERB FIELD..."
 * @command: COMMAND
 * @name: NAME; NULL for the object that COMMAND alone stands for
 * @first_cmd: the first of its consecutive netlink commands: add, replace,
 *	del, flush and get, which is a dump
 * @is_singleton: it has no key, and its commands are set and get
 * @is_read_only: its only command is get, and it is not saved
 * @fields: its configuration; only the first may lack a keyword
 * @field_count: how many
 * @key_count: so many of @fields, from the first, name an object
 * @required: bits of the @fields that a request must have if it takes them
 * @learned_attr: if set, the flag of those that the kernel made, which are not saved
 * @status: if set, the fields that are not configuration, printed after a "# "
 * @status_count: how many
 * @counters_attr: if set, the nest that -s prints after the "# "
 * @print_status: if set, print status that needs a layout of its own
 */
struct seg6ext_object {
	const struct seg6ext_command *command;
	const char *name;
	int first_cmd;
	bool is_singleton;
	bool is_read_only;
	const struct seg6ext_field *fields;
	unsigned int field_count;
	unsigned int key_count;
	unsigned int required;
	int learned_attr;
	const struct seg6ext_field *status;
	unsigned int status_count;
	int counters_attr;
	void (*print_status)(const struct seg6ext_attrs *attrs);
};

#define SEG6EXT_FIELDS(array) .fields = (array), .field_count = ARRAY_SIZE(array)
#define SEG6EXT_STATUS(array) .status = (array), .status_count = ARRAY_SIZE(array)

/* The run and save of a command. @objects ends with NULL, and is saved in order. */
int seg6ext_objects_run(const struct seg6ext_object *const *objects,
			int argc, char **argv);
int seg6ext_objects_save(const struct seg6ext_object *const *objects);

#endif /* _SEG6EXT_OBJECT_H_ */
