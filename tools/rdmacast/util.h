/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RDMACAST_UTIL_H
#define RDMACAST_UTIL_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "program.h"

#define MIB		1048576.0

/* Exits with a sentence, in which %m is errno. Whoever waits for us hears it from the hook. */
void die(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));
extern void (*death_hook)(const char *text);

char *format(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* A copy in which whatever is not UTF-8, or could steer a terminal, is written as \xNN. */
char *printable(const void *text, size_t len);

double now(void);
bool file_has_changed(const struct stat *before, const struct stat *after);

/* Splits a command at blanks outside quotes, and adds @more words. Nothing is expanded. */
char **command_words(const char *command, const char * const *more);

#endif
