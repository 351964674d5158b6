# SPDX-License-Identifier: GPL-2.0
"""The work that is timed.  Each case sets up a fresh router, and returns its Work."""

import socket
import struct
from typing import Callable, NamedTuple

from lib import epoch, eq, module_parameter, mrh, rgb, roce, stats
from lib.packets import packed, patch, udp6
from router import OUTS, PROXY, ROUTER, SID, SOURCE, Router, Stream, beyond

GROUP = "ff3e::1"
STAMP = epoch.Stamp()
# No receiver answers here, so each kept request evicts another.  This is room for about the
# 128 that Soft-RoCE leaves unconfirmed.
WINDOW = "repair 300kb"


class Work(NamedTuple):
    router: Router
    stream: Stream
    copies: int
    # An ACK is taken before any route lookup.
    routed: bool = True
    check: Callable[[], None] = lambda: None


def harness(work):
    """A stream of the same shape for the blackhole of a bare router, or of IP version 7."""
    packet = udp6(SOURCE, SID, 1, 1, bytes(len(work.stream.packet) - 48))
    packet = packet if work.routed else patch(packet, 0, 0x70)
    same = packet[work.stream.offset:][:len(work.stream.patches[0])]
    return Stream(packet, [same] * len(work.stream.patches), work.stream.offset)


def datagram(size=1024, to=GROUP):
    return udp6(SOURCE, to, 5000, 5000, bytes(size))


def ip6mr(count, size=1024):
    router = Router()
    sock = router.ns.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
    mrt6_init, mrt6_add_mif, mrt6_add_mfc = 200, 202, 204
    sock.setsockopt(socket.IPPROTO_IPV6, mrt6_init, 1)
    for mif, device in enumerate(["to-source", *OUTS]):
        sock.setsockopt(socket.IPPROTO_IPV6, mrt6_add_mif,
                        struct.pack("HBBHI", mif, 0, 1, router.ns.ifindex(device), 0))
    ends = b"".join(struct.pack("H6x16s4x", socket.AF_INET6, packed(address))
                    for address in (SOURCE, GROUP))
    sock.setsockopt(socket.IPPROTO_IPV6, mrt6_add_mfc, ends + struct.pack("HI28x", 0, 0x1FE))
    return Work(router, Stream.repeat(datagram(size), count), 8)


def bridge(count):
    """It floods to eight ports, and rewrites nothing."""
    router = Router("link add br0 up type bridge mcast_snooping 0",
                    *(f"link set {port} master br0" for port in ["to-source", *OUTS]))
    router.mac = bytes.fromhex("020000000099")
    return Work(router, Stream.repeat(datagram(), count), 8)


def sid(action):
    return f"route add {SID} encap seg6local action {action} dev out0"


def receivers(count):
    return [roce.Receiver(beyond(n), 2 + n) for n in sorted(range(count), key=lambda n: n % 8)]


def requests(numbers, size=1024, fanout=8, tlvs=None):
    """One for each (QPN, PSN).  The edge never checks an ICRC, so they share one."""
    inner = roce.request(SOURCE, PROXY, 2, 0, bytes(size))
    packet = STAMP.wrap(inner, SOURCE, [SID, PROXY],
                        tlvs or roce.group_tlvs({SID: receivers(fanout)}))
    return Stream(packet, [struct.pack("!II", *pair) for pair in numbers],
                  len(packet) - len(inner) + roce.BTH_OFFSET + 4)


def announcements(members, qpn=2):
    parts = {first: members[first:first + 44] for first in range(0, len(members), 44)}
    return [STAMP.wrap(epoch.Part(first, len(part), len(members)).announcement(SOURCE, PROXY, qpn),
                       SOURCE, [SID, PROXY], roce.group_tlvs({SID: part}))
            for first, part in parts.items()]


def end_mt(count, size=1024, fanout=8, options=WINDOW):
    return Work(Router(sid(f"End.MT {options}")),
                requests([(2, psn) for psn in range(count)], size, fanout), fanout)


def end_mt_groups(count, options, groups=10000):
    """Each packet is for another group than the last, and all groups take turns."""
    router = Router(sid(f"End.MT {options}"))
    router.blast(requests([(2 + n, 0) for n in range(groups)]), 8)
    eq(stats(router.ns)["mt_groups_learned"], groups)
    return Work(router,
                requests([(2 + n * 7919 % groups, 1 + n // groups) for n in range(count)]), 8)


def absorbed_ack(count, responders=8):
    """All but one receiver move on, so that nothing is due upstream."""
    def check():
        counters = stats(router.ns)
        eq((counters["mt_acks_in"], counters["mt_acks_out"]), (responders + count, 1))

    # The cases take turns, and an edge that has been idle would pass the ACKs on, or forget.
    module_parameter("mt_silence_ms", 3600_000)
    module_parameter("mt_idle_timeout_ms", 3600_000)
    router, members = Router(sid("End.MT")), receivers(responders)
    for announcement in announcements(members):
        router.blast(Stream.of([announcement]))
    router.blast(requests([(2, 0), (2, count)], size=0, tlvs=roce.ANNOUNCED), responders)
    router.blast(Stream.of([roce.response(member.address, PROXY, 2, 0) for member in members]))
    acks = [roce.response(members[1 + n * 397 % (responders - 1)].address, PROXY, 2, 1 + n)
            for n in range(count)]
    return Work(router, Stream.of(acks), 0, routed=False, check=check)


def absorbed_aggregate(count):
    """The same at a transit node with 8 branches, where each also has an epoch and a digest."""
    def aggregate(branch, psn):
        return epoch.aggregate(beyond(branch), PROXY, 2, STAMP, psn, roce.NO_CREDITS, count=8,
                               digest=branch)

    def check():
        counters = stats(router.ns)
        eq((counters["mt_acks_in"], counters["mt_acks_out"]), (8 + count, 8))

    router = Router(sid(f"End.Replicate branches {','.join(map(beyond, range(8)))}"))
    router.blast(requests([(2, 0), (2, count)], size=0, tlvs=roce.ANNOUNCED), 8)
    router.blast(Stream.of([aggregate(branch, 0) for branch in range(8)]))
    return Work(router, Stream.of([aggregate(1 + n * 397 % 7, 1 + n) for n in range(count)]), 0,
                routed=False, check=check)


def steered(count):
    return Stream.repeat(roce.wrap(datagram(), SOURCE, [SID, beyond(0)]), count)


def end_replicate(count):
    branches = ",".join(map(beyond, range(8)))
    return Work(Router(sid(f"End.Replicate branches {branches}")), steered(count), 8)


def end_rgb(count):
    neighbors = [f"sr bift neighbor add bift {rgb.BIFT} sid {beyond(n)} bfr-ids {n + 1}"
                 for n in range(8)]
    router = Router(sid("End.RGB"), f"sr bift add id {rgb.BIFT} bsl 256", *neighbors)
    packet = rgb.tunnel(SOURCE, SID, rgb.option(range(1, 9), bsl=256), datagram())
    return Work(router, Stream.repeat(packet, count), 8)


def mrh_transit(count):
    router = Router(*[f"sr mrh link add {n + 1} via fe80::2 dev {out}"
                      for n, out in enumerate(OUTS)])
    packet = mrh.tunnel(SOURCE, ROUTER, "81 ff", (2, 1, 0), datagram())
    return Work(router, Stream.repeat(packet, count), 8)


def end_x(count, action="End.X", qdisc=""):
    router = Router("address add 2001:db8:a::1/64 dev out0",
                    sid(f"{action} nh6 2001:db8:a::2" + (" oif out0" if "PFC" in action else "")))
    if qdisc:
        router.ns.batch("link set out0 txqueuelen 1000")
        router.ns.tc(f"qdisc add dev out0 root {qdisc}")
    return Work(router, steered(count), 1)


def unrelated(count, *commands):
    return Work(Router(*commands), Stream.repeat(datagram(to=beyond(0)), count), 1)


def unrelated_configured(count):
    return unrelated(count, f"route add {PROXY} encap mt branches {SID} dev out0",
                     f"sr group add {PROXY} group-qpn 2 source {SOURCE} source-qpn 2 edge {SID} "
                     f"receiver {beyond(0)} qpn 2", "sr mrh link add 1 via fe80::2 dev out0")


CASES = {
    "end_x_prio": lambda count: end_x(count, qdisc="prio"),
    "pfc_qdisc": lambda count: end_x(count, "End.X.PFC", "seg6pfc"),
    "pfc": lambda count: end_x(count, "End.X.PFC"),
    "end_x": end_x,
    "ack_8": absorbed_ack,
    "ack_1024": lambda count: absorbed_ack(count, 1024),
    "aggregate_8": absorbed_aggregate,
    "ip6mr_4096": lambda count: ip6mr(count, 4096),
    "mt_4096": lambda count: end_mt(count, 4096),
    "replicate": end_replicate,
    "rgb": end_rgb,
    "mrh": mrh_transit,
    "ip6mr_1024": ip6mr,
    "bridge": bridge,
    "mt_1024": end_mt,
    "mt_no_repair": lambda count: end_mt(count, options="repair off"),
    "mt_10000_groups": lambda count: end_mt_groups(count, "repair off"),
    "mt_10000_stores": lambda count: end_mt_groups(count, WINDOW),
    "mt_fanout_64": lambda count: end_mt(count, fanout=64),
    "unrelated_configured": unrelated_configured,
}
