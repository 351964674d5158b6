#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The generic netlink family agrees with its specification and its header."""

import glob
import os
import re
import socket

import yaml

from lib import Netns, Skip, dummy, eq, ge, main, stats
from lib.command import TOP
from lib.genl import (CTRL_CMD_GETFAMILY, CTRL_CMD_GETPOLICY, NLM_F_ACK, NLM_F_DUMP, ask_controller,
                      attributes, number, open_socket, table)

GENL_FLAGS = {"admin-perm": 1, "do": 2, "dump": 4, "uns-admin-perm": 0x10}
POLICY_TYPES = {"flag": 1, "u32": 4, "u64": 5, "binary": 10, "nest": 13}


def read(path):
    with open(os.path.join(TOP, path)) as file:
        return file.read()


SPEC = yaml.load(read("Documentation/netlink/specs/seg6ext.yaml"),
                 getattr(yaml, "CSafeLoader", yaml.SafeLoader))
SETS = {entry["name"]: entry["attributes"] for entry in SPEC["attribute-sets"]}


def numbered(entries, value=1):
    for entry in entries:
        value = entry.get("value", value)
        yield value, entry
        value += 1


OPS = dict(numbered(SPEC["operations"]["list"]))


def test_spec_agrees_with_header():
    def constant(*words):
        return "_".join(["seg6ext", *words]).upper().replace("-", "_")

    header = re.sub(r"/\*.*?\*/", "", read("kernel/uapi/seg6ext.h"), flags=re.S)
    declared = {name: int(value, 0)
                for name, value in re.findall(r"#define (\w+)\t+(\d\w*)", header)}
    for body in re.findall(r"enum \w* ?{(.*?)}", header, re.S):
        members = [{"name": name, **({"value": int(value)} if value else {})}
                   for name, value in re.findall(r"^\t(SEG6EXT_\w+)(?: = (\d+))?,", body, re.M)]
        declared.update({member["name"]: value for value, member in numbered(members, 0)})

    specified = {constant("family-version"): SPEC["version"]}
    for item in SPEC["definitions"]:
        if item["type"] == "const":
            specified[constant(item["name"])] = item["value"]
        for value, entry in numbered(item.get("entries", []), item.get("value-start", 0)):
            specified[constant(item["name"], entry["name"])] = (
                1 << value if item["type"] == "flags" else value)
    for name, entries in SETS.items():
        specified.update({constant("a", name, entry["name"]): value
                          for value, entry in numbered(entries)})
    specified.update({constant("cmd", op["name"]): value for value, op in OPS.items()})
    ge(len(declared), 100)
    eq(declared.items() ^ specified.items(), set(), "in only one of the two")


def test_spec_follows_the_kernels_schema():
    name = "Documentation/netlink/genetlink-legacy.yaml"
    trees = [os.environ.get("SEG6EXT_KERNEL_SOURCE"), *glob.glob("/usr/src/linux*")]
    paths = [f"{tree}/{name}" for tree in trees if tree and os.path.exists(f"{tree}/{name}")]
    if not paths:
        raise Skip("no kernel source; set SEG6EXT_KERNEL_SOURCE")
    import jsonschema

    schema = yaml.safe_load(read(paths[0]))
    eq([error.message for error in jsonschema.Draft7Validator(schema).iter_errors(SPEC)], [])


def test_spec_agrees_with_live_ops():
    [family] = ask_controller(open_socket(Netns("any")), CTRL_CMD_GETFAMILY, NLM_F_ACK)
    version, ops, multicast_groups = family[3], family[6], family[7]
    eq(number(version), SPEC["version"])
    eq([table(group)[1].rstrip(b"\0").decode() for _, group in attributes(multicast_groups)],
       [group["name"] for group in SPEC["mcast-groups"]["list"]])
    eq({number(table(op)[1]): number(table(op)[2]) & sum(GENL_FLAGS.values())
        for _, op in attributes(ops)},
       {value: sum(GENL_FLAGS.get(word, 0) for word in [*op, *op.get("flags", [])])
        for value, op in OPS.items() if "event" not in op})


def test_spec_agrees_with_live_policy():
    policies, of_op = {}, {}
    for reply in ask_controller(open_socket(Netns("any")), CTRL_CMD_GETPOLICY, NLM_F_DUMP):
        for index, nest in attributes(reply.get(8, b"")):
            policies.setdefault(index, {}).update(
                {kind: table(rule) for kind, rule in attributes(nest)})
        for command, nest in attributes(reply.get(9, b"")):
            of_op[command] = {mode: policy for mode, policy in attributes(nest)}

    def compare(index, set_name, names, what):
        live = policies.get(number(index), {}) if index else {}
        entries = {value: entry for value, entry in numbered(SETS[set_name])
                   if entry["name"] in names}
        eq({kind: number(rule[1]) for kind, rule in live.items()},
           {value: POLICY_TYPES[entry["type"]] for value, entry in entries.items()}, what)
        for value, entry in entries.items():
            if size := entry.get("checks", {}).get("exact-len"):
                eq((number(live[value][6]), number(live[value][7])), (size, size), what)
            if inner := entry.get("nested-attributes"):
                compare(live[value][8], inner,
                        [item["name"] for item in SETS[inner] if item["type"] != "pad"], inner)

    for value, op in OPS.items():
        for key, mode in ((1, "do"), (2, "dump")):
            if mode in op:
                compare(of_op.get(value, {}).get(key), op["attribute-set"],
                        op[mode].get("request", {}).get("attributes", []), op["name"])


def test_stats():
    ns, sid = Netns("any"), "2001:db8:e::1"
    names = [name.lower() for name in re.findall(r"FN\((\w+)\)", read("kernel/core/stats.h"))]
    eq(stats(ns), dict.fromkeys(names, 0))
    eq(ns.ip("-s sr stats").split()[::2], names)

    dummy(ns, "d0", "2001:db8::1/64")
    ns.queue(f"route add {sid} encap seg6local action End.MT dev d0")
    ns.socket(socket.AF_INET6, socket.SOCK_DGRAM).sendto(b"no SRH", (sid, 9))
    eq(ns.ip("sr stats").split(), ["drop_no_srh", "1"])
    eq(stats(Netns("other"))["drop_no_srh"], 0)


main()
