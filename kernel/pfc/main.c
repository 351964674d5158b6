// SPDX-License-Identifier: GPL-2.0
/* Registration and per-namespace state of flow control. */
#include "main.h"
#include "qdisc.h"

static int pfc_net_init(struct seg6ext_net *sn)
{
	struct pfc_net *pfc = kzalloc(sizeof(*pfc), GFP_KERNEL_ACCOUNT);
	int err;

	if (!pfc)
		return -ENOMEM;

	sn->pfc = pfc;
	pfc->sn = sn;
	hash_init(pfc->qdiscs);
	pfc_classify_init(pfc);
	pfc_signal_init(pfc);
	pfc_learn_init(pfc);
	pfc_probe_init(pfc);
	pfc_watch_init(pfc);

	err = seg6ext_table_init(&pfc->peers, sn, &pfc_peer_ops, &pfc->probe_hook);
	if (err)
		return err;
	err = seg6ext_table_init(&pfc->learn, sn, &pfc_learn_ops, &pfc->learn_hook);
	if (err)
		return err;
	err = seg6ext_table_init(&pfc->ports, sn, &pfc_port_ops, NULL);
	if (err)
		return err;
	return seg6ext_table_init(&pfc->rules, sn, &pfc_rule_ops, NULL);
}

/* Until now a qdisc or a packet could start these, but they find the tables empty. */
static void pfc_net_free(struct seg6ext_net *sn)
{
	if (!sn->pfc)
		return;

	cancel_delayed_work_sync(&sn->pfc->watch);
	pfc_signal_destroy(sn->pfc);
	kfree(sn->pfc);
}

const struct seg6ext_protocol pfc_protocol = {
	.init	= pfc_net_init,
	.free	= pfc_net_free,
};

int __init pfc_module_init(void)
{
	int err = register_qdisc(&pfc_qdisc_ops);

	if (!err)
		dev_add_pack(&pfc_packet_type);
	return err;
}

void pfc_module_exit(void)
{
	dev_remove_pack(&pfc_packet_type);
	unregister_qdisc(&pfc_qdisc_ops);
}
