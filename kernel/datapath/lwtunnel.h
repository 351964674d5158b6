/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_LWTUNNEL_H
#define _SEG6EXT_LWTUNNEL_H

int seg6ext_lwtunnel_init(void);
void seg6ext_lwtunnel_exit(void);

#endif /* _SEG6EXT_LWTUNNEL_H */
