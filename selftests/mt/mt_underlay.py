#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""RDMA multicast over IP multicast, asymmetric paths, HMAC and ESP.

                  S1            source
                   |
        .-------- N6            encap mt
        :          |
        :         N4            End.Replicate, or stock multicast routing
        :       /  |  \
        '---- N1   N2  N3       End.MT
             /  \  |  /  \
            R1  R2 R3 R4  R5    receivers

The dotted link carries only N1's responses, and only where a test routes them so.
The hosts are Soft-RoCE.  Each completion at the source is followed at once by
a comparison of the message at every receiver.
"""

import contextlib
import os
import socket

from lib import Counters, cases, defer, eq, ge, main, true, veth, wait_eq, wait_for
from lib.command import TOP
from lib.daemons import start_smcroute
from lib.packets import ETH_HLEN, ETH_P_ALL, SO_RCVBUFFORCE
from lib.rdma import MIXED, RETRY_EXCEEDED, SIZES, Settings
from lib.tree import PROXY, SOURCE, Group, Tree

SHAPE = {"N6": [SOURCE, "N4"], "N4": ["N1", "N2", "N3"],
         "N1": ["R1", "R2"], "N2": ["R3"], "N3": ["R4", "R5"]}
MULTICAST = "ff3e::4791"
IMPATIENT = Settings(timeout=15, retry=2)


def setup():
    tree = Tree(SHAPE, mtu=2000).add_roles()
    veth(tree.top.ns, tree.routers["N1"].ns, "2001:db8:0:61::1/64", "2001:db8:0:61::2/64")
    tree.top.ns.queue(f"sr tunsrc set {tree.top.address}")
    return tree


def stalls(group, heard):
    group.start(count=1)
    eq(group.finish(RETRY_EXCEEDED).completed, 0)
    wait_eq(lambda: group.show()["heard"], heard, "receivers heard")


def multicast_packets(router):
    """How many packets stock multicast routing has forwarded; None without a route."""
    with router.ns, open("/proc/thread-self/net/ip6_mr_cache") as file:
        routes = file.readlines()[1:]
    return int(routes[0].split()[3]) if routes else None


def route_by_smcroute(tree, router):
    below = [f"to-{child.name}" for child in router.children]
    with open(f"/run/{router.ns.name}.conf", "w") as file:
        defer(os.unlink, file.name)
        file.writelines(f"phyint {device} enable\n" for device in router.devices)
        file.write(f"mroute from to-{router.parent.name} source {tree.top.address} "
                   f"group {MULTICAST} to {' '.join(below)}\n")
    start_smcroute(router.ns, file.name)
    wait_for(lambda: multicast_packets(router) is not None, "the multicast route")


@cases(head_aggregates=(False, "inline"), transit_aggregates=(True, "inline"),
       announced=(True, "announce"))
def test_ip_multicast(tree, case):
    aggregate, tlvs = case
    transit = tree.routers["N4"]
    edges = [edge.address for edge in transit.children]
    route_by_smcroute(tree, transit)
    for edge in transit.children:
        edge.add_route(f"{MULTICAST} encap seg6local action End.MT node {edge.address} "
                       "dev to-N4 table local")
    if aggregate:
        transit.add_route(f"{MULTICAST} encap seg6local action End.Replicate "
                          f"node {transit.address} responders {','.join(edges)} "
                          "dev to-N6 table local")
    responders = f"responders {transit.address}" if aggregate else ""
    tree.top.override(f"{PROXY} encap mt branches {MULTICAST} {responders} dev to-N4")
    group = Group(tree, tlvs=tlvs,
                  edges={host: tree.router_of(host).address for host in tree.receivers})

    progress = group.transfer(MIXED, SIZES, count=20)

    ge(multicast_packets(transit), progress.next_psn - group.settings.psn, "packets routed")
    eq({entry["addr"]: entry["count"] for entry in group.show()["responders"]},
       {transit.address: 5} if aggregate else dict(zip(edges, (2, 1, 2))))


def bypass_the_transit(tree):
    tree.routers["N1"].add_route(f"{PROXY} via 2001:db8:0:61::1")


def tunnel_responses(tree, which="address"):
    edge = tree.routers["N1"]
    edge.override(edge.role(f"upstream {getattr(edge.parent, which)}"))


def test_asymmetric_return_path(tree):
    bypass_the_transit(tree)
    group = Group(tree)
    group.transfer(MIXED, SIZES, count=20)
    eq({entry["addr"]: entry["count"] for entry in group.show()["responders"]},
       {tree.routers["N4"].sid: 3, tree.routers["N1"].sid: 2})


@cases(to_its_address="address", to_its_sid="sid")
def test_upstream(tree, which):
    bypass_the_transit(tree)
    tunnel_responses(tree, which)
    group = Group(tree)
    head = Counters(tree.top.ns)

    group.transfer(MIXED, SIZES, count=20)

    eq(head.refresh().drops(), {})
    eq(group.show("transit", tree.routers["N4"].ns)["heard"], 5)


def set_key(router, secret):
    # With a terminal, ip would ask there for the secret.
    router.ns.run("setsid --wait ip sr hmac set 7 sha256", stdin=f"{secret}\n")


def require_hmac(tree):
    for edge in tree.routers["N4"].children:
        set_key(edge, "open sesame")
        edge.override(edge.role("hmac require"))


def test_hmac(tree):
    """The signature survives End.Replicate, and a wrong key at one edge stalls the group."""
    require_hmac(tree)
    set_key(tree.top, "open sesame")
    tree.top.override(tree.top.role("hmac 7"))
    for tlvs in ("inline", "announce"):
        Group(tree, tlvs=tlvs).transfer(MIXED, SIZES, count=10)

    set_key(tree.routers["N2"], "open barley")
    edge = Counters(tree.routers["N2"].ns)
    stalls(Group(tree, IMPATIENT), heard=4)
    eq(list(edge.refresh().drops()), ["drop_hmac_mismatch"])
    eq(edge["copies_out"], 0)


def test_hmac_missing(tree):
    router = tree.routers["N2"]
    router.override(router.role("hmac require"))
    edge = Counters(router.ns)
    stalls(Group(tree, IMPATIENT), heard=4)
    eq(list(edge.refresh().drops()), ["drop_hmac_missing"])


def apply_esp_recipe(tree):
    for name, recipe in (("N4", "mt-esp-parent.batch"), ("N1", "mt-esp-edge.batch")):
        ns = tree.routers[name].ns
        defer(ns.queue, "xfrm policy flush", "xfrm state flush")
        ns.run(["ip", "-batch", os.path.join(TOP, "Documentation", "examples", recipe)])


def unicast_during_transfer(tree):
    """The IPv6 packets that N4 and N1 put on the link between them."""
    taps = []
    for name, device in (("N4", "to-N1"), ("N1", "to-N4")):
        taps.append(tree.routers[name].ns.socket(socket.AF_PACKET, socket.SOCK_RAW))
        taps[-1].setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
        taps[-1].bind((device, ETH_P_ALL))

    Group(tree).transfer(MIXED, SIZES, count=10)

    packets = []
    for tap in taps:
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, (_, _, kind, *_) = tap.recvfrom(4096, socket.MSG_DONTWAIT)
                # An incoming packet would be shown again after its decryption.
                if kind == socket.PACKET_OUTGOING and not frame[0] & 1:
                    packets.append(frame[ETH_HLEN:])
    return packets


@cases(routed=False, upstream=True)
def test_esp_hides_the_tlvs(tree, upstream):
    secret = socket.inet_pton(socket.AF_INET6, tree.hosts["R1"].address)
    if upstream:
        tunnel_responses(tree)
    true(any(secret in packet for packet in unicast_during_transfer(tree)), "R1 in the clear")

    apply_esp_recipe(tree)
    packets = unicast_during_transfer(tree)

    eq({packet[6] for packet in packets}, {socket.IPPROTO_ESP}, "next headers")
    eq(len({packet[8:24] for packet in packets}), 2, "senders")
    eq([packet for packet in packets if secret in packet], [])


@cases(requests=("N4", "N1", False), responses=("N1", "N4", False), upstream=("N1", "N4", True))
def test_esp_refuses_plaintext(tree, case):
    sender, refuser, upstream = case
    if upstream:
        tunnel_responses(tree)
    apply_esp_recipe(tree)
    tree.routers[sender].ns.queue("xfrm policy deleteall dir out")
    delta = Counters(tree.routers[refuser].ns)
    stalls(Group(tree, IMPATIENT), heard=3)
    eq(list(delta.refresh().drops()), ["drop_ipsec_policy"])


main(setup)
