// SPDX-License-Identifier: GPL-2.0
/* The description of flow control for the core. */
#include "main.h"
#include "qdisc.h"

static int pfc_attach(void)
{
	int err;

	err = register_netdevice_notifier(&pfc_netdev_notifier);
	if (err)
		return err;

	err = register_qdisc(&pfc_qdisc_ops);
	if (err) {
		unregister_netdevice_notifier(&pfc_netdev_notifier);
		return err;
	}

	dev_add_pack(&pfc_packet_type);
	return 0;
}

static void pfc_detach(void)
{
	dev_remove_pack(&pfc_packet_type);
	unregister_qdisc(&pfc_qdisc_ops);
	unregister_netdevice_notifier(&pfc_netdev_notifier);
}

static int pfc_net_init(struct seg6ext_net *sn)
{
	struct pfc_net *pfc = pfc_net(sn);

	pfc->sn = sn;
	pfc->peers.hook = &pfc->probe_hook;
	pfc->learn.hook = &pfc->learn_hook;
	hash_init(pfc->qdiscs);
	xa_init_flags(&pfc->qdisc_ids, XA_FLAGS_ALLOC | XA_FLAGS_ACCOUNT);
	pfc_classify_init(pfc);
	pfc_signal_init(pfc);
	pfc_learn_init(pfc);
	pfc_probe_init(pfc);
	pfc_watch_init(pfc);
	pfc_speed_init(pfc);
	return 0;
}

/* Until now a qdisc or a packet could start these, but they find the tables empty. */
static void pfc_net_free(struct seg6ext_net *sn)
{
	struct pfc_net *pfc = pfc_net(sn);

	cancel_delayed_work_sync(&pfc->watch);
	pfc_signal_destroy(pfc);
	xa_destroy(&pfc->qdisc_ids);
}

static const struct seg6ext_behavior_ops *const pfc_behaviors[] = {
	&pfc_sid_ops,
	NULL
};

static const struct seg6ext_route_attr pfc_attrs[] = {
	{ SEG6EXT_A_ENCAP_OIF, .is_device = true },
	{ SEG6EXT_A_ENCAP_FLAVORS, .out_of_range = "The flavors are psp, usp and usd" },
	{ SEG6EXT_A_ENCAP_TENANT,
	  .out_of_range = "A tenant must be between 0 and " __stringify(SEG6EXT_MAX_TENANT) },
	{}
};

static const struct seg6ext_table_desc pfc_tables[] = {
	{ &pfc_peer_ops, offsetof(struct pfc_net, peers) },
	{ &pfc_learn_ops, offsetof(struct pfc_net, learn) },
	{ &pfc_port_ops, offsetof(struct pfc_net, ports) },
	{ &pfc_rule_ops, offsetof(struct pfc_net, rules) },
	{}
};

static struct seg6ext_stat_desc pfc_stats[] __ro_after_init = {
	SEG6EXT_STAT_DESCS(PFC_STATS)
};

const struct seg6ext_protocol pfc_protocol = {
	.behaviors	= pfc_behaviors,
	.attrs		= pfc_attrs,
	.tables		= pfc_tables,
	.stats		= pfc_stats,
	.nr_stats	= ARRAY_SIZE(pfc_stats),
	.net_size	= sizeof(struct pfc_net),
	.attach		= pfc_attach,
	.detach		= pfc_detach,
	.net_init	= pfc_net_init,
	.net_free	= pfc_net_free,
};
