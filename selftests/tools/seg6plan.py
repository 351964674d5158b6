#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The files and messages of seg6plan.  seg6plan_net runs what it plans."""

import functools
import json
import random
import re
import resource

from lib import cases, contains, eq, le, main, need_program, note, run, true
from lib.scratch import scratch

SQUARE = "a b\na c\nb d\nc d\n"
PAIRS = [line.split() for line in SQUARE.splitlines()]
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


def gml(labels, edges):
    return ("graph [\n" + "".join(f'node [ id {n} label "{name}" ]\n' for n, name in labels.items())
            + "".join(f"edge [ source {a} target {b} ]\n" for a, b in edges) + "]\n")


SQUARE_GML = gml(dict(enumerate("dcba")), [(0, 1), (0, 2), (1, 3), (2, 3), (3, 2)])
SQUARE_GRAPHML = (
    '<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<key id="k" for="node" attr.name="label" attr.type="string"/><graph edgedefault="directed">'
    + "".join(f'<node id="n{name}"><data key="k">{name}</data></node>' for name in "abcd")
    + "".join(f'<edge source="n{a}" target="n{b}"/>' for a, b in PAIRS) + "</graph></graphml>")


class Planner:
    def __init__(self):
        self.top = scratch()
        self.out = self.top / "out"

    def run(self, text, options, check):
        (self.top / "net").write_bytes(text.encode() if isinstance(text, str) else text)
        return run(f"seg6plan {self.top}/net --out {self.out} {options}", check=check)

    def plan(self, text, options=""):
        return json.loads(self.run(text, f"--json {options}", True).stdout)

    def refuses(self, text, options, message):
        result = self.run(text, options, False)
        true(result.returncode in (1, 2), f"status {result.returncode}")
        contains(result.stderr, message)

    def read(self, name):
        return (self.out / name).read_text()

    def batches(self):
        return {path.name: path.read_text() for path in self.out.glob("*.batch")}


def numbers(plan):
    return {name: router["bfr_id"] for name, router in plan["routers"].items()}


@functools.cache
def result_of(text):
    planner = Planner()
    return planner.plan(text), planner.batches()


@cases(crlf=SQUARE.replace("\n", "\r\n"), cr=SQUARE.replace("\n", "\r"), bom="\ufeff" + SQUARE,
       comments="# a net\n\n" + SQUARE.replace("\n", " # it's up, \"mostly\n"),
       header="Source,Target\n" + SQUARE.replace(" ", ", "),
       columns="km;to;from\n" + "".join(f"1,5;{a};{b};\n" for a, b in PAIRS) + ";;\n",
       tabs=SQUARE.replace(" ", "\t").strip(), arrows=SQUARE.replace(" ", " -- "),
       quotes="".join(f'"{a}"|"{b}"\n' for a, b in PAIRS),
       order_parallel_and_loops="d c\nd b\nb d\nc a\na a\na b\na b\n",
       gml=SQUARE_GML, windows_gml="\ufeff" + SQUARE_GML.replace("\n", "\r\n"),
       graphml=SQUARE_GRAPHML)
def test_same_as_clean(text):
    eq(result_of(text), result_of(SQUARE))


@cases(one_name=("a b\r\n\r\nc\r\n", "line 3: a link needs two names"),
       spaces=("a b\nNew York b\n", "line 2: too many columns"),
       quote=('a b\n"b c\n', "line 2: a quote is not closed"),
       utf16=(SQUARE.encode("utf-16"), "line 1: a NUL byte"),
       title=("My network\n" + SQUARE, "no path from 'My' (line 1) to 'a' (line 2)"),
       case=("a b\nB c\n", "line 2: 'B' is 'b' on line 1"),
       separators=("a,b\nb\tc\n", "line 2: a link needs two names"),
       empty=("# nothing\n", "no links"),
       gml=("graph [\nnode [ id 1 ]\n] ]\n", "line 3"))
def test_bad_file(case):
    planner = Planner()
    planner.refuses(case[0], "", case[1])
    eq(planner.batches(), {})


@cases(bsl=("--bsl 100", "--bsl is 64"), prefix=("--prefix fd00::/64", "48 bits"),
       no_source=("--rgb ff3e::1", "needs --source"),
       group=("--source a --receivers d --rgb fd00::1", "not a multicast group"),
       router=("--source a --receivers d,x --rgb ff3e::1", "no router 'x'"),
       link=("--source a --receivers d --mrh ff3e::1 --avoid a-d", "names no link"),
       cut=("--source a --receivers d --mrh ff3e::1 --avoid a-b,d-c", "no path to d"))
def test_bad_option(case):
    Planner().refuses(SQUARE, *case)


def test_names_are_safe_and_unique():
    labels = ["../x y", "X_Y", "None", "None", "$(?)", "z" * 300]
    planner = Planner()
    plan = planner.plan(gml(dict(enumerate(labels)), [(0, n) for n in range(1, 6)]))
    eq(set(plan["routers"]), {"x_y", "X_Y_2", "None", "None_2", "router", "z" * 48})
    eq(len(planner.batches()), 6)


def test_numbers_survive_edits():
    planner = Planner()
    first = planner.plan(SQUARE)
    batches = planner.batches()
    eq((planner.plan(SQUARE), planner.batches()), (first, batches), "planned again")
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
    eq((len(plan["routers"]), len(plan["links"]), len(planner.batches())), (754, 895, 754))
    le(seconds, 20, "seconds, under emulation")


main(module=False)
