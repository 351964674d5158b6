// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parser.h"

#define SEPARATORS	" \t,"

void begin_line(struct parser *p, char *line)
{
	*strchrnul(line, '#') = 0;
	p->word = strtok_r(line, SEPARATORS, &p->rest);
}

bool reject(struct parser *p, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(p->error->text, sizeof(p->error->text), format, args);
	va_end(args);
	return false;
}

bool reject_word(struct parser *p, const char *what)
{
	if (!p->word)
		return reject(p, "expected %s, but the line ends", what);
	return reject(p, "expected %s, not '%.80s'", what, p->word);
}

bool advance(struct parser *p)
{
	p->word = strtok_r(NULL, SEPARATORS, &p->rest);
	return true;
}

bool take_keyword(struct parser *p, const char *keyword)
{
	return p->word && !strcmp(p->word, keyword) && advance(p);
}

bool expect_keyword(struct parser *p, const char *keyword)
{
	char quoted[32];

	snprintf(quoted, sizeof(quoted), "'%s'", keyword);
	return take_keyword(p, keyword) || reject_word(p, quoted);
}

/* Appends a cleared element to the array, and returns it. */
void *append(void *array_pointer, size_t *count, size_t size)
{
	char **array = array_pointer;

	*array = reallocarray(*array, *count + 1, size);
	if (!*array)
		err(EXIT_FAILURE, "cannot read the configuration");
	return memset(*array + (*count)++ * size, 0, size);
}

bool take_address(struct parser *p, const char *what, struct in6_addr *addr)
{
	if (!p->word || !address_parse(p->word, addr) || !IS_SET(addr) ||
	    IN6_IS_ADDR_MULTICAST(addr) || IN6_IS_ADDR_LINKLOCAL(addr))
		return reject_word(p, what);
	return advance(p);
}

bool take_ipv6_address(struct parser *p, const char *what, struct in6_addr *addr)
{
	return take_address(p, what, addr) &&
	       (address_family(addr) == AF_INET6 || reject(p, "%s must be IPv6", what));
}

bool take_number(struct parser *p, unsigned int min, unsigned int max, unsigned int *number)
{
	unsigned long value;
	char *end;

	if (!p->word || !isdigit((unsigned char)*p->word))
		return reject_word(p, "a number");
	value = strtoul(p->word, &end, 10);
	if (*end || value < min || value > max)
		return reject(p, "'%.80s' is not a number from %u to %u", p->word, min, max);
	*number = value;
	return advance(p);
}

/* The list ends at the first word that cannot be an address. */
bool take_prefixes(struct parser *p, struct prefixes *prefixes)
{
	do {
		struct prefix *new = append(&prefixes->list, &prefixes->count, sizeof(*new));

		if (!p->word || !prefix_parse(p->word, new))
			return reject_word(p, "a prefix such as 2001:db8::/48 or 192.0.2.0/24");
		advance(p);
	} while (p->word && strpbrk(p->word, ".:"));
	return true;
}

/* "dev NAME". The device need not exist yet. */
bool take_device(struct parser *p, char name[DEVICE_NAME_SIZE])
{
	if (!expect_keyword(p, "dev"))
		return false;
	if (!p->word || strlen(p->word) >= DEVICE_NAME_SIZE)
		return reject_word(p, "a device's name");
	strcpy(name, p->word);
	return advance(p);
}
