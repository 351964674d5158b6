# SPDX-License-Identifier: GPL-2.0
"""Mutations of valid netlink messages, with traffic through whatever they configure.

The valid ones are what the kernel dumps of a node that uses every option.  The
family's specification says which attributes of a dump each command takes.
"""

import errno
import os
import socket
import struct
from collections import Counter
from typing import NamedTuple

import yaml

from fuzz.mutate import NETLINK_COUNT, Mutator, listing, rounds, share, stop_capturing
from lib import cases, eq, ge, main, module_parameter, note, run
from lib.channels import add_channel, mapped
from lib.command import TOP
from lib.everything import (BELOW, MRH_GROUP, OUT_NEIGHBOR, REMOTE, RGB_GROUP, SAMPLES, SOURCE,
                            Everything)

ROUND = 250     # mutations before the configuration is restored
TRAFFIC = 32    # accepted mutations for each valid packet of every sort

NETLINK_ROUTE, NETLINK_GENERIC, SOL_NETLINK, NETLINK_CAP_ACK, NETLINK_EXT_ACK = 0, 16, 270, 10, 11
NLMSG_ERROR, NLMSG_DONE, GENL_ID_CTRL, CTRL_CMD_GETFAMILY = 2, 3, 16, 3
REQUEST, ACK, REPLACE, CREATE, DUMP, NESTED = 1, 4, 0x100, 0x400, 0x300, 0x8000
RTM_NEWROUTE, RTM_DELROUTE, RTM_GETROUTE = 24, 25, 26
RTM_NEWQDISC, RTM_DELQDISC, RTM_GETQDISC = 36, 37, 38
RTA_DST, RTA_OIF, RTA_TABLE, RTA_ENCAP_TYPE, RTA_ENCAP = 1, 4, 15, 21, 22
TCA_KIND, TCA_OPTIONS = 1, 2
RTMSG_LEN, TCMSG_LEN, GENLMSG_LEN = 12, 20, 4

COMMON = f"allow {REMOTE}/48,fc00::/7 lookup 254 count"
CNP = "cnp-window 100us cnp-adaptive repair 64kb"
TUNNEL = "speed 10gbit probe 100ms dscp 48 flowlabel 5"
LOCAL = "encap seg6local action"
OPTIONS = f"""
    route add fc00::1 {LOCAL} End.MT node fc00::9 upstream {REMOTE} allow-receivers \
        {BELOW[0]}/64 hmac require {CNP} {COMMON} dev wan
    route add fc00::2 {LOCAL} End.Replicate branches {BELOW[0]} deliver leaf node fc00::9 \
        responders {BELOW[1]} upstream {REMOTE} {CNP} {COMMON} dev wan
    route add fc00::3 encap mt branches ff3e::9 responders {BELOW[0]} hmac 9 {CNP} {COMMON} dev wan
    route add ff3e::10 encap rgb bfr-ids 1-3,70 subdomain 0 ttl 9 mode inline deliver leaf \
        dev feed table local
    route replace {RGB_GROUP} encap rgb bfr-ids 1 joined dev feed table local
    route replace {MRH_GROUP} encap mrh tree 1,2 fallback 9 dev feed table local
    route add {MRH_GROUP} encap rgb bfr-ids 1,2 dev feed table 9
    route add 239.1.1.1 encap rgb bfr-ids 1 dev feed
    route add 239.1.1.2 encap mrh tree 1(2(1,2),3(70,90)),2 max-header 256 narrow count dev feed
    route add fc00::4 {LOCAL} End.X.PFC nh6 {OUT_NEIGHBOR} oif out flavors usp {COMMON} dev wan
    sr group add fc00::3 group-qpn 9 source {SOURCE} source-qpn 9 tlvs announce edge {BELOW[0]} \
        receiver fc00::a qpn 5 va 4096 rkey 7 receiver fc00::b qpn 6 va 0 rkey 8
    sr bift add id 900 bsl 256 subdomain 1 si 2 bfr-id 600
    sr bift neighbor add bift 900 sid {BELOW[0]} bfr-ids 513-520,700
    sr mrh link add 900 via {OUT_NEIGHBOR} dev out
    sr mrh set allow {REMOTE}/32
    sr pfc peer add fc00::5 dev out tenant 7 segs {BELOW[0]},{REMOTE} {TUNNEL}
    sr pfc learn add fc00::/16 dev inlet tenant 1 timeout 1s max 4 {TUNNEL}
    sr pfc port add out tenant 7 rx on tx on speed 1gbit
    sr pfc tenant add 9 dev out fwmark 5
"""
QDISC_OPTIONS = ("qdisc change dev out root seg6pfc lossless 0,3 dscp-map 10:3 xoff 8k xon 4k "
                 "limit 64k ecn 2k watchdog 50ms")

with open(os.path.join(TOP, "Documentation/netlink/specs/seg6ext.yaml")) as file:
    SPEC = yaml.load(file, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
OPS = {op["name"]: dict(op, value=value)
       for value, op in enumerate(SPEC["operations"]["list"], 1)
       if "do" in op or "dump" in op}
SETS = {entry["name"]: entry["attributes"] for entry in SPEC["attribute-sets"]}
OBJECTS = [name.removesuffix("-flush") for name in OPS if name.endswith("-flush")]

# Each test is a list of commands.
TESTS = {kind: [name for name in OPS if name.startswith(kind + "-")]
         for kind in OBJECTS + ["mrh", "fallback"]}
TESTS["read_only"] = sorted(set(OPS).difference(*TESTS.values()))
TESTS.update(route_replace=["route-replace"], route_del=["route-del", "route-replace"],
             qdisc=["qdisc-replace"] * 63 + ["qdisc-del"])


class Message(NamedTuple):
    protocol: int
    type: int
    flags: int
    header: bytes
    attributes: list    # of (type, bytes or such a list)
    nest: int = 0       # the attribute that holds the module's; 0 if all are


def unpack(data, nests=()):
    found = []
    while data:
        size, kind = struct.unpack_from("HH", data)
        nested = kind & NESTED or kind in nests
        found.append((kind, unpack(data[4:size]) if nested else data[4:size]))
        data = data[size + -size % 4:]
    return found


def pack(attributes):
    parts = []
    for kind, value in attributes:
        value = (pack(value) if isinstance(value, list) else value)[:0xFFF8]
        parts += struct.pack("HH", 4 + len(value), kind), value, bytes(-len(value) % 4)
    return b"".join(parts)


def only(attributes, kinds):
    return [(kind, value) for kind, value in attributes if kind & ~NESTED in kinds]


class Kernel:
    """The node's netlink sockets, and the valid messages for each command."""

    def __init__(self, node):
        self.node, self.sockets = node, {}
        for protocol in NETLINK_ROUTE, NETLINK_GENERIC:
            self.sockets[protocol] = node.node.socket(socket.AF_NETLINK, socket.SOCK_RAW, protocol)
            self.sockets[protocol].setsockopt(SOL_NETLINK, NETLINK_EXT_ACK, 1)
            self.sockets[protocol].setsockopt(SOL_NETLINK, NETLINK_CAP_ACK, 1)
        _, [reply] = self.ask(Message(NETLINK_GENERIC, GENL_ID_CTRL, ACK,
                                      bytes([CTRL_CMD_GETFAMILY, 1, 0, 0]), [(2, b"seg6ext\0")]))
        self.family, = struct.unpack("H", dict(unpack(reply[GENLMSG_LEN:]))[1])

        self.valid = {name: self._requests(op) for name, op in OPS.items()}
        for kind, found, new, delete in (("route", self.routes(), RTM_NEWROUTE, RTM_DELROUTE),
                                         ("qdisc", self.qdiscs(), RTM_NEWQDISC, RTM_DELQDISC)):
            self.valid[f"{kind}-del"] = [each._replace(type=delete, flags=ACK) for each in found]
            self.valid[f"{kind}-replace"] = [each._replace(type=new, flags=ACK | CREATE | REPLACE)
                                             for each in found]

    def ask(self, message, payload=None):
        """Return the error number and the replies."""
        body = message.header + (pack(message.attributes) if payload is None else payload)
        sock, replies = self.sockets[message.protocol], []
        sock.send(struct.pack("IHH8x", 16 + len(body), message.type, REQUEST | message.flags)
                  + body)
        while data := sock.recv(1 << 16):
            while data:
                size, kind, error = struct.unpack_from("IH10xi", data)
                if kind in (NLMSG_ERROR, NLMSG_DONE):
                    return -error, replies
                replies.append(data[16:size])
                data = data[size + -size % 4:]

    def require(self, message):
        error, replies = self.ask(message)
        eq(errno.errorcode.get(error), None, f"the answer to {message}")
        return replies

    def _command(self, op, attributes=()):
        return Message(NETLINK_GENERIC, self.family, ACK if "do" in op else DUMP,
                       bytes([op["value"], SPEC["version"], 0, 0]), list(attributes))

    def _requests(self, op):
        wanted = (op.get("do") or op.get("dump") or {}).get("request", {}).get("attributes", [])
        if not wanted:
            return [self._command(op)]
        kinds = [kind for kind, entry in enumerate(SETS[op["attribute-set"]], 1)
                 if entry["name"] in wanted]
        return [self._command(op, only(each, kinds))
                for each in self._objects(op["attribute-set"]) or [[]]]

    def _objects(self, kind):
        """Only those that were configured: of groups, the head's."""
        if kind == "fallback":  # it is a switch, which has no dump
            group, ifindex = mapped(MRH_GROUP), struct.pack("I", self.node.node.ifindex("feed"))
            return [[(1, group), (2, ifindex)], [(1, group), (3, b"")]]
        dump = self._command(OPS[f"{kind}-get"])._replace(flags=DUMP)
        found = [unpack(reply[GENLMSG_LEN:]) for reply in self.require(dump)]
        learned = [number for number, entry in enumerate(SETS[kind], 1)
                   if (kind, entry["name"]) in (("group", "sid"), ("peer", "learned"))]
        return [each for each in found if not only(each, learned)]

    def _dump(self, kind, header_len, nest, kept, mark):
        request = Message(NETLINK_ROUTE, kind, DUMP, bytes(header_len), [], nest)
        found = [request._replace(header=reply[:header_len],
                                  attributes=only(unpack(reply[header_len:], [nest]), kept))
                 for reply in self.require(request) if pack([mark]) in reply]
        return [message for message in found if mark in message.attributes]

    def routes(self):
        ours = RTA_ENCAP_TYPE, struct.pack("H", int(module_parameter("encap_type")))
        return self._dump(RTM_GETROUTE, RTMSG_LEN, RTA_ENCAP,
                          (RTA_DST, RTA_OIF, RTA_TABLE, RTA_ENCAP_TYPE, RTA_ENCAP), ours)

    def qdiscs(self):
        """Without their handles, which change."""
        return [each._replace(header=each.header[:8] + bytes(4) + each.header[12:16] + bytes(4))
                for each in self._dump(RTM_GETQDISC, TCMSG_LEN, TCA_OPTIONS,
                                       (TCA_KIND, TCA_OPTIONS), (TCA_KIND, b"seg6pfc\0"))]

    def clear(self, kinds):
        for kind in reversed(kinds):
            if kind == "qdisc":
                for message in self.qdiscs():
                    self.require(message._replace(type=RTM_DELQDISC, flags=ACK))
            elif kind == "route":
                for message in self.routes():
                    self.require(message._replace(type=RTM_DELROUTE, flags=ACK))
            elif kind in OBJECTS:
                self.require(*self.valid[f"{kind}-flush"])

    def restore(self, kind):
        """A BIFT takes its neighbours with it."""
        kinds = ["bift", "neighbor"] if kind == "bift" else [kind]
        self.clear(kinds)
        for each in kinds:
            for message in self.valid.get(f"{each}-replace", self.valid.get(f"{each}-set", [])):
                self.require(message)


def mutated_value(rng, value, other):
    if len(value) in (4, 8) and rng.below(4):
        old = int.from_bytes(value, "little")
        new = rng.choice((rng.below(12), old + 1, old - 1, old * 2, old // 2,
                          (1 << rng.below(8 * len(value) + 1)) - rng.below(2),
                          10 ** rng.below(15) + rng.below(3) - 1))
        return (new % (1 << 8 * len(value))).to_bytes(len(value), "little")
    data = bytearray(value)
    rng.edit(data, 0, len(data), other if isinstance(other, bytes) else b"")
    # The policy checks most sizes, so that few mutations would get past it.
    return bytes(data if rng.below(4) == 0 else data[:len(value)] + value[len(data):])


def mutated(rng, attributes, pool):
    """Return the attributes with one change.  The pool has those of similar messages."""
    attributes = list(attributes)
    if not attributes:
        return [rng.choice(pool)]
    at, choice = rng.below(len(attributes)), rng.below(16)
    kind, value = attributes[at]
    if choice < 2:
        del attributes[at]
    elif choice < 4:
        attributes.insert(at + rng.below(2), rng.choice(pool))
    elif choice == 4:
        attributes[at] = (kind + rng.choice((-1, 1, 2, NESTED)) & 0xFFFF, value)
    elif choice == 5:
        # Lists are repeated attributes; their elements must differ.
        attributes += [(kind, numbered(value, number))
                       for number in range(rng.choice((1, 1, 2, 7, 8, 15, 16, 63, 64, 100)))]
    elif isinstance(value, list):
        attributes[at] = (kind, mutated(rng, value, value or pool))
    else:
        attributes[at] = (kind, mutated_value(rng, value, rng.choice(pool)[1]))
    return attributes


def numbered(value, number):
    if isinstance(value, list):
        return [(kind, numbered(inner, number) if at == 0 else inner)
                for at, (kind, inner) in enumerate(value)]
    return value[:3] + bytes([number]) + value[4:] if len(value) > 3 else value


def ours(message):
    return only(message.attributes, [message.nest])[0][1] if message.nest else message.attributes


def mutation(rng, message, pool):
    """The message's payload, with the module's attributes changed and no others."""
    valid = data = pack(ours(message))
    while data == valid:
        attributes = ours(message)
        for _ in range(1 + rng.below(2) * rng.below(4)):
            attributes = mutated(rng, attributes, pool)
        data = bytearray(pack(attributes)[:0xFFF0])
        if rng.below(16) == 0:
            rng.edit(data, 0, len(data), valid)
    if not message.nest:
        return bytes(data)
    return pack([(kind, bytes(data) if kind & ~NESTED == message.nest else value)
                 for kind, value in message.attributes])


def show(kernel):
    """ip and tc must be able to print whatever was accepted."""
    with kernel.node.node:
        run("ip -s -batch -", stdin="route show table all\nsr save\nsr pfc queue show\n"
                                    "sr bift channel show\n")
        run("tc -s qdisc show")


def setup():
    node = Everything()
    node.verify()
    node.node.batch(OPTIONS)
    node.node.tc(QDISC_OPTIONS)
    add_channel(node.node, RGB_GROUP, [2, 3, 70])
    add_channel(node.node, RGB_GROUP, [1, 2000], SOURCE)
    add_channel(node.node, "239.1.1.1", [1], "192.0.2.1", subdomain=1)
    return Kernel(node)


@cases(**{name: name for name in TESTS})
def test_mutations_of(kernel, name):
    rng, count, answers = Mutator(name), share(NETLINK_COUNT, TESTS, name), Counter()
    commands, node = TESTS[name], kernel.node
    kind = commands[0].split("-")[0]
    pool = [each for command in commands for message in kernel.valid[command]
            for each in ours(message)] or [(1, bytes(4))]
    samples = [make(1, 64) for make in SAMPLES.values()]
    frames = [frame for sample in samples for frame in (*sample.before, sample.frame)]
    # Those that take attributes get most of the messages.
    weights = [8 if ours(kernel.valid[command][0]) else 1 for command in commands]

    stop_capturing(node)
    for number, size in enumerate(rounds(count, ROUND)):
        for command in rng.choices(commands, weights, k=size):
            message = rng.choice(kernel.valid[command])
            error, _ = kernel.ask(message, mutation(rng, message, pool))
            answers[errno.errorcode.get(error, error) if error else "accepted"] += 1
            if not error and answers["accepted"] % TRAFFIC == 0:
                node.tap.send(*frames)
        if number % 8 == 0:
            show(kernel)
        kernel.restore(kind)

    note(f"{count} messages: {listing(answers)}")
    if count >= 100:
        ge(answers["EINVAL"], 1, "mutations that were refused")
        if name != "read_only":  # a mutated key names nothing
            ge(answers["accepted"], 1, "mutations that were accepted")


def test_node_still_works(kernel):
    kernel.clear([*OBJECTS, "route", "qdisc"])
    kernel.node.node.queue("sr mrh set allow any")
    kernel.node.configure()
    kernel.node.verify()


main(setup)
