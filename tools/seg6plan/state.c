// SPDX-License-Identifier: GPL-2.0
/* The state file.  Later releases must read this format, which seg6plan(1) describes. */

#include <ctype.h>
#include <errno.h>

#include "input/text.h"
#include "seg6plan.h"

#define FILE_NAME	"seg6plan.state"
#define MAGIC		"seg6plan-state"
#define VERSION		"1"
#define MAX_WORDS	5

struct record {
	char *words[MAX_WORDS + 1];
	int count;
};

static void split(char *line, struct record *record)
{
	char *word = strtok(line, " \r\n");

	for (record->count = 0; word && record->count <= MAX_WORDS; word = strtok(NULL, " \r\n"))
		record->words[record->count++] = word;
}

static bool is(const struct record *record, const char *keyword, int arguments)
{
	return record->count == arguments + 1 && !strcmp(record->words[0], keyword);
}

/* Any text is one word: "-" for NULL, and %XX for all but letters and digits. */
static void put_escaped(FILE *file, const char *text)
{
	fputs(text && *text ? " " : " -", file);
	for (const unsigned char *c = (const unsigned char *)text; c && *c; c++)
		fprintf(file, isalnum(*c) ? "%c" : "%%%02X", *c);
}

static char *unescape(const char *word)
{
	char *text, *end;

	if (!strcmp(word, "-"))
		return NULL;
	text = format("%s", word);
	for (end = text; *word; end++) {
		int len = 0;

		if (sscanf(word, "%%%2hhX%n", (unsigned char *)end, &len) != 1)
			*end = *word++;
		word += len;
	}
	*end = 0;
	return text;
}

static bool load_router(struct plan *plan, char *const *words)
{
	char *name = text_to_word(words[2], strlen(words[2]), false);

	if (parse_number(words[1], 1, MAX_BFR_ID) != plan->last + 1 || strcmp(name, words[2]) ||
	    router_by_name(plan, name))
		return false;
	router_add(plan, name, unescape(words[3]) ?: "", unescape(words[4]));
	return true;
}

static bool load_link(struct router *router, char *const *words, const char *port)
{
	int number = parse_number(words[1], 1, MAX_LINK);
	int peer = parse_number(words[2], 1, MAX_BFR_ID);

	if (number != LOCAL_LINK + router->link_count + 1 || peer < 0)
		return false;
	link_add(router, peer)->port = unescape(port);
	return true;
}

static bool load_tree(struct plan *plan, char *const *words)
{
	char *proxy = address_normalize(words[2]);

	if (!proxy || parse_number(words[1], 1, MAX_TREE_NUMBER) != plan->proxy_count + 1)
		return false;
	plan->proxies = grow(plan->proxies, plan->proxy_count, sizeof(*plan->proxies));
	plan->proxies[plan->proxy_count++] = proxy;
	return true;
}

static bool load_object(struct router *router, enum object_kind kind, const char *text, int si)
{
	char *address = address_normalize(text);
	bool valid = address && si >= 0;

	if (valid)
		object_get(router, kind, address, si);
	free(address);
	return valid;
}

static bool load_record(struct plan *plan, const struct record *record)
{
	struct router *router = &plan->routers[plan->last];
	char *const *words = record->words;

	if (is(record, "domain", 2) && !plan->bsl) {
		plan->bsl = parse_number(words[2], 1, MAX_BSL);
		return domain_parse(words[1], &plan->prefix) && bsl_is_valid(plan->bsl);
	}
	if (is(record, "tree", 2))
		return load_tree(plan, words);
	if (is(record, "router", 4) && plan->bsl)
		return load_router(plan, words);
	if (!plan->last)
		return false;
	if (is(record, "link", 2) || is(record, "link", 3))
		return load_link(router, words, is(record, "link", 3) ? words[3] : "-");
	if (is(record, "fallback", 1))
		return load_object(router, OBJECT_FALLBACK, words[1], 0);
	if (is(record, "route", 1))
		return load_object(router, OBJECT_ROUTE, words[1], 0);
	if (is(record, "neighbor", 2))
		return load_object(router, OBJECT_NEIGHBOR, words[1],
				   parse_number(words[2], 0, MAX_BFR_ID / plan->bsl));
	if (!is(record, "static", 0))
		return false;
	router->had_static_routes = true;
	return true;
}

static void check_version(const char *path, const struct record *record)
{
	if (!is(record, MAGIC, 1))
		die("%s: line 1: not a state file of seg6plan", path);
	if (strcmp(record->words[1], VERSION))
		die("%s: format version %s is unknown; this seg6plan reads version %s",
		    path, record->words[1], VERSION);
}

/* Returns whether the directory holds an earlier plan. */
bool state_load(struct plan *plan)
{
	char *path = format("%s/%s", plan->dir, FILE_NAME), *line = NULL;
	FILE *file = fopen(path, "re");
	bool complete = false;
	size_t size = 0;

	if (!file && errno != ENOENT)
		error(EXIT_FAILURE, errno, "cannot read %s", path);
	if (!file) {
		free(path);
		return false;
	}
	for (int number = 1; getline(&line, &size, file) >= 0; number++) {
		struct record record;

		split(line, &record);
		if (number == 1)
			check_version(path, &record);
		else if (is(&record, "end", 0) && plan->last)
			complete = true;
		else if (record.count && (complete || !load_record(plan, &record)))
			die("%s: line %d: damaged; restore the file from a copy", path, number);
	}
	if (!complete)
		die("%s: cut short; restore the file from a copy", path);
	fclose(file);
	free(line);
	free(path);
	return true;
}

static void save_router(FILE *file, const struct router *router, int number)
{
	const struct link *link;

	fprintf(file, "router %d %s", number, router->name);
	put_escaped(file, router->label);
	put_escaped(file, router->id);
	fputc('\n', file);
	for_each_link(link, router) {
		fprintf(file, "link %d %d", link->number, link->peer);
		if (link->port)
			put_escaped(file, link->port);
		fputc('\n', file);
	}
	if (router->had_static_routes)
		fputs("static\n", file);
	for (int i = 0; i < router->object_count; i++) {
		const struct object *object = &router->objects[i];

		if (object->kind == OBJECT_ROUTE)
			fprintf(file, "route %s\n", object->address);
		else if (object->kind == OBJECT_FALLBACK)
			fprintf(file, "fallback %s\n", object->address);
		else
			fprintf(file, "neighbor %s %d\n", object->address, object->si);
	}
}

void state_save(const struct plan *plan)
{
	FILE *file = output_open(plan, FILE_NAME, "");

	fprintf(file, "%s %s\n", MAGIC, VERSION);
	fprintf(file, "domain %s/%d %d\n", ROUTER_ADDRESS(plan, 0, 0), PREFIX_LEN, plan->bsl);
	for (int i = 0; i < plan->proxy_count; i++)
		fprintf(file, "tree %d %s\n", i + 1, plan->proxies[i]);
	for (int n = 1; n <= plan->last; n++)
		save_router(file, &plan->routers[n], n);
	fputs("end\n", file);
	output_close(file, true);
}
