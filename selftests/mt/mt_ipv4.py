#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Hosts with IPv4 GIDs, over a core that has only IPv6.

    S1 --- N6 --- N4 --- N1 --- R1, R2
                     \-- N2 --- R3
"""

from scapy.contrib.roce import BTH, CNPPadding
from scapy.layers.inet import IP, UDP
from scapy.packet import Raw

from lib import (Counters, Netns, cases, contains, dummy, eq, ge, groups, main, roce, true,
                 wait_for)
from lib.command import TOP
from lib.packets import Bench, Port, tshark
from lib.rdma import MIXED, REMOTE_ACCESS_ERROR, SIZES
from lib.scratch import scratch
from lib.tree import PROXY, PROXY4, SOURCE, Group, Tree

SHAPE = {"N6": [SOURCE, "N4"], "N4": ["N1", "N2"], "N1": ["R1", "R2"], "N2": ["R3"]}


def setup():
    return Tree(SHAPE, ipv4=True).add_roles()


def by_scapy(packet):
    """The same packet, with the ICRC and the header checksum that Scapy computes."""
    parsed = IP(packet)
    parsed.chksum, parsed[BTH].icrc = None, None
    return bytes(parsed)


@cases(inline="inline", announce="announce")
def test_operations(tree, tlvs):
    deltas = [Counters(router.ns) for router in tree.routers.values()]
    Group(tree, tlvs=tlvs).transfer(MIXED, (*SIZES, 1, 20001), count=28)
    Group(tree, tlvs=tlvs, memory="window_rkey").transfer("send_inv", SIZES, count=5)
    eq({name for delta in deltas for name in delta.refresh().drops()}
       - {"drop_mt_old_epoch", "drop_mt_wrong_epoch"}, set())


def test_on_the_wire(tree):
    links = {name: Port(tree.routers[name].ns, device, outgoing=True)
             for name, device in dict(N6="to-S1", N4="to-N1", N1="to-R1").items()}
    group = Group(tree, tlvs="inline")
    group.transfer("write", [3000], count=1)

    at_source, at_receiver = ([packet for packet in links[name].packets() if packet[0] == 0x45]
                              for name in ("N6", "N1"))
    for packet in at_source + at_receiver:
        eq(packet, by_scapy(packet))
    sent = [IP(packet) for packet in at_source if IP(packet).dst == PROXY4]
    copies = [IP(packet) for packet in at_receiver if IP(packet).src == PROXY4]
    ge(len(copies), 3)
    eq({(each.id, int(each.flags), each.ttl - 2) for each in sent},
       {(each.id, int(each.flags), each.ttl) for each in copies}, "identification, flags and TTL")
    contains([(IP(packet).src, IP(packet)[BTH].opcode) for packet in at_source],
             (PROXY4, roce.ACKNOWLEDGE))

    rows = tshark(links["N4"].frames(), "ip.dst", "endmt.receiver", "ipv6.dst", "endmt.proxy",
                  "seg6ext.malformed",
                  options=["-X", f"lua_script:{TOP}/tools/wireshark/seg6ext.lua"])
    contains(rows, [PROXY4, "::ffff:10.1.1.2,::ffff:10.1.2.2,::ffff:10.2.1.2",
                    tree.routers["N1"].sid, "", ""])
    aggregates = {tuple(row[2:]) for row in rows if row[3]}
    eq(aggregates, {(tree.top.address, f"::ffff:{PROXY4}", "")})


def test_loss_is_repaired(tree):
    tree.routers["N1"].impair("to-R1", "loss 3%")
    tree.routers["N4"].impair("to-N2", "loss 3%")
    deltas = [Counters(tree.routers[name].ns) for name in ("N1", "N4")]
    Group(tree).transfer(MIXED, [16384], count=40)
    for delta in deltas:
        ge(delta.refresh()["mt_repairs"], 1)


def test_naks_reach_the_source(tree):
    group, slow = Group(tree), tree.hosts["R2"]
    rnrs = tree.source.counter("rcvd_rnr_err")
    group.withhold_buffers(slow)
    group.start(count=200)
    wait_for(lambda: tree.source.counter("rcvd_rnr_err") > rnrs, "an RNR NAK")
    group.withhold_buffers(slow, False)
    eq(group.finish().completed, 200)

    group = Group(tree, memory="")
    group.start("write", count=1, rkey=0xBAD)
    group.finish(REMOTE_ACCESS_ERROR)


def test_cnp_of_a_real_adapter(tree):
    """The fields and the ICRC are those of a ConnectX-4 Lx's frame in Scapy's own tests."""
    proxy, receiver, source, qpn = "10.0.18.1", "10.0.17.1", "10.0.16.2", 0x118
    cnp = bytes(IP(src=receiver, dst=proxy, tos=0xC2, id=0x718C, flags="DF")
                / UDP(sport=0, dport=4791, chksum=0) / BTH(opcode=roce.CNP, becn=1, dqpn=qpn)
                / CNPPadding())
    eq(cnp[-4:].hex(), "82fd002a", "Scapy's ICRC beside the adapter's")

    bench = Bench(Netns("node", forwarding=True))
    port = bench.port("hosts", "2001:db8:0:1::")
    dummy(bench.node, "sr0", "2001:db8:e::1/128")
    bench.node.queue(f"""
        route add 10.0.16.0/23 via inet6 2001:db8:0:1::2 dev hosts
        route add 2001:db8:e::100 encap seg6local action End.MT dev sr0
        route add {proxy} encap mt dev sr0
        sr group add {proxy} group-qpn {qpn} source {source} source-qpn 17 \
            edge 2001:db8:e::100 receiver {receiver} qpn 18""")
    send = (IP(src=source, dst=proxy, flags="DF") / UDP(sport=5, dport=4791, chksum=0)
            / BTH(opcode=roce.SEND_ONLY, dqpn=qpn, psn=7) / Raw(b"data"))
    eq(len(bench.exchange(port, bytes(send))[port]), 1, "copies")

    bench.expect_drop(port, cnp[:-1] + b"\0", "drop_mt_bad_icrc")
    port.send(cnp)
    merged, = port.wait()
    eq(merged, by_scapy(merged))
    eq((IP(merged).src, IP(merged).dst, IP(merged)[BTH].opcode, IP(merged)[BTH].dqpn),
       (proxy, source, roce.CNP, 17))


def test_saved_state(tree):
    head, saved = tree.top.ns, scratch() / "saved.batch"
    state = f"{TOP}/tools/seg6ext-state/seg6ext-state"
    head.batch("sr group flush")
    group = Group(tree)
    head.run(f"{state} save {saved}")
    contains(saved.read_text(), f"{PROXY4} group-qpn {group.qpn} source 10.6.1.2 ")
    true("::ffff" not in saved.read_text(), "addresses are plain IPv4")

    head.batch(f"route del {PROXY4}", "sr group flush")
    head.run(f"{state} restore {saved}")
    group.transfer(MIXED, SIZES, count=5)
    edge, = groups(tree.routers["N2"].ns, group.name)
    eq((edge["proxy"], edge["source"]), (PROXY4, "10.6.1.2"))


def test_a_group_has_one_family(tree):
    for proxy, source, receiver in ((PROXY4, "2001:db8::2", "10.0.0.3"),
                                    (PROXY4, "10.0.0.2", "2001:db8::3"),
                                    (PROXY, "2001:db8::2", "10.0.0.3")):
        tree.top.ns.ip_error(f"sr group add {proxy} group-qpn 5 source {source} source-qpn 5 "
                             f"edge 2001:db8:1::100 receiver {receiver} qpn 5",
                             "must be all IPv4 or all IPv6")


def test_allow_receivers(tree):
    edge = tree.routers["N1"]
    edge.override(edge.role("allow-receivers 10.1.0.0/16"))
    Group(tree).transfer()
    contains(edge.ns.ip(f"-6 route show {edge.sid}"), "allow-receivers 10.1.0.0/16")

    edge.override(edge.role("allow-receivers 10.1.1.0/24"))
    delta, group = Counters(edge.ns), Group(tree)
    group.start(count=1)
    delta.wait("drop_mt_receiver_denied")
    eq(group.progress().completed, 0)


main(setup)
