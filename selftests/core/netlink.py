#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The generic netlink family agrees with its specification."""

import socket

import yaml

from lib import Netns, contains, dummy, eq, ge, main, stats
from lib.genl import (CTRL_CMD_GETFAMILY, CTRL_CMD_GETPOLICY, NLM_F_ACK, NLM_F_DUMP, ask_controller,
                      attributes, number, open_socket, table)
from lib.spec import kernel_source, load_spec, numbered

GENL_FLAGS = {"admin-perm": 1, "do": 2, "dump": 4, "uns-admin-perm": 0x10}
POLICY_TYPES = {"flag": 1, "u32": 4, "u64": 5, "binary": 10, "string": 12, "nest": 13}

SPEC = load_spec()
SETS = {entry["name"]: entry["attributes"] for entry in SPEC["attribute-sets"]}
CONSTANTS = {item["name"]: item.get("value") for item in SPEC["definitions"]}
OPS = {value: op for value, op in numbered(SPEC["operations"]["list"]) if "mcgrp" not in op}


def test_spec_follows_the_kernels_schema():
    import jsonschema

    with open(kernel_source("Documentation/netlink/genetlink-legacy.yaml")) as file:
        schema = yaml.safe_load(file)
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
        for value, op in OPS.items()})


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
            for key, limit in ((4, "min"), (5, "max")):
                if limit := entry.get("checks", {}).get(limit):
                    eq(number(live[value][key]), CONSTANTS.get(limit, limit), what)
            if inner := entry.get("nested-attributes"):
                compare(live[value][8], inner,
                        [item["name"] for item in SETS[inner] if item["type"] != "pad"], inner)

    for value, op in OPS.items():
        for key, mode in ((1, "do"), (2, "dump")):
            # Linux 6.1 has one policy for both modes of a command.
            policies_of_op = of_op.get(value, {})
            if mode in op and (key == 1 or policies_of_op.get(1) != policies_of_op.get(2)):
                compare(policies_of_op.get(key), op["attribute-set"],
                        op[mode].get("request", {}).get("attributes", []), op["name"])


def test_stats():
    ns, sid = Netns("any"), "2001:db8:e::1"
    names = ns.ip("-s sr stats").split()[::2]
    eq(list(stats(ns).items()), [(name, 0) for name in names])
    ge(len(names), 80)
    contains(names, "copies_out")

    dummy(ns, "d0", "2001:db8::1/64")
    ns.queue(f"route add {sid} encap seg6local action End.MT dev d0")
    ns.socket(socket.AF_INET6, socket.SOCK_DGRAM).sendto(b"no SRH", (sid, 9))
    eq(ns.ip("sr stats").split(), ["drop_no_srh", "1"])
    eq(stats(Netns("other"))["drop_no_srh"], 0)


main()
