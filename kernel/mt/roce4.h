/* SPDX-License-Identifier: GPL-2.0 */
/*
 * RoCEv2 over IPv4. The rest of End.MT sees such a packet in a widened form: with an IPv6
 * header whose addresses are IPv4-mapped, as its GIDs are. That header has no place for the
 * identification and the flags, which the ICRC covers, so they come from the original.
 */
#ifndef _SEG6EXT_MT_ROCE4_H
#define _SEG6EXT_MT_ROCE4_H

#include <linux/ip.h>

#include "roce.h"

/* By how many octets widening makes a packet longer. */
#define ROCE4_WIDENING	((int)(sizeof(struct ipv6hdr) - sizeof(struct iphdr)))

/* Stands in for the original of a packet that this node has made. */
extern const struct iphdr roce4_own;

bool roce4_widen(struct ipv6hdr *wide, const struct iphdr *original);
struct iphdr *roce4_narrow(struct ipv6hdr *wide, const struct iphdr *original);
__le32 roce4_icrc(const struct roce_hdr *wide, unsigned int len, const struct iphdr *original);

#endif /* _SEG6EXT_MT_ROCE4_H */
