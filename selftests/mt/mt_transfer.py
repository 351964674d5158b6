#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""One Soft-RoCE queue pair reaches many, through End.MT.

                  S1            source
                   |
                  N6            encap mt
                /    \
              N4      N5        End.Replicate
             /  \      \
           N1    N2     N3      End.MT
          /  \    |    /  \
         R1  R2  R3   R4  R5    receivers

Tests that need another shape draw it.  In all of them, each completion at the
source is followed at once by a comparison of the message at every receiver.
"""

from lib import ROOT, Counters, cases, defer, eq, ge, main, true, wait_for
from lib.rdma import PSN_MODULUS, Settings
from lib.tree import DRAFT, PROXY, SID_DEVICE, SOURCE, Group, Tree

# Around the padding, the path MTU, and the size from which copies share their payload.
SIZES = (0, 1, 3, 200, 1023, 1024, 1025, 2048, 20001)
MIXED = "send,write,send_imm,write_imm"
OPERATIONS = ("send", "send_imm", "send_inv", "write", "write_imm")


def setup():
    return Tree(DRAFT, mtu=1600).add_roles()


def test_draft_topology(tree):
    """The source's link carries the data once, and every router does its share."""
    group = Group(tree)
    deltas = {router: Counters(router.ns) for router in tree.routers.values()}
    before = tree.source.link_stats()["tx_bytes"]

    progress = group.transfer(sizes=[16384], count=16)

    packets = progress.bytes // group.settings.mtu
    for router, delta in deltas.items():
        delta.refresh()
        fan_out = len(router.children or router.hosts)
        # A veth can reorder, which looks like a step back and so renews the epoch.
        eq(delta.drops().keys() - {"drop_mt_old_epoch", "drop_mt_wrong_epoch"}, set(),
           f"drops at {router.name}")
        ge(delta["mt_requests"], packets, f"requests at {router.name}")
        ge(delta["copies_out"], fan_out * packets, f"copies from {router.name}")
        ge(delta["mt_acks_in"], fan_out, f"ACKs into {router.name}")
    shown = group.show()
    eq((shown["size"], shown["heard"]), (5, 5))
    eq(shown["confirmed_psn"], progress.next_psn - 1)
    # Not by "retransmissions", which also counts a packet that was overtaken on a veth.
    first_tries = packets / shown["requests"]
    sent = (tree.source.link_stats()["tx_bytes"] - before) * first_tries
    true(progress.bytes < sent < 1.1 * progress.bytes, f"{sent} bytes left the source")


@cases(**{f"{operation}.{tlvs}": (operation, tlvs)
          for operation in OPERATIONS for tlvs in ("inline", "announce")})
def test_operation(tree, case):
    """Each receiver has its own buffer address and key."""
    operation, tlvs = case
    group = Group(tree, tlvs=tlvs, memory="window_rkey" if operation == "send_inv" else "rkey")
    eq(len({qp.va for qp in group.receivers.values()}), 5, "different addresses")

    group.transfer(operation, SIZES, count=len(SIZES))

    edge = group.show("edge", tree.routers["N1"].ns)
    eq(edge.get("announced", False), tlvs == "announce", "announced")


def test_send_needs_no_memory_tlv(tree):
    Group(tree, memory="").transfer("send,send_imm", SIZES, count=18)


def test_write_without_memory_tlv(tree):
    """The source's own address and key pass unchanged."""
    receiver = tree.hosts["R3"]
    group = Group(tree, receivers=[receiver], memory="")
    qp = group.receivers[receiver]
    group.start("write", SIZES, count=len(SIZES), va=qp.va, rkey=qp.rkey)
    eq(group.finish().bytes_checked, sum(SIZES))


def test_smallest_path_mtu(tree):
    Group(tree, Settings(mtu=256)).transfer(MIXED, (255, 256, 257, 5000, 0), count=20)


@cases(inside_a_message=PSN_MODULUS - 21, at_the_start=0, after_one_packet=PSN_MODULUS - 1)
def test_psn_wrap(tree, psn):
    group = Group(tree, Settings(psn=psn))
    group.transfer(MIXED, [8192], count=8)
    eq(group.show()["confirmed_psn"], (psn + 63) % PSN_MODULUS)


def test_two_groups_at_once(tree):
    """They share the proxy, the PSNs and the receiver R3."""
    groups = [Group(tree, receivers=tree.receivers[:3], tlvs="inline"),
              Group(tree, receivers=tree.receivers[2:], tlvs="announce")]
    for group in groups:
        group.start(MIXED, SIZES)
    for group in groups + groups:
        group.advance(20)
    for group in groups:
        progress = group.stop()
        eq(progress.bytes_checked, 3 * progress.bytes)
        eq(group.show()["confirmed_psn"], progress.next_psn - 1)


def test_damage_before_the_edge_fails_the_icrc(tree):
    """An edge that computed the ICRC afresh would make the damaged packet valid."""
    edge, victim = tree.routers["N2"], tree.hosts["R3"]
    group = Group(tree, Settings(timeout=15))
    edge.ns.tc("qdisc add dev to-N4 ingress",
               "filter add dev to-N4 ingress protocol ipv6 matchall "
               "action pedit munge offset 800 u8 invert retain 0x10")
    defer(edge.ns.run, "tc qdisc del dev to-N4 ingress", check=False)
    accepted = victim.counter("rcvd_pkts")
    arrived = victim.link_stats()["rx_bytes"]

    group.start(sizes=[1024], count=1)
    wait_for(lambda: victim.link_stats()["rx_bytes"] > arrived + 3 * 1024, "three attempts")
    eq(victim.counter("rcvd_pkts"), accepted, "packets that passed the ICRC check")
    eq(group.progress().completed, 0)

    edge.ns.tc("qdisc del dev to-N4 ingress")
    eq(group.finish().bytes_checked, 5 * 1024)


def test_source_host_is_head(tree):
    """S1 wraps its own packets, and N6 becomes a transit router."""
    n6, source = tree.top, tree.source
    own_route = f"{PROXY} table {tree.table(source)}"
    n6.override(f"{PROXY} via {source.address}")
    n6.ns.queue(f"route add {n6.sid} encap seg6local action End.Replicate "
                f"branches {','.join(child.sid for child in n6.children)} dev {SID_DEVICE}")
    defer(n6.ns.queue, f"route del {n6.sid}")
    # The gateway lets the RDMA stack find a MAC address for the proxy.
    ROOT.batch(f"route add {n6.sid} {tree.gateway(source)}",
               f"route replace {own_route} encap mt branches {n6.sid} {tree.gateway(source)}")
    defer(ROOT.batch, f"route del {n6.sid}", f"route replace {own_route} {tree.gateway(source)}")
    group = Group(tree, head=ROOT)
    defer(ROOT.queue, f"sr group del {group.name}")

    group.transfer(MIXED, SIZES, count=36)

    eq(group.show()["heard"], 5)
    eq(group.show("transit", n6.ns)["heard"], 5)


def test_one_router_is_head_and_edge(_):
    """S1 -- N7 -- R1 to R5"""
    tree = Tree({"N7": [SOURCE, "R1", "R2", "R3", "R4", "R5"]}).add_roles()
    router = tree.top
    router.ns.queue(f"route add {PROXY} encap mt branches {router.sid} dev {SID_DEVICE}")
    group = Group(tree)

    group.transfer(MIXED, SIZES, count=36)

    eq(group.show("head")["heard"], 5)
    eq(group.show("edge")["heard"], 5)


def test_receiver_on_the_edge_node(_):
    """S1 -- N7 -- R1, which has the End.MT SID itself"""
    tree = Tree({"N7": [SOURCE, "R1"]})
    receiver, sid = tree.hosts["R1"], "2001:db8:8::100"
    tree.top.ns.queue(f"route add {PROXY} encap mt branches {sid} dev {SID_DEVICE}",
                      f"route add {sid} via {receiver.address}")
    ROOT.queue(f"route add {sid} encap seg6local action End.MT dev {receiver.device}",
               f"route add {PROXY} {tree.gateway(receiver)}")
    group = Group(tree, edges={receiver: sid})

    group.transfer(MIXED, SIZES, count=36)

    eq([entry["addr"] for entry in group.show("edge", ROOT)["responders"]], [receiver.address])
    eq([entry["addr"] for entry in group.show()["responders"]], [sid])


def test_vrf(_):
    """S1 -- N7 -- N8 -- N9 -- R1 and R2, with every link and route in a VRF"""
    tree = Tree({"N7": [SOURCE, "N8"], "N8": ["N9"], "N9": ["R1", "R2"]}, vrf=True).add_roles()
    group = Group(tree)
    edge = Counters(tree.routers["N9"].ns)
    before = sum(host.counter("sent_pkts") for host in tree.receivers)

    group.transfer(MIXED, SIZES, count=36)

    # A VRF shows each packet to PRE_ROUTING twice.
    edge.refresh()
    responses = sum(host.counter("sent_pkts") for host in tree.receivers) - before
    true(0 < edge["mt_acks_in"] <= responses, f"{edge['mt_acks_in']} of {responses} ACKs")
    eq(edge.drops(), {})


def test_48_receivers(_):
    """S1 -- N10 -- N11 to N14, each with 12 receivers: one more than a TLV holds"""
    edges = {f"N{11 + edge}": [f"R{12 * edge + n}" for n in range(1, 13)] for edge in range(4)}
    tree = Tree({"N10": [SOURCE, *edges], **edges}, mtu=4000).add_roles()
    group = Group(tree, Settings(timeout=19), configure=False)

    for group.tlvs in ("inline", "announce"):
        group.configure("replace")
        group.transfer(MIXED, (1, 3000, 5000), count=12)
        shown = group.show()
        eq((shown["size"], shown["heard"]), (48, 48))
        eq(shown.get("announced", False), group.tlvs == "announce")


main(setup)
