/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_NOTIFIER_H
#define _SEG6EXT_NOTIFIER_H

int seg6ext_notifier_init(void);
void seg6ext_notifier_exit(void);

#endif /* _SEG6EXT_NOTIFIER_H */
