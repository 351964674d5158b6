// SPDX-License-Identifier: GPL-2.0
/* rdmacast send: one file or stream, to receivers that wait on TCP. */

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "sender.h"

static struct stat opened;

/* A file that changes would reach the receivers as a mixture that never existed. */
static bool check_input(struct sender *s)
{
	struct stat status;

	if (S_ISREG(opened.st_mode) &&
	    (fstat(s->input, &status) || file_has_changed(&opened, &status)))
		die("%s has changed while it was read; the receivers keep what they had",
		    s->opts->path);
	return true;
}

static double part_done(const struct sender *s)
{
	return S_ISREG(opened.st_mode) && opened.st_size ? (double)s->sent / opened.st_size : -1;
}

int send_main(struct options *opts)
{
	static const struct sender_ops ops = {
		.reach_peers = peers_dial, .check_input = check_input, .part_done = part_done,
	};
	static struct sender s = { .ops = &ops };

	s.opts = opts;
	s.input = strcmp(opts->path, "-") ? open(opts->path, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
	if (s.input < 0 || fstat(s.input, &opened))
		die("cannot open %s: %m", opts->path);
	if (S_ISDIR(opened.st_mode))
		die("%s is a directory; use 'rdmacast push'", opts->path);

	sender_prepare(&s, S_ISREG(opened.st_mode) ? opened.st_size + 1 : 0);
	return sender_run(&s);
}
