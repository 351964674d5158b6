#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Large groups, many groups, and what happens at the limits.  Every MTU is 1500.

           source
             |
            head            encap mt, and the only group configuration
           /    \
       leaf0    leaf1       each an End.Replicate SID, and up to 32 End.MT SIDs
         |        |
         receivers

Copies leave by a dummy device, where they are captured: a veth would queue
them in the CPU's backlog, which holds 1,000.
"""

from lib import (Monitor, Netns, contains, dummy, eq, ge, groups, le, main, module_parameter, note,
                 roce, veth, wait_for)
from lib.packets import Bench, Port, same_packets
from lib.roles import (BELOW, GROUP_QPN, HEAD, PROXY, RESPONDERS, SID, SOURCE, SOURCE_QPN, Edge,
                       Reply, as_sent)

PSN, OFFSET = 7, 0x40
PAYLOAD = bytes(range(256)) * 4
GROUP = f"{PROXY} group-qpn {GROUP_QPN}"
RECEIVERS_PER_COMMAND = 32


class Leaf:
    """A namespace below the head, with these edges and their receivers."""

    def __init__(self, bench, number, nr_edges, per_edge):
        self.ns = Netns(f"leaf{number}", forwarding=True)
        prefix, link = f"2001:db8:c{number}:", f"2001:db8:1:{number}::"
        self.sid = f"{prefix}:1"
        self.edges = {
            f"{prefix}e::{edge + 1:x}": [
                roce.Receiver(f"{prefix}a::{edge + 1:x}:{n + 1:x}", qpn=2 + n + (edge << 12),
                              va=(number << 48) + (edge << 32) + (n << 16), rkey=edge << 16 | n)
                for n in range(per_edge)]
            for edge in range(nr_edges)}
        self.receivers = [receiver for each in self.edges.values() for receiver in each]

        down, up = veth(bench.node, self.ns, f"{link}1/64", f"{link}2/64")
        bench.node.queue(f"route add {prefix}:/48 via {link}2 dev {down}")
        dummy(self.ns, "out")
        self.ns.queue(f"route add default via {link}1 dev {up}",
                      f"route add {prefix}a::/64 dev out",
                      f"route add {self.sid} encap seg6local action End.Replicate "
                      f"branches {','.join(self.edges)} repair off dev out",
                      *(f"route add {edge} encap seg6local action End.MT repair off dev out"
                        for edge in self.edges))
        self.responses = bench.port(f"in{number}", f"2001:db8:2:{number}::", node=self.ns)
        self.copies = bench.watch(Port(self.ns, "out", outgoing=True))


def members(edge, receivers):
    return f"edge {edge}" + "".join(
        f" receiver {each.address} qpn {each.qpn} va {each.va} rkey {each.rkey}"
        for each in receivers)


def large_group(nr_leaves, nr_edges, per_edge):
    module_parameter("mt_silence_ms", 600000)
    bench = Bench(Netns("head", forwarding=True))
    source = bench.port("source", "2001:db8:0:1::", SOURCE)
    leaves = [Leaf(bench, number, nr_edges // nr_leaves, per_edge) for number in range(nr_leaves)]
    first, *rest = [members(edge, receivers[n:n + RECEIVERS_PER_COMMAND])
                    for leaf in leaves for edge, receivers in leaf.edges.items()
                    for n in range(0, per_edge, RECEIVERS_PER_COMMAND)]
    bench.node.queue(f"sr tunsrc set {HEAD}",
                     f"route add {PROXY} encap mt "
                     f"branches {','.join(leaf.sid for leaf in leaves)} repair off dev source",
                     f"sr group add {GROUP} source {SOURCE} source-qpn {SOURCE_QPN} {first}",
                     *(f"sr group join {GROUP} {more}" for more in rest))
    return bench, source, leaves


def copy_for(receiver):
    return roce.request(PROXY, receiver.address, receiver.qpn, PSN, PAYLOAD, hop_limit=62,
                        opcode=roce.WRITE_ONLY, va=receiver.va + OFFSET, rkey=receiver.rkey)


def ack_of(receiver):
    return roce.response(receiver.address, PROXY, GROUP_QPN, PSN)


def write_to_all(bench, source, leaves, heard_without_one):
    write = roce.request(SOURCE, PROXY, GROUP_QPN, PSN, PAYLOAD, opcode=roce.WRITE_ONLY, va=OFFSET)
    bench.expect(source, write, {leaf.copies: list(map(copy_for, leaf.receivers))
                                 for leaf in leaves})
    note(f"{bench.counters['mt_announcements_out']} announcements")

    leaf = leaves[-1]
    late = leaf.receivers[len(leaf.receivers) // 3]
    for each in leaves:
        bench.expect(each.responses, [ack_of(one) for one in each.receivers if one != late], {})
    contains(bench.node.ip("sr group show"), f" {heard_without_one} of 1024 receivers heard")

    # The NAK is why the source goes back, so the epoch goes on and only its sender gets a copy.
    nak = roce.response(late.address, PROXY, GROUP_QPN, PSN, roce.NAK_SEQUENCE)
    eq(roce.parse_roce(bench.exchange(leaf.responses, nak)[source][-1]).psn, PSN)
    bench.expect(source, write, {leaf.copies: [copy_for(late)]})
    bench.expect(leaf.responses, ack_of(late), {source: [as_sent(
        roce.response(PROXY, SOURCE, SOURCE_QPN, PSN, sport=0xC000 | GROUP_QPN))]})


def test_1024_receivers_on_64_edges():
    bench, source, leaves = large_group(nr_leaves=2, nr_edges=64, per_edge=16)
    write_to_all(bench, source, leaves, heard_without_one=1008)
    for leaf in leaves:
        eq({group["sid"]: group["heard"] for group in leaf.ns.ip_json("sr group show")},
           {leaf.sid: 512, **dict.fromkeys(leaf.edges, 16)})


def test_1024_receivers_on_one_edge():
    bench, source, (leaf,) = large_group(nr_leaves=1, nr_edges=1, per_edge=1024)
    write_to_all(bench, source, [leaf], heard_without_one=0)
    shown, = (group for group in groups(leaf.ns) if group["role"] == "edge")
    eq([(each["addr"], each["psn"]) for each in shown["responders"]],
       [(receiver.address, PSN) for receiver in leaf.receivers])

    edge, = leaf.edges
    bench.node.ip_error(f"sr group join {GROUP} edge {edge} receiver 2001:db8:a::1 qpn 2",
                        "at most 1024 receivers")


def lone_edge():
    module_parameter("mt_silence_ms", 600000)
    module_parameter("mt_idle_timeout_ms", 600000)
    bench = Bench(Netns("edge", forwarding=True), hops=3)
    return Edge(bench, bench.port("uplink", "2001:db8:0:1::", "::/0"),
                bench.port("downlink", "2001:db8:0:2::", BELOW))


def flood(edge, qpns):
    """Send one packet for each of these groups, and return the number of copies."""
    tlv = roce.mt_tlv(SID, [roce.Receiver(RESPONDERS[0], 2)])
    packets = [roce.wrap(roce.request(SOURCE, PROXY, qpn, PSN), HEAD, [SID, PROXY], tlv,
                         epoch=1) for qpn in qpns]
    return len(edge.bench.exchange(edge.up, packets).get(edge.down, []))


def test_10000_groups():
    edge = lone_edge()
    counters, qpns = edge.bench.counters, range(1000, 11000)
    eq(flood(edge, qpns), 10000)
    eq((counters["mt_groups_learned"], counters.drops()), (10000, {}))
    eq(sorted(group["group_qpn"] for group in edge.node.ip_json("sr group show")), list(qpns))

    some = qpns[::333]
    seen = edge.bench.exchange(edge.down, [roce.response(RESPONDERS[0], PROXY, qpn, PSN)
                                           for qpn in some])
    same_packets(seen[edge.up], [as_sent(roce.aggregate(SID, PROXY, qpn, PSN, epoch=1, count=1))
                                 for qpn in some])

    module_parameter("mt_idle_timeout_ms", 1)
    eq(counters.wait("mt_groups_expired", 10000)["mt_groups_expired"], 10000)
    eq(edge.node.ip_json("sr group show"), [])


def flood_past_limit(name, limit):
    """Offer 200 groups beside a live one.  Return the edge and how many it took."""
    module_parameter(name, limit)
    edge = lone_edge().start()
    edge.hear(edge.response(0, 105), edge.response(1, 105))
    monitor = Monitor(edge.node)

    taken = flood(edge, range(1000, 1200))
    eq(edge.bench.counters.drops(), {"drop_mt_limit": 200 - taken})
    monitor.wait("over-limit", limit_name=name, limit=limit, proxy=PROXY, group_qpn=1000 + taken,
                 sid=SID)
    eq(len(edge.node.ip_json("sr group show")), 1 + taken)

    # Had the live group been evicted, it would have forgotten the first two ACKs.
    edge.request(106)
    edge.respond(2, 106, up=[Reply(105)])
    return edge, taken


def test_group_limit():
    edge, taken = flood_past_limit("mt_max_groups", 50)
    eq(taken, 49)
    edge.change_group()
    edge.start()

    edge.node.queue(f"sr group del {PROXY} group-qpn 1000")
    eq(flood(edge, [2000, 2001]), 1)


def test_groups_of_other_edges_shut_nobody_out():
    module_parameter("mt_max_groups", 10)
    edge, others = lone_edge(), roce.mt_tlv(HEAD, [roce.Receiver(RESPONDERS[0], 2)])
    edge.bench.exchange(edge.up, [edge.wrap(roce.request(SOURCE, PROXY, qpn, PSN), others)
                                  for qpn in range(1000, 1015)])
    eq(edge.bench.counters.drops(), {"drop_mt_not_listed": 10, "drop_mt_limit": 5})
    eq(flood(edge, range(2000, 2015)), 10)


def test_sids_of_one_group():
    """Under a prefix route, a sender could otherwise make one lookup walk every group."""
    edge = lone_edge()
    edge.node.queue(f"route add 2001:db8:eeee::/64 encap {edge.encap()} dev {edge.down.device}")
    monitor = Monitor(edge.node)
    packets = [roce.wrap(roce.request(SOURCE, PROXY, GROUP_QPN, PSN), HEAD, [sid, PROXY],
                         roce.mt_tlv(sid, [roce.Receiver(RESPONDERS[0], 2)]), epoch=1)
               for sid in (f"2001:db8:eeee::{n + 1:x}" for n in range(130))]
    eq(len(edge.bench.exchange(edge.up, packets)[edge.down]), 128)
    eq(edge.bench.counters.drops(), {"drop_mt_limit": 2})
    monitor.wait("over-limit", limit_name="max_group_sids", limit=128)


def test_memory_limit():
    edge, taken = flood_past_limit("mt_max_memory_kb", 64)
    note(f"64 KiB hold {taken} groups of one receiver, beside the live one")
    ge(taken, 32)
    le(taken, 199)

    # Memory counts until it is really free, a grace period later.
    edge.node.queue("sr group flush")
    wait_for(lambda: flood(edge, range(2000, 2000 + taken)) == taken, "the memory to return")


main()
