/* SPDX-License-Identifier: GPL-2.0 */
/* The sockets on the viewers' device. */
#ifndef SEG6EXTD_LAN_H
#define SEG6EXTD_LAN_H

#include "membership.h"

struct lan_listener {
	/* Called for what arrives, and for the reports of this router's own sockets. */
	void (*record)(const struct record *record);
	/* No more is waiting for now. */
	void (*done)(void);
	/* The device has gone down or away, even if it is back by now. Open it again. */
	void (*lost)(void);
};

/* Leaves the last device, and listens on this one unless it is 0. Complains if it cannot. */
bool lan_open(unsigned int ifindex, const struct lan_listener *listener);
/* Finds the address that queries come from. MLD needs a link-local one, and IGMP none. */
bool lan_find_address(int family, struct in6_addr *own);
bool lan_has_carrier(void);
/* Asks about @channel, or with NULL about all. Complains if it cannot. */
bool lan_send_query(const struct in6_addr *own, const struct channel *channel,
		    unsigned int response_ms);

#endif
