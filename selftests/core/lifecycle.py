#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Loading, unloading and the death of namespaces.

The suite unloads the module, so it skips on a machine where that is in use.
It loads $SEG6EXT_KO, or else the installed module.
"""

import os
import socket
import struct

from lib import (Netns, Skip, cases, contains, defer, dummy, eq, ge, groups, main, note, run,
                 scope, stats, true, wait_eq, wait_for)
from lib.kmsg import KernelLog
from lib.memory import kernel_kilobytes
from lib.module import MODULE, borrow_module, load, references, unload, without_module

PROXY, SOURCE, TRANSIT, EDGE = "2001:db8:f::1", "2001:db8::1", "2001:db8:d::1", "2001:db8:e::1"
END_MT = "encap seg6local action End.MT"
ILA = "encap ila 1:2:3:4 csum-mode no-action ident-type luid"
LWTUNNEL_ENCAP_MPLS = 1


def load_ila():
    if run("modprobe ila", check=False).returncode:
        raise Skip("the kernel has no ila module")
    defer(wait_for, lambda: not run("rmmod ila", check=False).returncode, "ila to unload")


def busy_node(count=1):
    """A node with every role, a multicast SID, and groups that have data outstanding."""
    ns = Netns("node", forwarding=True)
    dummy(ns, "d0", f"{SOURCE}/64")
    receivers = " ".join(f"receiver fc00::{index:x} qpn {index}" for index in range(2, 10))
    ns.queue("route add fc00::/64 dev d0",
             f"route add {EDGE} {END_MT} count dev d0",
             f"route add ff3e::1 {END_MT} node {EDGE} dev d0 table local",
             f"route add {TRANSIT} encap seg6local action End.Replicate branches {EDGE} dev d0",
             f"route add {PROXY} encap mt branches {TRANSIT} dev d0")
    qpns = range(2, 2 + count)
    ns.queue(*(f"sr group add {PROXY} group-qpn {qpn} source {SOURCE} source-qpn {qpn} "
               f"edge {EDGE} {receivers}" for qpn in qpns))
    with scope():
        sock = ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        for qpn in qpns:
            send_only = struct.pack(">BBHII", 4, 0, 0xffff, qpn, 1 << 31)
            sock.sendto(send_only + bytes(512), (PROXY, 4791))
    wait_eq(lambda: stats(ns)["mt_groups_learned"], 2 * count, "groups learned")
    return ns


def test_namespace_dies_with_state():
    ns = busy_node()
    ge(references(), 4)
    contains(run("rmmod seg6ext", check=False).stderr, "in use")
    ns.delete()
    wait_eq(references, 0, "references to the module")


def test_device_dies_with_state():
    ns = busy_node()
    ns.batch("link del d0")
    wait_eq(references, 0, "references to the module")
    wait_eq(lambda: [group["role"] for group in groups(ns)], ["head"], "groups left")


def test_unload_with_groups_configured():
    ns = busy_node()
    ns.batch("route del ff3e::1 table local", f"route del {PROXY}", f"route del {TRANSIT}",
             f"route del {EDGE}")
    unload()
    load()
    eq(groups(ns), [])
    eq(set(stats(ns).values()), {0})
    true("ff3e::1" not in ns.ip("maddress show dev d0"), "the multicast group was left")


def test_reload_repeatedly():
    """The memory that five rounds leave behind is far less than one round takes."""
    def one_round():
        with scope():
            start = kernel_kilobytes()
            busy_node(1000)
            taken = kernel_kilobytes() - start
        unload()
        load()
        return taken

    taken = one_round()
    ge(taken, 1000, "kB of state")
    baseline = kernel_kilobytes()
    for _ in range(5):
        one_round()
    try:
        wait_for(lambda: kernel_kilobytes() - baseline < taken / 2, "memory to come back")
    finally:
        note(f"a round takes {taken} kB; five left {kernel_kilobytes() - baseline} kB")


def test_not_loaded():
    if not run("modprobe --dry-run net-pf-16-proto-16-family-seg6ext", check=False).returncode:
        raise Skip("the installed module would be loaded on demand")
    without_module()
    ns = Netns("node")
    dummy(ns, "d0")
    for command in (f"route add {EDGE} {END_MT} dev d0", f"-6 nexthop add id 1 {END_MT} dev d0",
                    f"route add {PROXY} encap mt branches {EDGE} dev d0", "sr group show",
                    "sr group flush", "sr stats", "sr monitor", "sr save"):
        eq(ns.ip_error(command), "Error: seg6ext is not loaded.\n", command)
    eq(ns.ip("-6 route show proto boot") + ns.ip("nexthop show"), "")

    ns.queue(f"route add {EDGE} encap seg6local action End dev d0", "sr tunsrc set fc00::1")
    contains(ns.ip("-6 route show"), "encap seg6local action End dev d0")
    contains(ns.ip("sr tunsrc show"), "fc00::1")


def refused_load(*parameters):
    """Return what the kernel logged."""
    log = KernelLog()
    true(load(*parameters, check=False).returncode, "loading fails")
    true(not os.path.isdir(MODULE))
    return "\n".join(log.messages())


def test_taken_slot():
    without_module()
    load_ila()
    log = refused_load()
    contains(log, "taken")
    contains(log, "encap_type")


@cases(none="encap_type=0", beyond="encap_type=200", seg6="encap_type=5")
def test_bad_parameter(parameter):
    without_module()
    contains(refused_load(parameter), parameter.split("=")[0])


def test_another_slot_beside_ila():
    without_module()
    load_ila()
    load(f"encap_type={LWTUNNEL_ENCAP_MPLS}")
    ns = busy_node()
    ns.queue(f"route add fc00:1::/64 {ILA} dev d0")
    routes = ns.ip("-6 route show")
    contains(routes, f"{END_MT} count dev d0")
    contains(routes, "encap ila  1:2:3:4")


main(borrow_module)
