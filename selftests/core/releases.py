#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What was written for release 0.1.0 works with this module: its tools, header and files."""

import json
import os
import re
import shutil

from lib import Netns, cases, dummy, eq, main, module_parameter, run, stats, true
from lib.command import TOP
from lib.everything import FLUSHES, OBJECTS, QDISCS, ROUTES, SAMPLES, Everything, as_verb
from lib.release import key_paths, released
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


def test_module_parameters():
    module = released(f"module/{os.environ.get('SEG6EXT_KERNEL')}/seg6ext.ko")
    old = set(re.findall(rb"parm=(\w+):", module.read_bytes()))
    true(len(old) > 8)
    eq(old - set(os.listdir(b"/sys/module/seg6ext/parameters")), set(), "gone")


def test_program_built_against_the_header():
    ns, program = Netns("any"), scratch() / "client"
    run(f"cc -I{released('../kernel/uapi')} -o {program} {TOP}/selftests/core/release_client.c "
        "-lmnl")
    eq(ns.run(str(program)).stdout, "bsl 128\n")
    eq([(each["id"], each["bsl"]) for each in ns.ip_json("sr bift show")], [(7, 128)])


def test_names_of_the_header():
    """A program must still compile, and get the same values.  Only the counts may have grown."""
    header, directory = released("../kernel/uapi/seg6ext.h"), scratch()
    names = set(re.findall(r"^(?:\t|#define )(SEG6EXT_\w+)(?![\w\t]*\")", header.read_text(), re.M))
    names = sorted(name for name in names if not re.fullmatch(r"SEG6EXT_(A_\w+|CMD)_MAX", name))
    true(len(names) > 250)
    (directory / "values.c").write_text(
        f'#include "seg6ext.h"\nlong values[] = {{ {", ".join(names)} }};\n'
        "long sizes[] = { sizeof(struct seg6ext_prefix), sizeof(struct seg6ext_range) };\n")
    eq(*(run(f"cc -S -o - -I{path} {directory}/values.c").stdout
         for path in (header.parent, f"{TOP}/kernel/uapi")))


@cases(rdmacast="rdmacast", seg6plan="seg6plan")
def test_options(program):
    old, new = (set(re.findall(r"--[a-z-]+", run(f"{path} --help").stdout))
                for path in (released(f"bin/{program}"), program))
    true(len(old) > 8)
    eq(old - new, set(), "gone")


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


@cases(ip=("ip", [*SHOWS, "sr stats", "sr pfc queue show"]), tc=("tc", ["qdisc show"]))
def test_json_keys_with_statistics(case):
    program, commands = case
    node = Everything()
    for name in SAMPLES:
        node.verify(name)
    old = old_batch(node.node, program, commands, "-j", "-s")
    new = node.node.run(f"{program} -j -s -batch -", stdin="\n".join(commands)).stdout
    for before, after in zip(old.splitlines(), new.splitlines(), strict=True):
        eq(key_paths(json.loads(before)) - key_paths(json.loads(after)), set(), "gone")


def test_old_plan_goes_on():
    """A router has left the network.  Both releases then take it back, and add another."""
    top, old = scratch(), released("bin/seg6plan")
    options = "--json --source a --receivers all --rgb ff3e::1 --mrh ff3e::2 --mt fd00:f::1"

    def plan(program, directory, links):
        out = top / directory
        (top / "net.txt").write_text(links.replace(",", "\n"))
        report = json.loads(run(f"{program} {top}/net.txt --out {out} {options}").stdout)
        return report, {path.name: [line for line in path.read_text().splitlines()
                                    if line and not line.startswith("#")]
                        for path in out.glob("*.batch")}

    plan(old, "old", "a b,a c,b d,c d,d e")
    plan(old, "old", "a c,c d,d e")
    shutil.copytree(top / "old", top / "new")
    (old_report, old_files), (report, files) = (
        plan(program, directory, "a c,c d,d e,a b,b d,aa e")
        for program, directory in ((old, "old"), ("seg6plan", "new")))
    eq(key_paths(old_report) - key_paths(report), set(), "keys that are gone")
    eq(report["routers"]["aa"]["bfr_id"], 6)
    eq(files.keys(), old_files.keys())
    for name, lines in old_files.items():
        # Today's routes may have more options.
        eq([line for line in lines
            if not any(set(line.split()) <= set(new.split()) for new in files[name])], [], name)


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
