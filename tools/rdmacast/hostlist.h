/* SPDX-License-Identifier: GPL-2.0 */
/* Lists of hosts as pdsh and Slurm write them, such as "login,node[01-16,20]". */
#ifndef RDMACAST_HOSTLIST_H
#define RDMACAST_HOSTLIST_H

#include <stddef.h>

#define HOSTLIST_MAX_NAME	512

/*
 * Calls @fn for each name, unless @fn is NULL, and returns how many there are. It returns
 * more than @limit as soon as there are. If the list is wrong, @error says how.
 */
size_t hostlist_expand(const char *list, size_t limit, void (*fn)(const char *name, void *arg),
		       void *arg, const char **error);

#endif
