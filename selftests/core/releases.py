#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What was written for release 0.1.0 works with this module: its ip and tc, and its numbers."""

from lib import Netns, dummy, eq, main, module_parameter, stats, true
from lib.command import TOP
from lib.everything import FLUSHES, OBJECTS, QDISCS, ROUTES, SAMPLES, Everything, as_verb
from lib.release import released
from lib.scratch import scratch
from lib.spec import load_spec, numbered

OLD_ROUTES = [route.replace(" repair off", "") for route in ROUTES]
SHOWS = ["route show table all", "sr group show", "sr bift show", "sr bift neighbor show",
         "sr mrh show", "sr mrh link show", "sr pfc port show", "sr pfc peer show",
         "sr pfc learn show", "sr pfc tenant show"]


def old_batch(ns, program, commands, *options):
    return ns.run([str(released(f"bin/{program}")), *options, "-batch", "-"],
                  stdin="".join(f"{command}\n" for command in commands)).stdout


def numbers(spec):
    found = {("command", op["name"], value) for value, op in numbered(spec["operations"]["list"])}
    for group in spec["attribute-sets"]:
        found |= {(group["name"], attr["name"], attr["type"], value)
                  for value, attr in numbered(group["attributes"])}
    for item in spec["definitions"]:
        found.add((item["name"], item.get("value")))
        found |= {(item["name"], entry["name"], value) for value, entry in
                  numbered(item.get("entries", []), item.get("value-start", 0))}
    return found


def test_numbers():
    old = numbers(load_spec(released("..")))
    true(len(old) > 250)
    eq(old - numbers(load_spec()), set(), "changed or gone")


def test_counters():
    """The release's manual has their names in the first column of its tables."""
    lines = released("../Documentation/counters.rst").read_text().splitlines()
    old = {line.split("``")[1] for line in lines if line.startswith("``") and "``  " in line}
    true(len(old) > 70)
    eq(old - set(stats(Netns("any"))), set(), "gone")


def test_old_tools_configure_every_role():
    module_parameter("mt_repair_memory_kb", 0)
    node = Everything()
    node.node.batch(*as_verb("replace", OLD_ROUTES))
    old_batch(node.node, "ip", [*as_verb("del", OLD_ROUTES), *FLUSHES])
    eq([line for line in node.node.ip("sr save").splitlines() if "tunsrc" not in line], [])
    old_batch(node.node, "ip", [*OLD_ROUTES, *OBJECTS])
    old_batch(node.node, "tc", [*as_verb("del", QDISCS), *QDISCS])
    for name in SAMPLES:
        node.verify(name)


def test_old_ip_shows_the_same():
    ns = Everything().node
    ns.batch(*as_verb("replace", OLD_ROUTES))
    eq(old_batch(ns, "ip", SHOWS, "-6", "-j").splitlines(),
       ns.run("ip -6 -j -batch -", stdin="\n".join(SHOWS)).stdout.splitlines())


def test_old_saved_state_is_restored():
    before, after, path = Netns("before"), Netns("after"), scratch() / "saved.batch"
    for ns in before, after:
        for name in "tree", "inlet", "out", "feed", "leaf":
            dummy(ns, name)
    before.batch(*OLD_ROUTES, *OBJECTS, "nexthop add id 1 encap rgb bfr-ids 1 dev feed")
    before.tc(*QDISCS)
    before.run(["sh", "-c", 'PATH=$0:$PATH exec "$@"', str(released("bin")),
                str(released("../system/seg6ext-state")), "save", str(path)])
    after.run([f"{TOP}/tools/seg6ext-state/seg6ext-state", "restore", str(path)])
    eq(*(sorted(ns.run("ip sr save").stdout.replace("speed auto", "speed 1Gbit").splitlines())
         for ns in (before, after)))


main()
