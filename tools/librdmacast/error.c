// SPDX-License-Identifier: GPL-2.0
/* Errors in words. */

#include <stdarg.h>
#include <stdio.h>

#include "internal.h"

static __thread char error_text[512];

const char *rdmacast_error(void)
{
	return error_text;
}

int fail(int error, const char *format, ...)
{
	va_list args;

	errno = error;
	va_start(args, format);
	vsnprintf(error_text, sizeof(error_text), format, args);
	va_end(args);
	errno = error;
	return -1;
}

int parse_address(const char *what, const char *text, struct in6_addr *addr)
{
	if (!text || !address_parse(text, addr))
		return fail(EINVAL, "%s '%s' is not an IPv4 or IPv6 address", what, text ?: "");
	return 0;
}
