/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_PERNET_H
#define _SEG6EXT_PERNET_H

int seg6ext_pernet_init(void);
void seg6ext_pernet_exit(void);

#endif /* _SEG6EXT_PERNET_H */
