// SPDX-License-Identifier: GPL-2.0
/* The module's state in the text format of Prometheus, read anew for each request. */

#include <event2/buffer.h>
#include <event2/http.h>
#include <inttypes.h>
#include <locale.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "families.h"
#include "multicast.h"
#include "session.h"

#define HTTP_SECONDS	10
#define HEADERS_SIZE	8192
#define DROP_PREFIX	"drop_"

struct multicast_figures figures;

static void put_heading(struct evbuffer *out, const char *name, const char *help)
{
	const char *suffix = strrchr(name, '_');

	evbuffer_add_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name,
			    strcmp(suffix, "_total") ? "gauge" : "counter");
}

/* A label must be UTF-8, and a device's name need not be. */
void put_device_label(struct evbuffer *labels, unsigned int ifindex)
{
	char name[IF_NAMESIZE], *text;

	if (!if_indextoname(ifindex, name))
		snprintf(name, sizeof(name), "if%u", ifindex);
	text = need_memory(mbstowcs(NULL, name, 0) == (size_t)-1 ? evhttp_encode_uri(name) :
								   strdup(name));
	evbuffer_add_printf(labels, "device=\"");
	for (const char *c = text; *c; c++)
		evbuffer_add_printf(labels, strchr("\"\\", *c) ? "\\%c" : "%c", *c);
	evbuffer_add_printf(labels, "\"");
	free(text);
}

static void put_sample(struct evbuffer *out, const struct family *family, const char *labels,
		       const struct seg6ext_attrs *attrs)
{
	struct sample sample = {};

	if (family->read) {
		if (!family->read(attrs, &sample))
			return;
	} else if (family->is_flag || seg6ext_find(attrs, family->attr)) {
		sample.value = attr_number(attrs, family->attr);
	} else {
		return;
	}

	evbuffer_add_printf(out, "%s{%s%s} ", family->name, labels, sample.label);
	if (family->per_second)
		evbuffer_add_printf(out, "%.6f\n", (double)sample.value / family->per_second);
	else
		evbuffer_add_printf(out, "%" PRIu64 "\n", sample.value);
}

/* The samples of a family must stand together, so each family collects its own. */
struct collection {
	const struct object_kind *kind;
	struct evbuffer **samples;
};

static void collect(const struct seg6ext_attrs *attrs, void *data)
{
	struct evbuffer *labels = need_memory(evbuffer_new());
	const struct collection *c = data;

	c->kind->put_labels(labels, attrs);
	evbuffer_add(labels, "", 1);
	for (size_t i = 0; i < c->kind->count; i++)
		put_sample(c->samples[i], &c->kind->families[i],
			   need_memory(evbuffer_pullup(labels, -1)), attrs);
	evbuffer_free(labels);
}

static bool put_objects(struct evbuffer *out, const struct object_kind *kind)
{
	struct collection c = { kind, need_memory(calloc(kind->count, sizeof(*c.samples))) };
	bool good;

	for (size_t i = 0; i < kind->count; i++) {
		c.samples[i] = need_memory(evbuffer_new());
		put_heading(c.samples[i], kind->families[i].name, kind->families[i].help);
	}
	good = kernel_dump(kind->cmd, NULL, collect, &c);
	for (size_t i = 0; i < kind->count; i++) {
		evbuffer_add_buffer(out, c.samples[i]);
		evbuffer_free(c.samples[i]);
	}
	free(c.samples);
	return good;
}

struct counters {
	struct evbuffer *drops, *others;
};

static void collect_counter(const struct seg6ext_attrs *attrs, void *data)
{
	const char *name = mnl_attr_get_str(seg6ext_find(attrs, SEG6EXT_A_STAT_NAME));
	uint64_t value = attr_number(attrs, SEG6EXT_A_STAT_VALUE);
	const struct counters *counters = data;
	char metric[128], help[128];

	if (!strncmp(name, DROP_PREFIX, strlen(DROP_PREFIX))) {
		evbuffer_add_printf(counters->drops,
				    "seg6ext_drops_total{reason=\"%s\"} %" PRIu64 "\n",
				    name + strlen(DROP_PREFIX), value);
		return;
	}
	snprintf(metric, sizeof(metric), "seg6ext_%s_total", name);
	snprintf(help, sizeof(help), "The counter %s of 'ip sr stats'.", name);
	put_heading(counters->others, metric, help);
	evbuffer_add_printf(counters->others, "%s %" PRIu64 "\n", metric, value);
}

static bool put_counters(struct evbuffer *out)
{
	struct counters counters = { need_memory(evbuffer_new()), out };
	bool good;

	put_heading(counters.drops, "seg6ext_drops_total", "Packets that the module has dropped.");
	good = kernel_dump(SEG6EXT_CMD_STAT_GET, NULL, collect_counter, &counters);
	evbuffer_add_buffer(out, counters.drops);
	evbuffer_free(counters.drops);
	return good;
}

static void put_service(struct evbuffer *out)
{
	static const char * const reasons[REASON_COUNT] = {
		[REASON_MALFORMED] = "malformed", [REASON_VERSION] = "version",
		[REASON_SOURCE] = "source", [REASON_RECEIVER] = "receiver",
		[REASON_GROUP_TAKEN] = "group_taken",
		[REASON_QUEUE_PAIR_TAKEN] = "queue_pair_taken", [REASON_LIMIT] = "limit",
		[REASON_GONE] = "gone", [REASON_TIMEOUT] = "timeout", [REASON_HEAD] = "head",
	};
	unsigned int owned = 0, unclaimed = 0;
	const struct session *session;

	LIST_FOREACH(session, &sessions, link) {
		owned += session->connection && session->group.qpn;
		unclaimed += !session->connection;
	}
	put_heading(out, "seg6ext_service_groups", "Groups that the service keeps for hosts.");
	evbuffer_add_printf(out, "seg6ext_service_groups{state=\"owned\"} %u\n", owned);
	evbuffer_add_printf(out, "seg6ext_service_groups{state=\"unclaimed\"} %u\n", unclaimed);

	put_heading(out, "seg6ext_service_refusals_total", "Requests and connections refused.");
	for (int i = REASON_MALFORMED; i < REASON_COUNT; i++)
		evbuffer_add_printf(out,
				    "seg6ext_service_refusals_total{reason=\"%s\"} %" PRIu64 "\n",
				    reasons[i], refusals[i]);
}

static void put_figure(struct evbuffer *out, const char *name, const char *help, uint64_t value)
{
	put_heading(out, name, help);
	evbuffer_add_printf(out, "%s %" PRIu64 "\n", name, value);
}

static void put_multicast(struct evbuffer *out)
{
	static const char * const reasons[JOIN_REFUSALS] = {
		[JOIN_VIEWERS_LIMIT] = "viewers_limit", [JOIN_INGRESS_LIMIT] = "ingress_limit",
		[JOIN_OUTSIDE_DOMAIN] = "outside_domain", [JOIN_NOT_INGRESS] = "not_ingress",
		[JOIN_MALFORMED] = "malformed",
	};

	put_figure(out, "seg6ext_bier_reachable_routers", "Other BFR-ids that have a route.",
		   figures.reachable_routers);
	put_figure(out, "seg6ext_bier_route_dumps_total",
		   "Searches for all routers: at a start, a reload or a lost notification.",
		   figures.route_dumps);
	put_figure(out, "seg6ext_viewer_channels", "Channels that this egress has joined.",
		   figures.viewer_channels);
	put_figure(out, "seg6ext_ingress_channels", "Channels that egresses have joined here.",
		   figures.ingress_channels);
	put_figure(out, "seg6ext_trees_falling_back",
		   "Protected MRH trees that use their fallback.", figures.broken_trees);

	put_heading(out, "seg6ext_join_refusals_total", "Joins, or whole messages, refused.");
	for (int i = 0; i < JOIN_REFUSALS; i++)
		evbuffer_add_printf(out, "seg6ext_join_refusals_total{reason=\"%s\"} %" PRIu64 "\n",
				    reasons[i], figures.refusals[i]);
}

static void on_request(struct evhttp_request *request, void *)
{
	struct evbuffer *out = need_memory(evbuffer_new());
	bool good = put_counters(out);

	put_service(out);
	put_multicast(out);
	for (size_t i = 0; good && object_kinds[i].count; i++)
		good = put_objects(out, &object_kinds[i]);

	if (good) {
		evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
				  "text/plain; version=0.0.4; charset=utf-8");
		evhttp_send_reply(request, HTTP_OK, "OK", out);
	} else {
		evhttp_send_error(request, HTTP_INTERNAL, NULL);
	}
	evbuffer_free(out);
}

struct evhttp *metrics_serve(struct evconnlistener *listener)
{
	struct evhttp *http = need_memory(evhttp_new(events));

	setlocale(LC_CTYPE, "C.UTF-8");
	evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
	evhttp_set_timeout(http, HTTP_SECONDS);
	evhttp_set_max_headers_size(http, HEADERS_SIZE);
	evhttp_set_max_body_size(http, 0);
	evhttp_set_cb(http, "/metrics", on_request, NULL);
	need_memory(evhttp_bind_listener(http, listener));
	return http;
}
