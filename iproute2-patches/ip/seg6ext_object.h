/* SPDX-License-Identifier: GPL-2.0 */
/* State that is no more than a list of fields needs only a table. */
#ifndef _SEG6EXT_OBJECT_H_
#define _SEG6EXT_OBJECT_H_

#include "seg6ext_command.h"
#include "seg6ext_field.h"

enum seg6ext_operation {
	SEG6EXT_ADD,
	SEG6EXT_REPLACE,
	SEG6EXT_SET,
	SEG6EXT_DEL,
	SEG6EXT_FLUSH,
	SEG6EXT_GET,
	SEG6EXT_OPERATIONS
};

/**
 * struct seg6ext_object - "ip sr COMMAND [ NAME ] VERB FIELD..."
 * @name: NAME; NULL for the object that COMMAND alone stands for
 * @alias: if set, another spelling of @name
 * @cmds: its netlink commands, or 0 for those that it lacks. One without a key
 *	has only set and get, and one that has only get is not saved.
 * @change_ntf: the notification that one was added or changed
 * @del_ntf: the notification that one was deleted
 * @fields: its configuration; only the first may lack a keyword
 * @field_count: how many
 * @key_count: so many of @fields, from the first, name an object
 * @required: bits of the @fields that a request must have if it takes them
 * @learned_attr: if set, the flag of those that the kernel or a daemon made, which are not saved
 * @status: if set, the fields that are not configuration, printed after a "# "
 * @status_count: how many
 * @counters_attr: if set, the nest that -s prints after the "# "
 * @print_status: if set, print status that needs a layout of its own
 */
struct seg6ext_object {
	const char *name;
	const char *alias;
	int cmds[SEG6EXT_OPERATIONS];
	int change_ntf;
	int del_ntf;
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

#define SEG6EXT_KEYED_COMMANDS(name)					\
	.cmds = {							\
		[SEG6EXT_ADD] = SEG6EXT_CMD_##name##_ADD,		\
		[SEG6EXT_REPLACE] = SEG6EXT_CMD_##name##_REPLACE,	\
		[SEG6EXT_DEL] = SEG6EXT_CMD_##name##_DEL,		\
		[SEG6EXT_FLUSH] = SEG6EXT_CMD_##name##_FLUSH,		\
		[SEG6EXT_GET] = SEG6EXT_CMD_##name##_GET,		\
	},								\
	.change_ntf = SEG6EXT_CMD_##name##_CHANGE_NTF,			\
	.del_ntf = SEG6EXT_CMD_##name##_DEL_NTF

/* Deletes what a dump has shown as @attrs, which @count fields from @key on name. */
int seg6ext_delete(int cmd, const struct seg6ext_field *key, unsigned int count,
		   const struct seg6ext_attrs *attrs);

/* These serve the objects of a command. The last two do nothing if it has none. */
int seg6ext_objects_run(const struct seg6ext_command *command, int argc, char **argv);
int seg6ext_objects_save(const struct seg6ext_command *command);
bool seg6ext_objects_print_change(const struct seg6ext_command *command, int cmd,
				  const struct seg6ext_attrs *attrs);

#endif /* _SEG6EXT_OBJECT_H_ */
