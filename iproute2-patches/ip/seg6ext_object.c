// SPDX-License-Identifier: GPL-2.0
/* Changing, showing and saving the objects that a table describes. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_object.h"

#include <linux/genetlink.h>

#include "json_print.h"
#include "utils.h"

enum takes {
	TAKES_NOTHING,
	TAKES_KEY,
	TAKES_ALL,
	TAKES_FILTER,
};

struct verb {
	const char *name;
	int cmd_offset;
	enum takes takes;
};

static const struct verb keyed_verbs[] = {
	{ "add", 0, TAKES_ALL },
	{ "replace", 1, TAKES_ALL },
	{ "del", 2, TAKES_KEY },
	{ "delete", 2, TAKES_KEY },
	{ "flush", 3, TAKES_NOTHING },
	{ "show", 4, TAKES_FILTER },
	{ "list", 4, TAKES_FILTER },
	{}
}, singleton_verbs[] = {
	{ "set", 0, TAKES_ALL },
	{ "show", 1, TAKES_FILTER },
	{}
}, read_only_verbs[] = {
	{ "show", 0, TAKES_FILTER },
	{ "list", 0, TAKES_FILTER },
	{}
};

struct listing {
	const struct seg6ext_object *object;
	struct seg6ext_attrs filter;
};

/* The callback that names a refused attribute gets no argument of ours. */
static const struct seg6ext_object *changing;

static const struct verb *find_verb(const struct seg6ext_object *object,
				    const char *word)
{
	const struct verb *verb = object->is_singleton ? singleton_verbs : keyed_verbs;

	if (object->is_read_only)
		verb = read_only_verbs;
	for (; verb->name; verb++)
		if (!strcmp(verb->name, word))
			return verb;
	return NULL;
}

static const char *name_of(const struct seg6ext_field *field)
{
	return field->keyword ? : field->type->syntax;
}

static int fields_taken(const struct seg6ext_object *object, const struct verb *verb)
{
	if (verb->takes == TAKES_NOTHING)
		return 0;
	return verb->takes == TAKES_ALL ? object->field_count : object->key_count;
}

static struct nlmsghdr *parse(const struct seg6ext_object *object,
			      const struct verb *verb, int argc, char **argv)
{
	const struct seg6ext_field *fields = object->fields;
	int i, count = fields_taken(object, verb);
	unsigned int seen = 0;
	struct nlmsghdr *req;

	SPRINT_BUF(why);

	req = seg6ext_request(object->first_cmd + verb->cmd_offset,
			      count * SEG6EXT_FIELD_ROOM);
	for (; argc > 0; argc--, argv++) {
		i = seg6ext_find_keyword(fields, count, *argv);
		if (i >= 0) {
			if (seen & BIT(i))
				duparg2(fields[i].keyword, *argv);
			seen |= BIT(i);
			seg6ext_parse_field(req, &fields[i], &argc, &argv);
		} else if (count && !fields[0].keyword && !(seen & BIT(0))) {
			seen |= BIT(0);
			seg6ext_put_value(req, &fields[0], *argv);
		} else {
			snprintf(why, sizeof(why), "unexpected here, try \"ip sr %s help\"",
				 object->command->name);
			invarg(why, *argv);
		}
	}

	for (i = 0; i < count && verb->takes != TAKES_FILTER; i++)
		if (object->required & ~seen & BIT(i))
			missarg(name_of(&fields[i]));
	return req;
}

static void blame(const struct nlattr *attr)
{
	unsigned int i;

	for (i = 0; i < changing->field_count; i++)
		if (mnl_attr_get_type(attr) == changing->fields[i].attr)
			fprintf(stderr, "The error is at \"%s\".\n",
				name_of(&changing->fields[i]));
}

static bool passes(const struct seg6ext_attrs *filter,
		   const struct seg6ext_attrs *attrs)
{
	const struct nlattr *wanted, *attr;

	seg6ext_for_each_attr(wanted, filter) {
		attr = seg6ext_find(attrs, mnl_attr_get_type(wanted));
		if (!attr || attr->nla_len != wanted->nla_len ||
		    memcmp(attr, wanted, wanted->nla_len))
			return false;
	}
	return true;
}

static void print_object(const struct seg6ext_attrs *attrs, void *data)
{
	const struct listing *listing = data;
	const struct seg6ext_object *object = listing->object;
	bool with_counters = object->counters_attr && show_stats;

	if (!passes(&listing->filter, attrs))
		return;

	open_json_object(NULL);
	seg6ext_print_fields(object->fields, object->field_count, attrs);
	if (object->status || with_counters)
		print_string(PRINT_FP, NULL, "%s", "# ");
	seg6ext_print_fields(object->status, object->status_count, attrs);
	if (with_counters)
		seg6ext_print_counters(attrs, object->counters_attr);
	if (object->print_status)
		object->print_status(attrs);
	print_string(PRINT_FP, NULL, "%s", "\n");
	close_json_object();
}

static int dump(struct listing *listing, seg6ext_reply_fn fn)
{
	const struct seg6ext_object *object = listing->object;
	int cmd = object->first_cmd + find_verb(object, "show")->cmd_offset;

	return seg6ext_dump(seg6ext_request(cmd, 0), 0, fn, listing);
}

/* The kernel dumps everything, so @filter is applied here, and freed. */
static int show(const struct seg6ext_object *object, struct nlmsghdr *filter)
{
	struct listing listing = {
		.object = object,
		.filter.data = mnl_nlmsg_get_payload_offset(filter, GENL_HDRLEN),
		.filter.len = mnl_nlmsg_get_payload_len(filter) - GENL_HDRLEN,
	};
	int ret;

	new_json_obj(json);
	ret = dump(&listing, print_object);
	delete_json_obj();
	free(filter);
	return ret;
}

static int unknown_word(const struct seg6ext_command *command, const char *word)
{
	if (!strcmp(word, "help"))
		seg6ext_command_help(command);
	fprintf(stderr, "Command \"%s\" is unknown, try \"ip sr %s help\".\n",
		word, command->name);
	return -1;
}

static int run(const struct seg6ext_object *object, int argc, char **argv)
{
	const struct verb *verb = find_verb(object, argc ? *argv : "show");
	struct nlmsghdr *req;

	if (!verb)
		return unknown_word(object->command, *argv);

	req = parse(object, verb, argc - 1, argv + 1);
	if (verb->takes == TAKES_FILTER)
		return show(object, req);

	changing = object;
	return seg6ext_change(req, blame);
}

int seg6ext_objects_run(const struct seg6ext_object *const *objects,
			int argc, char **argv)
{
	const struct seg6ext_object *const *object, *nameless = NULL;

	for (object = objects; *object; object++) {
		if (!(*object)->name)
			nameless = *object;
		else if (argc && !strcmp((*object)->name, *argv))
			return run(*object, argc - 1, argv + 1);
	}
	if (nameless)
		return run(nameless, argc, argv);
	return unknown_word(objects[0]->command, argc ? *argv : "help");
}

static void print_batch_line(const struct seg6ext_attrs *attrs, void *data)
{
	const struct listing *listing = data;
	const struct seg6ext_object *object = listing->object;

	if (object->learned_attr && seg6ext_find(attrs, object->learned_attr))
		return;

	printf("sr %s ", object->command->name);
	if (object->name)
		printf("%s ", object->name);
	printf("%s ", object->is_singleton ? "set" : "replace");
	seg6ext_print_fields(object->fields, object->field_count, attrs);
	putchar('\n');
}

int seg6ext_objects_save(const struct seg6ext_object *const *objects)
{
	struct listing listing = {};
	int ret = 0;

	for (; *objects && !ret; objects++) {
		listing.object = *objects;
		if (!listing.object->is_read_only)
			ret = dump(&listing, print_batch_line);
	}
	return ret;
}
