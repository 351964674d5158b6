/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the user's files.  These functions exit with a message that names the file. */
#ifndef SEG6PLAN_FILE_H
#define SEG6PLAN_FILE_H

#include <stddef.h>

#include "table.h"

struct file {
	const char *path;
	const char *text;	/* without a byte order mark, and terminated */
	size_t len;
};

void file_load(struct file *file, const char *path);
void file_need_text(const struct file *file);
void file_read_table(const struct file *file, struct table *table);
char *file_clean(const struct file *file, unsigned int line, const char *text);

#endif
