#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The numbers, paths and files of seg6plan.  seg6plan_net runs what it plans."""

import random
import re
import resource

from lib import cases, contains, eq, le, main, need_program, note, run, true
from seg6plan_lib import SQUARE, Planner, gml, numbers

STATE_1 = """seg6plan-state 1
domain 2001:db8:7::/48 64
router 1 gone gone -
link 2 2
router 2 d d -
link 2 1
static
neighbor 2001:db8:7:1::b 0
route ff3e::9
end
"""
# Release 0.1.0 kept references, decomposed accents and Latin-1, and knew yEd's nodes by id.
STATE_WITH_OLD_LABELS = """seg6plan-state 1
domain fd00:5e6::/48 256
router 1 Gen_ve Gen%E8ve 2
link 2 3
router 2 Sa_o_Paulo Sa%CC%83o%20Paulo 1
link 2 3
router 3 Z_252_rich Z%26%23252%3Brich 0
link 2 1
link 3 2
router 4 n0 n0 n0
end
"""


@cases(bsl=("--bsl 100", "--bsl is 64"), prefix=("--prefix fd00::/64", "48 bits"),
       no_source=("--rgb ff3e::1", "needs --source"),
       group=("--source a --receivers d --rgb fd00::1", "not a multicast group"),
       router=("--source a --receivers d,x --rgb ff3e::1", "no router 'x'"),
       link=("--source a --receivers d --mrh ff3e::1 --avoid a-d", "names no link"),
       cut=("--source a --receivers d --mrh ff3e::1 --avoid a-b,d-c", "no path to d"))
def test_bad_option(case):
    Planner().refuses(SQUARE, *case)


def test_names_are_safe_and_unique():
    labels = ["../x y", "X_Y", "None", "None", "$(?)", "z" * 300, "Москва"]
    planner = Planner()
    plan = planner.plan(gml(dict(enumerate(labels)), [(0, n) for n in range(1, 7)]))
    eq(set(plan["routers"]), {"x_y", "X_Y_2", "None", "None_2", "router", "z" * 48, "Москва"})
    eq(len(planner.files("*.batch")), 7)


def test_numbers_survive_edits():
    planner = Planner()
    first = planner.plan(SQUARE)
    batches = planner.files("*.batch")
    eq((planner.plan(SQUARE), planner.files("*.batch")), (first, batches), "planned again")
    edited = planner.plan("d c\nA0 a\nc a\n")
    eq(numbers(edited), {"a": 1, "c": 3, "d": 4, "A0": 5})
    eq(edited["links"], [["a", "wan3", "c", "wan2"], ["a", "wan4", "A0", "wan2"],
                         ["c", "wan3", "d", "wan3"]])
    contains(planner.read("a.batch"), "sr mrh link del 2\n")
    eq(planner.plan(SQUARE), first, "after undoing the edit")


def test_repeated_labels_keep_their_numbers():
    planner = Planner()
    planner.plan(gml({0: "hub", 1: "x", 2: "x"}, [(0, 1), (0, 2)]))
    eq(numbers(planner.plan(gml({7: "hub", 2: "x"}, [(7, 2)]))), {"hub": 1, "x_2": 3})


def test_state_of_version_1():
    planner = Planner()
    planner.out.mkdir()
    state = planner.out / "seg6plan.state"
    for text, message in ((STATE_1.replace("state 1", "state 2"), "version 2 is unknown"),
                          (STATE_1.replace("2 d d", "2 ../d d"), "line 5: damaged"),
                          (STATE_1.removesuffix("end\n"), "cut short")):
        state.write_text(text)
        planner.refuses(SQUARE, "", message)
        eq(state.read_text(), text)
    state.write_text(STATE_1)
    planner.refuses(SQUARE, "--bsl 128", "planned with --prefix 2001:db8:7::/48 --bsl 64")
    eq(planner.plan(SQUARE)["routers"]["d"]["rgb_sid"], "2001:db8:7:2::b")
    contains(planner.read("d.batch"), "route del ff3e::9 table local")


def test_labels_that_were_read_differently():
    planner = Planner()
    planner.out.mkdir()
    (planner.out / "seg6plan.state").write_text(STATE_WITH_OLD_LABELS)
    labels = {0: "Z&#252;rich", 1: "Sa\u0303o Paulo", 2: "Genève"}
    for _ in range(2):
        plan = planner.plan(gml(labels, [(0, 2), (0, 2), (0, 1)]),
                            "--source Zürich --receivers Genève --rgb ff3e::1")
        eq(numbers(plan), {"Gen_ve": 1, "Sa_o_Paulo": 2, "Z_252_rich": 3})
        eq([link[3] for link in plan["links"]], ["wan2", "wan4", "wan3"])
    yed = ('<graphml><graph><node id="n0"><NodeLabel>Paris</NodeLabel></node><node id="Zürich"/>'
           '<edge source="n0" target="Zürich"/></graph></graphml>')
    eq(numbers(planner.plan(yed)), {"Z_252_rich": 3, "n0": 4})


def test_options_take_names_in_ascii():
    planner = Planner()
    planner.plan("Zürich b\n", "--source Z_rich --receivers b --rgb ff3e::1")
    contains(planner.read("Zürich.batch"), "ff3e::1")


def test_metrics_decide_every_path():
    """From a, the way to c is by b.  The way back is direct, since that direction is cheap."""
    planner = Planner()
    text = "a b 10\na c 1000\nb c 10\nc a 15\n"
    planner.plan(text, "--unicast static --source a --receivers c --mrh ff3e::1 --mt fd00::1")
    for line in ("route replace fd00:5e6:0:3::/64 via fe80::2 dev wan2", "mrh tree 2(3) ",
                 "sid fd00:5e6:0:2::b bfr-ids 2-3\n", "encap mt branches fd00:5e6:0:2::c "):
        contains(planner.read("a.batch"), line)
    contains(planner.read("c.batch"), "route replace fd00:5e6:0:1::/64 via fe80::1 dev wan2")
    planner.plan(text, "--unicast frr")
    eq(planner.costs("a"), {"wan2": 10, "wan3": 1000})
    eq(planner.costs("c"), {"wan2": 15, "wan3": 10})


def test_parallel_links():
    def mrh_links():
        return {line.split()[-1]: line.split()[4] for line in planner.lines("a.batch", "mrh.*via")}

    planner = Planner()
    rows = ["from,port a,to,cost\n", "a,eth1,b,9\n", "a,eth2,b,5\n", "a,eth3,b,5\n", "a,eth4,c,5\n"]
    planner.plan("".join(rows), "--unicast static")
    eq(mrh_links(), {"eth1": "2", "eth4": "3", "eth2": "4", "eth3": "5"})
    eq(planner.lines("a.batch", "0:2::[/b]"),
       ["route replace fd00:5e6:0:2::/64 nexthop via fe80::2 dev eth2 nexthop via fe80::2 dev eth3",
        "sr bift neighbor replace bift 1 sid fd00:5e6:0:2::b bfr-ids 2"])
    eq(len(planner.lines("a.conf", "neighbor fd00:5e6:0:2::b")), 3)
    planner.plan("".join(rows[:1] + rows[:1:-1]).replace("eth4", "swp4"))
    eq(mrh_links(), {"swp4": "3", "eth2": "4", "eth3": "5"}, "without eth1, and with a new name")


def test_ports_that_cannot_be_devices():
    ports = ["Ethernet1/1", "e 1", "e#1", "e,1", "e'1", 'e""1', "e\\", "e:1", "é1", "-e", "..",
             "sixteen-octets-1", "mc-in", "e1\nlink del lo"]
    planner = Planner()
    plan = planner.plan("from,port a,to,port b\n" + "".join(
        f'a,"{port}",r{n},fifteen.octets_\n' for n, port in enumerate(ports)), "--unicast frr")
    eq([link[1::2] for link in plan["links"]],
       [[f"wan{n + 2}", "fifteen.octets_"] for n in range(len(ports))])
    contains(planner.messages, "line 2: warning: port 'Ethernet1/1' of a cannot be a device name")
    cables = planner.read("links.txt").splitlines()
    eq((cables[0], len(cables)),
       ("a wan2 r0 fifteen.octets_ # Ethernet1/1 to fifteen.octets_", len(ports)))
    eq([name for name, text in planner.files().items() if "link del lo" in text], ["links.txt"])
    planner.refuses("from,port a,to\na,1/1,r0\na,wan2,r1\n", "", "a has two links on 'wan2'")


def test_sets_and_equal_costs():
    planner = Planner()
    planner.plan("".join(f"r{n} r{n % 70 + 1}\n" for n in range(1, 71)), "--bsl 64")
    eq(re.findall(r"bift (\d) sid fd00:5e6:0:(\w+)::b bfr-ids (.*)", planner.read("r1.batch")),
       [("1", "2", "2-36"), ("1", "46", "36-64"), ("2", "46", "65-70")])
    contains(planner.read("r65.batch"), "id 2 bsl 64 si 1 bfr-id 65\n")


def test_tree_mtu_and_drawing():
    planner = Planner()
    ends = "--source a-1 --receivers b"
    text = SQUARE.replace("a", "a-1")
    eq(planner.plan(text, f"{ends} --rgb ff3e::1")["mtu"], 1280 + 56 + 32)
    eq(planner.plan(text, f"{ends} --mrh ff3e::1 --avoid a-1-b")["mtu"], 1280 + 40 + 176)
    eq(set(re.findall(r'"(.*)" -> "(.*)"', planner.read("mrh.dot"))),
       {("a-1", "c"), ("c", "d"), ("d", "b")})
    eq(list(planner.out.glob("rgb.*")), [])
    contains(Planner().run(text, f"{ends} --mt fd00:f::1").stdout, "adds up to 128 octets")
    need_program("dot")
    contains(planner.read("mrh.svg"), "<svg")


def test_frr_accepts_the_configuration():
    need_program("vtysh")
    planner = Planner()
    planner.plan(SQUARE, "--unicast frr")
    config = planner.out / "a.frr.conf"
    eq(re.findall("interface (.*)", config.read_text()), ["sr0", "wan2", "wan3"])
    check = f"vtysh --dryrun --inputfile {config}"
    run(check)
    config.write_text(config.read_text().replace("ospf6 cost", "ospf6 price"))
    true(run(check, check=False).returncode, "FRR's check finds a mistake")


def test_large_network():
    """Of the size and shape of the Topology Zoo's largest: long chains, and names that repeat."""
    chance = random.Random(1)
    edges = {(max(n - chance.choice([1, 1, 1, 9]), 0), n) for n in range(1, 754)}
    while len(edges) < 895:
        first = chance.randrange(700)
        edges.add((first, first + chance.randrange(10, 50)))
    planner = Planner()
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    plan = planner.plan(gml({n: f"Town {n % 600}" for n in range(754)}, sorted(edges)))
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    note(f"{seconds:.2f} s of CPU time")
    eq((len(plan["routers"]), len(plan["links"])), (754, 895))
    eq(len(planner.files("*.batch")), 754)
    le(seconds, 20, "seconds, under emulation")


main(module=False)
