// SPDX-License-Identifier: GPL-2.0
/* A group as its source sees it: the members, and what their connection must be like. */

#include <sys/random.h>

#include "lease.h"
#include "protocols.h"

#define DEFAULT_PATIENCE_MS	5000
#define QPN_ATTEMPTS		8

/* Besides IPv6, UDP, BTH and ICRC, a packet of the group must have room for these. */
#define ROCE_HEADERS	64
#define MT_HEADERS	(MT_OVERHEAD + 40)	/* with an HMAC */
#define CORE_HEADERS	216		/* End.RGB at its largest, or MRH by default */

struct member {
	char *name;
	struct rdmacast_fields offer;
};

struct rdmacast_group {
	struct rdmacast_fields source, invitation;
	struct member *members;
	size_t count;
	struct lease *lease;
	uint64_t token;
	uint32_t given_mtu, given_qpn;
	bool unmanaged, committed;
	struct in6_addr culprit;
};

static int get_random(void *data, size_t len)
{
	return getentropy(data, len) ? fail(errno, "cannot get a random number: %m") : 0;
}

static int check_family(const struct rdmacast_group *group, const char *name,
			const struct in6_addr *addr)
{
	const struct in6_addr *proxy = &group->invitation.address;

	if (address_family(addr) == address_family(proxy))
		return 0;
	return fail(EAFNOSUPPORT, "%s has the %s address %s, but the proxy %s is %s", name,
		    address_family_name(addr), ADDRESS(addr), ADDRESS(proxy),
		    address_family_name(proxy));
}

struct rdmacast_group *rdmacast_group_create(const char *proxy,
					     const struct rdmacast_record *source_offer)
{
	struct rdmacast_group new = {
		.invitation = { .is_invitation = true, .patience_ms = DEFAULT_PATIENCE_MS },
	}, *group;

	if (parse_address("the proxy", proxy, &new.invitation.address) ||
	    unpack_as(source_offer, false, &new.source) ||
	    check_family(&new, "the source", &new.source.address) ||
	    get_random(&new.token, sizeof(new.token)) ||
	    get_random(&new.invitation.psn, sizeof(new.invitation.psn)))
		return NULL;
	new.token |= 1;
	new.invitation.psn &= MAX_24_BITS;

	new.lease = lease_create(&new.source.address, &new.invitation.address);
	if (!new.lease)
		return NULL;
	group = malloc(sizeof(*group));
	if (group)
		return memcpy(group, &new, sizeof(new));
	lease_destroy(new.lease);
	fail(ENOMEM, "out of memory");
	return NULL;
}

void rdmacast_group_destroy(struct rdmacast_group *group)
{
	if (!group)
		return;
	lease_destroy(group->lease);
	for (size_t i = 0; i < group->count; i++)
		free(group->members[i].name);
	free(group->members);
	free(group);
}

int rdmacast_group_set(struct rdmacast_group *group, enum rdmacast_option option, uint32_t value)
{
	if (group->committed)
		return fail(EBUSY, "options must be set before the first commit");

	if (option == RDMACAST_MTU && mtu_is_valid(value))
		group->given_mtu = value;
	else if (option == RDMACAST_TOS && value <= UINT8_MAX)
		group->invitation.tos = value;
	else if (option == RDMACAST_SERVICE_LEVEL && value <= MAX_SL)
		group->invitation.service_level = value;
	else if (option == RDMACAST_GROUP_QPN && qpn_is_valid(value))
		group->given_qpn = value;
	else if (option == RDMACAST_PATIENCE_MS)
		group->invitation.patience_ms = value;
	else if (option == RDMACAST_UNMANAGED && value <= 1)
		group->unmanaged = value;
	else
		return fail(EINVAL, "option %d cannot be %u", option, value);
	return 0;
}

/* The largest path MTU that suits one member. */
static uint32_t mtu_for(const struct rdmacast_group *group, const struct rdmacast_fields *offer)
{
	uint32_t mtu = offer->mtu;

	if (group->given_mtu)
		return MIN(mtu, group->given_mtu);
	while (mtu > MIN_MTU && offer->link_mtu &&
	       mtu + ROCE_HEADERS + MT_HEADERS + CORE_HEADERS > offer->link_mtu)
		mtu /= 2;
	return mtu;
}

static struct member *find_by_name(const struct rdmacast_group *group, const char *name)
{
	for (size_t i = 0; i < group->count; i++)
		if (!strcmp(group->members[i].name, name))
			return &group->members[i];
	return NULL;
}

static struct member *find_by_address(const struct rdmacast_group *group,
				      const struct in6_addr *addr)
{
	for (size_t i = 0; i < group->count; i++)
		if (IN6_ARE_ADDR_EQUAL(&group->members[i].offer.address, addr))
			return &group->members[i];
	return NULL;
}

int rdmacast_group_join(struct rdmacast_group *group, const char *name,
			const struct rdmacast_record *offer)
{
	struct member new, *members, *twin;

	if (unpack_as(offer, false, &new.offer) || check_family(group, name, &new.offer.address))
		return -1;
	if (find_by_name(group, name))
		return fail(EEXIST, "the group has a receiver named %s already", name);
	twin = find_by_address(group, &new.offer.address);
	if (twin)
		return fail(EEXIST,
			    "%s and %s share the address %s, but a group has one receiver at each",
			    twin->name, name, ADDRESS(&new.offer.address));
	if (group->count == SEG6EXT_MAX_RECEIVERS)
		return fail(E2BIG, "a group has at most %d receivers", SEG6EXT_MAX_RECEIVERS);
	if (group->committed && mtu_for(group, &new.offer) < group->invitation.mtu)
		return fail(EMSGSIZE, "the link of %s is too narrow for the group's MTU of %u",
			    name, group->invitation.mtu);

	members = reallocarray(group->members, group->count + 1, sizeof(new));
	if (members)
		group->members = members;
	new.name = members ? strdup(name) : NULL;
	if (!new.name)
		return fail(ENOMEM, "out of memory");
	members[group->count++] = new;
	return 0;
}

int rdmacast_group_leave(struct rdmacast_group *group, const char *name)
{
	struct member *member = find_by_name(group, name);

	if (!member)
		return fail(ENOENT, "the group has no receiver named %s", name);
	free(member->name);
	*member = group->members[--group->count];
	return 0;
}

static int choose_connection(struct rdmacast_group *group)
{
	struct rdmacast_fields *invitation = &group->invitation;
	uint32_t random;

	if (get_random(&random, sizeof(random)))
		return -1;
	invitation->qpn = group->given_qpn ?: MIN_QPN + random % (MAX_24_BITS - MIN_QPN);
	invitation->mtu = mtu_for(group, &group->source);
	for (size_t i = 0; i < group->count; i++)
		invitation->mtu = MIN(invitation->mtu, mtu_for(group, &group->members[i].offer));
	return 0;
}

static int explain_refusal(struct rdmacast_group *group, const struct service_notice *refusal)
{
	static const int errors[REASON_COUNT] = {
		[REASON_SOURCE] = EACCES, [REASON_RECEIVER] = EHOSTUNREACH,
		[REASON_GROUP_TAKEN] = EEXIST, [REASON_QUEUE_PAIR_TAKEN] = EADDRINUSE,
		[REASON_LIMIT] = EDQUOT, [REASON_VERSION] = EPROTONOSUPPORT,
	};

	group->culprit = refusal->receiver;
	return fail(errors[refusal->reason] ?: EREMOTEIO, "the head refuses: %s", refusal->text);
}

static int tell_head(struct rdmacast_group *group)
{
	struct service_request request = {
		.type = SERVICE_SET, .token = group->token, .group_qpn = group->invitation.qpn,
		.source_qpn = group->source.qpn, .count = group->count,
		.receivers = calloc(group->count, sizeof(*request.receivers)),
	};
	struct service_notice answer;
	int result;

	if (!request.receivers)
		return fail(ENOMEM, "out of memory");
	for (size_t i = 0; i < group->count; i++) {
		const struct rdmacast_fields *offer = &group->members[i].offer;

		request.receivers[i] = (struct service_receiver){
			.addr = offer->address, .edge = offer->edge, .qpn = offer->qpn,
			.has_memory = offer->has_memory, .va = offer->va, .rkey = offer->rkey,
		};
	}
	result = lease_ask(group->lease, &request, &answer);
	free(request.receivers);
	if (result)
		return result;
	if (answer.type == SERVICE_REFUSED)
		return explain_refusal(group, &answer);

	/* Not every device tells how far its queue pair has come, but the head has seen it. */
	if (answer.has_psn)
		group->invitation.psn = answer.next_psn;
	return 0;
}

int rdmacast_group_commit(struct rdmacast_group *group, struct rdmacast_record *invitation)
{
	group->culprit = in6addr_any;
	if (!group->count)
		return fail(EDESTADDRREQ, "a group needs a receiver");
	if (group->unmanaged && group->committed && invitation)
		return fail(ENOTSUP, "only the head knows the PSN for a later invitation");

	for (int attempt = 1; ; attempt++) {
		if (!group->committed && choose_connection(group))
			return -1;
		if (group->unmanaged || !tell_head(group))
			break;
		if (errno != EEXIST || group->given_qpn || group->committed ||
		    attempt == QPN_ATTEMPTS)
			return -1;
	}
	group->committed = true;
	return invitation ? rdmacast_pack(&group->invitation, invitation) : 0;
}

int rdmacast_group_fd(const struct rdmacast_group *group)
{
	return lease_fd(group->lease);
}

enum rdmacast_state rdmacast_group_state(struct rdmacast_group *group)
{
	struct service_notice status = lease_status(group->lease);

	group->culprit = status.receiver;
	switch (status.type) {
	case SERVICE_STALLED:
		fail(EAGAIN, "the group waits for %s",
		     rdmacast_group_culprit(group) ?: "a part of the tree that does not answer");
		return RDMACAST_STALLED;
	case SERVICE_TOO_BIG:
		fail(EMSGSIZE,
		     "a packet of %u octets does not fit a link of the tree, whose MTU is %u",
		     status.packet_size, status.mtu);
		return RDMACAST_TOO_BIG;
	case SERVICE_ENDED:
		fail(ESHUTDOWN, "the group has ended: %s", status.text);
		return RDMACAST_ENDED;
	default:
		return RDMACAST_RUNNING;
	}
}

const char *rdmacast_group_culprit(const struct rdmacast_group *group)
{
	const struct member *member = find_by_address(group, &group->culprit);

	return member ? member->name : NULL;
}
