/* SPDX-License-Identifier: GPL-2.0 */
/* In place of iproute2's header. */
#ifndef FUZZ_SHIM_JSON_PRINT_H
#define FUZZ_SHIM_JSON_PRINT_H

enum output_type { PRINT_ANY };

int print_string(enum output_type type, const char *key, const char *format, const char *value);

#endif
