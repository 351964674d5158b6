// SPDX-License-Identifier: GPL-2.0
/* From "ip sr NAME" to the file that implements it. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext.h"
#include "seg6ext_object.h"
#include "utils.h"

const struct seg6ext_command *seg6ext_commands[32];

void seg6ext_add_command(const struct seg6ext_command *command)
{
	static size_t nr;

	assert(nr + 1 < ARRAY_SIZE(seg6ext_commands));
	seg6ext_commands[nr++] = command;
}

static const struct seg6ext_command *find_command(const char *name)
{
	const struct seg6ext_command *const *command;

	for (command = seg6ext_commands; *command; command++)
		if (!matches(name, (*command)->name))
			break;
	return *command;
}

bool seg6ext_is_command(const char *word)
{
	return find_command(word);
}

bool seg6ext_is_show(const char *word)
{
	return !matches(word, "show") || !matches(word, "list") || !matches(word, "lst");
}

void seg6ext_no_more_args(int argc, char **argv)
{
	if (argc > 0)
		invarg("end of line is expected", *argv);
}

void seg6ext_usage(void)
{
	const struct seg6ext_command *const *command;

	fprintf(stderr, "With the seg6ext module, see ip-seg6ext(8):\n");
	for (command = seg6ext_commands; *command; command++)
		fputs((*command)->usage, stderr);
}

void seg6ext_command_help(const struct seg6ext_command *command)
{
	fprintf(stderr, "Usage: %s", command->usage + strlen("Usage: "));
	exit(-1);
}

int do_seg6ext(int argc, char **argv)
{
	const struct seg6ext_command *command = find_command(*argv);
	int ret;

	if (argc > 1 && !strcmp(argv[1], "help"))
		seg6ext_command_help(command);

	if (command->objects)
		ret = seg6ext_objects_run(command, argc - 1, argv + 1);
	else
		ret = command->run(argc - 1, argv + 1);

	/* A full disk must not pass for a saved state. */
	if (fflush(stdout) || ferror(stdout)) {
		perror("Cannot write the output");
		return -1;
	}
	return ret;
}
