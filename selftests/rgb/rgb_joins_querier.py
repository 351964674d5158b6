#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""An egress as the querier, against reports and queries that Scapy makes and tshark reads.

    ingress (1) --- egress (2) --- lan, where the test plays hosts and other routers
"""

import socket
import time
from contextlib import suppress

from scapy.contrib.igmp import IGMP
from scapy.contrib.igmpv3 import IGMPv3, IGMPv3gr, IGMPv3mq, IGMPv3mr
from scapy.layers.inet import IP, IPOption_Router_Alert
from scapy.layers.inet6 import (ICMPv6MLDMultAddrRec, ICMPv6MLQuery2, ICMPv6MLReport2, IPv6,
                                IPv6ExtHdrHopByHop, RouterAlert)

from lib import Netns, eq, ge, main, stays, veth, wait_for
from lib.joins import GROUP4, GROUP6, GROUPS, LEAVE_SECONDS, Star
from lib.packets import Port, packed, patch, tshark

IS_IN, IS_EX, TO_IN, TO_EX, ALLOW, BLOCK = range(1, 7)
OWN4, OWN6 = "10.0.0.100", "fe80::100"
LOWER, HIGHER = ("10.0.0.1", "fe80::1"), ("10.0.0.200", "fe80::200")
SOURCE4, SOURCE6 = "192.0.2.1", "2001:db8:feed::1"
BOTH = {(group, ""): [2] for group in GROUPS}


def packet(source, to, message, hops=1):
    if ":" in source:
        return bytes(IPv6(src=source, dst=to, hlim=hops) /
                     IPv6ExtHdrHopByHop(options=[RouterAlert()]) / message)
    return bytes(IP(src=source, dst=to, ttl=hops, options=[IPOption_Router_Alert()]) / message)


def report(kind, group, *sources, sender="", hops=1):
    if ":" in group:
        record = ICMPv6MLDMultAddrRec(rtype=kind, dst=group, sources=list(sources))
        return packet(sender or "fe80::7", "ff02::16", ICMPv6MLReport2(records=[record]), hops)
    record = IGMPv3gr(rtype=kind, maddr=group, srcaddrs=list(sources))
    return packet(sender or "10.0.0.7", "224.0.0.22", IGMPv3() / IGMPv3mr(records=[record]), hops)


def query(sender, group="", interval=125, suppress=0):
    if ":" in sender:
        return packet(sender, group or "ff02::1",
                      ICMPv6MLQuery2(mrd=1000, mladdr=group or "::", QQIC=interval, S=suppress))
    return packet(sender, group or "224.0.0.1",
                  IGMPv3(mrcode=10) / IGMPv3mq(gaddr=group or "0.0.0.0", qqic=interval, s=suppress))


def is_query(frame):
    return (frame[12:15] == b"\x08\x00\x46" and frame[38] == 0x11 or
            frame[12:14] == b"\x86\xdd" and frame[20] == 0 and frame[62] == 130)


class Lan(Star):
    def __init__(self, options=""):
        super().__init__(1)
        self.egress, self.far = self.egresses[0], Netns("lan")
        self.egress.sysctl("net.ipv6.conf.default.addr_gen_mode", 1)
        veth(self.egress, self.far, f"{OWN4}/24", a_dev="tv", b_dev="eth0")
        self.egress.queue(f"address add {OWN6}/64 dev tv nodad")
        self.port, self.seen = Port(self.far, "eth0"), []
        self.ingress.start()
        self.egress.start(f"viewers dev tv {options}")

    def queries(self):
        """Port.frames() would leave MLD out."""
        with suppress(BlockingIOError):
            while True:
                self.seen += filter(is_query, [self.port.socket.recv(2000, socket.MSG_DONTWAIT)])
        return self.seen

    def take_queries(self, count):
        wait_for(lambda: len(self.queries()) >= count, f"{count} queries")
        taken, self.seen = self.seen, []
        return taken

    def skip_startup(self):
        return self.take_queries(3 * len(GROUPS))

    def join_both(self):
        self.port.send(*(report(TO_EX, group) for group in GROUPS))
        self.ingress.expect(BOTH)

    def leave_both(self):
        self.port.send(*(report(TO_IN, group) for group in GROUPS))


def test_queries_as_tshark_reads_them():
    lan = Lan()
    frames = lan.skip_startup()
    lan.port.send(report(TO_EX, GROUP4), report(ALLOW, GROUP4, SOURCE4),
                  report(TO_EX, GROUP6), report(ALLOW, GROUP6, SOURCE6))
    lan.ingress.expect(BOTH | {(GROUP4, SOURCE4): [2], (GROUP6, SOURCE6): [2]})
    lan.leave_both()
    lan.ingress.expect({})
    frames += lan.queries()

    fields = """ip.src ip.dst ip.ttl ip.opt.ra igmp.version igmp.checksum.status igmp.max_resp
                igmp.qrv igmp.qqic igmp.maddr igmp.saddr ipv6.src ipv6.dst ipv6.hlim
                ipv6.opt.router_alert icmpv6.checksum.status icmpv6.mld.maximum_response_code
                icmpv6.mld.flag.qrv icmpv6.mld.qqi icmpv6.mld.multicast_address
                icmpv6.mld.source_address _ws.expert.message""".split()
    rows = [" ".join(filter(None, row)) for row in tshark(frames, *fields)]
    igmp, mld = f"{OWN4} {{}} 1 0 3 1 10 2 125 {{}}", f"{OWN6} {{}} 1 0 1 1000 2 125 {{}}"
    eq(sorted(rows), sorted(
        3 * [igmp.format("224.0.0.1", "0.0.0.0"), mld.format("ff02::1", "::")] +
        2 * [igmp.format(GROUP4, GROUP4), igmp.format(GROUP4, f"{GROUP4} {SOURCE4}"),
             mld.format(GROUP6, GROUP6), mld.format(GROUP6, f"{GROUP6} {SOURCE6}"),
             mld.format("ff02::1", f"{GROUP6} {SOURCE6}")]))


def test_reports_that_count_and_reports_that_do_not():
    lan = Lan()
    good4, good6 = report(TO_EX, "239.1.9.9"), report(TO_EX, "ff3e::99")
    lan.port.send(report(TO_EX, "239.1.9.9", hops=2), report(TO_EX, "ff3e::99", hops=2),
                  report(TO_EX, "ff3e::99", sender="2001:db8::7"), report(7, "239.1.9.9"),
                  report(TO_EX, "::ffff:239.1.9.9"), report(ALLOW, "239.1.9.9", "224.1.1.1"),
                  patch(good4, -1, 8), patch(good6, -1, 8), patch(good4, 15, 8),
                  good4[:-1], good6[:-1])

    def tagged(vlan, group):
        frame = lan.port.frame(report(TO_EX, group))
        return frame[:12] + b"\x81\x00" + (5 << 13 | vlan).to_bytes(2, "big") + frame[12:]

    lan.port.send_frames(tagged(9, "239.1.9.9"), tagged(0, "239.1.0.1"))
    lan.port.send(report(IS_EX, "239.1.0.2", SOURCE4, sender="0.0.0.0"),
                  packet("10.0.0.7", "239.1.0.3", IGMP(type=0x12, gaddr="239.1.0.3")),
                  report(IS_IN, GROUP6, SOURCE6))
    lan.ingress.expect({(f"239.1.0.{n}", ""): [2] for n in (1, 2, 3)} | {(GROUP6, SOURCE6): [2]})


def test_silent_viewers_expire():
    lan = Lan("query-interval 1")
    lan.join_both()
    lan.ingress.expect({})
    ge(len(lan.queries()), 4 * len(GROUPS), "general queries")


def test_lower_address_is_the_querier():
    """The egress then leaves the asking to it, and follows its queries."""
    lan = Lan()
    lan.skip_startup()
    lan.port.send(*map(query, LOWER))
    lan.join_both()
    lan.leave_both()
    lan.port.send(*(query(sender, group, suppress=1) for sender, group in zip(LOWER, GROUPS)))
    stays(lan.ingress.audiences, BOTH, LEAVE_SECONDS + 1)
    eq(lan.queries(), [])

    lan.port.send(*map(query, LOWER, GROUPS))
    lan.ingress.expect({})

    # Its last query promises another in a second.
    lan.port.send(*(query(sender, interval=1) for sender in LOWER))
    lan.skip_startup()


def test_higher_addresses_and_switches_are_ignored():
    lan = Lan()
    lan.skip_startup()
    lan.join_both()
    lan.port.send(*map(query, HIGHER), *map(query, HIGHER, GROUPS), query("0.0.0.0"),
                  query("0.0.0.0", GROUP4))
    stays(lan.ingress.audiences, BOTH, LEAVE_SECONDS + 1)
    lan.leave_both()
    lan.ingress.expect({})


def test_asks_again_with_a_new_carrier_or_address():
    lan = Lan()
    lan.skip_startup()
    lan.far.batch("link set eth0 down")
    wait_for(lambda: lan.egress.ip_json("link show tv")[0]["operstate"] != "UP", "no carrier")
    time.sleep(0.5)  # for the daemon to see that
    lan.far.batch("link set eth0 up")
    lan.port = Port(lan.far, "eth0")
    lan.take_queries(2 * len(GROUPS))  # the first ones may have gone by

    lan.join_both()
    time.sleep(1.5)  # for the last of those queries
    lan.egress.batch(f"address del {OWN6}/64 dev tv", "address add fe80::101/64 dev tv nodad")
    lan.port.send(report(TO_IN, GROUP6))
    wait_for(lambda: any(frame[22:38] == packed("fe80::101") for frame in lan.queries()),
             "a query from the new address")


main()
