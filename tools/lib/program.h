/* SPDX-License-Identifier: GPL-2.0 */
/* For our programs only. These exit or change the process, which a library must not do. */
#ifndef SEG6EXT_PROGRAM_H
#define SEG6EXT_PROGRAM_H

#include <stdint.h>

#define EXIT_USAGE	2

/* Returns @memory, or exits if that is NULL. */
void *need_memory(void *memory);
/* Lets the process open as many descriptors as its hard limit allows. */
void raise_file_limit(void);
/* Since some moment in the past; it never steps. */
int64_t monotonic_us(void);

#endif
