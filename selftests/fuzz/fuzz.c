// SPDX-License-Identifier: GPL-2.0
/* The entry points of libFuzzer. With --seeds=DIR, the seeds are first written there. */
#include <err.h>
#include <limits.h>
#include <sanitizer/common_interface_defs.h>
#include <stdio.h>

#include "fuzz.h"

#define SEEDS_OPTION	"--seeds="

static const char *seed_dir;

static void write_seed(const uint8_t *mode, const void *data, size_t len)
{
	static unsigned int count;
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/seed-%03u", seed_dir, count++);
	file = fopen(path, "w");
	if (!file || (mode && fputc(*mode, file) == EOF) || fwrite(data, 1, len, file) != len ||
	    fclose(file))
		err(1, "cannot write %s", path);
}

void add_seed(const void *data, size_t len)
{
	write_seed(NULL, data, len);
}

void add_seed_for(uint8_t mode, const void *data, size_t len)
{
	write_seed(&mode, data, len);
}

void take(struct input *in, void *to, size_t len)
{
	size_t present = len < in->len ? len : in->len;

	memcpy(to, in->data, present);
	memset((char *)to + present, 0, len - present);
	in->data += present;
	in->len -= present;
}

uint64_t take_number(struct input *in, size_t len)
{
	uint64_t value = 0;
	uint8_t octet;

	while (len--) {
		take(in, &octet, 1);
		value = value << 8 | octet;
	}
	return value;
}

void *take_block(struct input *in, size_t len)
{
	void *block = malloc(len);

	take(in, block, len);
	return block;
}

/* Through the sanitizer, whose output stays open when the parser's own is closed. */
void violated(const char *file, int line, const char *property)
{
	char text[512];

	snprintf(text, sizeof(text), "SUMMARY: %s:%d: not true: %s", file, line, property);
	__sanitizer_report_error_summary(text);
	abort();
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	for (int i = 1; i < *argc; i++) {
		if (strncmp((*argv)[i], SEEDS_OPTION, strlen(SEEDS_OPTION)))
			continue;
		seed_dir = (*argv)[i] + strlen(SEEDS_OPTION);
		make_seeds();
	}
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	fuzz(&(struct input){ data, len });
	return 0;
}
