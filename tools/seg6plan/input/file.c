// SPDX-License-Identifier: GPL-2.0
/* Reading the user's files. */

#include <errno.h>

#include "file.h"
#include "text.h"
#include "utf8.h"
#include "util.h"

#define MAX_FILE_SIZE	(64 << 20)

void file_load(struct file *file, const char *path)
{
	char *text = need_memory(malloc(MAX_FILE_SIZE + 1));
	FILE *stream = fopen(path, "re");
	char *start;
	size_t len;

	if (!stream)
		error(EXIT_FAILURE, errno, "cannot read %s", path);
	len = fread(text, 1, MAX_FILE_SIZE + 1, stream);
	if (ferror(stream))
		error(EXIT_FAILURE, errno, "cannot read %s", path);
	if (len > MAX_FILE_SIZE)
		die("%s: larger than %d MiB", path, MAX_FILE_SIZE >> 20);
	fclose(stream);
	text[len] = 0;
	text = need_memory(realloc(text, len + 1));
	start = skip_byte_order_mark(text);
	*file = (struct file){ path, start, text + len - start };
}

/* UTF-16 and a spreadsheet's own formats both have NUL bytes. */
void file_need_text(const struct file *file)
{
	unsigned int line = 1;

	if (strlen(file->text) == file->len)
		return;
	for (const char *c = file->text; *c; c++)
		line += *c == '\n';
	die_at(file->path, line, "a NUL byte: save the file as UTF-8 text");
}

void file_read_table(const struct file *file, struct table *table)
{
	const char *problem = table_parse(table, file->text);

	if (table->rows_above_header)
		warn_at(file->path, table->header_line,
			"this is the header, and the rows above it are left out");
	if (problem)
		die_at(file->path, table->line, "%s", problem);
}

/* As text_clean(), for something that stands at @line of the file. */
char *file_clean(const struct file *file, unsigned int line, const char *text)
{
	char *clean = text_clean(text);

	if (!clean)
		die_at(file->path, line, "'%s' is not UTF-8: save the file in that encoding",
		       text_to_word(text, 40, true));
	return clean;
}
