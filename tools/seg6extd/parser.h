/* SPDX-License-Identifier: GPL-2.0 */
/* Taking the words of one statement. What returns false has said why, in the parser's error. */
#ifndef SEG6EXTD_PARSER_H
#define SEG6EXTD_PARSER_H

#include "config.h"

struct parser {
	struct config *config;
	struct config_error *error;
	char *word;	/* the next one, or NULL at the end of the line */
	char *rest;
};

/* parser.c */
void begin_line(struct parser *p, char *line);
bool reject(struct parser *p, const char *format, ...) __attribute__((format(printf, 2, 3)));
bool reject_word(struct parser *p, const char *what);
bool advance(struct parser *p);
void *append(void *array_pointer, size_t *count, size_t size);
/* This one only says whether the keyword was there. */
bool take_keyword(struct parser *p, const char *keyword);
bool expect_keyword(struct parser *p, const char *keyword);
bool take_address(struct parser *p, const char *what, struct in6_addr *addr);
bool take_ipv6_address(struct parser *p, const char *what, struct in6_addr *addr);
bool take_number(struct parser *p, unsigned int min, unsigned int max, unsigned int *number);
bool take_prefixes(struct parser *p, struct prefixes *prefixes);
bool take_device(struct parser *p, char name[DEVICE_NAME_SIZE]);

/* config_multicast.c */
bool parse_bier(struct parser *p);
bool parse_bfr(struct parser *p);
bool parse_neighbor(struct parser *p);
bool parse_domain(struct parser *p);
bool parse_channels(struct parser *p);
bool parse_max_channels(struct parser *p);
bool parse_viewers(struct parser *p);
bool parse_protect(struct parser *p);
/* After the last line: do those statements fit together? */
bool check_multicast(struct parser *p);

#endif
