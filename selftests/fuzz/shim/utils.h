/* SPDX-License-Identifier: GPL-2.0 */
/* In place of iproute2's header. */
#ifndef FUZZ_SHIM_UTILS_H
#define FUZZ_SHIM_UTILS_H

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define min(a, b)		((a) < (b) ? (a) : (b))
#define _textify(x)		#x
#define textify(x)		_textify(x)

/* ip exits on a bad argument, and the fuzzer has to go on. */
void __attribute__((noreturn)) ip_exit(int status);
#define exit ip_exit

#endif
