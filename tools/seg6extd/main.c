// SPDX-License-Identifier: GPL-2.0
/* seg6extd makes RDMA multicast groups for hosts, and serves the module's metrics. */

#include <err.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/un.h>

#include "session.h"

static const char usage[] =
"Usage: seg6extd [--config FILE] [--check]\n"
"Make RDMA multicast groups for hosts, and serve metrics. It stays in the foreground.\n"
"\n"
"  --config FILE  the configuration (/etc/seg6ext/seg6extd.conf)\n"
"  --check        only say what is wrong with it\n"
"  --help         print this text\n";

struct event_base *events;
struct config config;

static const char *config_path = "/etc/seg6ext/seg6extd.conf";

/* Returns whether only a check is wanted. */
static bool parse_arguments(int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 'k' },
		{ "help", no_argument, NULL, 'h' },
		{}
	};
	bool check = false;
	int key;

	while ((key = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (key == 'c')
			config_path = optarg;
		else if (key == 'k')
			check = true;
		else if (key == 'h')
			exit(fputs(usage, stdout) < 0);
		else
			errx(EXIT_USAGE, "try 'seg6extd --help'");
	}
	if (optind < argc)
		errx(EXIT_USAGE, "unexpected '%s'; try 'seg6extd --help'", argv[optind]);
	return check;
}

/* A second daemon would remove the first one's groups. Each namespace has its own such name. */
static void be_the_only_one(void)
{
	struct sockaddr_un name = { AF_UNIX, "\0seg6extd" };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (fd < 0 || bind(fd, (struct sockaddr *)&name, sizeof(name)))
		err(EXIT_FAILURE, "does another seg6extd run in this network namespace?");
}

static void reload(void)
{
	struct config new;

	if (!config_read(&new, config_path)) {
		warnx("the previous configuration stays");
	} else if (!listeners_update(&new)) {
		config_free(&new);
		listeners_update(&config);
		warnx("the previous configuration stays");
	} else {
		config_free(&config);
		config = new;
		groups_review();
		warnx("reloaded %s", config_path);
	}
}

static void on_signal(evutil_socket_t number, short, void *)
{
	if (number == SIGHUP)
		reload();
	else
		event_base_loopbreak(events);
}

int main(int argc, char **argv)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGTERM };
	bool check = parse_arguments(argc, argv);

	events = need_memory(event_base_new());
	signal(SIGPIPE, SIG_IGN);
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		evsignal_add(need_memory(evsignal_new(events, signals[i], on_signal, NULL)), NULL);

	if (!config_read(&config, config_path))
		return EXIT_FAILURE;
	if (check)
		return EXIT_SUCCESS;

	be_the_only_one();
	/* Each group takes a descriptor. */
	raise_file_limit();
	kernel_open(groups_note_event, groups_review);
	if (!listeners_update(&config))
		return EXIT_FAILURE;
	groups_review();
	warnx("ready");

	/* The groups stay however it stops, so that a restart interrupts no transfer. */
	return event_base_dispatch(events) ? EXIT_FAILURE : EXIT_SUCCESS;
}
