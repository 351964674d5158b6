#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Allocations that fail: each in turn, and then at random.  The leaks suite sees the rest.

lib/everything.py has the node, its commands and its packets.
"""

import ctypes
import errno
import os
import re
import socket
from collections import Counter

from lib import Netns, cases, contains, eq, ge, groups, main, note, run, scope, true, wait_eq
from lib.channels import add_channel, refusal
from lib.epoch import AGGREGATE, QUERY
from lib.everything import (BELOW, FAR_PROXY, FLUSHES, GROUP_QPN, OBJECTS, PROXY, QDISCS,
                            REPAIRING_ROUTES, RESPONSES, ROUTES, SAMPLES, Everything, as_verb)
from lib.faults import FAILED, Shell, fail_only, inject, sweep
from lib.kmsg import excuse_stack_dumps
from lib.module import MODULE, borrow_module, load, references, unload
from lib.packets import ICMPV6_UNREACHABLE, Port, parse_icmpv6_error
from lib.rgb import BIFT

NO_MEMORY, ANSWER_LOST = os.strerror(errno.ENOMEM), os.strerror(errno.ENOBUFS)
# ip says this, and then finds the name of a device another way.
NAME_BY_IOCTL = f"Cannot open netlink socket: {NO_MEMORY}\n"
GROUP = f"{PROXY} group-qpn {GROUP_QPN}"
OUR_QDISC = re.compile(r"seg6pfc \w+: (dev \w+)")

# Faults in other caches, such as kmemleak's own, would only lengthen the sweeps.
CACHES = "kmalloc-*", "radix_tree_node", "fib6_node*", "seg6ext*"
# Not the smallest: if sysfs cannot copy a new slab cache's name, SLUB leaks its own copy.
LOAD_CACHES = "kmalloc-cg-*", "kmalloc-64", "kmalloc-96", "kmalloc-???", "kmalloc-?k", "kmem_*_node"
PACKET_CACHES = "skbuff_*", "ip6_dst_cache"
CLONE_NEWNET, SYS_FINIT_MODULE, MAX_PAGE_ORDER = 0x40000000, 313, 10

libc = ctypes.CDLL(None, use_errno=True)


def setup():
    inject("failslab", verbose=0, ignore_gfp_wait="N")
    # SLUB's own pages would count as allocations.  It needs one at any time, and a sweep
    # would then pass over one of ours.
    inject("fail_page_alloc", verbose=0, min_order=MAX_PAGE_ORDER + 1)


class Node(Everything):
    def __init__(self, bare=False):
        super().__init__(bare)
        fail_only(*CACHES)
        self.ip, self.tc = Shell(self.node, "ip"), Shell(self.node, "tc")

    def sweep_command(self, command, show, reset):
        """Whatever fails, it takes full effect, or says why and takes none."""
        def state():
            text = shell.ask(show)
            return text if shell is self.ip else " ".join(sorted(OUR_QDISC.findall(text)))

        shell = self.tc if command.startswith("qdisc") else self.ip
        before, answers, outcomes = state(), [], set()
        for fault in sweep(shell.pid):
            with fault:
                answer = shell.ask(command)
            answers.append(answer)
            after = state()
            if FAILED in answer and ANSWER_LOST not in answer:
                eq(after, before, f"{command}, after fault {fault.nth} and {answer!r}")
            if FAILED not in answer or after != before:
                outcomes.add(after)
            if fault.failed and after != before:
                shell.ask(*reset)
                eq(state(), before, "the state to start from")
        eq(re.sub(r"Warning: seg6ext: .*\n", "", answers[-1]), "", command)
        eq(outcomes, {after}, f"what {command} led to")
        return answers[:-1]

    def sweep_commands(self, kind, done, commands):
        """Those in done have been run."""
        show, clear = KINDS[kind]
        answers = []
        for number, command in enumerate(commands):
            answers += self.sweep_command(command, show, [*clear, *done, *commands[:number]])
        refusals = sum(NO_MEMORY in answer for answer in answers)
        note(f"{kind}: {len(commands)} commands, {len(answers)} faults, {refusals} times ENOMEM")
        return refusals


# How to show each kind of state, and how to remove it.
KINDS = {"routes": ("route show table all root ::/0 proto boot", as_verb("del", ROUTES)),
         "objects": ("sr save", FLUSHES), "qdiscs": ("qdisc show", as_verb("del", QDISCS))}
COMMANDS = {"routes": ROUTES, "objects": OBJECTS, "qdiscs": QDISCS}


def test_add():
    node = Node(bare=True)
    node.plug()
    for kind, commands in COMMANDS.items():
        ge(node.sweep_commands(kind, [], commands), len(commands), "refusals")
    node.verify()


def test_replace():
    node = Node()
    node.verify()
    for kind, commands in ("routes", ROUTES), ("objects", OBJECTS):
        ge(node.sweep_commands(kind, commands, as_verb("replace", commands)), len(commands),
           "refusals")
    ge(node.sweep_commands("objects", OBJECTS, [
        f"sr group join {GROUP} edge {BELOW[0]} receiver fc00::1 qpn 2",
        f"sr group leave {GROUP} receiver fc00::1"]), 2, "refusals")
    node.verify()


def test_delete():
    node = Node()
    node.verify()
    node.sweep_commands("objects", OBJECTS, [
        f"sr group del {GROUP}", "sr mrh link del 1",
        f"sr bift neighbor del bift {BIFT} sid {BELOW[0]}", *FLUSHES[1:]])
    node.sweep_commands("routes", ROUTES, as_verb("del", ROUTES))
    # Not the tap's, which gives way to a stock qdisc for each of 256 queues.
    node.sweep_commands("qdiscs", QDISCS, as_verb("del", QDISCS[:1]))
    node.node.tc(*as_verb("del", QDISCS[1:]))
    wait_eq(references, 0, "references to the module")
    node.configure()
    node.verify()


def test_channel():
    """ip cannot add one, so the faults are this thread's."""
    def shown():
        return [each["bfr_ids"] for each in ns.ip_json("sr bift channel show")]

    ns, errors = Netns("ingress"), Counter()
    fail_only("kmalloc-cg-*")
    for fault in sweep():
        add_channel(ns, "ff3e::1", [1])
        with fault:
            try:
                error = refusal(add_channel, ns, "ff3e::1", [2, 5000])
            except OSError:  # the socket's
                error = "no socket"
        errors[error] += 1
        eq(shown(), [[1]] if error else [[2, 5000]], f"after fault {fault.nth} and {error}")
    eq(errors["ENOMEM"], 2, "faults in the channel and in its audience")


def test_show():
    node = Node()
    node.verify()
    for command in ("sr stats", "sr save", "sr pfc queue show", "sr bift neighbor show",
                    *(line.replace("flush", "show") for line in FLUSHES[:-1])):
        answers = []
        for fault in sweep(node.ip.pid):
            with fault:
                answers.append(node.ip.ask(command).replace(NAME_BY_IOCTL, ""))
        contains("".join(answers), NO_MEMORY, command)
        for answer in answers:
            true(answer.count("\n") == answers[-1].count("\n") or FAILED in answer,
                 f"{command} is whole, or fails: {answer!r}")


def expect_subset(node, samples, what):
    """Require that nothing wrong came out, and return how many packets are missing."""
    missing = Counter((device, packet) for sample in samples
                      for device, packets in sample.out.items() for packet in packets)
    for device, packets in node.output().items():
        for packet in packets:
            if device == "wan" and packet[6] == socket.IPPROTO_ICMPV6:
                # Stock IPv6 has no route if it cannot allocate a dst.
                eq(parse_icmpv6_error(packet).type, ICMPV6_UNREACHABLE, what)
                continue
            if packet[48:49] + packet[60:61] == bytes([AGGREGATE, QUERY]):
                continue  # an edge asks for the announcement that it lost
            missing[device, packet] -= 1
            ge(missing[device, packet], 0, f"{what}: how often {packet.hex()} is due on {device}")
    return missing.total()


def offer(node, frame):
    """Whether the tap took it."""
    try:
        node.tap.send(frame)
    except OSError as error:
        contains((errno.ENOMEM, errno.ENOBUFS), error.errno)
        return False
    return True


def forget(node, protocol):
    """Remove what packets have made the node allocate."""
    if protocol == "mt":
        routes = [line for line in ROUTES if re.search("encap mt|End.MT|End.Replicate", line)]
        eq(node.ip.ask(*as_verb("replace", routes + OBJECTS[:1])), "")
    elif protocol == "pfc":
        eq(node.ip.ask("sr pfc learn flush", *(line for line in OBJECTS if "learn" in line)), "")
        eq(node.tc.ask(*as_verb("del", QDISCS), *QDISCS), "")


def sweep_packet(node, name, size):
    """Return the drops.  Every loss must be among them, and the next packet must get through."""
    reasons = Counter()
    for fault in sweep():
        what = f"{name}, fault {fault.nth}"
        forget(node, name.split("_")[0])
        sample, unrouted = node.prepare(name, size=size), node.node.snmp6()["Ip6InNoRoutes"]
        with fault:
            taken = offer(node, sample.frame)
        if name == "mt_cnp" and node.counters.refresh()["mt_cnps_in"]:
            node.counters.wait("mt_cnps_out")  # by a timer
        missing = expect_subset(node, [sample], what)
        drops = node.counters.refresh().drops()
        reasons.update(drops)
        # Stock multicast routing, ahead of an ingress, counts none of its losses.
        if taken and missing and not name.endswith("ingress"):
            true(drops or node.node.snmp6()["Ip6InNoRoutes"] > unrouted,
                 f"{what}: a counter for the loss")
        node.verify(name)
    return reasons


@cases(mt="mt", rgb="rgb", mrh="mrh", pfc="pfc")
def test_packets(protocol):
    """Each is the first that the node sees, and a clone."""
    node, reasons = Node(), Counter()
    Port(node.node, "inlet")
    fail_only(*PACKET_CACHES)
    for name in SAMPLES:
        if name.startswith(protocol):
            reasons += sweep_packet(node, name, 600)
    # A small payload is copied rather than shared.
    reasons += sweep_packet(node, next(name for name in SAMPLES if name.startswith(protocol)), 64)
    note(dict(reasons))
    eq(set(reasons) - {"drop_no_route"}, {"drop_no_memory"}, "reasons")


def test_request_that_cannot_be_kept_is_still_forwarded():
    node = Node()
    fail_only(*PACKET_CACHES)
    forwarded_but_not_kept = 0
    for fault in sweep():
        node.node.batch(*as_verb("replace", REPAIRING_ROUTES))
        sample = node.prepare("mt_transit")
        with fault:
            offer(node, sample.frame)
        if node.output() == sample.out:
            shown, = groups(node.node, f"{FAR_PROXY} group-qpn {0x200}")
            forwarded_but_not_kept += not shown["kept"]
    ge(forwarded_but_not_kept, 2, "faults in making the store and the clone")


def test_at_random():
    """Only allocations that cannot sleep fail, but those of timers and softirqs too."""
    node = Node()
    fail_only(*PACKET_CACHES)
    for _ in range(10):
        node.configure()
        first = node.next_number(9)
        samples = [SAMPLES[name](first + n, size) for n, size in enumerate((64, 600, 4000) * 3)
                   for name in SAMPLES if name not in RESPONSES]
        node.collect()
        with scope():
            inject("failslab", ignore_gfp_wait="Y", times=-1, probability=10)
            inject("fail_page_alloc", min_order=0, times=-1, probability=20)
            for sample in samples:
                offer(node, sample.frame)
        node.forgive_losses()
        expect_subset(node, samples, "at random")
    note(node.counters.refresh().drops())
    ge(node.counters["drop_no_memory"], 50, "drop_no_memory")
    ge(node.counters["copies_out"], 1000, "copies_out")
    node.verify()


def sweep_call(call, undo):
    """Return the errors of a function of the C library, which must work in the end."""
    errors = Counter()
    for fault in sweep():
        with fault:
            result = call()
        if result:
            errors[errno.errorcode[ctypes.get_errno()]] += 1
        undo(result)
    note(f"{fault.nth - 1} faults: {dict(errors)}")
    eq(result, 0, "without a fault")
    return set(errors)


def test_namespace():
    """Stock protocols fail here too, with errors of their choice."""
    fail_only(*CACHES)
    with Netns("home"):  # leaving it undoes unshare()
        contains(sweep_call(lambda: libc.unshare(CLONE_NEWNET), lambda result: None), "ENOMEM")
    Everything().verify()


def test_load():
    def undo(result):
        eq(os.path.isdir(MODULE), not result, "the module is there")
        unload()

    borrow_module()
    Netns("bystander")  # so that one namespace has to be undone when the next fails
    ko = os.environ.get("SEG6EXT_KO") or run("modinfo -n seg6ext").stdout.strip()
    unload()
    with scope(), open(ko, "rb") as file:
        excuse_stack_dumps()
        fail_only(*LOAD_CACHES)
        eq(sweep_call(lambda: libc.syscall(SYS_FINIT_MODULE, file.fileno(), b"", 0), undo),
           {"ENOMEM"})
    load()
    Everything().verify()


main(setup)
