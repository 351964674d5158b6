#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The example tree of the MRH draft, in each of its encodings, byte for byte on every link."""

from lib import cases, eq, mac_of, main, true
from lib.mrh import (EXIT, GROUP4, GROUP6, LEAF, SOURCE6, Network, group_route, header, multicast4,
                     multicast6, tunnel, walk)
from lib.packets import Bench, FastCounters, Port, parse_ipv6, same_packets, send_raw

both_families = cases(ipv6=multicast6, ipv4=multicast4)


class Example(Network):
    """Figure 1, with a capture at the far end of each link and where a node delivers."""

    TREE = "2(2(1,2),3(2(2,3,4,5)),4,5)"
    LINKS = [("PE1", 2, "P1"), ("P1", 2, "P2"), ("P1", 3, "P3"), ("P1", 4, "PE8"),
             ("P1", 5, "PE9"), ("P2", 1, "PE2"), ("P2", 2, "PE3"), ("P2", 4, "P2"),
             ("P3", 2, "P4"), ("P4", 2, "PE4"), ("P4", 3, "PE5"), ("P4", 4, "PE6"),
             ("P4", 5, "PE7")]
    LEAVES = [f"PE{number}" for number in range(2, 10)]
    DEPTH = {"PE1": 0, "P1": 1, "P2": 2, "P3": 2, "P4": 3}

    def __init__(self):
        super().__init__(self.LINKS, [*self.LEAVES, "P2"])
        self.configure()
        self.bench = Bench(self.ingress, hops=12)
        self.taps = {(near, far): Port(self.ns[far], f"to-{near}") for near, far in self.via}
        self.exits = {node.label: Port(node, EXIT) for node in self.egresses}
        self.first_link = Port(self.ingress, "to-P1", mac_of(self.ns["P1"], "to-PE1"))
        self.stats = {name: FastCounters(ns) for name, ns in self.ns.items()}

    def follow(self, datagram, blocks, positions, tree=None, buds=()):
        """Have the ingress encode a tree, or else send these blocks, and check every hop."""
        def arriving(near, far, flow_label=0):
            return tunnel(SOURCE6, self.via[near, far], blocks, positions.get(far, LEAF), datagram,
                          hop_limit=64 - self.DEPTH[near], flow_label=flow_label)

        if tree:
            self.ingress.queue(*(f"route replace {group_route(group, tree)}"
                                 for group in (GROUP4, GROUP6)))
            send_raw(self.ingress, datagram)
        else:
            self.first_link.send(arriving("PE1", "P1"))
        self.bench.settle()

        seen = {hop: tap.packets() for hop, tap in self.taps.items()}
        delivered = {name: port.packets() for name, port in self.exits.items()}
        eq({name: drops for name, each in self.stats.items()
            if (drops := each.refresh().drops())}, {}, "drops")
        true(seen["PE1", "P1"], "a packet on the first link")
        flow_label = parse_ipv6(seen["PE1", "P1"][0]).flow_label
        for hop, packets in seen.items():
            same_packets(packets, [arriving(*hop, flow_label)], " to ".join(hop))
        for name, packets in delivered.items():
            same_packets(packets, [datagram] * (name in [*self.LEAVES, *buds]), f"at {name}")


# The blocks of P1 to P4, and the (SL, b, nB) with which a packet reaches each.
BASIC = ("088e0c4a10001400 04000800 0908 08000c0010001400",
         {"P1": (22, 0, 4), "P2": (14, 0, 2), "P3": (10, 0, 1), "P4": (8, 0, 4)})
L_FLAG = ("08880c469094 8488 0904 888c9094",
          {"P1": (14, 0, 4), "P2": (8, 0, 2), "P3": (6, 0, 1), "P4": (4, 0, 4)})
L_AND_B = ("017810c113 8488 4802 8178",
           {"P1": (11, 1, 0), "P2": (6, 0, 2), "P3": (4, 0, 1), "P4": (2, 1, 0)})


def test_reference_header(_):
    """All tests of MRH rely on header() and walk()."""
    for (blocks, positions), start in ((BASIC, "2903fd00 02c08000 0000 088e"),
                                       (L_FLAG, "2902fd00 01c08000 0000 0888"),
                                       (L_AND_B, "2902fd01 01600000 0000000000 0178")):
        mrh = header(blocks, positions["P1"])
        true(mrh.startswith(bytes.fromhex(start)), mrh.hex())
        eq(walk(mrh), [(2, 1), (2, 2), *((3, 2, link) for link in range(2, 6)), (4,), (5,)])


@both_families
def test_example_from_the_ingress(example, datagram):
    example.follow(datagram(), *L_AND_B, tree=Example.TREE)


@cases(basic=BASIC, l_flag=L_FLAG, l_and_b=L_AND_B)
def test_example_crafted(example, encoding):
    for datagram in multicast6(), multicast4():
        example.follow(datagram, *encoding)


@both_families
def test_bud_by_a_local_link(example, datagram):
    example.follow(datagram(), "017840c113 81d0 4802 8178",
                   {**L_AND_B[1], "P2": (6, 1, 0)}, "2(2(1,2,4),3(2(2,3,4,5)),4,5)", ["P2"])


def test_bud_by_link_0(example):
    example.follow(multicast6(), "017818e113 808488 4802 8178",
                   {**L_AND_B[1], "P1": (12, 1, 0), "P2": (7, 0, 3)}, buds=["P2"])


main(Example)
