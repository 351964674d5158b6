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

	add_seed(text, strlen(text));
}
