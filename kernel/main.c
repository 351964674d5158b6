// SPDX-License-Identifier: GPL-2.0
/* The list of protocols, and the order in which the module's parts start and stop. */
#include <linux/module.h>

#include "core/family.h"
#include "core/notifier.h"
#include "core/pernet.h"
#include "core/stats.h"
#include "datapath/lwtunnel.h"
#include "datapath/main.h"
#include "mrh/main.h"
#include "mt/main.h"
#include "pfc/main.h"
#include "rgb/main.h"

/* A build with W=1 notices if two have the same number. */
const struct seg6ext_protocol *const seg6ext_protocols[SEG6EXT_MAX_PROTOCOLS + 1] = {
	[SEG6EXT_DATAPATH_PROTOCOL]	= &seg6ext_datapath,
	[MT_PROTOCOL]			= &mt_protocol,
	[RGB_PROTOCOL]			= &rgb_protocol,
	[MRH_PROTOCOL]			= &mrh_protocol,
	[PFC_PROTOCOL]			= &pfc_protocol,
};

/* How many protocols have got through each of their two steps. */
static unsigned int nr_initialised, nr_attached;

static void seg6ext_protocols_exit(void)
{
	while (nr_initialised--)
		if (seg6ext_protocols[nr_initialised]->exit)
			seg6ext_protocols[nr_initialised]->exit();
}

static int __init seg6ext_protocols_init(void)
{
	const struct seg6ext_protocol *protocol;
	int err;

	seg6ext_for_each_protocol(protocol, nr_initialised) {
		err = protocol->init ? protocol->init() : 0;
		if (err) {
			seg6ext_protocols_exit();
			return err;
		}
	}
	return 0;
}

static void seg6ext_protocols_detach(void)
{
	while (nr_attached--)
		if (seg6ext_protocols[nr_attached]->detach)
			seg6ext_protocols[nr_attached]->detach();
}

static int __init seg6ext_protocols_attach(void)
{
	const struct seg6ext_protocol *protocol;
	int err;

	seg6ext_for_each_protocol(protocol, nr_attached) {
		err = protocol->attach ? protocol->attach() : 0;
		if (err) {
			seg6ext_protocols_detach();
			return err;
		}
	}
	return 0;
}

static int __init seg6ext_init(void)
{
	int err;

	seg6ext_stats_init();

	err = seg6ext_protocols_init();
	if (err)
		return err;

	err = seg6ext_pernet_init();
	if (err)
		goto err_exit_protocols;

	err = seg6ext_family_init();
	if (err)
		goto err_exit_pernet;

	err = seg6ext_notifier_init();
	if (err)
		goto err_exit_family;

	err = seg6ext_protocols_attach();
	if (err)
		goto err_exit_notifier;

	err = seg6ext_lwtunnel_init();
	if (err)
		goto err_detach_protocols;

	return 0;

err_detach_protocols:
	seg6ext_protocols_detach();
err_exit_notifier:
	seg6ext_notifier_exit();
err_exit_family:
	seg6ext_family_exit();
err_exit_pernet:
	seg6ext_pernet_exit();
err_exit_protocols:
	seg6ext_protocols_exit();
	return err;
}

static void __exit seg6ext_exit(void)
{
	seg6ext_lwtunnel_exit();
	seg6ext_protocols_detach();
	seg6ext_notifier_exit();
	seg6ext_family_exit();
	seg6ext_pernet_exit();
	seg6ext_protocols_exit();
}

module_init(seg6ext_init);
module_exit(seg6ext_exit);

MODULE_DESCRIPTION("SRv6 and IPv6 multicast extensions from IETF drafts");
MODULE_LICENSE("GPL");
MODULE_VERSION(SEG6EXT_VERSION);
