/* SPDX-License-Identifier: GPL-2.0 */
/* What the stock sources of ip call. */
#ifndef _SEG6EXT_H_
#define _SEG6EXT_H_

#include <stdbool.h>
#include <stddef.h>
#include <linux/rtnetlink.h>

struct ipv6_sr_hdr;

/* In both, argv[0] is the word "encap". */
bool seg6ext_is_encap(int argc, char **argv);
int seg6ext_parse_encap(struct rtattr *rta, size_t len, int *argcp,
			char ***argvp, int encap_attr, int encap_type_attr);
bool seg6ext_print_encap(const struct rtattr *encap);
bool seg6ext_save_srh(const struct ipv6_sr_hdr *srh);
void seg6ext_encap_usage(void);

bool seg6ext_is_command(const char *word);
int do_seg6ext(int argc, char **argv);
void seg6ext_usage(void);

#endif /* _SEG6EXT_H_ */
