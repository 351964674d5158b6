// SPDX-License-Identifier: GPL-2.0
/* rdmacast copies a file to many hosts over one RC queue pair. */

#include "common.h"

int main(int argc, char **argv)
{
	/* Exit handlers use it. */
	static struct options opts;

	options_parse(&opts, argc, argv);
	catch_signals();
	return opts.sending ? send_main(&opts) : recv_main(&opts);
}
