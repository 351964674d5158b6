/* SPDX-License-Identifier: GPL-2.0 */
/* Memory, numbers and messages. */
#ifndef SEG6PLAN_UTIL_H
#define SEG6PLAN_UTIL_H

#include <error.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"

#define ARRAY_SIZE(array)	((int)(sizeof(array) / sizeof(*(array))))

#define die(...) error(EXIT_FAILURE, 0, __VA_ARGS__)

/* These are about a line of an input file, or about all of it if @line is 0. */
#define die_at(path, line, ...) die("%s: %s", place(path, line), format(__VA_ARGS__))
#define warn_at(path, line, ...) \
	error(0, 0, "%s: warning: %s", place(path, line), format(__VA_ARGS__))

const char *place(const char *path, unsigned int line);
void *grow(void *array, int count, size_t size);
char *format(const char *fmt, ...) __attribute__((format(printf, 1, 2)));
int parse_number(const char *text, int min, int max);

#endif
