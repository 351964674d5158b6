// SPDX-License-Identifier: GPL-2.0
/* The formats of topology files, and which of them a file has. */

#include <regex.h>

#include "text.h"
#include "topology.h"

#define EXAMINED_OCTETS	65536

#define DOT_SPACE	"([[:space:]]|(#|//)[^\n]*\n|/\\*([^*]|\\*+[^*/])*\\*+/)*"
#define DOT_START	"^" DOT_SPACE "(strict[[:space:]]+)?(di)?graph" DOT_SPACE \
			"(\"[^\"]*\"|[^[:space:],;{]+)?" DOT_SPACE "\\{"
#define XML_START	"^[[:space:]]*<(\\?xml|!|graphml|gexf)"
#define NETWORKX_START	"^(#[^\n]*\n)*[^\n,;\t#]+ \\{('|\\})"
/* JSON is YAML too, and the reader of that says what is missing. */
#define CLAB_START	"(^|\n)topology:|^[[:space:]]*\\{[[:space:]]*\""

static const struct format {
	const char *name;
	const char *suffixes;
	const char *pattern;
	void (*read)(struct topology *topology);
} formats[] = {
	{ "graphml",	"graphml",	XML_START,	xml_read },
	{ "gexf",	"gexf",		XML_START,	xml_read },
	{ "gml",	"gml",		GML_START,	gml_read },
	{ "dot",	"dot gv",	DOT_START,	dot_read },
	{ "clab",	"yml yaml",	CLAB_START,	clab_read },
	{ "networkx",	"",		NETWORKX_START,	networkx_read },
	{ "edges",	"csv tsv",	"^",		edges_read },
};

/* Returns where the match ends near the start of @text, or -1 if there is none. */
int pattern_end(const char *pattern, const char *text)
{
	char *start = need_memory(strndup(text, EXAMINED_OCTETS));
	regmatch_t match;
	regex_t regex;

	if (regcomp(&regex, pattern, REG_EXTENDED | REG_ICASE))
		die("out of memory");
	if (regexec(&regex, start, 1, &match, 0))
		match.rm_eo = -1;
	regfree(&regex);
	free(start);
	return match.rm_eo;
}

static const struct format *format_named(const char *name)
{
	for (int i = 0; i < ARRAY_SIZE(formats); i++)
		if (!strcmp(formats[i].name, name))
			return &formats[i];
	return NULL;
}

bool format_is_known(const char *name)
{
	return format_named(name);
}

static const struct format *guess_format(const struct file *file)
{
	const struct format *guess = formats;

	for (int i = 0; i < ARRAY_SIZE(formats); i++)
		if (title_rank(formats[i].suffixes, strrchr(file->path, '.') ?: ""))
			return &formats[i];
	while (pattern_end(guess->pattern, file->text) < 0)
		guess++;
	return guess;
}

static const char *metric_titles(const char *option)
{
	if (!option)
		return METRIC_TITLES;
	if (!strcmp(option, "none"))
		return "";
	return text_to_word(text_fold(option) ?: "", MAX_TITLE, false);
}

/* @format_name and @metric_option are NULL if the user has not given them. */
void topology_read(struct topology *topology, const char *path, const char *format_name,
		   const char *metric_option)
{
	const struct format *chosen;

	topology->metric_option = metric_option;
	topology->metric_titles = metric_titles(metric_option);
	file_load(&topology->file, path);
	chosen = format_name ? format_named(format_name) : guess_format(&topology->file);
	/* XML declares its own encoding. */
	if (chosen->read != xml_read)
		file_need_text(&topology->file);
	if (topology->file.len)
		chosen->read(topology);
	topology_finish(topology);
}
