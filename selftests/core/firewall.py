#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the module sends passes netfilter and IPsec, as forwarded packets do.

lib/everything.py shows the node.
"""

import re

from lib import cases, defer, eq, ge, main
from lib.everything import RESPONSES, SAMPLES, Everything

COPIED = [name for name, sample in SAMPLES.items() if name not in RESPONSES and sample(9).out]

# These leave their tunnel for a link that the behaviour chooses, and not a route.
bare = cases(decap=("mrh_bud", "tree", "-6", "ff3e::/16"),
             decap_ipv4=("mrh_bud_ipv4", "tree", "-4", "239.0.0.0/8"),
             usd_ipv4=("pfc_usd", "out", "-4", "239.0.0.0/8"))


def chain(bench, hook, rules):
    bench.node.run("nft -f -", stdin=f"""table inet site {{
        chain {hook} {{ type filter hook {hook} priority filter; {rules}; }}
    }}""")
    defer(bench.node.run, "nft flush ruleset")


def counted(bench):
    return int(re.search(r"counter packets (\d+)", bench.node.run("nft list ruleset").stdout)[1])


def send(bench, name):
    sample = bench.prepare(name)
    bench.tap.send(sample.frame)
    seen = bench.output()
    bench.counters.refresh()
    return sample, seen


@cases(forward="forward", postrouting="postrouting")
def test_nothing_is_invalid(bench, hook):
    chain(bench, hook, 'ct state invalid oifname { "tree", "wan", "out" } '
                       "meta l4proto != icmpv6 counter drop")
    bench.verify()
    eq(counted(bench), 0)


@cases(forward="forward", postrouting="postrouting")
def test_every_copy_can_be_dropped_and_is_counted(bench, hook):
    """As with any tunnel, FORWARD sees an ingress's datagram, and not what it is wrapped in."""
    chain(bench, hook, 'oifname { "tree", "out" } meta l4proto != icmpv6 drop')
    for name in COPIED:
        if hook == "forward" and name.endswith("_ingress"):
            continue
        sample, seen = send(bench, name)
        eq(set(seen) - {"leaf"}, set(sample.out) & {"wan"}, name)  # a probe is still answered
        copies = sum(len(sample.out.get(device, [])) for device in ("tree", "out"))
        eq(bench.counters.drops(), {"drop_firewall": copies} if copies else {}, name)


@bare
def test_forward_hook_sees_the_bare_datagram(bench, case):
    name, device, family, prefix = case
    chain(bench, "forward", f'iifname "inlet" oifname "{device}" '
                            f'{"ip6" if family == "-6" else "ip"} daddr {prefix} counter drop')
    sample, seen = send(bench, name)
    eq(seen.get(device, []), sample.out[device][:-1])
    eq((counted(bench), bench.counters.drops()), (1, {"drop_firewall": 1}))


@bare
def test_ipsec_policy_sees_the_bare_datagram(bench, case):
    name, device, family, prefix = case
    for direction in "fwd", "out":
        policy = f"dst {prefix} dir {direction}"
        bench.node.ip(f"{family} xfrm policy add {policy} action block")
        try:
            sample, seen = send(bench, name)
        finally:
            bench.node.ip(f"{family} xfrm policy delete {policy}")
        eq(seen.get(device, []), sample.out[device][:-1], direction)
        ge(bench.counters["drop_ipsec_policy"], 1, direction)
    bench.verify(name)


main(Everything)
