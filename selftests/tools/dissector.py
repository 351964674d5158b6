#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The Wireshark dissector reads what the module sends, and names what it would drop.

    source --- node --- out

The node is a head, an edge, an RGB ingress and an MRH ingress.  tshark is slow to start,
so the suite captures everything first and has it read once.
"""

import random
from pathlib import Path

from lib import Netns, cases, contains, dummy, epoch, eq, ge, main, mrh, probe, rgb, roce
from lib.packets import Bench, patch, send_raw, tshark, udp6

DISSECTOR = Path(__file__).resolve().parents[2] / "tools/wireshark/seg6ext.lua"
FIELDS = """endmt.epoch endmt.announcement endmt.announced endmt.edge endmt.receiver endmt.qpn
            endmt.boot endmt.counter endmt.membership endmt.highest endmt.direct endmt.first
            endmt.settled
            endmt.part endmt.total endmt.sid endmt.kind endmt.psn endmt.heard endmt.syndrome
            endmt.digest endmt.proxy
            endmt.va endmt.rkey rgb6.bift rgb6.ttl rgb6.bsl rgb6.bit mrh.sl mrh.b mrh.nb mrh.tree
            seg6probe.id seg6probe.port seg6probe.link seg6probe.behavior seg6probe.leaf
            seg6probe.sid seg6probe.size
            mrh.leaves seg6ext.malformed _ws.lua.error _ws.expert.message _ws.col.Info""".split()

SOURCE, PROXY, NODE, NEXT = "2001:db8:5::2", "2001:db8:f::1", "2001:db8:6::1", "2001:db8:a::100"
EDGE_1, EDGE_2 = "2001:db8:a:1::100", "2001:db8:a:2::100"
MEMBERS = (f"edge {EDGE_1} receiver 2001:db8:a:1::1 qpn 17 va 0x7f0000001000 rkey 0x1111 "
           f"edge {EDGE_2} receiver 2001:db8:a:2::1 qpn 18 receiver 2001:db8:a:2::2 qpn 16777215")
DRAFT_TREE = "2(1,2),3(2(2,3,4,5)),4,5"
WIDE_TREE = ",".join(f"{n}(1({n},40),{n + 100})" for n in range(1, 21))
DEEP_TREE = "1(" * 130 + "7" + ")" * 130
DATAGRAM = udp6(SOURCE, "ff3e::1", 5000, 5000, b"data")


def wrapped(tlvs):
    return roce.wrap(roce.request(SOURCE, PROXY, 256, 1), NODE, [NEXT, PROXY], tlvs)


def tree(blocks, at):
    return mrh.tunnel(NODE, NEXT, blocks, at, DATAGRAM)


def option(data):
    return rgb.tunnel(NODE, NEXT, data, DATAGRAM)


ONE = [roce.Receiver("2001:db8:a:1::1", 17, va=1, rkey=2)]
STAMP = epoch.Stamp(highest=7)
FAULTS = {
    "tlv_count": (wrapped(patch(roce.mt_tlv(EDGE_1, ONE), 20, 2)), "number of receivers"),
    "tlv_overrun": (wrapped(patch(roce.mt_tlv(EDGE_1, ONE), 1, 200)), "past the end of the SRH"),
    "tlv_short": (wrapped(roce.tlv(124, bytes(6))), "shorter than its fixed part"),
    "memory_alone": (wrapped(roce.memory_tlv(EDGE_1, ONE)), "does not match"),
    "memory_edge": (wrapped(roce.mt_tlv(EDGE_1, ONE) + roce.memory_tlv(EDGE_2, ONE)),
                    "does not match"),
    "aggregate_length": (patch(epoch.aggregate(EDGE_1, PROXY, 256, STAMP), 60, epoch.PRUNE),
                         "does not fit its kind"),
    "unnumbered": (STAMP.wrap(roce.announcement(SOURCE, PROXY, 256), NODE, [NEXT, PROXY], b""),
                   "lacks its numbers"),
    "rgb_version": (option(rgb.option([1], version=1)), "version is not 0"),
    "rgb_bsl": (option(rgb.option([1], bsl_code=2)), "disagrees with its BSL"),
    "rgb_short": (option(bytes([rgb.OPTION_TYPE, 4, 0, 0, 0, 0])), "cut short"),
    "mrh_sl": (tree("84", (9, 0, 1)), "in front of the tree"),
    "mrh_truncated": (tree("84", (1, 0, 2)), "past the end of the header"),
    "mrh_empty": (tree("81 00", (2, 1, 0)), "no branches"),
    "mrh_duplicate": (tree("84 84", (2, 0, 2)), "a link twice"),
    "mrh_loop": (tree("04 42", (2, 0, 1)), "beyond its block"),
    "mrh_overlap": (tree("04 41 08 41 84", (5, 0, 2)), "share octets"),
}


def capture():
    """What the module sends, by name."""
    bench = Bench(Netns("node", forwarding=True))
    node = bench.node
    dummy(node, "sr0", f"{NODE}/128", mtu=9000)
    src = bench.port("src", "2001:db8:0:1::", "2001:db8:5::/48")
    out = bench.port("out", "2001:db8:0:2::", "2001:db8:a::/48")
    group = f"source {SOURCE} source-qpn 9"
    node.queue(f"""
        route add {PROXY} encap mt branches {NEXT} dev sr0
        sr group add {PROXY} group-qpn 256 {group} {MEMBERS}
        sr group add {PROXY} group-qpn 257 {group} tlvs announce {MEMBERS}
        sr bift add id 74565 bsl 256
        sr bift neighbor add bift 74565 sid {NEXT} bfr-ids 1-256
        sr mrh link add 1 via 2001:db8:0:2::2 dev out""")

    def ingress(encap, datagram=DATAGRAM):
        node.batch(f"route replace ff3e::1 encap {encap} dev sr0 table local")
        bench.collect()
        send_raw(node, datagram)
        packet, = bench.collect()[out]
        return packet

    packets = {"rgb": ingress("rgb bfr-ids 2,3,9,256 ttl 9"), "leaf": ingress("mrh tree 1")}
    for name, text in ("draft", DRAFT_TREE), ("wide", WIDE_TREE), ("deep", DEEP_TREE):
        packets[name] = ingress(f"mrh tree '1({text})'")
    packets["probe"] = ingress("mrh tree 1",
                               udp6(SOURCE, "ff3e::1", 5000, probe.PORT, probe.probe()))
    packets["send"], packets["write"], packets["announcement"], packets["announced"] = (
        bench.exchange(src, [roce.request(SOURCE, PROXY, 256, 1),
                             roce.request(SOURCE, PROXY, 256, 2, opcode=0x0A),
                             roce.request(SOURCE, PROXY, 257, 1)])[out])

    sid, proxy = "2001:db8:6::100", "2001:db8:5::ffff"
    node.queue(f"route add {sid} encap seg6local action End.MT allow ::/0 dev sr0")
    packets["prune"], = bench.exchange(src, [
        STAMP.wrap(roce.request(SOURCE, proxy, qpn, 7), NEXT, [sid, proxy], roce.mt_tlv(edge, ONE))
        for qpn, edge in ((256, sid), (257, EDGE_1))])[src]
    packets["aggregate"], = bench.exchange(out, roce.response(ONE[0].address, proxy, 256, 7))[src]
    packets["answer"], = bench.exchange(src, probe.in_srh(SOURCE, sid, proxy,
                                                          probe.probe(5000)))[src]
    return packets


def mutations(packets):
    rng = random.Random(1)
    for number in range(600):
        packet = rng.choice(packets)
        for _ in range(3):
            packet = patch(packet, rng.randrange(40, len(packet) - 50), rng.randrange(256))
        yield f"mutation {number}", packet[:rng.choice([len(packet), rng.randrange(len(packet))])]


def setup():
    packets = capture()
    packets.update(mutations(list(packets.values())))
    packets.update({name: packet for name, (packet, _) in FAULTS.items()})
    packets["stock"] = wrapped(b"")

    ethernet = bytes(12) + b"\x86\xdd"
    rows = tshark([ethernet + packet for packet in packets.values()], *FIELDS,
                  options=["-X", f"lua_script:{DISSECTOR}"])
    eq(len(rows), len(packets), "lines from tshark")
    return {name: dict(zip(FIELDS, row), packet=packet)
            for (name, packet), row in zip(packets.items(), rows)}


def expect(row, protocol, **fields):
    eq({name: row[f"{protocol}.{name}"] for name in fields}, fields)
    eq((row["seg6ext.malformed"], row["_ws.lua.error"]), ("", ""), "complaints")


LISTED = {"edge": f"{EDGE_1},{EDGE_2}", "qpn": "17,18,16777215",
          "receiver": "2001:db8:a:1::1,2001:db8:a:2::1,2001:db8:a:2::2"}
MEMORY = {"va": "0x00007f0000001000", "rkey": "0x00001111"}


def test_receivers(rows):
    tag = str(roce.unwrap(rows["send"]["packet"]).epoch)
    expect(rows["send"], "endmt", **LISTED, va="", epoch=tag, announcement="0", announced="")


def test_epoch(rows):
    stamp = epoch.stamp_of(rows["write"]["packet"])
    expect(rows["write"], "endmt", boot=f"{stamp.boot:#010x}", counter=str(stamp.counter),
           membership=str(stamp.membership), highest="2", direct="0", settled="0")


def test_aggregate(rows):
    common = {"boot": "0xb007b007", "counter": str(STAMP.counter), "proxy": "2001:db8:5::ffff"}
    expect(rows["aggregate"], "endmt", **common, kind="0", psn="7", heard="1", syndrome="0x1f",
           digest=f"{epoch.digest(STAMP, ONE):#018x}")
    expect(rows["prune"], "endmt", **common, kind="2", sid="2001:db8:6::100")
    contains(rows["prune"]["_ws.col.Info"], "[End.MT prune]")


def test_memory(rows):
    expect(rows["write"], "endmt", **LISTED, **MEMORY)


def test_announcement(rows):
    expect(rows["announcement"], "endmt", **LISTED, **MEMORY, announcement="1", first="0",
           part="3", total="3", sid="::")
    contains(rows["announcement"]["_ws.col.Info"], "[End.MT announcement]")
    expect(rows["announced"], "endmt", edge="", announcement="0", announced="1")


def test_rgb(rows):
    expect(rows["rgb"], "rgb6", bift="74565", ttl="9", bsl="3", bit="2,3,9,256")
    contains(rows["rgb"]["_ws.col.Info"], "[RGB bits 2,3,9,256]")


def test_mrh(rows):
    expect(rows["draft"], "mrh", sl="11", b="1", nb="0", tree=DRAFT_TREE, leaves="8")
    expect(rows["wide"], "mrh", tree=WIDE_TREE, leaves="60")
    expect(rows["deep"], "mrh", tree=DEEP_TREE, leaves="1")
    expect(rows["leaf"], "mrh", sl="0", tree="")


def test_probe(rows):
    expect(rows["probe"], "seg6probe", id="0x01020304", port="5000", link="1", leaf="")
    expect(rows["answer"], "seg6probe", id="0x01020304", behavior="1", leaf="1", size="248",
           sid="2001:db8:6::100")
    contains(rows["answer"]["_ws.col.Info"], "[answer to a probe]")


def test_stock_srv6_is_left_alone(rows):
    expect(rows["stock"], "endmt", epoch="")


@cases(**{name: name for name in FAULTS})
def test_fault(rows, name):
    eq(rows[name]["seg6ext.malformed"], "1")
    contains(rows[name]["_ws.expert.message"], FAULTS[name][1])


def test_damage_raises_no_lua_error(rows):
    damaged = {name: row for name, row in rows.items() if name.startswith("mutation")}
    eq({name: row["_ws.expert.message"] for name, row in damaged.items() if row["_ws.lua.error"]},
       {})
    ge(sum(bool(row["seg6ext.malformed"]) for row in damaged.values()), 20, "faults named")


main(setup)
