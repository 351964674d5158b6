#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The seg6pfc qdisc: its options, queues and watchdog.  lib/pfc.py shows the router."""

import socket
import struct
import time

from lib import Monitor, Skip, cases, contains, defer, epoch, eq, ge, le, main, roce, stays, true
from lib.check import PATIENCE
from lib.packets import (CE, ECT_0, ETH_HLEN, NOT_ECT, Port, icmpv6, ipv6, packed, parse_ipv6,
                         patch, same_packets)
from lib.pfc import (BEYOND, ETHERNET, LONGEST, NEIGHBOR, PATIENT, PRIORITIES, REMOTE, SID, Router,
                     datagram, datagrams, forwarded, pause_frame, srv6, tunnelled, wait_pause)
from lib.pfc_queue import FEEDER, PEER, RESUME, SECOND, SMALL, heard, held, hold, pick, release, tbf

ICMPV6, IPV6 = socket.IPPROTO_ICMPV6, socket.IPPROTO_IPV6
EVERYTHING = dict.fromkeys(PRIORITIES, LONGEST)


def shown(router):
    return router.node.run("tc qdisc show dev out").stdout.partition("refcnt 2 ")[2].strip()


# Options

def test_defaults(router):
    """veth claims 10 Gbit/s."""
    router.add_qdiscs("root seg6pfc")
    eq(shown(router), "speed 10Gbit lossless 3 limit 64Mb watchdog 1000000us")
    packets = [datagram(tclass=dscp << 2) for dscp in range(8, 64)]
    router.expect(router.wan, packets, {router.out: forwarded(packets)})
    qdisc = router.node.qdisc("out")
    eq(qdisc["options"], {"speed": 10 ** 10, "lossless": [3], "limit": 64 << 20,
                          "dscp_map": [dscp // 8 for dscp in range(64)], "watchdog": 1000000})
    eq([pick(queue, "priority", "packets", "lossless", "limit", "xoff", "xon")
        for queue in qdisc["queues"] if queue["priority"]],
       [[3, 8, True, 64 << 20, 32 << 20, 24 << 20] if priority == 3 else
        [priority, 8, None, 32 << 20, None, None] for priority in range(1, 8)])


def test_options_can_be_typed_back_and_changed(router):
    text = ("speed 1234568bit lossless 0,3,7 dscp-map 0:7,63:0 xoff 100Kb xon 1001b limit 1Mb "
            "ecn off watchdog off")
    router.add_qdiscs(f"root seg6pfc {text}")
    eq(shown(router), text)
    router.node.tc("qdisc change dev out root seg6pfc speed auto lossless none xon auto "
                   "dscp-map 0:0,9:2 ecn 3kb watchdog 1.5ms")
    eq(shown(router), "speed 10Gbit lossless none dscp-map 9:2,63:0 xoff 100Kb limit 1Mb ecn 3Kb "
                      "watchdog 1500us")


def test_options_for_real_ports_can_be_typed_back(router):
    text = ("speed 1Gbit lossless 3 limit 1Mb ecn 10Kb ecn-max 100Kb ecn-probability 20% "
            "trust pcp set-priority on watchdog off")
    router.add_qdiscs(f"root seg6pfc {text}")
    eq(shown(router), text)


def test_bad_options_change_nothing(router):
    router.add_qdiscs(f"root {SMALL}")
    before = shown(router)
    for options, sentence in (("help", "Usage: ... seg6pfc"),
                              ("pause 1", 'What is "pause"?'),
                              ("xon 1 xon 2", '"xon" is duplicate'),
                              ("speed -1", '"speed" takes a rate'),
                              ("limit 4gb", '"limit" takes a size'),
                              ("lossless 3,8", "priorities from 0 to 7"),
                              ("dscp-map 64:1", "a DSCP from 0 to 63"),
                              ("dscp-map 1", "a DSCP from 0 to 63"),
                              ("speed 800bit", "between 1 kbit/s and 100 Tbit/s"),
                              ("lossless 1 xoff 20000", "xoff must be below the limit"),
                              ("xon 10000", "xon must be below xoff"),
                              ("limit 2gb", "between 4 KiB and 1 GiB"),
                              ("ecn 2000 ecn-max 1000", "ecn-max must not be below ecn"),
                              ("ecn-probability 101", "ecn-probability"),
                              ("trust cos", "trust"),
                              ("watchdog 999", "at least 1 ms")):
        result = router.node.run(f"tc qdisc change dev out root seg6pfc {options}", check=False)
        ge(result.returncode, 1, options)
        contains(result.stderr, sentence)
    eq(shown(router), before)


# Queues

def test_dscp_map(router):
    held(router, f"root {SMALL} dscp-map 46:3,26:1")
    into, out_of, unmoved = (datagram(tclass=dscp << 2) for dscp in (46, 26, 27))
    router.expect(router.wan, [into, out_of, unmoved], {router.out: forwarded([out_of])})
    release(router)
    router.expect_out(forwarded([into, unmoved]))


def test_tenant_rules(router):
    for rule in ("1 dev out dst 2001:db8:a::/48", "2 dev out dst 2001:db8:a:2::/64",
                 "3 dev out fwmark 7", "4 dev out dst 192.0.2.0/24", "5 dev side dst ::/0"):
        router.add("tenant", rule)
    router.add_sid("tenant 6")
    router.add_qdiscs("root seg6pfc")
    router.feed([datagram(dst=NEIGHBOR), *datagrams(2), *datagrams(3, dst=SECOND),
                 *[srv6([SID, SECOND], 0, IPV6, datagram(), tclass=3 << 5)] * 6])
    marked = router.node.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    marked.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, 7)
    marked.setsockopt(IPV6, socket.IPV6_TCLASS, 3 << 5)
    old = router.node.socket(socket.AF_INET, socket.SOCK_DGRAM)
    old.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 3 << 5)
    for sock, dst in [(marked, SECOND)] * 4 + [(old, "192.0.2.2")] * 5:
        sock.sendto(b"data", (dst, 9))
    router.out.wait(21)
    eq({queue["tenant"]: queue["packets"] for queue in router.show("queue", "priority 3")},
       {0: 1, 1: 2, 2: 3, 3: 4, 4: 5, 6: 6})


def test_tenants_share_equally(router):
    """However many priorities they use, and whatever the size of their packets."""
    router.add("tenant", f"1 dev out dst {SECOND}")
    held(router, f"root seg6pfc {PATIENT}", quanta=EVERYTHING)
    router.feed([*datagrams(20, 1, 1500), *datagrams(20, 2, 1500), *datagrams(20, 3, 1500),
                 *datagrams(150, 3, 300, SECOND)])
    release(router)
    sent, total = {}, 0
    for packet in map(parse_ipv6, router.out.wait(210)):
        key, size = (packet.dst, packet.tclass >> 5), len(packet.payload) + 54
        total += size
        if total <= 72000:
            sent[key] = sent.get(key, 0) + size
    le(abs(sent.pop((SECOND, 3)) - 36000), 3000, "off the tenant's half")
    eq(len(sent), 3)
    le(max(abs(size - 12000) for size in sent.values()), 3000, "off a priority's third")


def test_ecn(router):
    held(router, f"root {SMALL} ecn 3000")
    router.feed([datagram(tclass=3 << 5 | ecn) for ecn in [ECT_0] * 6 + [NOT_ECT]])
    router.node.tc("qdisc change dev out root seg6pfc ecn off")
    router.feed([datagram(tclass=3 << 5 | ECT_0)])
    release(router)
    router.expect_out(forwarded([datagram(tclass=3 << 5 | ecn)
                                 for ecn in [ECT_0] * 4 + [CE] * 2 + [NOT_ECT, ECT_0]]))
    eq(router.queue()["marks"], 2)


@cases(given=("xoff 800000 ecn 100000 ecn-max 300000 ecn-probability 100", 100, 300, 1),
       default=("xoff 800000", 40, 400, 0.1))
def test_ecn_ramp(router, case):
    options, low, high, probability = case
    held(router, f"root seg6pfc {PATIENT} {options}")
    marks = [0] * 450
    for _ in range(rounds := 8):
        hold(router)
        router.feed([datagram(tclass=3 << 5 | ECT_0)] * len(marks))
        release(router)
        for depth, packet in enumerate(router.out.wait(len(marks))):
            marks[depth] += parse_ipv6(packet).tclass & CE == CE
    eq((set(marks[:low + 1]), set(marks[high + 1:])), ({0}, {rounds}))

    # Each half of the ramp is within five standard deviations of its mean.
    middle = (low + high) // 2
    for first, last, share in (low, middle, 0.25), (middle, high, 0.75):
        mean = rounds * (last - first) * share * probability
        le(abs(sum(marks[first:last]) - mean), 5 * mean ** 0.5, f"off {mean} marks")


def test_late_ecn_draws_a_warning(router):
    router.add_qdiscs(f"root {SMALL}")
    for options, warns in ("ecn 5000", False), ("ecn 5001", True), ("ecn off", False):
        said = router.node.run(f"tc qdisc change dev out root seg6pfc {options}").stderr
        eq("Marking starts above half of xoff" in said, warns, options)


def test_cnps_go_ahead_of_data(router):
    """They still obey a pause of their priority."""
    router.add("port", "out tx off")
    router.add_qdiscs(f"root handle 1: {tbf(1600)}", f"parent 1: seg6pfc {PATIENT}")
    cnp = roce.cnp(REMOTE, BEYOND, 9, tclass=3 << 5)
    cnps = [cnp, ipv6(REMOTE, BEYOND, IPV6, cnp, tclass=3 << 5),
            epoch.aggregate(REMOTE, BEYOND, 9, epoch.Stamp(), kind=epoch.CNP, tclass=3 << 5)]
    data = [*datagrams(3), roce.response(REMOTE, BEYOND, 9, 1, tclass=3 << 5)]
    router.feed([*data, *cnps])
    hold(router)
    router.feed([cnp])
    router.node.tc("qdisc change dev out root handle 1: tbf rate 1gbit burst 1mb limit 1mb")
    release(router)
    # One datagram has left, and tbf has taken the next.
    router.expect_out(forwarded([*data[:2], *cnps, *data[2:], cnp]))


def test_limits_and_figures(router):
    router.add("peer", f"{PEER} dev out {FEEDER}")
    start = time.monotonic()
    held(router, quanta={1: LONGEST, 3: LONGEST})
    paused = time.monotonic()
    router.feed(datagrams(12, priority=1))
    eq(heard(router), [], "pauses for a lossy queue")
    router.feed(datagrams(23))
    eq(router.counters.refresh().drops(), {"drop_pfc_queue_full": 5})
    eq(pick(router.queue(), "depth", "paused", "congested", "packets"), [20000, True, True, 0])
    contains(router.node.run("tc -s qdisc show dev out").stdout,
             "  tenant 0 priority 3 lossless depth 20000b peak 20000b limit 20000b xoff 10000b "
             "xon 5000b paused congested \n    packets 0 bytes 0 drops 3 marks 0 pauses-in 1 ")

    least = time.monotonic() - paused
    release(router)
    most = time.monotonic() - start
    eq(sorted(router.out.wait(30)), sorted(forwarded(datagrams(10, priority=1) + datagrams(20))))
    wait_pause(router.wan, RESUME)
    qdisc, [peer] = router.node.qdisc("out"), router.show("peer")
    eq(pick(qdisc, "drops", "backlog", "qlen"), [5, 0, 0])
    lossy, lossless = (queue for queue in qdisc["queues"] if queue["priority"])
    keys = "depth", "peak", "packets", "bytes", "drops", "pauses_in", "pauses_out", "paused"
    eq(pick(lossy, *keys), [0, 10000, 10, 10000, 2, 1, 0, None])
    eq(pick(lossless, *keys), [0, 20000, 20, 20000, 3, 1, peer["pauses"], None])
    true(least <= lossless["time_paused"] / 1e6 <= most, f"{lossless} within {least} and {most}")
    eq(pick(peer, "paused", "resumes"), [[], 1])
    eq(router.counters.refresh()["pfc_pauses_out"], peer["pauses"] + 1)


def test_more_queues_than_tc_shows(router):
    for tenant in range(1, 41):
        router.add_sid(f"tenant {tenant}", f"2001:db8:e::{tenant}")
    router.add_qdiscs("root seg6pfc")
    router.feed([tunnelled(EVERYTHING, f"2001:db8:e::{tenant}") for tenant in range(1, 41)])
    eq([(queue["tenant"], queue["priority"]) for queue in router.show("queue") if queue["tenant"]],
       [(tenant, priority) for tenant in range(1, 41) for priority in PRIORITIES])
    eq(len(router.node.qdisc("out")["queues"]), 12)


# Pauses that arrive on a port

def test_port_pauses_all_tenants(router):
    router.add("tenant", f"1 dev out dst {SECOND}")
    held(router)
    packets = [datagram(), datagram(dst=SECOND)]
    router.expect(router.wan, [*packets, datagram(priority=2)],
                  {router.out: forwarded([datagram(priority=2)])})
    release(router)
    router.expect_out(forwarded(packets))


def test_port_ignores(router):
    def ignored(port, frame, drops):
        router.counters.reset()
        router.send_native(port, frame)
        eq(router.counters.refresh().moved(), drops)
        router.expect(router.wan, datagram(), {router.out: forwarded([datagram()])})

    frame = pause_frame({3: LONGEST})
    router.add_qdiscs(f"root {SMALL}")
    ignored(router.out, frame, {})
    router.add("port", "out rx off")
    ignored(router.out, frame, {"drop_pfc_rx_off": 1})
    router.add("port", "side")
    ignored(router.side, frame, {"drop_pfc_no_qdisc": 1})
    router.node.queue("sr pfc port replace out")
    for bad in patch(frame, 14, b"\x00\x01"), patch(frame, 5, 2), frame[:33]:
        ignored(router.out, bad, {"drop_pfc_bad_frame": 1})


def test_control_traffic_bypasses(router):
    held(router, quanta=EVERYTHING)
    pauses = [tunnelled({3: 1}, BEYOND), srv6([BEYOND, SECOND], 0, ETHERNET, pause_frame({3: 1}))]
    ordinary = ipv6(REMOTE, BEYOND, ETHERNET, patch(pause_frame({}), 12, b"\x08\x00"))
    router.expect(router.wan, [datagram(), ordinary, *pauses], {router.out: forwarded(pauses)})
    Port(router.node, "out").send_frames(pause_frame({3: 1}))
    eq(heard(router, router.out), [{3: 1}])

    own = "2001:db8:0:2::1"
    solicitation = icmpv6(NEIGHBOR, own, 135, bytes(4) + packed(own))
    router.out.send(ipv6(NEIGHBOR, own, ICMPV6, solicitation, hop_limit=255))
    router.out.send_frames(b"\xff" * 6 + router.out.mac + struct.pack(
        "!HHHBBH6s4s6x4s", 0x0806, 1, 0x0800, 6, 4, 1, router.out.mac,
        socket.inet_aton("192.0.2.2"), socket.inet_aton("192.0.2.1")))
    router.settle()
    advertisement, reply = (router.out.socket.recv(2000, socket.MSG_DONTWAIT) for _ in range(2))
    eq((parse_ipv6(advertisement[ETH_HLEN:]).payload[0], reply[12:14], reply[21]),
       (136, b"\x08\x06", 2))


def test_storm_is_ended_once(router):
    router.add_sid("tenant 2")
    router.add("tenant", f"2 dev out dst {BEYOND}")
    router.add_qdiscs("root seg6pfc speed 1kbit")
    events, packets = Monitor(router.node), [datagram(priority=each) for each in PRIORITIES]
    start = time.monotonic()
    router.feed([tunnelled(EVERYTHING), *packets])
    while not (first := router.out.packets()):
        le(time.monotonic() - start, PATIENCE, "time without the watchdog")
        router.feed([tunnelled(EVERYTHING)])
        time.sleep(0.02)  # the pace of the storm
    opened = time.monotonic()
    ge(opened - start, 1, "the default watchdog")
    eq(sorted(first + router.out.wait(len(packets) - len(first))), forwarded(packets))
    while time.monotonic() < opened + 1.2:
        router.feed([tunnelled(EVERYTHING), *packets])
        same_packets(router.out.packets(), forwarded(packets), "during the storm")
        time.sleep(0.02)  # the pace of the storm

    router.feed([tunnelled(dict.fromkeys(PRIORITIES, 0))])
    events.wait("storm-over")
    where = {"object": "pfc", "dev": "out", "tenant": 2}
    storm, over = events.poll()
    eq(storm.pop("priorities")[0], 0, "the priority that was held first")
    eq([storm, over], [{**where, "event": "storm"}, {**where, "event": "storm-over"}])
    eq(router.counters.refresh()["pfc_storms"], 1)
    router.expect(router.wan, [tunnelled(EVERYTHING), *packets], {})


def test_storm_on_a_port_dies_down(router):
    events = Monitor(router.node)
    held(router, "root seg6pfc speed 1kbit watchdog 50ms")
    router.feed([datagram()])
    events.wait("storm-over")
    eq([pick(event, "event", "tenant", "priorities") for event in events.poll()],
       [["storm", None, [3]], ["storm-over", None, None]])
    eq(pick(router.queue(), "packets", "paused", "storm"), [1, None, None])
    ge(router.queue()["time_paused"], 50000)


def test_pause_that_holds_nothing_is_no_storm(router):
    """The watchdog starts with the first packet."""
    held(router, "root seg6pfc speed 1kbit watchdog 500ms")
    stays(lambda: router.counters.refresh()["pfc_storms"], 0, 1)
    start = time.monotonic()
    router.feed([datagram()])
    router.expect_out(forwarded([datagram()]))
    ge(time.monotonic() - start, 0.5)
    router.counters.wait("pfc_storms")


def test_events_through_a_tap_with_seg6pfc(router):
    """The event takes that qdisc's lock, so lockdep objects if it is sent under one of ours."""
    if router.node.run("ip link add tap up type nlmon", check=False).returncode:
        raise Skip("the kernel has no nlmon")
    defer(router.node.queue, "link del tap")
    router.node.tc("qdisc add dev tap root seg6pfc", "qdisc change dev tap root seg6pfc limit 1mb")
    events = Monitor(router.node)
    held(router, "root seg6pfc speed 1kbit watchdog 50ms")
    router.feed([datagram()])
    events.wait("storm-over")
    ge(router.node.link_stats("tap")["rx_packets"], 2)


main(Router)
