// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping the sessions in step with the kernel and the configuration. One review serves for
 * the start, a reload, lost notifications and a change by the operator.
 */

#include <err.h>
#include <stdlib.h>

#include "session.h"

static struct group_key key_of(const struct seg6ext_attrs *attrs)
{
	return (struct group_key){
		attr_address(attrs, SEG6EXT_A_GROUP_PROXY), attr_number(attrs, SEG6EXT_A_GROUP_QPN),
	};
}

static void note_state(struct session *session, const struct seg6ext_attrs *attrs)
{
	struct in6_addr culprit = attr_address(attrs, SEG6EXT_A_GROUP_CULPRIT);
	bool stalled = attr_number(attrs, SEG6EXT_A_GROUP_STALLED);
	struct group *group = &session->group;

	if (stalled == group->stalled && IN6_ARE_ADDR_EQUAL(&culprit, &group->culprit))
		return;
	group->stalled = stalled;
	group->culprit = culprit;
	groups_tell_state(session);
}

/* Counts the receivers too. */
static bool is_permitted(struct session *session, const struct seg6ext_attrs *attrs,
			 struct service_notice *why)
{
	const struct nlattr *attr;

	if (!config_admit_source(&config, &session->proxy, &session->source, why))
		return false;

	session->group.size = 0;
	seg6ext_for_each_attr(attr, attrs) {
		struct seg6ext_attrs nest = seg6ext_nested(attr);
		struct service_receiver receiver;

		if (mnl_attr_get_type(attr) != SEG6EXT_A_GROUP_RECEIVER)
			continue;
		receiver.addr = attr_address(&nest, SEG6EXT_A_RECEIVER_ADDR);
		receiver.edge = attr_address(&nest, SEG6EXT_A_RECEIVER_EDGE);
		if (!config_admit_receiver(&config, &receiver, why))
			return false;
		session->group.size++;
	}
	return true;
}

static void review_group(const struct seg6ext_attrs *attrs, void *)
{
	struct in6_addr source = attr_address(attrs, SEG6EXT_A_GROUP_SOURCE);
	struct group_key key = key_of(attrs);
	struct group found = { .qpn = key.qpn, .token = attr_number(attrs, SEG6EXT_A_GROUP_TOKEN) };
	struct service_notice why;
	struct session *session;

	if (!found.token)
		return;
	session = groups_find(&key) ?: session_adopt(&key.proxy, &source, &found);
	session->group.seen = session->group.token == found.token;

	if (is_permitted(session, attrs, &why)) {
		note_state(session, attrs);
		return;
	}
	warnx("ending the group %s %u: %s", ADDRESS(&key.proxy), key.qpn, why.text);
	session_end(session, &why);
}

/* Reviews the group that has @key, or with NULL all. */
static void review(const struct group_key *key)
{
	struct session *session, *next, *only = key ? groups_find(key) : NULL;
	struct service_notice why;

	LIST_FOREACH(session, &sessions, link)
		session->group.seen = key && session != only;
	if (!kernel_dump(SEG6EXT_CMD_GROUP_GET, key, review_group, NULL))
		errx(EXIT_FAILURE, "giving up, so that the next start can try again");

	service_refuse(&why, REASON_GONE, "the head's operator has deleted or replaced it");
	for (session = LIST_FIRST(&sessions); session; session = next) {
		next = LIST_NEXT(session, link);
		if (session->group.qpn && !session->group.seen)
			session_end(session, &why);
	}
}

void groups_review(void)
{
	review(NULL);
}

void groups_note_event(int cmd, const struct seg6ext_attrs *attrs)
{
	struct session *session;
	struct group_key key;

	if (cmd != SEG6EXT_CMD_GROUP_NTF && cmd != SEG6EXT_CMD_GROUP_DEL_NTF &&
	    cmd != SEG6EXT_CMD_GROUP_CHANGE_NTF)
		return;
	key = key_of(attrs);
	session = key.qpn ? groups_find(&key) : NULL;
	if (!session || attr_number(attrs, SEG6EXT_A_GROUP_ROLE) != SEG6EXT_ROLE_HEAD ||
	    (cmd == SEG6EXT_CMD_GROUP_CHANGE_NTF && attr_number(attrs, SEG6EXT_A_GROUP_MANAGED)))
		return;

	/* A notification may be older than the owner's last change, so the kernel is asked. */
	if (attr_number(attrs, SEG6EXT_A_GROUP_EVENT) != SEG6EXT_EVENT_TOO_BIG)
		review(&key);
	/* While the group makes progress, the narrow link is one that it does not need. */
	else if (attr_number(attrs, SEG6EXT_A_GROUP_STALLED))
		session_tell(session, &(struct service_notice){
			.type = SERVICE_TOO_BIG,
			.packet_size = attr_number(attrs, SEG6EXT_A_GROUP_PACKET_SIZE),
			.mtu = attr_number(attrs, SEG6EXT_A_GROUP_MTU),
		});
}
