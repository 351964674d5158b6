// SPDX-License-Identifier: GPL-2.0
/*
 * seg6extd does for the module what needs policy or a socket. It makes RDMA groups for hosts,
 * keeps multicast in step with routing and with its viewers, and serves metrics.
 */

#include <err.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/un.h>

#include "multicast.h"
#include "session.h"

static const char usage[] =
"Usage: seg6extd [--config FILE] [--check]\n"
"Make RDMA multicast groups for hosts, keep multicast in step with routing and with its\n"
"viewers, and serve metrics. It stays in the foreground.\n"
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

static bool sockets_update(const struct config *wanted)
{
	return listeners_update(wanted) && joins_listen(wanted);
}

/* Each part takes over what it finds in the kernel, and makes that fit the configuration. */
static void apply_config(void)
{
	groups_review();
	bier_configure();
	ingress_configure();
	viewers_configure();
	protect_configure();
}

static void on_module_event(int cmd, const struct seg6ext_attrs *attrs)
{
	groups_note_event(cmd, attrs);
	bier_note_event(cmd);
	ingress_note_event(cmd, attrs);
}

static void on_module_overrun(void)
{
	groups_review();
	bier_note_event(SEG6EXT_CMD_BIFT_CHANGE_NTF);
	ingress_review();
}

static void reload(void)
{
	struct config new;

	if (!config_read(&new, config_path)) {
		warnx("the previous configuration stays");
	} else if (!sockets_update(&new)) {
		config_free(&new);
		sockets_update(&config);
		warnx("the previous configuration stays");
	} else {
		config_free(&config);
		config = new;
		apply_config();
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
	kernel_open(on_module_event, on_module_overrun);
	if (!sockets_update(&config))
		return EXIT_FAILURE;
	apply_config();
	warnx("ready");

	/* Its state stays in the kernel however it stops, so that a restart interrupts nothing. */
	return event_base_dispatch(events) ? EXIT_FAILURE : EXIT_SUCCESS;
}
