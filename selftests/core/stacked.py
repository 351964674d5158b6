#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Bridges and their ports, VLANs, bonds and macvlans, for "deliver" and as the receivers' links.

    wan --- node [device, on top of "low"] --- host [with a VLAN device, if the node has one]
"""

import socket

from lib import Netns, cases, dummy, eq, main, veth, wait_eq
from lib import mrh, rgb, roce
from lib.kmsg import KernelLog
from lib.multicast import Receiver
from lib.packets import Bench, Port, ipv6, parse_ipv6

SID, REMOTE, NODE = "2001:db8:e::1", "2001:db8:f::1", "2001:db8:0:1::1"
SOURCE, PROXY, HOST = "2001:db8:5::1", "2001:db8:ff::1", "2001:db8:a::2"

BRIDGE = ["link add top type bridge mcast_snooping 0", "link set low master top"]
KINDS = {
    "bridge": BRIDGE,
    "vlan": ["link add top link low type vlan id 7"],
    "bond": ["link add top type bond", "link set low down", "link set low master top"],
    "macvlan": ["link add top link low type macvlan mode bridge"],
    "vlan_on_bond": ["link add bond up type bond", "link set low down", "link set low master bond",
                     "link add top link bond type vlan id 7"],
}


class Node(Bench):
    def __init__(self, commands):
        super().__init__(Netns("node", forwarding=True))
        self.wan = self.port("wan", "2001:db8:0:1::", "::/0")
        self.host, self.far = Netns("host"), "low"
        dummy(self.node, "sr0")
        veth(self.node, self.host, a_dev="low", b_dev="low")
        Netns.flush()
        self.node.queue(*commands, "link set top up", "address add 2001:db8:a::1/64 dev top nodad")
        if "type vlan" in commands[-1]:
            self.host.queue("link add top link low up type vlan id 7")
            self.far = "top"
        self.host.queue(f"address add {HOST}/64 dev {self.far} nodad",
                        "route add ::/0 via 2001:db8:a::1")
        wait_eq(lambda: self.host.run("ping -c1 -W1 2001:db8:a::1", check=False).returncode, 0)
        self.log = KernelLog()

    def check_log(self):
        eq([line for line in self.log.messages() if "link becomes ready" not in line], [])


@cases(**{name: (commands, "top") for name, commands in KINDS.items()}, bridge_port=(BRIDGE, "low"))
def test_deliver(case):
    """A socket of the node gets the datagram of each protocol."""
    commands, device = case
    bench, inner = Node(commands), rgb.multicast6()
    receiver = Receiver(bench.node, rgb.GROUP, "top", port=rgb.PORT)
    bench.node.queue(f"sr bift add id {rgb.BIFT} bsl 64 bfr-id 1", f"sr mrh set deliver {device}",
                     *(f"route add {sid} encap seg6local action {action} deliver {device} dev sr0"
                       for sid, action in ((SID, "End.RGB"), (f"{SID}0", "End.Replicate"))))
    bench.expect(bench.wan, [rgb.tunnel(REMOTE, SID, rgb.option([1]), inner),
                             ipv6(REMOTE, f"{SID}0", socket.IPPROTO_IPV6, inner),
                             mrh.tunnel(REMOTE, NODE, "", mrh.LEAF, inner)], {})
    eq(receiver.poll(), [rgb.DATA] * 3)
    bench.check_log()


@cases(**KINDS)
def test_decap(commands):
    bench = Node(commands)
    receiver = Receiver(bench.host, mrh.GROUP6, bench.far, port=5004)
    bench.node.queue(f"sr mrh link add 1 via {HOST} dev top decap")
    bench.expect(bench.wan, mrh.tunnel(REMOTE, NODE, "84", (1, 0, 1), mrh.multicast6()), {})
    eq(receiver.poll(), [mrh.DATA])
    bench.check_log()


@cases(**KINDS)
def test_rdma_receiver(commands):
    """The edge reaches the receiver, and merges its ACK."""
    bench = Node(commands)
    bench.node.queue(f"route add {SID} encap seg6local action End.MT dev sr0")
    bench.host.socket(socket.AF_INET6, socket.SOCK_DGRAM).bind(("::", roce.ROCE_PORT))
    wire = Port(bench.host, bench.far, bench.node.ip_json("link show top")[0]["address"])
    request = roce.wrap(roce.request(SOURCE, PROXY, 0x123, 5), REMOTE, [SID, PROXY],
                        roce.mt_tlv(SID, [roce.Receiver(HOST, 9)]))
    bench.expect(bench.wan, request, {})
    eq([packet for packet in wire.packets() if packet[6] == socket.IPPROTO_UDP],
       [roce.request(PROXY, HOST, 9, 5, hop_limit=63)])

    seen = bench.exchange(wire, roce.response(HOST, PROXY, 0x123, 5))
    eq([parse_ipv6(packet).src for packet in seen[bench.wan]], [SID])
    eq(bench.counters["mt_acks_in"], 1)
    bench.check_log()


main()
