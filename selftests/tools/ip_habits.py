#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Our part of ip behaves like the rest: abbreviations, selectors for flush, and warnings."""

from lib import Netns, cases, contains, dummy, eq, main, true

PROXY = "2001:db8:ff::1"
GROUP = "source 2001:db8:5::1 source-qpn 17 edge 2001:db8:e::1 receiver 2001:db8:a::1 qpn 9"
RGB = "route add ff3e::1 table local dev d0 encap rgb bfr-ids 1,65"
PFC = "route add 2001:db8:e::1 encap seg6local action End.X.PFC nh6 fe80::1 oif d0 dev d0"


def router(*commands):
    ns = Netns("router")
    dummy(ns, "d0", "2001:db8::1/64")
    dummy(ns, "d1")
    ns.queue(*commands)
    return ns


def test_abbreviations():
    ns = router("sr bi a id 1 bsl 64", "sr bift neigh a bift 1 sid fc00::1 bfr-ids 1",
                "sr pfc port add dev d0 rx off", "sr pf po rep d1 rx off", "sr mrh l a 1 local",
                f"sr gr a {PROXY} group-qpn 2 {GROUP}")
    for whole, *others in (("bift show", "bift sh", "bift ls", "bift l", "bi"),
                           ("bift neighbor show", "bift neigh", "bift neighbour", "bift n s"),
                           ("pfc port show d0", "pfc port show dev d0", "pf po sh d0"),
                           ("mrh link show", "mrh l s"), ("group show", "gr ls", "group s")):
        expected = ns.ip(f"sr {whole}")
        true(expected, whole)
        for other in others:
            eq(ns.ip(f"sr {other}"), expected, other)

    ns.batch("sr bift delete id 1", "sr pfc port d dev d0", "sr pfc port fl", "sr gr f")
    eq([ns.ip(f"sr {kind}") for kind in ("bift", "pfc port", "group")], [""] * 3)


def test_stock_abbreviations_keep_their_meaning():
    ns = router("sr t set 2001:db8::9")
    contains(ns.ip("sr t s"), "2001:db8::9")


# The objects, a selector, and how many of them it selects.
@cases(bift=("bift", ["id 1 bsl 64", "id 2 bsl 64 si 1"], "id 1", 1),
       neighbor=("bift neighbor", ["bift 8 sid fc00::1 bfr-ids 1", "bift 8 sid fc00::2 bfr-ids 2",
                                   "bift 9 sid fc00::1 bfr-ids 1"], "sid fc00::1", 2),
       link=("mrh link", ["1 local", "2 local"], "2", 1),
       port=("pfc port", ["d0", "d1"], "dev d1", 1),
       peer=("pfc peer", ["fc00::1 dev d0", "fc00::2 dev d0", "fc00::1 dev d1"], "dev d0", 2),
       learn=("pfc learn", ["fc00::/64 dev d0", "fc00::/64 dev d1"], "dev d0", 1),
       tenant=("pfc tenant", ["1 dev d0 fwmark 1", "2 dev d0 dst 10.0.0.0/8", "2 dev d1 fwmark 2"],
               "dev d0", 2),
       group=("group", [f"{proxy} group-qpn {qpn} {GROUP}"
                        for proxy, qpn in ((PROXY, 2), (PROXY, 3), ("fc00::1", 2))], PROXY, 2))
def test_flush_deletes_what_show_selects(case):
    kind, objects, selector, count = case
    ns = router("sr bift add id 8 bsl 64 subdomain 8", "sr bift add id 9 bsl 64 subdomain 9",
                *(f"sr {kind} add {each}" for each in objects))
    everything, selected = (ns.ip_json(f"sr {kind} show {each}") for each in ("", selector))
    eq(len(selected), count)
    for _ in range(2):
        ns.ip(f"sr {kind} flush {selector}")
        eq(ns.ip_json(f"sr {kind} show"), [each for each in everything if each not in selected])


# A command, its warning, and what makes it work.
@cases(via=("sr mrh link add 1 via 2001:db8:7::1 dev d0", "via is on the link",
            ["ip route add 2001:db8:7::/64 dev d0"]),
       first_link=("route add ff3e::1 table local dev d0 encap mrh tree 1(2),3", "does not exist",
                   ["ip sr mrh link add 1 via fe80::1 dev d0", "ip sr mrh link add 3 local"]),
       bfr_ids=(RGB, "No BIFT covers",
                ["ip sr bift add id 1 bsl 64", "ip sr bift add id 2 bsl 64 si 1"]),
       proxy=(f"sr group add {PROXY} group-qpn 2 {GROUP}", "The proxy has no route",
              [f"ip route add {PROXY}/64 encap mt dev d0 table 7"]),
       sid=(PFC, "no seg6pfc", ["tc qdisc add dev d0 root seg6pfc"]),
       port=("sr pfc port add d0", "no seg6pfc", ["tc qdisc add dev d0 root seg6pfc"]))
def test_warning(case):
    command, warning, remedies = case
    ns = router()
    for remedy in remedies:
        said = ns.run(f"ip {command.replace(' add ', ' replace ')}").stderr
        true(said.startswith("Warning: "), said)
        contains(said, warning)
        ns.run(remedy)
    eq(ns.run(f"ip {command.replace(' add ', ' replace ')}").stderr, "")


def test_warning_does_not_hide_the_error():
    eq(router(RGB).ip_error(RGB).splitlines(),
       ["Warning: seg6ext: No BIFT covers some of the BFR-ids yet.",
        "RTNETLINK answers: File exists"])


def test_warning_of_a_bridge_in_the_way_of_pauses():
    ns = router("link add br0 type bridge", "link set d0 master br0")
    contains(ns.run("ip sr pfc port add br0").stderr, "A bridge discards the pauses")


def test_warning_of_a_table_that_changes_the_length():
    ns = router("sr bift add id 5 bsl 64")
    eq(ns.run("ip sr bift add id 6 bsl 128").stderr, "")
    contains(ns.run("ip sr bift add id 4 bsl 256").stderr, "Routes without bsl")


main()
