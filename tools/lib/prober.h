/* SPDX-License-Identifier: GPL-2.0 */
/* Sending probes into a tree, at its root, and receiving the answers. It needs no privilege. */
#ifndef SEG6EXT_PROBER_H
#define SEG6EXT_PROBER_H

#include "address.h"
#include "seg6ext.h"

/* The caller sets the @target, which is a group or proxy, and what it wants of the rest. */
struct prober {
	struct in6_addr target;
	unsigned int ifindex;	/* of a group's route, or 0 */
	struct seg6ext_probe probe;
	int fd;
};

struct probe_answer {
	struct in6_addr router;
	size_t len;		/* of @detail */
	struct seg6ext_probe_answer head;
	uint8_t detail[SEG6EXT_MAX_TREE_LEN];
};

/* These return 0 or an errno. A @size is that of the IP datagram, and at least the smallest. */
int prober_open(struct prober *prober);
int prober_send(const struct prober *prober, uint32_t id, size_t size);
size_t prober_smallest_size(const struct prober *prober);
/* Lets probes be larger than the MTU of the route's device, which only an End.MT head can take. */
void prober_ignore_mtu(const struct prober *prober);

/* With an id that cannot be guessed, only those who have seen a probe can answer it. */
uint32_t prober_random_id(void);

/* Returns false if no answer is waiting. */
bool prober_receive(const struct prober *prober, struct probe_answer *answer);

#endif
