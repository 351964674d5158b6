// SPDX-License-Identifier: GPL-2.0
/* rdmacast copies a file or a tree to many hosts over one RC queue pair. */

#include <locale.h>

#include "common.h"

static void clear_progress(const char *)
{
	report_clear();
}

int main(int argc, char **argv)
{
	/* Exit handlers use it. */
	static struct options opts;

	/* Names are octets. This only decides which of them are shown as they are. */
	setlocale(LC_CTYPE, "C.UTF-8");
	options_parse(&opts, argc, argv);
	loop_init();
	death_hook = clear_progress;

	switch (opts.mode) {
	case MODE_SEND:
		return send_main(&opts);
	case MODE_RECV:
		return recv_main(&opts);
	case MODE_PUSH:
		return push_main(&opts);
	default:
		return serve_main(&opts);
	}
}
