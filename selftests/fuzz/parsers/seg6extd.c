// SPDX-License-Identifier: GPL-2.0
/* The daemon's configuration file. */
#include "fuzz.h"
#include "seg6extd/config.h"

void fuzz(struct input *in)
{
	size_t len = in->len;
	char *text = take_block(in, len + 1);
	struct service_notice refusal;
	struct config_error error;
	struct config config;

	if (!config_parse(&config, text, len, &error)) {
		CHECK(*error.text && error.line <= len);
		free(text);
		return;
	}

	/* Every prefix admits its own address. */
	for (size_t i = 0; i < config.proxy_count; i++) {
		const struct proxy *proxy = &config.proxies[i];

		CHECK(proxy->max_groups && proxy->sources.count && proxy->sources.list->len <= 128);
		CHECK(config_admit_source(&config, &proxy->addr, &proxy->sources.list->addr,
					  &refusal) == proxy);
	}
	for (size_t i = 0; i < config.edge_count; i++) {
		struct service_receiver receiver = { .addr = config.edges[i].hosts.list->addr };

		CHECK(config_admit_receiver(&config, &receiver, &refusal));
		CHECK(IS_SET(&receiver.edge));
	}
	for (size_t i = 0; i < config.range_count; i++) {
		const struct prefix *groups = &config.ranges[i].groups;

		CHECK(config_find_range(&config, &groups->addr)->groups.len >= groups->len);
		CHECK(config.bier.bsl && prefixes_contain(&config.domain, &config.address));
	}
	/* The daemon relies on these. */
	CHECK(!*config.viewers || (config.bier.bfr_id && config.range_count &&
				   config.query_seconds));
	CHECK(config.max_channels && config.tree_count <= MAX_PROTECTED_TREES);
	config_free(&config);
	free(text);
}

void make_seeds(void)
{
	static const char text[] =
		"serve 2001:db8::1 sources 2001:db8:6::/48,::1 max-groups 5 # comment\r\n"
		"serve 192.0.2.1 max-receivers 9 sources 10.0.0.0/8\n"
		"edge 2001:db8::100 hosts 10.1.0.0/17, 2001:db8:1::/48\n"
		"metrics [::1]:9836";
	static const char multicast[] =
		"bier bfr-id 3 bsl 64 subdomain 1 first-bift 7\n"
		"bfr auto fd00:5e6::b/32\n"
		"bfr 9 sid 2001:db8:9::b\n"
		"neighbor fd00:5e6:2::b dev wan0\n"
		"domain fd00:5e6::/32 2001:db8::/32 address fd00:5e6:3::1\n"
		"channels 239.1.0.0/16 ingress fd00:5e6:1::1\n"
		"channels ff3e::/96 ingress fd00:5e6:2::1\n"
		"max-channels 100\n"
		"viewers dev lan query-interval 10\n"
		"protect ff3e::1 dev mc-in interval 50\n";

	add_seed(text, strlen(text));
	add_seed(multicast, strlen(multicast));
}
