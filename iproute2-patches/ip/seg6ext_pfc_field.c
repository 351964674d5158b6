// SPDX-License-Identifier: GPL-2.0
/*
 * Rates, sizes, priorities and queues. The stock printers round, so these have
 * their own: what is shown can be typed back.
 */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_pfc_field.h"
#include "json_print.h"
#include "utils.h"

static bool is_auto(const char *arg)
{
	return !strcmp(arg, "auto") || !strcmp(arg, "0");
}

/* In the largest of @units, each @step times the last, that leaves no fraction. */
static void print_scaled(const char *key, __u64 value, unsigned int step,
			 const char *const *units)
{
	print_lluint(PRINT_JSON, key, NULL, value);
	for (; value && value % step == 0 && units[1]; units++)
		value /= step;
	print_lluint(PRINT_FP, NULL, "%llu", value);
	print_string(PRINT_FP, NULL, "%s", *units);
}

static const char *put_rate(struct nlmsghdr *nlh,
			    const struct seg6ext_field *field, char *arg)
{
	__u64 bytes = 0;

	if (!is_auto(arg) && (!isdigit((unsigned char)*arg) || get_rate64(&bytes, arg) ||
			      !bytes || bytes > UINT64_MAX / 8))
		return "a rate such as 100mbit or 25gbit, or auto";
	mnl_attr_put_u64(nlh, field->attr, bytes * 8);
	return NULL;
}

static void print_rate_value(const struct seg6ext_field *field, const char *key,
			     const struct nlattr *attr)
{
	static const char *const units[] = { "bit", "Kbit", "Mbit", "Gbit", "Tbit", NULL };

	print_scaled(key, mnl_attr_get_u64(attr), 1000, units);
}

const struct seg6ext_type seg6ext_rate = { "RATE", 8, put_rate, print_rate_value };

static const char *put_size(struct nlmsghdr *nlh,
			    const struct seg6ext_field *field, char *arg)
{
	unsigned int size = 0;

	if (!is_auto(arg) && (!isdigit((unsigned char)*arg) || get_size(&size, arg) || !size))
		return "a size such as 9000, 64kb or 2mb, or auto";
	mnl_attr_put_u32(nlh, field->attr, size);
	return NULL;
}

static void print_size_value(const struct seg6ext_field *field, const char *key,
			     const struct nlattr *attr)
{
	static const char *const units[] = { "b", "Kb", "Mb", "Gb", NULL };

	print_scaled(key, mnl_attr_get_u32(attr), 1024, units);
}

const struct seg6ext_type seg6ext_size = { "SIZE", 4, put_size, print_size_value };

static const char *put_switch(struct nlmsghdr *nlh,
			      const struct seg6ext_field *field, char *arg)
{
	if (strcmp(arg, "on") && strcmp(arg, "off"))
		return "one of: on off";
	mnl_attr_put_u32(nlh, field->attr, !strcmp(arg, "on"));
	return NULL;
}

static void print_switch(const struct seg6ext_field *field, const char *key,
			 const struct nlattr *attr)
{
	print_on_off(PRINT_ANY, key, "%s", mnl_attr_get_u32(attr));
}

const struct seg6ext_type seg6ext_on_off = { "{ on | off }", 4, put_switch, print_switch };

int seg6ext_read_below(char **text, unsigned int limit)
{
	unsigned long value;

	if (!isdigit((unsigned char)**text))
		return -1;
	value = strtoul(*text, text, 10);
	return value < limit ? (int)value : -1;
}

static const char *put_priorities(struct nlmsghdr *nlh,
				  const struct seg6ext_field *field, char *arg)
{
	__u32 mask = 0;
	int priority;

	if (strcmp(arg, "none")) {
		do {
			priority = seg6ext_read_below(&arg, SEG6EXT_PRIORITIES);
			if (priority < 0 || (*arg && *arg != ','))
				return "priorities from 0 to 7, such as 3,4, or none";
			mask |= BIT(priority);
		} while (*arg++);
	}
	mnl_attr_put_u32(nlh, field->attr, mask);
	return NULL;
}

static void print_priorities(const struct seg6ext_field *field, const char *key,
			     const struct nlattr *attr)
{
	__u32 mask = mnl_attr_get_u32(attr);
	unsigned int i;

	open_json_array(PRINT_JSON, key);
	for (i = 0; i < SEG6EXT_PRIORITIES; i++)
		if (mask & BIT(i))
			print_uint(PRINT_ANY, NULL, mask & (BIT(i) - 1) ? ",%u" : "%u", i);
	close_json_array(PRINT_JSON, NULL);
	if (!mask)
		print_string(PRINT_FP, NULL, "%s", "none");
}

const struct seg6ext_type seg6ext_priorities = {
	"{ PRIO,... | none }", 4, put_priorities, print_priorities
};

static void print_long_usecs(const struct seg6ext_field *field, const char *key,
			     const struct nlattr *attr)
{
	print_lluint(PRINT_ANY, key, "%lluus", mnl_attr_get_u64(attr));
}

static const struct seg6ext_type long_usecs = { .len = 8, .print = print_long_usecs };

static const struct seg6ext_field state_fields[] = {
	{ "lossless", "lossless", SEG6EXT_A_QUEUE_LOSSLESS },
	{ "depth", "depth", SEG6EXT_A_QUEUE_DEPTH, &seg6ext_size },
	{ "peak", "peak", SEG6EXT_A_QUEUE_PEAK, &seg6ext_size },
	{ "limit", "limit", SEG6EXT_A_QUEUE_LIMIT, &seg6ext_size },
	{ "xoff", "xoff", SEG6EXT_A_QUEUE_XOFF, &seg6ext_size },
	{ "xon", "xon", SEG6EXT_A_QUEUE_XON, &seg6ext_size },
	{ "paused", "paused", SEG6EXT_A_QUEUE_PAUSED },
	{ "congested", "congested", SEG6EXT_A_QUEUE_CONGESTED },
	{ "storm", "storm", SEG6EXT_A_QUEUE_STORM },
};

static const struct seg6ext_field traffic_fields[] = {
	{ "packets", "packets", SEG6EXT_A_QUEUE_PACKETS, &seg6ext_u64 },
	{ "bytes", "bytes", SEG6EXT_A_QUEUE_BYTES, &seg6ext_u64 },
	{ "drops", "drops", SEG6EXT_A_QUEUE_DROPS, &seg6ext_u64 },
	{ "marks", "marks", SEG6EXT_A_QUEUE_MARKS, &seg6ext_u64 },
	{ "pauses-in", "pauses_in", SEG6EXT_A_QUEUE_PAUSES_IN, &seg6ext_u64 },
	{ "pauses-out", "pauses_out", SEG6EXT_A_QUEUE_PAUSES_OUT, &seg6ext_u64 },
	{ "time-paused", "time_paused", SEG6EXT_A_QUEUE_TIME_PAUSED, &long_usecs },
};

void seg6ext_print_queue_status(const struct seg6ext_attrs *queue)
{
	SEG6EXT_PRINT_FIELDS(state_fields, queue);
	print_string(PRINT_FP, NULL, "%s    ", _SL_);
	SEG6EXT_PRINT_FIELDS(traffic_fields, queue);
}
