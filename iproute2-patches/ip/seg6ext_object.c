// SPDX-License-Identifier: GPL-2.0
/* Changing, showing and saving the objects that a table describes. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_object.h"
#include "json_print.h"
#include "utils.h"

enum takes {
	TAKES_KEY,
	TAKES_ALL,
	TAKES_FILTER,
};

/* An abbreviation means the first that it fits. */
static const struct verb {
	const char *name;
	enum seg6ext_operation operation;
	enum takes takes;
} verbs[] = {
	{ "add", SEG6EXT_ADD, TAKES_ALL },
	{ "replace", SEG6EXT_REPLACE, TAKES_ALL },
	{ "delete", SEG6EXT_DEL, TAKES_KEY },
	{ "flush", SEG6EXT_FLUSH, TAKES_FILTER },
	{ "show", SEG6EXT_GET, TAKES_FILTER },
	{ "list", SEG6EXT_GET, TAKES_FILTER },
	{ "lst", SEG6EXT_GET, TAKES_FILTER },
	{ "set", SEG6EXT_SET, TAKES_ALL },
	{}
};

struct listing {
	const struct seg6ext_command *command;
	const struct seg6ext_object *object;
	struct seg6ext_attrs filter;
	int ret;
};

/* The callback that names a refused attribute gets no argument of ours. */
static const struct seg6ext_object *changing;

static const struct verb *find_verb(const struct seg6ext_object *object,
				    const char *word)
{
	const struct verb *verb;

	for (verb = verbs; verb->name; verb++)
		if (object->cmds[verb->operation] && !matches(word, verb->name))
			return verb;
	return NULL;
}

static const char *name_of(const struct seg6ext_field *field)
{
	return field->keyword ? : field->type->syntax;
}

static int fields_taken(const struct seg6ext_object *object, const struct verb *verb)
{
	return verb->takes == TAKES_ALL ? object->field_count : object->key_count;
}

static struct nlmsghdr *parse(const struct seg6ext_command *command,
			      const struct seg6ext_object *object,
			      const struct verb *verb, int argc, char **argv)
{
	const struct seg6ext_field *fields = object->fields;
	int i, count = fields_taken(object, verb);
	unsigned int seen = 0;
	struct nlmsghdr *req;

	SPRINT_BUF(why);

	req = seg6ext_request(object->cmds[verb->operation], count * SEG6EXT_FIELD_ROOM);
	for (; argc > 0; argc--, argv++) {
		i = seg6ext_find_keyword(fields, count, *argv);
		if (i >= 0) {
			if (seen & BIT(i))
				duparg2(fields[i].keyword, *argv);
			seen |= BIT(i);
			seg6ext_parse_field(req, &fields[i], &argc, &argv);
		} else if (count && !fields[0].keyword && !(seen & BIT(0))) {
			/* As elsewhere in ip, the value may come after its name, such as "dev". */
			if (!strcmp(*argv, fields[0].key) && NEXT_ARG_OK())
				NEXT_ARG();
			seen |= BIT(0);
			seg6ext_put_value(req, &fields[0], *argv);
		} else {
			snprintf(why, sizeof(why), "unexpected here, try \"ip sr %s help\"",
				 command->name);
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
	const struct seg6ext_field *field;

	for (field = changing->fields; field < changing->fields + changing->field_count; field++) {
		if (mnl_attr_get_type(attr) != field->attr)
			continue;
		fprintf(stderr, "The error is at \"%s\"", name_of(field));
		if (field->type && field->type->unit)
			fprintf(stderr, ", which counts %s", field->type->unit);
		fputs(".\n", stderr);
	}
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
	bool has_status = object->counters_attr && show_stats;
	unsigned int i;

	if (!passes(&listing->filter, attrs))
		return;

	for (i = 0; i < object->status_count; i++)
		has_status |= !!seg6ext_find(attrs, object->status[i].attr);

	open_json_object(NULL);
	seg6ext_print_fields(object->fields, object->field_count, attrs);
	if (has_status)
		print_string(PRINT_FP, NULL, "%s", "# ");
	seg6ext_print_fields(object->status, object->status_count, attrs);
	if (object->counters_attr && show_stats)
		seg6ext_print_counters(attrs, object->counters_attr);
	if (object->print_status)
		object->print_status(attrs);
	print_string(PRINT_FP, NULL, "%s", "\n");
	close_json_object();
}

static int dump(struct listing *listing, seg6ext_reply_fn fn)
{
	return seg6ext_dump(seg6ext_request(listing->object->cmds[SEG6EXT_GET], 0), 0, fn, listing);
}

/* The kernel dumps everything, so @filter is applied here, and freed. */
static int show(const struct seg6ext_object *object, struct nlmsghdr *filter)
{
	struct listing listing = {
		.object = object,
		.filter = seg6ext_genl_attrs(filter),
	};
	int ret;

	new_json_obj(json);
	ret = dump(&listing, print_object);
	delete_json_obj();
	free(filter);
	return ret;
}

int seg6ext_delete(int cmd, const struct seg6ext_field *key, unsigned int count,
		   const struct seg6ext_attrs *attrs)
{
	struct nlmsghdr *req = seg6ext_request(cmd, count * SEG6EXT_FIELD_ROOM);

	for (; count--; key++) {
		const struct nlattr *attr = seg6ext_find(attrs, key->attr);

		if (attr)
			mnl_attr_put(req, key->attr, mnl_attr_get_payload_len(attr),
				     mnl_attr_get_payload(attr));
	}
	return seg6ext_change_if_there(req);
}

static void delete_object(const struct seg6ext_attrs *attrs, void *data)
{
	struct listing *listing = data;
	const struct seg6ext_object *object = listing->object;

	if (!listing->ret && passes(&listing->filter, attrs))
		listing->ret = seg6ext_delete(object->cmds[SEG6EXT_DEL], object->fields,
					      object->key_count, attrs);
}

/* The kernel can only flush all, so the others go one by one. Frees @req. */
static int flush(const struct seg6ext_object *object, struct nlmsghdr *req)
{
	struct listing listing = { .object = object, .filter = seg6ext_genl_attrs(req) };
	int ret;

	if (!listing.filter.len)
		return seg6ext_change(req, NULL);

	ret = dump(&listing, delete_object);
	free(req);
	return ret ? : listing.ret;
}

static int unknown_word(const struct seg6ext_command *command, const char *word)
{
	if (!strcmp(word, "help"))
		seg6ext_command_help(command);
	fprintf(stderr, "Command \"%s\" is unknown, try \"ip sr %s help\".\n",
		word, command->name);
	return -1;
}

static int run(const struct seg6ext_command *command, const struct seg6ext_object *object,
	       int argc, char **argv)
{
	const struct verb *verb = find_verb(object, argc ? *argv : "show");
	struct nlmsghdr *req;

	if (!verb)
		return unknown_word(command, *argv);

	req = parse(command, object, verb, argc - 1, argv + 1);
	if (verb->operation == SEG6EXT_GET)
		return show(object, req);
	if (verb->operation == SEG6EXT_FLUSH)
		return flush(object, req);

	changing = object;
	return seg6ext_change(req, blame);
}

static bool is_called(const struct seg6ext_object *object, const char *word)
{
	return !matches(word, object->name) || (object->alias && !matches(word, object->alias));
}

int seg6ext_objects_run(const struct seg6ext_command *command, int argc, char **argv)
{
	const struct seg6ext_object *const *object, *nameless = NULL;

	for (object = command->objects; *object; object++) {
		if (!(*object)->name)
			nameless = *object;
		else if (argc && is_called(*object, *argv))
			return run(command, *object, argc - 1, argv + 1);
	}
	if (nameless)
		return run(command, nameless, argc, argv);
	return unknown_word(command, argc ? *argv : "help");
}

static void print_batch_line(const struct seg6ext_attrs *attrs, void *data)
{
	const struct listing *listing = data;
	const struct seg6ext_object *object = listing->object;

	if (object->learned_attr && seg6ext_find(attrs, object->learned_attr))
		return;

	printf("sr %s ", listing->command->name);
	if (object->name)
		printf("%s ", object->name);
	printf("%s ", object->cmds[SEG6EXT_SET] ? "set" : "replace");
	seg6ext_print_fields(object->fields, object->field_count, attrs);
	putchar('\n');
}

int seg6ext_objects_save(const struct seg6ext_command *command)
{
	struct listing listing = { .command = command };
	const struct seg6ext_object *const *object;
	int ret = 0;

	for (object = command->objects; object && *object && !ret; object++) {
		listing.object = *object;
		if ((*object)->cmds[SEG6EXT_SET] || (*object)->cmds[SEG6EXT_REPLACE])
			ret = dump(&listing, print_batch_line);
	}
	return ret;
}

bool seg6ext_objects_print_change(const struct seg6ext_command *command, int cmd,
				  const struct seg6ext_attrs *attrs)
{
	const struct seg6ext_object *const *object;

	for (object = command->objects; object && *object; object++) {
		if (cmd != (*object)->change_ntf && cmd != (*object)->del_ntf)
			continue;
		seg6ext_start_event(command->name, (*object)->name,
				    cmd == (*object)->del_ntf ? "deleted" : "changed");
		seg6ext_print_fields((*object)->fields, (*object)->field_count, attrs);
		return true;
	}
	return false;
}
