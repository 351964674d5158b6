// SPDX-License-Identifier: GPL-2.0
/* The wire format of messages, without I/O. Numbers are big-endian. */

#include <string.h>

#include "message.h"

#define MAGIC	0x52444d43	/* "RDMC" */
#define VERSION	1

enum offset {
	AT_MAGIC = 0,
	AT_VERSION = 4,
	AT_TYPE = 5,
	AT_FAULT = 6,
	AT_TOS = 7,
	AT_QPN = 8,
	AT_PSN = 12,
	AT_MTU = 16,
	AT_LINK_MTU = 20,
	AT_COUNT = 24,
	AT_CHECKSUM = 32,
	AT_ADDR = 40,
};

static void put(uint8_t *data, size_t len, uint64_t value)
{
	for (; len--; value >>= 8)
		data[len] = value;
}

static uint64_t get(const uint8_t *data, size_t len)
{
	uint64_t value = 0;

	while (len--)
		value = value << 8 | *data++;
	return value;
}

const char *fault_text(enum fault fault)
{
	static const char * const text[FAULT_COUNT] = {
		[FAULT_OTHER] = "it gave up; see its own output",
		[FAULT_REFUSED] = "its --from refuses this sender",
		[FAULT_DISK_FULL] = "its disk is full",
		[FAULT_WRITE] = "it cannot write the file",
		[FAULT_CHECKSUM] = "its copy has the wrong length or checksum",
	};

	return text[fault];
}

void message_format(const struct message *msg, uint8_t data[MESSAGE_SIZE])
{
	put(data + AT_MAGIC, 4, MAGIC);
	data[AT_VERSION] = VERSION;
	data[AT_TYPE] = msg->type;
	data[AT_FAULT] = msg->fault;
	data[AT_TOS] = msg->tos;
	put(data + AT_QPN, 4, msg->qpn);
	put(data + AT_PSN, 4, msg->psn);
	put(data + AT_MTU, 4, msg->mtu);
	put(data + AT_LINK_MTU, 4, msg->type >= MSG_ERROR ? msg->len : msg->link_mtu);
	put(data + AT_COUNT, 8, msg->count);
	put(data + AT_CHECKSUM, 8, msg->checksum);
	memcpy(data + AT_ADDR, &msg->addr, sizeof(msg->addr));
}

const char *message_parse(const uint8_t *data, size_t len, struct message *msg)
{
	if (len != MESSAGE_SIZE || get(data + AT_MAGIC, 4) != MAGIC)
		return "it does not speak rdmacast's protocol";
	if (data[AT_VERSION] != VERSION)
		return "it speaks another version of the protocol; install the same on both";
	if (data[AT_TYPE] < MSG_HELLO || data[AT_TYPE] >= MSG_TYPES ||
	    data[AT_FAULT] >= FAULT_COUNT)
		return "it sent an unknown message";

	msg->type = data[AT_TYPE];
	msg->fault = data[AT_FAULT];
	msg->tos = data[AT_TOS];
	msg->qpn = get(data + AT_QPN, 4);
	msg->psn = get(data + AT_PSN, 4);
	msg->mtu = get(data + AT_MTU, 4);
	msg->link_mtu = get(data + AT_LINK_MTU, 4);
	msg->count = get(data + AT_COUNT, 8);
	msg->checksum = get(data + AT_CHECKSUM, 8);
	memcpy(&msg->addr, data + AT_ADDR, sizeof(msg->addr));

	msg->len = msg->type >= MSG_ERROR ? msg->link_mtu : 0;
	if (msg->len > MAX_PAYLOAD)
		return "it sent a message that is too long";
	if (msg->type != MSG_OFFER && msg->type != MSG_CONNECT)
		return NULL;
	if (!qpn_is_valid(msg->qpn) || msg->psn > MAX_24_BITS)
		return "it sent a QPN or PSN that is out of range";
	if (!mtu_is_valid(msg->mtu))
		return "it sent an invalid MTU";
	return NULL;
}
