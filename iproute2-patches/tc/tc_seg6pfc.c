// SPDX-License-Identifier: GPL-2.0
/* "tc seg6pfc": saving and deleting all seg6pfc qdiscs of the namespace. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../ip/seg6ext_field.h"
#include "utils.h"
#include "tc_util.h"
#include "tc_common.h"

struct qdisc {
	struct qdisc *next;
	const char *kind;
	struct rtattr *options;
	bool saved;
	struct tcmsg msg;
	char attrs[];
};

static int keep_qdisc(struct nlmsghdr *n, void *arg)
{
	size_t len = NLMSG_PAYLOAD(n, sizeof(struct tcmsg));
	struct qdisc ***tail = arg, *q = calloc(1, sizeof(*q) + len);
	struct rtattr *tb[TCA_MAX + 1];

	if (!q)
		return -1;

	q->msg = *(struct tcmsg *)NLMSG_DATA(n);
	memcpy(q->attrs, TCA_RTA(NLMSG_DATA(n)), len);
	parse_rtattr_flags(tb, TCA_MAX, (struct rtattr *)q->attrs, len, NLA_F_NESTED);
	q->kind = rta_getattr_str(tb[TCA_KIND]);
	q->options = tb[TCA_OPTIONS];
	**tail = q;
	*tail = &q->next;
	return 0;
}

/* The stock printer rounds, and adds the latency, which cannot be given beside the limit. */
static void save_tbf(struct rtattr *options)
{
	struct rtattr *tb[TCA_TBF_MAX + 1];
	const struct tc_tbf_qopt *tbf;
	__u64 rate, peak;

	SPRINT_BUF(name);

	parse_rtattr_nested(tb, TCA_TBF_MAX, options);
	tbf = RTA_DATA(tb[TCA_TBF_PARMS]);
	rate = tb[TCA_TBF_RATE64] ? rta_getattr_u64(tb[TCA_TBF_RATE64]) : tbf->rate.rate;
	peak = tb[TCA_TBF_PRATE64] ? rta_getattr_u64(tb[TCA_TBF_PRATE64]) : tbf->peakrate.rate;

	printf("rate %llubit burst %u limit %u ", rate * 8, tc_calc_xmitsize(rate, tbf->buffer),
	       tbf->limit);
	if (peak)
		printf("peakrate %llubit mtu %u ", peak * 8, tc_calc_xmitsize(peak, tbf->mtu));
	if (tbf->rate.mpu)
		printf("mpu %u ", tbf->rate.mpu);
	if (tbf->rate.overhead)
		printf("overhead %u ", tbf->rate.overhead);
	if (tbf->rate.linklayer > TC_LINKLAYER_ETHERNET)
		printf("linklayer %s ", sprint_linklayer(tbf->rate.linklayer, name));
}

static struct qdisc *find_parent(struct qdisc *all, const struct qdisc *child)
{
	for (; all && child->msg.tcm_parent != TC_H_ROOT; all = all->next)
		if (all != child && all->msg.tcm_ifindex == child->msg.tcm_ifindex &&
		    all->msg.tcm_handle == TC_H_MAJ(child->msg.tcm_parent))
			return all;
	return NULL;
}

/* Prints the qdiscs above @q too, as far as they are mq and tbf. */
static void save_qdisc(struct qdisc *all, struct qdisc *q)
{
	const char *dev;

	if (!q || q->saved)
		return;

	q->saved = true;
	dev = ll_index_to_name(q->msg.tcm_ifindex);
	seg6ext_check_batch_name(dev);
	if (strcmp(q->kind, "seg6pfc") && strcmp(q->kind, "mq") && strcmp(q->kind, "tbf")) {
		fprintf(stderr,
			"Warning: The %s qdisc above seg6pfc (dev %s handle %x:) is not saved; add it in a file of your own.\n",
			q->kind, dev, TC_H_MAJ(q->msg.tcm_handle) >> 16);
		return;
	}

	save_qdisc(all, find_parent(all, q));
	printf("qdisc replace dev %s ", ll_index_to_name(q->msg.tcm_ifindex));
	if (q->msg.tcm_parent == TC_H_ROOT)
		printf("root ");
	else
		printf("parent %x:%x ", TC_H_MAJ(q->msg.tcm_parent) >> 16,
		       TC_H_MIN(q->msg.tcm_parent));
	printf("handle %x: %s ", TC_H_MAJ(q->msg.tcm_handle) >> 16, q->kind);

	if (!strcmp(q->kind, "tbf"))
		save_tbf(q->options);
	else if (!strcmp(q->kind, "seg6pfc"))
		get_qdisc_kind(q->kind)->print_qopt(NULL, stdout, q->options);
	putchar('\n');
}

static int delete_qdisc(const struct qdisc *q)
{
	struct {
		struct nlmsghdr n;
		struct tcmsg msg;
	} req = {
		.n.nlmsg_len = NLMSG_LENGTH(sizeof(req.msg)),
		.n.nlmsg_flags = NLM_F_REQUEST,
		.n.nlmsg_type = RTM_DELQDISC,
		.msg = q->msg,
	};

	return rtnl_talk(&rth, &req.n, NULL) < 0 ? 2 : 0;
}

int do_seg6pfc(int argc, char **argv)
{
	struct qdisc *q, *all = NULL, **tail = &all;
	struct tcmsg request = {};
	int ret = 0;

	if (argc != 1 || (strcmp(*argv, "save") && strcmp(*argv, "flush"))) {
		fprintf(stderr, "Usage: tc seg6pfc { save | flush }\n");
		return -1;
	}

	if (rtnl_dump_request(&rth, RTM_GETQDISC, &request, sizeof(request)) < 0 ||
	    rtnl_dump_filter(&rth, keep_qdisc, &tail) < 0)
		ret = 1;

	seg6ext_saving = !strcmp(*argv, "save");
	for (q = all; q && !ret; q = q->next) {
		if (strcmp(q->kind, "seg6pfc"))
			continue;
		if (seg6ext_saving)
			save_qdisc(all, q);
		else
			ret = delete_qdisc(q);
	}
	seg6ext_saving = false;

	for (; all; all = q) {
		q = all->next;
		free(all);
	}

	/* A full disk must not pass for a saved state. */
	if (fflush(stdout) || ferror(stdout)) {
		perror("Cannot write the output");
		return 1;
	}
	return ret;
}
