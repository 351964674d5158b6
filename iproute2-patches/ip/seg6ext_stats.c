// SPDX-License-Identifier: GPL-2.0
/* ip sr stats */
#include <stdio.h>
#include <string.h>

#include "seg6ext_command.h"
#include "json_print.h"
#include "utils.h"

static void print_stat(const struct seg6ext_attrs *stat, void *data)
{
	const struct nlattr *name = seg6ext_find(stat, SEG6EXT_A_STAT_NAME);
	const struct nlattr *value = seg6ext_find(stat, SEG6EXT_A_STAT_VALUE);

	if (!name || !value)
		return;
	if (!mnl_attr_get_u64(value) && !show_stats && !is_json_context())
		return;

	print_string(PRINT_FP, NULL, "%-31s ", mnl_attr_get_str(name));
	print_lluint(PRINT_ANY, mnl_attr_get_str(name), "%llu\n",
		     mnl_attr_get_u64(value));
}

static int stats_run(int argc, char **argv)
{
	int ret;

	if (argc > 0 && seg6ext_is_show(*argv))
		NEXT_ARG_FWD();
	seg6ext_no_more_args(argc, argv);

	new_json_obj(json);
	open_json_object(NULL);
	ret = seg6ext_dump(seg6ext_request(SEG6EXT_CMD_STAT_GET, 0), 0,
			   print_stat, NULL);
	close_json_object();
	delete_json_obj();
	return ret;
}

static const struct seg6ext_command stats_command = {
	.name = "stats",
	.usage = SEG6EXT_USAGE "stats\n",
	.run = stats_run,
};

SEG6EXT_ADD_COMMAND(stats_command, 10)
