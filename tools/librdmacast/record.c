// SPDX-License-Identifier: GPL-2.0
/* Offers and invitations. They come from other hosts, so every field is checked. */

#include <assert.h>
#include <endian.h>

#include "internal.h"

#define MAGIC	0x52435231	/* "RCR1" */

struct wire_record {
	__be32 magic;
	__u8 is_invitation, has_memory, tos, service_level;
	struct in6_addr address, edge;
	__be64 va;
	__be32 rkey, qpn, psn, mtu, link_mtu, patience_ms;
	__u8 reserved[24];
};

static_assert(sizeof(struct wire_record) == sizeof(struct rdmacast_record), "");

static int check_fields(const struct rdmacast_fields *fields)
{
	if (!qpn_is_valid(fields->qpn) || fields->psn > MAX_24_BITS ||
	    fields->tos > UINT8_MAX || fields->service_level > MAX_SL)
		return fail(EINVAL, "the record has a QPN, PSN or class out of range");
	if (!mtu_is_valid(fields->mtu))
		return fail(EINVAL, "the record has an MTU of %u", fields->mtu);
	return 0;
}

int rdmacast_pack(const struct rdmacast_fields *fields, struct rdmacast_record *record)
{
	struct wire_record wire = {
		.magic = htobe32(MAGIC), .is_invitation = !!fields->is_invitation,
		.has_memory = !!fields->has_memory, .tos = fields->tos,
		.service_level = fields->service_level,
		.address = fields->address, .edge = fields->edge,
		.va = htobe64(fields->va), .rkey = htobe32(fields->rkey),
		.qpn = htobe32(fields->qpn), .psn = htobe32(fields->psn),
		.mtu = htobe32(fields->mtu), .link_mtu = htobe32(fields->link_mtu),
		.patience_ms = htobe32(fields->patience_ms),
	};

	if (check_fields(fields))
		return -1;
	memcpy(record, &wire, sizeof(wire));
	return 0;
}

int rdmacast_unpack(const struct rdmacast_record *record, struct rdmacast_fields *fields)
{
	struct wire_record wire;

	memcpy(&wire, record, sizeof(wire));
	if (be32toh(wire.magic) != MAGIC)
		return fail(EINVAL, "the record is neither an offer nor an invitation");

	*fields = (struct rdmacast_fields){
		.is_invitation = !!wire.is_invitation, .has_memory = !!wire.has_memory,
		.tos = wire.tos, .service_level = wire.service_level,
		.address = wire.address, .edge = wire.edge,
		.va = be64toh(wire.va), .rkey = be32toh(wire.rkey),
		.qpn = be32toh(wire.qpn), .psn = be32toh(wire.psn),
		.mtu = be32toh(wire.mtu), .link_mtu = be32toh(wire.link_mtu),
		.patience_ms = be32toh(wire.patience_ms),
	};
	return check_fields(fields);
}

int unpack_as(const struct rdmacast_record *record, bool is_invitation,
	      struct rdmacast_fields *fields)
{
	if (rdmacast_unpack(record, fields))
		return -1;
	if (fields->is_invitation != is_invitation)
		return fail(EINVAL, "the record is not an %s",
			    is_invitation ? "invitation" : "offer");
	return 0;
}
