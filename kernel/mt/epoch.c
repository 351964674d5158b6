// SPDX-License-Identifier: GPL-2.0
#include <linux/siphash.h>

#include "epoch.h"

/* The key is public: the hash tells sets of receivers apart, and authenticates nothing. */
u64 mt_receiver_hash(const struct in6_addr *addr, u32 qpn)
{
	static const siphash_key_t key;
	struct {
		struct in6_addr addr;
		__be32 qpn;
	} __aligned(SIPHASH_ALIGNMENT) text = { *addr, htonl(qpn) };

	return siphash(&text, offsetofend(typeof(text), qpn), &key);
}

/* Takes the next counter from @last whose Tag is neither 0 nor that of @previous. */
u64 mt_next_counter(atomic64_t *last, u64 previous)
{
	u64 counter;

	do {
		counter = atomic64_inc_return(last);
	} while (!(u16)counter || (u16)counter == (u16)previous);
	return counter;
}
