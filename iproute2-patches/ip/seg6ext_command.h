/* SPDX-License-Identifier: GPL-2.0 */
/* The words that seg6ext adds to "ip sr". */
#ifndef _SEG6EXT_COMMAND_H_
#define _SEG6EXT_COMMAND_H_

#include "seg6ext_netlink.h"

/**
 * struct seg6ext_command - "ip sr NAME ..."
 * @name: NAME
 * @usage: lines of help, each starting with SEG6EXT_USAGE or SEG6EXT_USAGE_MORE
 * @objects: the tables that describe it, in the order of saving and ending with
 *	NULL; or else it has @run
 * @run: gets the words after NAME
 * @save: if it has state but no @objects, print that as batch lines
 * @print_event: if it has notifications besides those of @objects, and @cmd is
 *	one, print that on one line and return true
 */
struct seg6ext_command {
	const char *name;
	const char *usage;
	const struct seg6ext_object *const *objects;
	int (*run)(int argc, char **argv);
	int (*save)(void);
	bool (*print_event)(int cmd, const struct seg6ext_attrs *attrs);
};

#define SEG6EXT_USAGE		"       ip sr "
#define SEG6EXT_USAGE_MORE	"             "

/* Ends with NULL. */
extern const struct seg6ext_command *seg6ext_commands[];

void seg6ext_add_command(const struct seg6ext_command *command);

/* Makes ip know a struct seg6ext_command. Help and "ip sr save" go by ascending @rank. */
#define SEG6EXT_ADD_COMMAND(command, rank)						\
	static void __attribute__((constructor(200 + (rank)))) add_##command(void)	\
	{										\
		seg6ext_add_command(&(command));					\
	}

/* The first words of a line of "ip sr monitor". @kind and @event may be NULL. */
void seg6ext_start_event(const char *name, const char *kind, const char *event);

/* Prints the usage, and exits. */
void seg6ext_command_help(const struct seg6ext_command *command);

bool seg6ext_is_show(const char *word);

/* Exits if there are words left. */
void seg6ext_no_more_args(int argc, char **argv);

#endif /* _SEG6EXT_COMMAND_H_ */
