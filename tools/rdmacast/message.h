/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What sender and receiver say, over TCP or the remote shell, in this order:
 *
 *	HELLO	->		checksum (FEATURE_*), count (the slots that it would like)
 *		<-	OFFER	qpn, mtu, link_mtu, addr (its edge, or ::), checksum (FEATURE_*),
 *				psn (its slots), count (the bytes that it has)
 *	CONNECT	->		qpn, mtu, psn, tos, addr (the queue pair's peer),
 *				checksum (the service level), count (the first byte to come),
 *				link_mtu (the fewest slots that anyone has)
 *		<-	READY
 *		<-	CREDIT	count (chunks written since CONNECT), repeatedly
 *	END	->		count (bytes), checksum
 *		<-	DONE
 *
 * FAILED, with a fault, can replace any message of the receiver. Release 0.1.0 knows no
 * more than that. It leaves the features, the slots and the other later fields at 0.
 *
 * Between two that have FEATURE_ROUNDS, ERROR says in words what FAILED would. The sender's
 * RESET begins a new round: the receiver makes a new queue pair, and goes on from OFFER. With
 * a RESET of its own, a receiver asks for that. push/push.h has the messages of push.
 */
#ifndef RDMACAST_MESSAGE_H
#define RDMACAST_MESSAGE_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "roce_limits.h"

#define MESSAGE_SIZE	56
#define MAX_PAYLOAD	(256 << 10)
#define FEATURE_ROUNDS	1

enum message_type {
	MSG_HELLO = 1,
	MSG_OFFER,
	MSG_CONNECT,
	MSG_READY,
	MSG_CREDIT,
	MSG_END,
	MSG_DONE,
	MSG_FAILED,
	/* From here on, link_mtu is the length of a payload that follows. */
	MSG_ERROR,
	MSG_RESET,
	MSG_PUSH,
	MSG_ADDRESS,
	MSG_ALIVE,
	MSG_FRAME,
	MSG_HAVE,
	MSG_LISTED,
	MSG_BUSY,
	MSG_CHANGE,
	MSG_PROGRESS,
	MSG_RESULT,
	MSG_TYPES,
};

enum fault {
	FAULT_OTHER,
	FAULT_REFUSED,
	FAULT_DISK_FULL,
	FAULT_WRITE,
	FAULT_CHECKSUM,
	FAULT_COUNT,
};

struct message {
	enum message_type type;
	enum fault fault;
	uint8_t tos;
	uint32_t qpn, psn, mtu, link_mtu;
	uint64_t count, checksum;
	struct in6_addr addr;
	const void *payload;
	uint32_t len;
};

const char *fault_text(enum fault fault);
void message_format(const struct message *msg, uint8_t data[MESSAGE_SIZE]);
/* Returns NULL, or what is wrong with the data. Neither touches the payload. */
const char *message_parse(const uint8_t *data, size_t len, struct message *msg);

#endif
