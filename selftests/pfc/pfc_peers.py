#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The peers and ports that a full seg6pfc queue pauses.  lib/pfc.py shows the router."""

import socket
import statistics
import struct
import time

from lib import (Monitor, Netns, cases, defer, dummy, eq, ge, mac_of, main, stays, true, veth,
                 wait_eq, wait_for)
from lib.check import PATIENCE
from lib.packets import ETH_HLEN, Port, icmpv6, ipv6, same_packets, transport_checksum, tshark
from lib.pfc import (BEYOND, ETHERNET, LONGEST, NEIGHBOR, PATIENT, ROUTER, SID, Router, datagram,
                     datagrams, forwarded, parse_pause, pause_frame, srv6, tunnelled, wait_frames,
                     wait_pause)
from lib.pfc_queue import (FEEDER, PAUSE, PEER, QUANTA, RESUME, SECOND, SMALL, heard, held, hold,
                           kick, pick, release, tbf)

ICMPV6, IPV6, SO_TIMESTAMPNS = socket.IPPROTO_ICMPV6, socket.IPPROTO_IPV6, 35
HOP_1, HOP_2, PEERS = "2001:db8:f::a", "2001:db8:f::b", "2001:db8:f:e::/64"


def still_paused(router):
    """Nothing but pauses has come, and they keep coming."""
    frames = router.wan.frames() + wait_frames(router.wan, 2)
    eq(list(map(parse_pause, frames)), [PAUSE] * len(frames))


# Pauses that are sent

def expected_tunnel(router, quanta, segs=(), sid=PEER, tclass=48 << 2, **header):
    frame = pause_frame(quanta, router.out.peer_mac)
    if segs:
        return srv6([*segs, sid], 0, ETHERNET, frame, ROUTER, tclass=tclass, **header)
    return ipv6(ROUTER, sid, ETHERNET, frame, tclass=tclass, **header)


@cases(
    no_srh=("", {}),
    segs=(f"segs {HOP_1},{HOP_2}", {"segs": [HOP_1, HOP_2]}),
    segs_with_sid=(f"segs {HOP_1},{PEER}", {"segs": [HOP_1]}),
    slice=("dscp 10 flowlabel 0xfffff", {"tclass": 10 << 2, "flow_label": 0xFFFFF}),
)
def test_pause_by_tunnel(router, case):
    options, tunnel = case
    router.add("peer", f"{PEER} dev out {FEEDER} {options}")
    held(router)
    router.expect(router.wan, datagrams(10), {})
    router.feed([datagram()])
    same_packets(router.wan.wait()[:1], [expected_tunnel(router, PAUSE, **tunnel)])
    release(router)
    same_packets([wait_pause(router.wan, RESUME)[ETH_HLEN:]],
                 [expected_tunnel(router, RESUME, **tunnel)])


def test_native_pause_and_tshark(router):
    router.add("port", "side speed 1gbit")
    router.add("peer", f"{PEER} dev out {FEEDER} segs {HOP_1}")
    held(router, f"root {SMALL} lossless 3,5", quanta={3: LONGEST, 5: LONGEST})
    router.feed(datagrams(11) + datagrams(11, priority=5))
    frames = [wait_pause(router.side, {3: LONGEST, 5: LONGEST}),
              wait_pause(router.wan, {3: QUANTA, 5: QUANTA})]
    eq(router.show("port", "side")[0]["paused"], [3, 5])
    hold(router, {5: 0})
    wait_for(lambda: router.show("port", "side")[0]["resumes"], "one priority to be resumed")
    frames.append(wait_pause(router.side, {3: LONGEST, 5: 0}))
    release(router)
    eq(frames[0], pause_frame({3: LONGEST, 5: LONGEST}, router.side.peer_mac))
    eq(tshark(frames, "macc.opcode", "macc.cbfc.enbv", "macc.cbfc.pause_time.c3",
              "macc.cbfc.pause_time.c5", "_ws.expert"),
       [["0x0101", "0x0028", str(three), str(five), ""]
        for three, five in ((LONGEST, LONGEST), (QUANTA, QUANTA), (LONGEST, 0))])


def test_only_feeders_are_paused(router):
    router.add("tenant", f"1 dev out dst {BEYOND}")
    for peer in f"{PEER} dev out tenant 1", f"{HOP_1} dev out", f"{HOP_2} dev side tenant 1":
        router.add("peer", f"{peer} {FEEDER}")
    router.add("port", "out tenant 1")
    router.add("port", "side")
    router.add("port", "wan tenant 1 tx off")
    router.add_qdiscs(f"root {SMALL}")
    hold(router)
    router.feed(datagrams(11))
    eq(set(router.wan.wait(3)), {expected_tunnel(router, PAUSE)})
    eq(router.out.frames() + router.side.frames(), [])


def test_repeats(router):
    """At half the pause's length, and then one resume."""
    router.add("peer", f"{PEER} dev out {FEEDER}")
    held(router)
    sock = Port(router.outside, "wan").socket
    sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    sock.settimeout(PATIENCE)
    router.feed(datagrams(11))
    times = []
    while len(times) < 12:
        frame, [(_, _, stamp)], _, _ = sock.recvmsg(2000, 64)
        if frame[ETH_HLEN:] == expected_tunnel(router, PAUSE):
            seconds, nanoseconds = struct.unpack("ll", stamp)
            times.append(seconds + nanoseconds / 1e9)
    gap = statistics.median(later - earlier for earlier, later in zip(times, times[1:]))
    true(0.045 < gap < 0.09, f"a gap of {gap} s")

    release(router)
    pauses = []
    wait_for(lambda: pauses.extend(heard(router)) or RESUME in pauses, "the resume")
    eq(pauses, [PAUSE] * (len(pauses) - 1) + [RESUME])
    stays(lambda: heard(router), [], 0.2, "after the resume")


def test_repeats_as_headroom_shrinks(router):
    """At 11000, 14000, 17000 and 20000 octets, long before the timer would."""
    router.add("peer", f"{PEER} dev out speed 1kbit")
    held(router)
    for packet in datagrams(20):
        router.feed([packet])
    ge(heard(router).count({3: 1}), 4)


def test_xon_under_tbf(router):
    """tbf lets 3 packets go each time, and holds one more outside the queue."""
    router.add("peer", f"{PEER} dev out {FEEDER}")
    held(router, f"root handle 1: {tbf(3900)}", f"parent 1:1 {SMALL}")
    packets = datagrams(11)
    router.feed(packets)
    router.expect_out([])
    release(router)
    router.expect_out(forwarded(packets[:3]))
    still_paused(router)
    eq(router.queue()["depth"], 7000)

    router.node.tc(f"qdisc change dev out root handle 1: {tbf(3900)}")
    kick(router)
    router.expect_out(forwarded(packets[3:6]))
    wait_pause(router.wan, RESUME)
    eq(router.queue()["depth"], 4000)


def test_under_mq(router):
    router.node.queue(f"link add wide up numtxqueues 2 type veth peer name wide numrxqueues 2 "
                      f"netns {router.outside.name} address {mac_of(router.outside, 'wide')}")
    defer(router.node.queue, "link del wide")
    Netns.flush()
    router.outside.batch("link set wide up")
    router.node.queue(f"neigh add fe80::2 lladdr {mac_of(router.outside, 'wide')} dev wide",
                      f"route add {SECOND} via fe80::2 dev wide")
    wide = Port(router.outside, "wide")
    router.add("port", "wide tx off")
    router.add("peer", f"{PEER} dev wide {FEEDER}")
    child = f"seg6pfc {PATIENT} xoff 10000 limit 200000"
    router.add_qdiscs("root handle 1: mq", f"parent 1:1 handle 2: {child}",
                      f"parent 1:2 handle 3: {tbf(3900)}", f"parent 3:1 handle 4: {child}",
                      device="wide")

    hold(router, port=wide)
    packets = datagrams(120, dst=SECOND)  # flows, which a hash spreads
    router.feed(packets)
    eq(wide.packets(), [])
    queues = {queue["handle"]: queue for queue in router.show("queue", "dev wide priority 3")}
    eq([pick(queues[handle], "paused", "congested") for handle in ("2:", "4:")], [[True] * 2] * 2)

    release(router, wide)
    sent = wide.wait(queues["2:"]["depth"] // 1000)
    still_paused(router)
    router.node.tc(f"qdisc change dev wide parent 1:2 handle 3: {tbf(200000)}")
    kick(router, wide)
    wait_pause(router.wan, RESUME)
    eq(sorted(sent + wide.wait(len(packets) - len(sent))), sorted(forwarded(packets)))


# Learning and probing

def visited(*path):
    """A packet that has come this way, and that the router only forwards."""
    return srv6([*path, "2001:db8:b::1"], len(path), IPV6, datagram(size=100))


def test_learning(router):
    events = Monitor(router.node)
    router.add("learn", f"{PEERS} dev out {FEEDER} dscp 9")
    held(router)
    router.feed([visited(HOP_1), srv6([BEYOND, PEER], 0, IPV6, datagram()),
                 *[visited("2001:db8:f:e::2", PEER, HOP_1, HOP_2)] * 2])
    events.wait("learned", object="pfc", sid=PEER, dev="out", tenant=0)
    [peer] = router.show("peer")
    eq(pick(peer, "sid", "segs", "learned"), [PEER, [HOP_2, HOP_1], True])
    true(0 < peer["expires"] <= 60000)
    eq(router.counters.refresh()["pfc_peers_learned"], 1)
    true("pfc peer" not in router.node.ip("sr save"))

    router.feed(datagrams(11))
    same_packets(router.wan.wait()[:1],
                 [expected_tunnel(router, PAUSE, [HOP_2, HOP_1], tclass=9 << 2)])
    router.node.queue("sr pfc learn flush")
    eq(router.show("peer"), [], "after the rule has gone")


def test_cap_and_static_peers(router):
    def peers():
        return {peer["sid"]: pick(peer, "learned", "segs") for peer in router.show("peer")}

    second, third = "2001:db8:f:e::2", "2001:db8:f:e::3"
    router.add("learn", f"{PEERS} dev out max 2")
    router.exchange(router.wan, [visited(PEER, *[HOP_1] * 9), *map(visited, (PEER, second, third))])
    eq(router.counters.moved(), {"pfc_peers_learned": 2, "pfc_peers_refused": 2})
    eq(peers(), {PEER: [True, None], second: [True, None]})

    router.add("peer", f"{PEER} dev out segs {HOP_2}")
    router.feed([visited(PEER, HOP_1), visited(third)])
    eq(peers(), {PEER: [None, [HOP_2]], second: [True, None], third: [True, None]})


def test_expiry(router):
    events = Monitor(router.node)
    router.add("learn", f"{PEERS} dev out max 1 timeout 1s")
    router.counters.reset()
    for _ in range(10):
        last = time.monotonic()
        router.feed([visited(PEER)])
        time.sleep(0.05)  # the pace of the traffic
    events.wait("expired", sid=PEER, dev="out")
    ge(time.monotonic() - last, 0.98, "since the last packet")
    wait_eq(lambda: router.show("peer"), [])
    eq(router.counters.refresh()["pfc_peers_expired"], 1)
    router.feed([visited("2001:db8:f:e::2")])
    events.wait("learned", sid="2001:db8:f:e::2")


def test_probes(router):
    """At 8 Mbit/s, as many octets are in flight as the round trip has microseconds."""
    def resize(limit):
        router.node.tc(f"qdisc change dev out root seg6pfc limit {limit}")

    router.add_qdiscs("root seg6pfc limit 256mb")
    events = Monitor(router.node)
    router.feed([datagram()])
    start = time.monotonic()
    router.add("peer", f"{PEER} dev out speed 8mbit probe 100ms segs {HOP_1}")
    events_of_peer = {"object": "pfc", "sid": PEER, "dev": "out"}
    Netns.flush()
    events.wait("peer-down", **events_of_peer)
    probes = router.wan.wait(3)
    eq(pick(router.show("peer")[0], "unreachable", "rtt"), [True, None])
    eq(router.queue()["xoff"], 128 << 20)

    probe = (probes + router.wan.packets())[-1]
    request = probe[80:]
    same_packets([probe], [srv6([HOP_1, PEER], 0, ICMPV6, request, ROUTER, tclass=48 << 2)])
    eq((request[0], transport_checksum(ROUTER, PEER, ICMPV6, request)), (128, 0))
    time.sleep(0.05)  # the delay of the WAN
    router.feed([ipv6(PEER, ROUTER, ICMPV6, icmpv6(PEER, ROUTER, 129, request[4:]))])
    most = time.monotonic() - start
    events.wait("peer-up", **events_of_peer)
    rtt = router.show("peer")[0]["rtt"]
    true(0.05 <= rtt / 1e6 <= most, f"a round trip of {rtt} us")

    wait_eq(lambda: router.queue()["xoff"], 192 << 20)
    resize(6 * rtt)
    eq(router.queue()["xoff"], 4 * rtt)
    true(all(event["event"] != "headroom" for event in events.poll()))
    resize(rtt)
    events.wait("headroom", dev="out", tenant=0, needed=rtt, headroom=rtt - rtt // 16)
    router.node.tc("qdisc change dev out root seg6pfc xoff 5000")
    eq(router.queue()["xoff"], 5000)
    router.wan.frames()
    router.wan.wait(3)
    eq([event["event"] for event in events.poll()].count("headroom"), 1)


# Changes in the midst of it all

def test_change_while_congested(router):
    router.add("peer", f"{PEER} dev out {FEEDER}")
    held(router)
    router.feed(datagrams(15))
    router.node.tc("qdisc change dev out root seg6pfc xoff 2000 xon 1000 limit 5000")
    still_paused(router)
    router.node.tc("qdisc change dev out root seg6pfc lossless none")
    wait_pause(router.wan, RESUME)
    router.expect_out([])
    router.node.tc("qdisc change dev out root seg6pfc watchdog 1ms")
    router.expect_out(forwarded(datagrams(15)))


@cases(qdisc="tc qdisc del dev sink root", link_down="ip link set sink down",
       device="ip link del sink", namespace=None)
def test_removal_while_congested(router, command):
    ns, outside = Netns("doomed", forwarding=True), Netns("neighbor")
    veth(ns, outside, f"{ROUTER}/64", "2001:db8:0:1::2/64", a_dev="wan", b_dev="wan")
    dummy(ns, "sink", "2001:db8:0:2::1/64")
    ns.queue("route add default via 2001:db8:0:1::2", f"route add {BEYOND} dev sink",
             f"route add {SID} encap seg6local action End.X.PFC nh6 {NEIGHBOR} oif sink dev wan",
             f"sr pfc port add wan {FEEDER}", f"sr pfc learn add {PEERS} dev sink {FEEDER}")
    ns.tc(f"qdisc add dev sink root {SMALL}")
    wan = Port(outside, "wan", mac_of(ns, "wan"))
    wan.send(tunnelled({3: LONGEST}), srv6([PEER, BEYOND], 1, IPV6, datagram()), *datagrams(15))
    lengths = set()
    wait_for(lambda: lengths.update(map(len, wan.frames())) or lengths == {60, 114},
             "native and tunnelled pauses")

    if command:
        ns.run(command)
        wait_pause(wan, RESUME)
        eq([queue for queue in ns.ip_json("sr pfc queue show") if queue["depth"]], [])
        eq(len(ns.ip_json("sr pfc peer show")), 0 if "link del" in command else 1)
    else:
        ns.delete()
        wait_for(lambda: "wan" not in outside.ip("link show"), "the namespace to be freed")


main(Router)
