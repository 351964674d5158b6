// SPDX-License-Identifier: GPL-2.0
/* ip sr save */
#include <stdio.h>

#include "seg6ext_object.h"
#include "utils.h"

static int save_tunsrc(void)
{
	struct in6_addr addr;
	int ret;

	ret = seg6ext_get_tunsrc(&addr);
	if (!ret && !IN6_IS_ADDR_UNSPECIFIED(&addr))
		printf("sr tunsrc set %s\n",
		       rt_addr_n2a(AF_INET6, sizeof(addr), &addr));
	return ret;
}

static int save_run(int argc, char **argv)
{
	const struct seg6ext_command *const *command;
	bool admin;
	int ret;

	seg6ext_no_more_args(argc, argv);
	if (seg6ext_is_admin(&admin))
		return -1;
	if (!admin) {
		fprintf(stderr,
			"Error: Saving needs CAP_NET_ADMIN, without which the rkeys are hidden.\n");
		return SEG6EXT_REFUSED;
	}

	seg6ext_saving = true;
	ret = save_tunsrc();
	for (command = seg6ext_commands; *command && !ret; command++)
		ret = (*command)->save ? (*command)->save() : seg6ext_objects_save(*command);
	seg6ext_saving = false;
	return ret;
}

static const struct seg6ext_command save_command = {
	.name = "save",
	.usage = SEG6EXT_USAGE "save\n",
	.run = save_run,
};

SEG6EXT_ADD_COMMAND(save_command, 12)
