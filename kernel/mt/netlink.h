/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_NETLINK_H
#define _SEG6EXT_MT_NETLINK_H

#include <net/genetlink.h>

#include "key.h"

int mt_nl_get_key(struct mt_key *key, const struct genl_info *info);

#endif /* _SEG6EXT_MT_NETLINK_H */
