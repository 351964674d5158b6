#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""seg6plan's file of channels, and the routes and statements of seg6extd that it gives.

    a (1) --- b (2) --- c (3) --- new York (4)
"""

import functools

from lib import cases, contains, eq, main, run
from seg6plan_lib import Planner

NET = "from,port a,to,port b\na,eth1,b,eth1\nb,eth2,c,eth1\nc,eth2,new York,eth1\n"
HEADER = "protocol,group,source,receivers\n"
ROWS = """rgb,239.1.0.0/16,a,joined
rgb,ff3e::1,c,a b
mrh,ff3e::100/120,c,"a,c,new York"
mrh,232.1.1.1,b,all
mt,2001:db8:f::1,a,new_York
mt,198.51.100.1,new York,a
"""


def planned(channels, options=""):
    planner = Planner()
    planner.plan(NET, options, channels)
    return planner


def test_statements():
    planner = planned(HEADER + ROWS)
    eq(planner.lines("c.conf", "^[^#]"),
       ["bier bfr-id 3 bsl 256", "bfr auto fd00:5e6::b/48", "neighbor fd00:5e6:0:2::b dev eth1",
        "neighbor fd00:5e6:0:4::b dev eth2", "domain fd00:5e6::/48 address fd00:5e6:0:3::1",
        "viewers dev mc-out", "channels 239.1.0.0/16 ingress fd00:5e6:0:1::1",
        "protect ff3e::100 dev mc-in"])
    eq(planner.lines("a.conf", "^(viewers|channels|protect)"),
       ["viewers dev mc-out", "channels 239.1.0.0/16 ingress fd00:5e6:0:1::1"])
    planner.plan("a b\n")
    eq(planner.lines("a.conf", "^(viewers|channels|neighbor)"),
       ["neighbor fd00:5e6:0:2::b dev wan2"])
    eq(planner.lines("c.conf", "^[^#]"), [], "of a router that has left")


def test_each_tree_is_probed_by_a_group_of_its_own():
    rows = "mrh,232.1.0.0/23,a,b\nmrh,232.1.0.0/24,a,c\nrgb,232.1.1.0,a,b\nrgb,232.1.1.1,b,a\n"
    planner = planned(rows)
    eq(planner.lines("a.conf", "^protect"),
       ["protect 232.1.1.1 dev mc-in", "protect 232.1.0.0 dev mc-in"])
    run(f"seg6extd --check --config {planner.out}/a.conf")
    planner.refuses(NET, "", "line 1: other rows of a take every group of 232.1.0.0/23",
                    rows + "rgb,232.1.1.0/24,a,b\n")


def test_routes():
    planner = planned(HEADER + ROWS)
    eq(planner.lines("a.batch", "mc-in"),
       ["route replace 239.1.0.0/16 table local encap rgb joined deliver mc-out dev mc-in"])
    eq(planner.lines("b.batch", "mc-in"),
       ["route replace 232.1.1.1 table 18792 encap rgb bfr-ids 1,3-4 dev mc-in",
        "route replace 232.1.1.1 table local encap mrh tree 2,3(1,3) max-header 176 "
        "fallback 18792 dev mc-in"])
    eq(planner.lines("c.batch", "mc-in"),
       ["route replace ff3e::1 table local encap rgb bfr-ids 1-2 dev mc-in",
        "route replace ff3e::100/120 table 18792 encap rgb bfr-ids 1,3-4 deliver mc-out dev mc-in",
        "route replace ff3e::100/120 table local encap mrh tree 1,2(2),3 max-header 176 "
        "fallback 18792 dev mc-in"])
    eq(planner.read("channels.dot").count("digraph"), 5)


def test_a_channel_that_goes_is_removed():
    planner = planned(HEADER + ROWS)
    planner.plan(NET, "", HEADER + "rgb,ff3e::1,c,a\nrgb,232.1.1.1,b,a\n")
    eq(planner.lines("c.batch", "route del ff3e"),
       ["route del ff3e::100/120 table local dev sr0",
        "route del ff3e::100/120 table 18792 dev sr0"])
    eq(planner.lines("b.batch", "route del 232"), ["route del 232.1.1.1 table 18792 dev sr0"])


def test_the_options_have_no_fallback():
    planner = planned(HEADER + "rgb,ff3e::1,a,b\n", "--source a --receivers b --mrh ff3e::2")
    eq(planner.lines("a.batch", "ff3e::2 "),
       ["route replace ff3e::2 table local encap mrh tree 2 max-header 176 dev mc-in"])
    eq(planner.lines("a.conf", "protect"), [])


def test_each_mt_tree_keeps_its_sids():
    def replicators():
        return {words[2]: words[-3] for words in map(str.split, planner.lines("b.batch", "Repl"))}

    planner = planned(HEADER + ROWS, "--source a --receivers c --mt 2001:db8:f::9")
    eq(replicators(), {"fd00:5e6:0:2::c": "fd00:5e6:0:3::e",
                       "fd00:5e6:0:2::1:c": "fd00:5e6:0:3::1:c",
                       "fd00:5e6:0:2::2:c": "fd00:5e6:0:1::e"})
    planner.plan(NET, "", HEADER + "mt,2001:db8:f::3,a,c\nmt,198.51.100.1,c,a\n")
    eq(replicators(), {"fd00:5e6:0:2::3:c": "fd00:5e6:0:3::e",
                       "fd00:5e6:0:2::2:c": "fd00:5e6:0:1::e"})
    eq(planner.lines("b.batch", "^route.*198.51"), [], "the core has no IPv4")


def test_mrh_channels_share_parallel_links():
    planner = Planner()
    text, channels = "a b 5\na b 5\na b 6\na c 5\nc b 5\n", "mrh,ff3e::1,a,b\nmrh,ff3e::2,a,b\n"
    for options, trees in (("", {"2", "4"}), ("--avoid a-b", {"3(3)"})):
        planner.plan(text, options, channels)
        eq({line.split()[8] for line in planner.lines("a.batch", "encap mrh")}, trees)


@functools.cache
def files_of(channels):
    return planned(channels).files()


@cases(no_header=ROWS, windows="\ufeff" + (HEADER + ROWS).replace("\n", "\r\n"),
       spelling=HEADER.title() + ROWS.replace("rgb", " RGB").replace("joined", "Joined # all")
       .replace("ff3e::1,", "FF3E:0::1/128,").replace("a b", "a;b"),
       columns="Our channels\n\nname;receivers;source;group;protocol\n" + "".join(
           ";".join(["News #1", *reversed(row.split(",", 3))]) + "\n" for row in ROWS.splitlines()))
def test_same_as_clean(channels):
    eq(files_of(channels), files_of(HEADER + ROWS))


@cases(protocol=("pim,ff3e::1,a,b", "the protocol is rgb, mrh or mt, not 'pim'"),
       joined=("mrh,ff3e::1,a,joined", "only rgb can follow joins"),
       group=("rgb,224.0.0.0/3,a,b", "'224.0.0.0/3' is not a multicast group"),
       prefix=("rgb,239.2.0.1/16,a,b", "'239.2.0.1/16' is not a prefix, or has bits set"),
       proxy=("mt,ff3e::1,a,b", "'ff3e::1' is not a unicast address"),
       router=("rgb,ff3e::1,a,b x", "the topology has no router 'x'"),
       short=("rgb,ff3e::1,a", "a channel needs protocol, group, source and receivers"),
       unquoted=("rgb,ff3e::1,a,b,c", "too many columns: quote the list"),
       same_source=("mrh,239.1.0.0/16,a,b", "239.1.0.0/16 is already sent by a, on line 2"),
       two_ingresses=("rgb,239.1.0.0/16,b,joined", "239.1.0.0/16 is already sent by a"),
       two_heads=("mt,2001:db8:f::1,b,c", "2001:db8:f::1 is already sent by a"))
def test_bad_row(case):
    planner = Planner()
    planner.refuses(NET, "", f"channels.csv: line 8: {case[1]}", HEADER + ROWS + case[0])
    eq(planner.files(), {})


def test_an_empty_file_removes_nothing():
    planner = planned(HEADER + ROWS)
    planner.refuses(NET, "", "no channels", HEADER)
    eq(planner.files(), files_of(HEADER + ROWS))


def test_most_channels():
    rows = [f"rgb,ff3e::{n:x},a,b\n" for n in range(1, 4098)]
    planner = planned("".join(rows[:-1]))
    contains(planner.read("a.batch"), "ff3e::1000 table local")
    planner.plan(NET, "", "".join(rows[:-1]).replace(",a,b", ",a,joined"))
    run(f"seg6extd --check --config {planner.out}/a.conf")
    planner.refuses(NET, "", "line 4097: more than 4096 channels", "".join(rows))
    planner.refuses(NET, "", "line 65: a has more than 64 mrh", "".join(rows).replace("rgb", "mrh"))


main(module=False)
