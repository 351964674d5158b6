// SPDX-License-Identifier: GPL-2.0
/* The arguments of the command line that was read last: COMMAND KEY=VALUE... */

#include <arpa/inet.h>
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rcgroup.h"

#define BLANKS	"\n\t "

static char *words[16];
static unsigned int n_words;

void fatal(const char *format, ...)
{
	va_list args;

	fputs("rcgroup: ", stderr);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	exit(EXIT_FAILURE);
}

/* Return the command. The arguments stay in @line. */
const char *args_parse(char *line)
{
	const char *command = strtok(line, BLANKS);
	char *word;

	n_words = 0;
	while ((word = strtok(NULL, BLANKS))) {
		if (n_words == ARRAY_SIZE(words))
			fatal("too many arguments");
		words[n_words++] = word;
	}
	return command ?: "";
}

char *arg_text(const char *key)
{
	size_t len = strlen(key);

	for (unsigned int i = 0; i < n_words; i++)
		if (!strncmp(words[i], key, len) && words[i][len] == '=')
			return words[i] + len + 1;
	fatal("%s= is missing", key);
}

uint64_t parse_number(const char *key, const char *text, uint64_t min, uint64_t max)
{
	uint64_t value;
	char *end;

	errno = 0;
	value = strtoull(text, &end, 0);
	if (errno || end == text || *end || *text == '-' || value < min || value > max)
		fatal("%s must be %" PRIu64 " to %" PRIu64 ", not '%s'", key, min, max, text);
	return value;
}

uint64_t arg_number(const char *key, uint64_t min, uint64_t max)
{
	return parse_number(key, arg_text(key), min, max);
}

union ibv_gid arg_address(const char *key)
{
	union ibv_gid gid = { .raw = { [10] = 0xff, 0xff } };

	if (inet_pton(AF_INET, arg_text(key), &gid.raw[12]) != 1 &&
	    inet_pton(AF_INET6, arg_text(key), gid.raw) != 1)
		fatal("%s must be an IP address, not '%s'", key, arg_text(key));
	return gid;
}
