/* SPDX-License-Identifier: GPL-2.0 */
/* What the fuzzers of all parsers share. */
#ifndef FUZZ_H
#define FUZZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* What is left of one test case. Past its end it reads as zeros. */
struct input {
	const uint8_t *data;
	size_t len;
};

/* Each parser has these two. The first calls add_seed() with valid inputs. */
void make_seeds(void);
void fuzz(struct input *in);

void add_seed(const void *data, size_t len);
/* For a parser with several entry points, of which the first octet picks one. */
void add_seed_for(uint8_t mode, const void *data, size_t len);

void take(struct input *in, void *to, size_t len);
/* Big-endian. */
uint64_t take_number(struct input *in, size_t len);
/* In an allocation of just that size, so that ASan sees any access beyond it. */
void *take_block(struct input *in, size_t len);

void __attribute__((noreturn)) violated(const char *file, int line, const char *property);

#define CHECK(property)	((property) ? (void)0 : violated(__FILE__, __LINE__, #property))

#endif
