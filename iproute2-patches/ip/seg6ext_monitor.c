// SPDX-License-Identifier: GPL-2.0
/* ip sr monitor */
#include <stdio.h>

#include "seg6ext_object.h"
#include "json_print.h"
#include "utils.h"

void seg6ext_start_event(const char *name, const char *kind, const char *event)
{
	print_string(PRINT_ANY, "object", "%s ", name);
	if (kind)
		print_string(PRINT_ANY, "kind", "%s ", kind);
	if (event)
		print_string(PRINT_ANY, "event", "%s ", event);
}

static bool print_known_event(int cmd, const struct seg6ext_attrs *attrs)
{
	const struct seg6ext_command *const *command;

	for (command = seg6ext_commands; *command; command++)
		if (seg6ext_objects_print_change(*command, cmd, attrs) ||
		    ((*command)->print_event && (*command)->print_event(cmd, attrs)))
			return true;
	return false;
}

static void print_event(int cmd, const struct seg6ext_attrs *attrs)
{
	if (timestamp && !json)
		print_timestamp(stdout);

	/* The stream has no end, so each event is a JSON text of its own. */
	new_json_obj_plain(json);
	open_json_object(NULL);
	if (!print_known_event(cmd, attrs)) {
		seg6ext_start_event("unknown", NULL, NULL);
		print_int(PRINT_ANY, "cmd", "cmd %d", cmd);
	}
	print_string(PRINT_FP, NULL, "%s", "\n");
	close_json_object();
	delete_json_obj_plain();
	fflush(stdout);
}

static int monitor_run(int argc, char **argv)
{
	seg6ext_no_more_args(argc, argv);
	return seg6ext_listen(print_event);
}

static const struct seg6ext_command monitor_command = {
	.name = "monitor",
	.usage = SEG6EXT_USAGE "monitor\n",
	.run = monitor_run,
};

SEG6EXT_ADD_COMMAND(monitor_command, 11)
