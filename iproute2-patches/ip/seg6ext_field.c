// SPDX-License-Identifier: GPL-2.0
/* The kinds of value that keywords take. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <arpa/inet.h>

#include "seg6ext_field.h"
#include "json_print.h"
#include "rt_names.h"
#include "utils.h"

#define MAPPED_PREFIX_LEN	96

bool seg6ext_saving;

static const char *put_addr(struct nlmsghdr *nlh,
			    const struct seg6ext_field *field, char *arg)
{
	struct in6_addr addr;

	if (inet_pton(AF_INET6, arg, &addr) != 1)
		return "an IPv6 address";
	mnl_attr_put(nlh, field->attr, sizeof(addr), &addr);
	return NULL;
}

/* Netlink has an IPv4 address in its mapped form, as a GID does. */
const char *seg6ext_addr_text(const struct in6_addr *addr)
{
	if (IN6_IS_ADDR_V4MAPPED(addr))
		return rt_addr_n2a(AF_INET, sizeof(struct in_addr), &addr->s6_addr32[3]);
	return rt_addr_n2a(AF_INET6, sizeof(*addr), addr);
}

static void print_addr(const struct seg6ext_field *field, const char *key,
		       const struct nlattr *attr)
{
	print_color_string(PRINT_ANY, COLOR_INET6, key, "%s",
			   rt_addr_n2a(AF_INET6, sizeof(struct in6_addr),
				       mnl_attr_get_payload(attr)));
}

const struct seg6ext_type seg6ext_addr = {
	"ADDR", sizeof(struct in6_addr), put_addr, print_addr
};

static const char *put_host(struct nlmsghdr *nlh,
			    const struct seg6ext_field *field, char *arg)
{
	struct in6_addr addr = { .s6_addr = { [10] = 0xff, 0xff } };

	if (inet_pton(AF_INET, arg, &addr.s6_addr32[3]) != 1)
		return put_addr(nlh, field, arg) ? "an IPv6 address or an IPv4 one" : NULL;
	mnl_attr_put(nlh, field->attr, sizeof(addr), &addr);
	return NULL;
}

static void print_host(const struct seg6ext_field *field, const char *key,
		       const struct nlattr *attr)
{
	const struct in6_addr *addr = mnl_attr_get_payload(attr);

	print_color_string(PRINT_ANY, IN6_IS_ADDR_V4MAPPED(addr) ? COLOR_INET : COLOR_INET6,
			   key, "%s", seg6ext_addr_text(addr));
}

const struct seg6ext_type seg6ext_host = {
	"ADDR", sizeof(struct in6_addr), put_host, print_host
};

static const char *put_prefix(struct nlmsghdr *nlh,
			      const struct seg6ext_field *field, char *arg)
{
	struct seg6ext_prefix prefix;
	inet_prefix parsed;

	if (get_prefix_1(&parsed, arg, AF_INET6) || parsed.family != AF_INET6)
		return "an IPv6 prefix";
	memcpy(&prefix.addr, parsed.data, sizeof(prefix.addr));
	prefix.len = parsed.bitlen;
	mnl_attr_put(nlh, field->attr, sizeof(prefix), &prefix);
	return NULL;
}

static void print_prefix_value(const struct seg6ext_field *field,
			       const char *key, const struct nlattr *attr)
{
	const struct seg6ext_prefix *prefix = mnl_attr_get_payload(attr);

	SPRINT_BUF(text);

	snprintf(text, sizeof(text), "%s/%u",
		 rt_addr_n2a(AF_INET6, sizeof(prefix->addr), &prefix->addr),
		 prefix->len);
	print_color_string(PRINT_ANY, COLOR_INET6, key, "%s", text);
}

const struct seg6ext_type seg6ext_prefix = {
	"PREFIX", sizeof(struct seg6ext_prefix), put_prefix, print_prefix_value
};

static void put_mapped_prefix(struct nlmsghdr *nlh, const struct seg6ext_field *field,
			      const inet_prefix *ipv4)
{
	struct seg6ext_prefix mapped = { .addr.s6_addr = { [10] = 0xff, 0xff } };

	mapped.addr.s6_addr32[3] = ipv4->data[0];
	mapped.len = MAPPED_PREFIX_LEN + ipv4->bitlen;
	mnl_attr_put(nlh, field->attr, sizeof(mapped), &mapped);
}

static const char *put_ip_prefix(struct nlmsghdr *nlh,
				 const struct seg6ext_field *field, char *arg)
{
	inet_prefix parsed;

	if (get_prefix_1(&parsed, arg, AF_UNSPEC) ||
	    (parsed.family != AF_INET && parsed.family != AF_INET6))
		return "an IPv4 or IPv6 prefix";
	if (parsed.family == AF_INET6)
		return put_prefix(nlh, field, arg);
	put_mapped_prefix(nlh, field, &parsed);
	return NULL;
}

static void print_ip_prefix(const struct seg6ext_field *field, const char *key,
			    const struct nlattr *attr)
{
	const struct seg6ext_prefix *prefix = mnl_attr_get_payload(attr);

	SPRINT_BUF(text);

	if (!IN6_IS_ADDR_V4MAPPED(&prefix->addr) || prefix->len < MAPPED_PREFIX_LEN) {
		print_prefix_value(field, key, attr);
		return;
	}
	snprintf(text, sizeof(text), "%s/%u", seg6ext_addr_text(&prefix->addr),
		 prefix->len - MAPPED_PREFIX_LEN);
	print_color_string(PRINT_ANY, COLOR_INET, key, "%s", text);
}

const struct seg6ext_type seg6ext_ip_prefix = {
	"PREFIX", sizeof(struct seg6ext_prefix), put_ip_prefix, print_ip_prefix
};

/* A word without a dot is IPv6's, so "any" is ::/0 here and a bare number is refused. */
static const char *put_hosts(struct nlmsghdr *nlh,
			     const struct seg6ext_field *field, char *arg)
{
	inet_prefix parsed;

	if (strchr(arg, ':') || !strchr(arg, '.') || get_prefix_1(&parsed, arg, AF_INET))
		return put_prefix(nlh, field, arg) ? "an IPv6 prefix or an IPv4 one" : NULL;
	put_mapped_prefix(nlh, field, &parsed);
	return NULL;
}

const struct seg6ext_type seg6ext_hosts = {
	"PREFIX", sizeof(struct seg6ext_prefix), put_hosts, print_ip_prefix
};

/* get_u64() takes "-1", and refuses some of the largest numbers. */
static bool read_number(const char *arg, __u64 max, __u64 *value)
{
	char *end;

	errno = 0;
	*value = strtoull(arg, &end, 0);
	return isdigit((unsigned char)*arg) && !*end && !errno && *value <= max;
}

static const char *put_u32(struct nlmsghdr *nlh,
			   const struct seg6ext_field *field, char *arg)
{
	__u64 value;

	if (!read_number(arg, UINT32_MAX, &value))
		return "a number of up to 32 bits";
	mnl_attr_put_u32(nlh, field->attr, value);
	return NULL;
}

static void print_u32_value(const struct seg6ext_field *field, const char *key,
			    const struct nlattr *attr)
{
	print_uint(PRINT_ANY, key, "%u", mnl_attr_get_u32(attr));
}

static void print_hex32(const struct seg6ext_field *field, const char *key,
			const struct nlattr *attr)
{
	print_uint(PRINT_ANY, key, "0x%x", mnl_attr_get_u32(attr));
}

static void print_msecs(const struct seg6ext_field *field, const char *key,
			const struct nlattr *attr)
{
	print_uint(PRINT_ANY, key, "%ums", mnl_attr_get_u32(attr));
}

const struct seg6ext_type seg6ext_u32 = { "N", 4, put_u32, print_u32_value };
const struct seg6ext_type seg6ext_hex32 = { "N", 4, put_u32, print_hex32 };
const struct seg6ext_type seg6ext_msecs = { .len = 4, .print = print_msecs };

static const char *put_u64(struct nlmsghdr *nlh,
			   const struct seg6ext_field *field, char *arg)
{
	__u64 value;

	if (!read_number(arg, UINT64_MAX, &value))
		return "a number of up to 64 bits";
	mnl_attr_put_u64(nlh, field->attr, value);
	return NULL;
}

static void print_u64_value(const struct seg6ext_field *field, const char *key,
			    const struct nlattr *attr)
{
	print_lluint(PRINT_ANY, key, "%llu", mnl_attr_get_u64(attr));
}

/* A string in JSON too, where many readers round numbers above 2^53. */
static void print_hex64(const struct seg6ext_field *field, const char *key,
			const struct nlattr *attr)
{
	SPRINT_BUF(text);

	snprintf(text, sizeof(text), "0x%llx", (__u64)mnl_attr_get_u64(attr));
	print_string(PRINT_ANY, key, "%s", text);
}

const struct seg6ext_type seg6ext_u64 = { "N", 8, put_u64, print_u64_value };
const struct seg6ext_type seg6ext_hex64 = { "N", 8, put_u64, print_hex64 };

/* get_time() wraps what is negative or too large, and rounds down. */
static const char *put_usecs(struct nlmsghdr *nlh,
			     const struct seg6ext_field *field, char *arg)
{
	static const char expected[] = "a time such as 50us, 2ms or 1s";
	char *unit;
	double time = strtod(arg, &unit);

	if (!strcmp(unit, "s"))
		time *= 1000000;
	else if (!strcmp(unit, "ms"))
		time *= 1000;
	else if (*unit && strcmp(unit, "us"))
		return expected;

	if (!isdigit((unsigned char)*arg) || time > UINT32_MAX)
		return expected;
	mnl_attr_put_u32(nlh, field->attr, time + 0.5);
	return NULL;
}

static void print_usecs(const struct seg6ext_field *field, const char *key,
			const struct nlattr *attr)
{
	print_uint(PRINT_ANY, key, "%uus", mnl_attr_get_u32(attr));
}

const struct seg6ext_type seg6ext_usecs = { "TIME", 4, put_usecs, print_usecs, "microseconds" };

static void print_string_value(const struct seg6ext_field *field,
			       const char *key, const struct nlattr *attr)
{
	print_string(PRINT_ANY, key, "%s", mnl_attr_get_str(attr));
}

const struct seg6ext_type seg6ext_string = {
	.len = 1, .print = print_string_value
};

static const char *put_enum(struct nlmsghdr *nlh,
			    const struct seg6ext_field *field, char *arg)
{
	static char expected[128];
	unsigned int i;

	snprintf(expected, sizeof(expected), "one of:");
	for (i = 0; i < field->name_count; i++) {
		if (!field->names[i])
			continue;
		if (!strcmp(arg, field->names[i])) {
			mnl_attr_put_u32(nlh, field->attr, i);
			return NULL;
		}
		strlcat(expected, " ", sizeof(expected));
		strlcat(expected, field->names[i], sizeof(expected));
	}
	return expected;
}

static void print_enum(const struct seg6ext_field *field, const char *key,
		       const struct nlattr *attr)
{
	__u32 value = mnl_attr_get_u32(attr);

	if (value < field->name_count && field->names[value])
		print_string(PRINT_ANY, key, "%s", field->names[value]);
	else
		print_uint(PRINT_ANY, key, "%u", value);
}

const struct seg6ext_type seg6ext_enum = { "NAME", 4, put_enum, print_enum };

static const char *put_dev(struct nlmsghdr *nlh,
			   const struct seg6ext_field *field, char *arg)
{
	unsigned int ifindex = ll_name_to_index(arg);

	if (!ifindex)
		return "a device that exists";
	mnl_attr_put_u32(nlh, field->attr, ifindex);
	return NULL;
}

/* A batch has comments, quotes and continued lines, but no way to escape them. */
void seg6ext_check_batch_name(const char *name)
{
	if (strchr(name, '#') || strspn(name, "\"'") || name[strlen(name) - 1] == '\\') {
		fprintf(stderr, "Error: A batch file cannot name the device %s; rename it.\n",
			name);
		exit(1);
	}
}

static void print_dev_name(const char *key, const char *name)
{
	if (seg6ext_saving)
		seg6ext_check_batch_name(name);
	print_color_string(PRINT_ANY, COLOR_IFNAME, key, "%s", name);
}

static void print_dev(const struct seg6ext_field *field, const char *key,
		      const struct nlattr *attr)
{
	print_dev_name(key, ll_index_to_name(mnl_attr_get_u32(attr)));
}

const struct seg6ext_type seg6ext_dev = { "DEV", 4, put_dev, print_dev };

static const char *put_table(struct nlmsghdr *nlh,
			     const struct seg6ext_field *field, char *arg)
{
	__u32 table;

	if (rtnl_rttable_a2n(&table, arg))
		return "a routing table";
	mnl_attr_put_u32(nlh, field->attr, table);
	return NULL;
}

static void print_table(const struct seg6ext_field *field, const char *key,
			const struct nlattr *attr)
{
	__u32 table = mnl_attr_get_u32(attr);

	SPRINT_BUF(name);

	print_uint(PRINT_JSON, key, NULL, table);
	print_string(PRINT_FP, NULL, "%s",
		     rtnl_rttable_n2a(table, name, sizeof(name)));
}

const struct seg6ext_type seg6ext_table = { "TABLE", 4, put_table, print_table };

static const char *put_require(struct nlmsghdr *nlh,
			       const struct seg6ext_field *field, char *arg)
{
	if (strcmp(arg, "require"))
		return "the word \"require\"";
	mnl_attr_put(nlh, field->attr, 0, "");
	return NULL;
}

static void print_require(const struct seg6ext_field *field, const char *key,
			  const struct nlattr *attr)
{
	print_bool(PRINT_ANY, key, "require", true);
}

const struct seg6ext_type seg6ext_require = {
	"require", 0, put_require, print_require
};

int seg6ext_find_keyword(const struct seg6ext_field *fields, int count,
			 const char *word)
{
	int i;

	for (i = 0; i < count; i++)
		if (fields[i].keyword && !strcmp(fields[i].keyword, word))
			return i;
	return -1;
}

void seg6ext_put_value(struct nlmsghdr *nlh, const struct seg6ext_field *field,
		       char *arg)
{
	const char *expected = field->type->put(nlh, field, arg);
	char why[256];

	if (expected) {
		snprintf(why, sizeof(why), "\"%s\" takes %s",
			 field->keyword ? : field->key, expected);
		invarg(why, arg);
	}
}

/* From the keyword at *@argvp on to the last word that belongs to it. */
void seg6ext_parse_field(struct nlmsghdr *nlh, const struct seg6ext_field *field,
			 int *argcp, char ***argvp)
{
	unsigned int count = 0;
	char **argv = *argvp;
	int argc = *argcp;
	char *rest;

	if (!field->type) {
		mnl_attr_put(nlh, field->attr, 0, "");
		return;
	}

	NEXT_ARG();
	*argcp = argc;
	*argvp = argv;
	if (!field->list_max) {
		seg6ext_put_value(nlh, field, *argv);
		return;
	}

	for (rest = *argv; rest; count++) {
		if (count == field->list_max) {
			fprintf(stderr, "Error: \"%s\" takes at most %u entries.\n",
				field->keyword, field->list_max);
			exit(-1);
		}
		seg6ext_put_value(nlh, field, strsep(&rest, ","));
	}
}

static bool is_value_of(const struct seg6ext_field *field,
			const struct nlattr *attr)
{
	return mnl_attr_get_type(attr) == field->attr &&
	       mnl_attr_get_payload_len(attr) >= field->type->len;
}

static void print_list(const struct seg6ext_field *field,
		       const struct seg6ext_attrs *attrs)
{
	const char *separator = "";
	const struct nlattr *attr;

	open_json_array(PRINT_JSON, field->key);
	seg6ext_for_each_attr(attr, attrs) {
		if (!is_value_of(field, attr))
			continue;
		print_string(PRINT_FP, NULL, "%s", separator);
		field->type->print(field, NULL, attr);
		separator = ",";
	}
	close_json_array(PRINT_JSON, NULL);
}

bool seg6ext_print_field(const struct seg6ext_field *field,
			 const struct seg6ext_attrs *attrs)
{
	const struct nlattr *name = field->name_attr ? seg6ext_find(attrs, field->name_attr) : NULL;
	const struct nlattr *attr = seg6ext_find(attrs, field->attr);

	if (!attr || (field->type && !is_value_of(field, attr)))
		return false;

	if (field->keyword)
		print_string(PRINT_FP, NULL, "%s ", field->keyword);
	if (!field->type) {
		print_bool(PRINT_JSON, field->key, NULL, true);
		return true;
	}

	if (name)
		print_dev_name(field->key, mnl_attr_get_str(name));
	else if (seg6ext_saving && field->auto_attr && seg6ext_find(attrs, field->auto_attr))
		print_string(PRINT_FP, NULL, "%s", "auto");
	else if (field->list_max)
		print_list(field, attrs);
	else
		field->type->print(field, field->key, attr);
	print_string(PRINT_FP, NULL, "%s", " ");
	return true;
}

void seg6ext_print_fields(const struct seg6ext_field *fields, size_t count,
			  const struct seg6ext_attrs *attrs)
{
	size_t i;

	for (i = 0; i < count; i++)
		seg6ext_print_field(&fields[i], attrs);
}

static const struct seg6ext_field counter_fields[] = {
	{ "packets", "packets", SEG6EXT_A_COUNTERS_PACKETS, &seg6ext_u64 },
	{ "bytes", "bytes", SEG6EXT_A_COUNTERS_BYTES, &seg6ext_u64 },
	{ "errors", "errors", SEG6EXT_A_COUNTERS_ERRORS, &seg6ext_u64 },
};

void seg6ext_print_counters(const struct seg6ext_attrs *attrs, int nest_attr)
{
	const struct nlattr *nest = seg6ext_find(attrs, nest_attr);
	struct seg6ext_attrs counters;

	if (!nest)
		return;

	counters = seg6ext_nested(nest);
	open_json_object("counters");
	SEG6EXT_PRINT_FIELDS(counter_fields, &counters);
	close_json_object();
}
