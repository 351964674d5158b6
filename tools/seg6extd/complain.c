// SPDX-License-Identifier: GPL-2.0
/* Problems that last, or that the network causes, must not flood the log. */

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "daemon.h"

#define QUIET_MS	60000

/* What was logged within QUIET_MS. While this table is full, no further problem is logged. */
static struct complaint {
	char text[256];
	int64_t quiet_until;
} recent[32];

void complain(const char *format, ...)
{
	struct complaint new = { .quiet_until = now_ms() + QUIET_MS }, *unused = NULL;
	va_list args;

	va_start(args, format);
	vsnprintf(new.text, sizeof(new.text), format, args);
	va_end(args);

	for (size_t i = 0; i < ARRAY_SIZE(recent); i++) {
		if (recent[i].quiet_until <= now_ms())
			unused = &recent[i];
		else if (!strcmp(recent[i].text, new.text))
			return;
	}
	if (unused) {
		*unused = new;
		warnx("%s", new.text);
	}
}
