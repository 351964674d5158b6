// SPDX-License-Identifier: GPL-2.0
/* "tc seg6pfc": saving and deleting all seg6pfc qdiscs of the namespace. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../ip/seg6ext_field.h"
#include "utils.h"
#include "tc_util.h"
#include "tc_common.h"

#define NS_PER_TICK	64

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

/* The kernel has rounded the time down to ticks, so take the most octets that give the same. */
static unsigned int octets_in(__u32 ticks, __u64 rate)
{
	return ((ticks + 1.0) * NS_PER_TICK - 1) * rate / 1e9;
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

	printf("rate %llubit burst %u limit %u ", rate * 8, octets_in(tbf->buffer, rate),
	       tbf->limit);
	if (peak)
		printf("peakrate %llubit mtu %u ", peak * 8, octets_in(tbf->mtu, peak));
	if (tbf->rate.mpu)
		printf("mpu %u ", tbf->rate.mpu);
	if (tbf->rate.overhead)
		printf("overhead %u ", tbf->rate.overhead);
	if (tbf->rate.linklayer > TC_LINKLAYER_ETHERNET)
		printf("linklayer %s ", sprint_linklayer(tbf->rate.linklayer, name));
}

static void save_mqprio(struct rtattr *options)
{
	const struct tc_mqprio_qopt *mqprio = RTA_DATA(options);
	size_t len = RTA_ALIGN(sizeof(*mqprio));
	struct rtattr *tb[TCA_MQPRIO_MAX + 1];
	unsigned int i;

	printf("num_tc %u map ", mqprio->num_tc);
	for (i = 0; i <= TC_QOPT_BITMASK; i++)
		printf("%u ", mqprio->prio_tc_map[i]);
	printf("queues ");
	for (i = 0; i < mqprio->num_tc; i++)
		printf("%u@%u ", mqprio->count[i], mqprio->offset[i]);
	printf("hw %u ", !!mqprio->hw);

	parse_rtattr_flags(tb, TCA_MQPRIO_MAX, RTA_DATA(options) + len, RTA_PAYLOAD(options) - len,
			   NLA_F_NESTED);
	if (tb[TCA_MQPRIO_MODE] && rta_getattr_u16(tb[TCA_MQPRIO_MODE]) == TC_MQPRIO_MODE_CHANNEL)
		printf("mode channel ");
	if (tb[TCA_MQPRIO_MIN_RATE64] || tb[TCA_MQPRIO_MAX_RATE64])
		fprintf(stderr, "Warning: The rates of mqprio are not saved.\n");
}

static void save_seg6pfc(struct rtattr *options)
{
	get_qdisc_kind("seg6pfc")->print_qopt(NULL, stdout, options);
}

static const struct kind {
	const char *name;
	void (*save)(struct rtattr *options);
	bool immutable;
} kinds[] = {
	{ "seg6pfc", save_seg6pfc },
	{ "mq" },
	{ "mqprio", save_mqprio, .immutable = true },
	{ "tbf", save_tbf },
	{}
};

static struct qdisc *find_parent(struct qdisc *all, const struct qdisc *child)
{
	for (; all && child->msg.tcm_parent != TC_H_ROOT; all = all->next)
		if (all != child && all->msg.tcm_ifindex == child->msg.tcm_ifindex &&
		    all->msg.tcm_handle == TC_H_MAJ(child->msg.tcm_parent))
			return all;
	return NULL;
}

/* Prints the qdiscs above @q too, as far as they are among the kinds. */
static void save_qdisc(struct qdisc *all, struct qdisc *q)
{
	const struct kind *kind = kinds;
	const char *dev;

	if (!q || q->saved)
		return;

	q->saved = true;
	dev = ll_index_to_name(q->msg.tcm_ifindex);
	seg6ext_check_batch_name(dev);
	while (kind->name && strcmp(kind->name, q->kind))
		kind++;
	if (!kind->name) {
		fprintf(stderr,
			"Warning: The %s qdisc above seg6pfc (dev %s handle %x:) is not saved; add it in a file of your own.\n",
			q->kind, dev, TC_H_MAJ(q->msg.tcm_handle) >> 16);
		return;
	}

	save_qdisc(all, find_parent(all, q));
	printf("qdisc %s dev %s ", kind->immutable ? "add" : "replace",
	       ll_index_to_name(q->msg.tcm_ifindex));
	if (q->msg.tcm_parent == TC_H_ROOT)
		printf("root ");
	else
		printf("parent %x:%x ", TC_H_MAJ(q->msg.tcm_parent) >> 16,
		       TC_H_MIN(q->msg.tcm_parent));
	printf("handle %x: %s ", TC_H_MAJ(q->msg.tcm_handle) >> 16, q->kind);

	if (kind->save)
		kind->save(q->options);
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
