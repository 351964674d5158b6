/* SPDX-License-Identifier: GPL-2.0 */
/* One description of an attribute serves parsing, text, JSON and help. */
#ifndef _SEG6EXT_FIELD_H_
#define _SEG6EXT_FIELD_H_

#include "seg6ext_netlink.h"

struct seg6ext_field;

/* The most that one field may add to a message. */
#define SEG6EXT_FIELD_ROOM	10240

/**
 * struct seg6ext_type - how a kind of value is read and written
 * @syntax: its name in help texts
 * @len: the shortest payload that @print can read
 * @put: append the attribute and return NULL, or say what @arg should be
 * @print: print the bare value, under @key in JSON
 * @unit: if the kernel counts in another than users type, its name
 */
struct seg6ext_type {
	const char *syntax;
	size_t len;
	const char *(*put)(struct nlmsghdr *nlh,
			   const struct seg6ext_field *field, char *arg);
	void (*print)(const struct seg6ext_field *field, const char *key,
		      const struct nlattr *attr);
	const char *unit;
};

/**
 * struct seg6ext_field - a keyword and its attribute
 * @keyword: on the command line and in text; NULL if the value stands alone
 * @key: in JSON
 * @attr: the attribute's type
 * @type: of the value; NULL for a flag
 * @list_max: if not 0, the value is a comma-separated list, of one attribute
 *	for each element
 * @names: for seg6ext_enum, by value
 * @name_count: how many
 * @name_attr: if set, the string that is printed instead of the value if it is there
 * @auto_attr: if set, the flag that says that the value is a default, to be saved as "auto"
 */
struct seg6ext_field {
	const char *keyword;
	const char *key;
	int attr;
	const struct seg6ext_type *type;
	unsigned int list_max;
	const char *const *names;
	unsigned int name_count;
	int name_attr;
	int auto_attr;
};

#define SEG6EXT_ENUM(array) \
	&seg6ext_enum, .names = (array), .name_count = ARRAY_SIZE(array)

extern const struct seg6ext_type seg6ext_addr, seg6ext_prefix, seg6ext_u32,
	seg6ext_u64, seg6ext_hex32, seg6ext_hex64, seg6ext_usecs, seg6ext_msecs,
	seg6ext_string, seg6ext_enum, seg6ext_dev, seg6ext_table,
	seg6ext_require, seg6ext_tree;

/* An address and two kinds of prefix that may be IPv4's too. */
extern const struct seg6ext_type seg6ext_host, seg6ext_hosts, seg6ext_ip_prefix;

struct in6_addr;
const char *seg6ext_addr_text(const struct in6_addr *addr);

/* Set while commands are printed that must bring the state back. */
extern bool seg6ext_saving;

/* Exits if a batch file cannot have this name of a device. */
void seg6ext_check_batch_name(const char *name);

/* The index of the field with this keyword, or -1. */
int seg6ext_find_keyword(const struct seg6ext_field *fields, int count,
			 const char *word);

/* Like all of ip, these exit on a bad argument. */
void seg6ext_put_value(struct nlmsghdr *nlh, const struct seg6ext_field *field,
		       char *arg);
void seg6ext_parse_field(struct nlmsghdr *nlh, const struct seg6ext_field *field,
			 int *argcp, char ***argvp);

/* Print "KEYWORD VALUE ", if @attrs has the field. */
bool seg6ext_print_field(const struct seg6ext_field *field,
			 const struct seg6ext_attrs *attrs);
void seg6ext_print_fields(const struct seg6ext_field *fields, size_t count,
			  const struct seg6ext_attrs *attrs);
void seg6ext_print_counters(const struct seg6ext_attrs *attrs, int nest_attr);

#define SEG6EXT_PRINT_FIELDS(array, attrs) \
	seg6ext_print_fields(array, ARRAY_SIZE(array), attrs)

#endif /* _SEG6EXT_FIELD_H_ */
