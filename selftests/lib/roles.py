# SPDX-License-Identifier: GPL-2.0
"""An edge, a transit and a head behind one interface, for tests of the way up the tree.

Each has three responders, numbered from 0, behind the port "down".  Every step
states all that must go out of the port "up", which is compared octet by octet.
"""

import socket
from typing import NamedTuple

from . import epoch, roce
from .check import eq
from .cleanup import defer
from .netns import Netns
from .packets import Bench, ipv6, parse_ipv6, patch, same_packets
from .sr import groups, module_parameter

SOURCE, SOURCE_QPN = "2001:db8:5::1", 0x51
PROXY, GROUP_QPN = "2001:db8:ff::1", 0x123
HEAD, SID = "2001:db8:b::1", "2001:db8:b::2"
BELOW = "2001:db8:a::/48"
RESPONDERS = ["2001:db8:a::1", "2001:db8:a::2", "2001:db8:a::3"]
RECEIVERS = [roce.Receiver(address, 0x10 + n) for n, address in enumerate(RESPONDERS)]
EVERYONE = (0, 1, 2)
NODE = "2001:db8:0:2::1"
STRANGER = "2001:db8:a::99"

_MIGRATED = 0x40


class Reply(NamedTuple):
    """An ACK or NAK.  Without a count, it speaks for the whole group."""

    psn: int
    syndrome: int = roce.NO_CREDITS
    msn: int = 0
    count: int | None = None


def as_sent(response):
    """The module sets MigReq in its ACKs and NAKs, as a QP without an alternate path does."""
    response = patch(response, roce.BTH_OFFSET + 1, _MIGRATED)
    return response[:-4] + roce.icrc(response)


def tunnelled(packet, src, dst):
    return ipv6(src, dst, socket.IPPROTO_IPV6, packet)


def forwarded(packet):
    return patch(packet, 7, packet[7] - 1)


def unlabelled(packet):
    """The flow label is the module's to choose, and the ICRC does not cover it."""
    packet = patch(packet, 1, bytes([packet[1] & 0xF0, 0, 0]))
    return packet[:40] + unlabelled(packet[40:]) if packet[6] == socket.IPPROTO_IPV6 else packet


def make_node():
    """The arguments of a Role.  A slow machine's pauses must not end an epoch."""
    module_parameter("mt_silence_ms", 3600_000)
    bench = Bench(Netns("node", forwarding=True), hops=3)
    bench.node.queue(f"sr tunsrc set {HEAD}")
    up = bench.port("uplink", "2001:db8:0:1::", "::/0")
    down = bench.port("downlink", "2001:db8:0:2::", BELOW)
    return bench, up, down


class Role:
    """A route and its one group, until the scope ends."""

    name = ""
    address = SID
    counts = (2, 1, 3)

    def __init__(self, bench, up, down, options="", stamp=epoch.Stamp(), vrf="", repair="off"):
        """With repairs, a NAK may stay here and a timer may send at any time."""
        self.bench, self.node, self.up, self.down = bench, bench.node, up, down
        self.stamp, self.size, self.highest = stamp, sum(self.counts), None
        where = f"dev {down.device}" + (f" vrf {vrf}" if vrf else "")
        self.route = f"{self.address} encap {self.encap()} {options} repair {repair} {where}"
        self.node.queue(f"route add {self.route}")
        defer(self.node.queue, f"route del {self.address} {where}", "sr group flush")

    def wrap(self, inner, tlvs, stamp=None):
        return (stamp or self.stamp).wrap(inner, HEAD, [SID, PROXY], tlvs)

    def data(self, psn, tlvs=roce.mt_tlv(SID, RECEIVERS), stamp=None, **fields):
        """A request, in which the head passes down the highest PSN that it has seen."""
        if self.highest is None or psn - self.highest & roce.PSN_MASK < 1 << 23:
            self.highest = psn & roce.PSN_MASK
        return self.wrap(roce.request(SOURCE, PROXY, GROUP_QPN, psn, **fields), tlvs,
                         (stamp or self.stamp)._replace(highest=self.highest))

    def digest(self, who, count):
        """A transit node only adds digests up, so any multiple of the count will do."""
        return count * 0x9E3779B97F4A7C15 & epoch.MASK

    def message(self, src, psn=0, syndrome=0, msn=0, *, stamp=None, **fields):
        return epoch.aggregate(src, PROXY, GROUP_QPN, stamp or self.stamp, psn, syndrome, msn,
                               **fields)

    def response(self, who, psn, syndrome=roce.NO_CREDITS, msn=0, *, count=None, **fields):
        count = self.counts[who] if count is None else count
        fields.setdefault("digest", self.digest(who, count))
        return self.message(RESPONDERS[who], psn, syndrome, msn, count=count, **fields)

    def cnp(self, who, **fields):
        return self.message(RESPONDERS[who], kind=epoch.CNP, **fields)

    def reply(self, reply):
        count = reply.count or self.size
        return self.message(SID, reply.psn, reply.syndrome, reply.msn, count=count,
                            digest=self.digest(None, count))

    def merged_cnp(self, tclass=0, hops=None):
        hops = int(self.name == "transit") if hops is None else hops
        return self.message(SID, kind=epoch.CNP, count=self.size, tclass=tclass, hops=hops)

    def change_group(self):
        self.stamp, self.highest = self.stamp.changed(), None

    def note_copy(self, packet):
        pass

    def same(self, got, expected):
        same_packets(list(map(unlabelled, got)), list(map(unlabelled, expected)), "sent up")

    def expect(self, port, packets, up=(), drops=None):
        """Send, and require that only these packets leave, upwards, and these drops."""
        seen = self.bench.exchange(port, packets)
        eq(self.bench.counters.drops(), drops or {}, "drops")
        self.same(seen.pop(self.up, []), up)
        eq(seen, {}, "other ports")

    def request(self, *psns, to=EVERYONE, up=()):
        """Send data.  Require a copy for these responders, and these replies."""
        seen = self.bench.exchange(self.up, [self.data(psn) for psn in psns])
        copies = seen.pop(self.down, [])
        eq(self.bench.counters.drops(), {}, "drops")
        eq(sorted(parse_ipv6(copy).dst for copy in copies),
           sorted([RESPONDERS[who] for who in to] * len(psns)), "copies")
        if copies:
            self.note_copy(copies[-1])
        self.same(seen.pop(self.up, []), [self.reply(reply) for reply in up])
        eq(seen, {}, "other ports")

    def hear(self, *responses, up=(), drop=""):
        """Send responses.  Require these replies, or that all are dropped under a counter."""
        self.expect(self.down, list(responses), [self.reply(reply) for reply in up],
                    {drop: len(responses)} if drop else {})

    def passes_on(self, *responses):
        self.expect(self.down, list(responses), list(map(forwarded, responses)))

    def cannot_merge(self, *responses, reason):
        """Below the head, such responses travel on."""
        self.passes_on(*responses)

    def respond(self, who, psn, syndrome=roce.NO_CREDITS, msn=0, *, up=(), drop="", **aggregate):
        self.hear(self.response(who, psn, syndrome, msn, **aggregate), up=up, drop=drop)

    def first_responses(self, responses, last):
        """Have everyone heard.  Only a transit replies before the last one is."""
        seen = self.bench.exchange(self.down, responses).get(self.up, [])
        self.same(seen[-1:] if self.name == "transit" else seen, [self.reply(last)])

    def start(self, first=100, last=105):
        """Forward these PSNs, and have everyone acknowledge the first."""
        self.request(*range(first, last + 1))
        self.first_responses([self.response(who, first) for who in EVERYONE], Reply(first))
        return self

    def show(self):
        group, = groups(self.node)
        return group


class Edge(Role):
    name = "edge"
    counts = (1, 1, 1)

    def encap(self):
        return "seg6local action End.MT"

    def digest(self, who, count):
        return epoch.digest(self.stamp, RECEIVERS)

    def response(self, who, psn, syndrome=roce.NO_CREDITS, msn=0):
        """A receiver's flow label and source port mean nothing."""
        return roce.response(RESPONDERS[who], PROXY, GROUP_QPN, psn, syndrome, msn, sport=0xC001,
                             flow_label=0xABCDE)

    def cnp(self, who, **fields):
        return roce.cnp(RESPONDERS[who], PROXY, GROUP_QPN, **fields)


class Transit(Role):
    name = "transit"

    def encap(self):
        return f"seg6local action End.Replicate branches {','.join(RESPONDERS)}"


class UnderOldHead(Role):
    """Under a head of release 0.1.0, or with Tag 0 under one that knows only the draft."""

    def wrap(self, inner, tlvs, stamp=None):
        return roce.wrap(inner, HEAD, [SID, PROXY], tlvs, epoch=(stamp or self.stamp).tag)

    def message(self, src, psn=0, syndrome=0, msn=0, *, stamp=None, kind=epoch.RESPONSE, count=0,
                digest=0, **fields):
        fields.update(sport=(stamp or self.stamp).tag, flow_label=count)
        if kind == epoch.CNP:
            return roce.cnp(src, PROXY, GROUP_QPN, **fields)
        return as_sent(roce.response(src, PROXY, GROUP_QPN, psn, syndrome, msn, **fields))

    def same(self, got, expected):
        same_packets(got, expected, "sent up")

    def cannot_merge(self, *responses, reason):
        """Such a head could not tell what they are worth."""
        self.hear(*responses, drop=reason)


class OldEdge(UnderOldHead, Edge):
    pass


class OldTransit(UnderOldHead, Transit):
    pass


class Head(Role):
    name = "head"
    address = PROXY
    edges = RESPONDERS

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.change_group()

    def encap(self):
        return f"mt branches {','.join(RESPONDERS)}"

    def receivers(self, who, count=None):
        return [roce.Receiver(f"2001:db8:e:{who + 1}::{n + 1}", 9)
                for n in range(self.counts[who] if count is None else count)]

    def digest(self, who, count):
        return epoch.digest(self.stamp, self.receivers(who, min(count, 9)))

    def change_group(self):
        members = "".join(f" edge {edge}" + "".join(f" receiver {each.address} qpn {each.qpn}"
                                                    for each in self.receivers(who))
                          for who, edge in enumerate(self.edges))
        self.node.queue(f"sr group replace {PROXY} group-qpn {GROUP_QPN} source {SOURCE} "
                        f"source-qpn {SOURCE_QPN}{members}")

    def note_copy(self, packet):
        self.stamp = epoch.stamp_of(packet)

    def data(self, psn, **fields):
        return roce.request(SOURCE, PROXY, GROUP_QPN, psn, **fields)

    def same(self, got, expected):
        same_packets(got, expected, "sent to the source")

    def cannot_merge(self, *responses, reason):
        self.hear(*responses, drop=reason)

    def reply(self, reply):
        return as_sent(roce.response(PROXY, SOURCE, SOURCE_QPN, reply.psn, reply.syndrome,
                                     reply.msn, sport=0xC000 | GROUP_QPN))

    def merged_cnp(self, tclass=0):
        return roce.cnp(PROXY, SOURCE, SOURCE_QPN, sport=0xC000 | GROUP_QPN, tclass=tclass)
