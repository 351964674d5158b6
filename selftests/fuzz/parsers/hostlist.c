// SPDX-License-Identifier: GPL-2.0
/* Lists of hosts with ranges. */
#include "fuzz.h"
#include "rdmacast/hostlist.h"

#define LIMIT	100

static void take_name(const char *name, void *count)
{
	CHECK(*name && strlen(name) <= HOSTLIST_MAX_NAME && !strpbrk(name, "[\n ,"));
	++*(size_t *)count;
}

void fuzz(struct input *in)
{
	char *list = take_block(in, in->len + 1);
	size_t names = 0, count;
	const char *error;

	count = hostlist_expand(list, LIMIT, take_name, &names, &error);
	CHECK(count <= LIMIT + 1 && names == (count > LIMIT ? LIMIT : count));
	free(list);
}

void make_seeds(void)
{
	static const char list[] = "a,me@n[08-10,7]; r[1-2]c[1,3]x 2001:db8::[1-3]";

	add_seed(list, strlen(list));
}
