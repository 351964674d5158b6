#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Back-pressure from one data centre to another, across a router that knows nothing of it.

             4 Mbit/s       8 Mbit/s, 10 ms each way       2 Mbit/s
        dc1 ---------- r1 ------------ r2 ------------ r3 ---------- dc2
                      /   End.X.PFC    End             End.DT6
               other '

Every test builds this afresh.  Unless it says otherwise, the queues have their defaults.
"""

import os
import select
import socket
import threading

from lib import (ROOT, Monitor, cases, defer, dummy, eq, ge, mac_of, main, note, stats, true,
                 veth, wait_for)
from lib.netns import receive_in_order
from lib.packets import ETH_P_ALL, ETH_P_IPV6
from lib.pfc import ETHERNET, pause_frame
from lib.rdma import Host, Settings, Verbs, add_rdma_devices, need_soft_roce
from lib.wan import (ACCESS, BOTTLENECK, DELAY_MS, LONG_HAUL, LOSSLESS, R2_END, SIDS, SINKS,
                     Flow, Wan, keep_timestamps_on, policy, queue, shaper)

# Half of these are still on their way when the last is sent: more than r3 can hold.
COUNT = 800
CUT = f"blackhole {SIDS[1]}/128"


def expect_lossless(net, flow):
    """Everything arrives, at the bottleneck's rate, because dc1 was made to wait."""
    busy = flow.expect_all().rate() / BOTTLENECK
    note(f"the bottleneck was {busy:.1%} busy")
    ge(busy, 0.9, "use of the bottleneck")
    ge(queue(net.dc1, 0)["pauses_in"], 1, "pauses that reached dc1")


def pause_from_dc2(net, quanta):
    net.dc2.socket(socket.AF_PACKET, socket.SOCK_RAW).sendto(pause_frame({LOSSLESS: quanta}),
                                                             ("to-r3", 0))


class LossyTunnel:
    """Takes r3's frames out of r2, and puts back those that lose(previous, this) spares.

    Its arguments say whether each frame is a pause, as opposed to a resume.
    """

    def __init__(self, net, lose):
        self.lost = 0
        self._lose = lose
        dummy(net.r2, "detour")
        net.r2.queue(f"route add {SIDS[1]} dev detour")
        self._in = net.r2.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        self._in.bind(("detour", ETH_P_ALL))
        self._out = net.r2.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        self._r1 = ("to-r1", ETH_P_IPV6, 0, 0,
                    bytes.fromhex(mac_of(net.r1, "to-r2").replace(":", "")))

        self._stop = threading.Event()
        thread = threading.Thread(target=self._relay)
        thread.start()
        defer(thread.join)
        defer(self._stop.set)

    def _relay(self):
        previous = False
        while not self._stop.is_set():
            if not select.select([self._in], [], [], 0.1)[0]:
                continue
            packet = self._in.recv(2048)
            if packet[6] != ETHERNET:
                continue
            pause = any(packet[40 + 18:])
            if self._lose(previous, pause):
                self.lost += 1
            else:
                self._out.sendto(packet, self._r1)
            previous = pause


def test_loss_without_pfc():
    net = Wan()
    lost = net.flow(COUNT).start().lost(net.r3)
    note(f"{lost} of {COUNT} datagrams were lost")
    ge(lost, 1, "datagrams lost")
    eq(stats(net.r3)["drop_pfc_queue_full"], lost, "drop_pfc_queue_full")


def test_provisioned_peer():
    net = Wan().enable(f"peer add {SIDS[1]} segs {R2_END}")
    expect_lossless(net, net.flow(COUNT).start())


def test_learned_peer():
    net = Wan().enable("learn add 2001:db8:1::100/120")
    eq(net.r3.ip_json("sr pfc peer show"), [], "peers before the first packet")
    expect_lossless(net, net.flow(COUNT).start())
    eq([(peer["sid"], peer["segs"]) for peer in net.r3.ip_json("sr pfc peer show")],
       [(SIDS[1], [R2_END])], "the peer, and the way back to it")


def test_pause_from_dc2_reaches_dc1():
    """It is more than r3 and r1 take before they pause, and the bottleneck sends none of it."""
    net = Wan("watchdog off").enable()
    pause_from_dc2(net, 0xffff)  # 16 s at this speed
    flow = net.flow(COUNT // 2).start()
    wait_for(lambda: queue(net.dc1, 0).get("paused"), "dc1 to be paused")
    eq(flow.received(), 0, "datagrams that passed the pause")

    pause_from_dc2(net, 0)
    flow.expect_all()


def test_others_keep_their_rate():
    """They share the long link and the bottleneck, and the other priority dc1's port too."""
    rate, count = BOTTLENECK // 5, 200
    net = Wan().enable()
    congested = net.flow(COUNT)
    others = {"tenant": Flow(net.other, net.dc2, SINKS[2], count, rate=rate),
              "priority": Flow(net.dc1, net.dc2, SINKS[1], count, priority=1, rate=rate)}
    for flow in (congested, *others.values()):
        flow.start()

    congested.expect_all()
    for name, flow in others.items():
        kept = flow.expect_all().rate() / rate
        note(f"the other {name} kept {kept:.1%} of its rate")
        ge(kept, 0.9, f"share of its rate that the other {name} kept")
    paused = {(row["tenant"], row["priority"])
              for row in net.r1.ip_json("-s sr pfc queue show") if row["pauses_in"]}
    eq(paused, {(1, LOSSLESS)}, "queues of r1 that were paused")
    ge(queue(net.dc1, 0)["pauses_in"], 1, "pauses that reached dc1")


@cases(pause=lambda previous, pause: pause and not previous,
       resume=lambda previous, pause: not pause)
def test_lost(lose):
    """The first pause of every congestion, or every resume."""
    net = Wan().enable()
    tunnel = LossyTunnel(net, lose)
    expect_lossless(net, net.flow(COUNT).start())
    ge(tunnel.lost, 2, "frames lost")


def test_dead_upstream_peer():
    """Probes notice that it is gone and that it is back, and its distance sets xoff."""
    net = Wan()
    monitor = Monitor(net.r3)
    net.enable(f"peer add {SIDS[1]} probe 100ms")
    monitor.wait("peer-up", sid=SIDS[1])

    net.r2.batch(f"route add {CUT}")
    monitor.wait("peer-down", sid=SIDS[1])
    true(net.r3.ip_json("-s sr pfc peer show")[0].get("unreachable"), "shown as unreachable")
    net.r2.batch(f"route del {CUT}")
    wait_for(lambda: not net.r3.ip_json("-s sr pfc peer show")[0].get("unreachable"), "its return")

    # Knowing the distance, r3 holds half as much again before it pauses r1.
    expect_lossless(net, net.flow(COUNT * 3 // 2).start())
    ge(net.r3.ip_json("-s sr pfc peer show")[0]["rtt"], 2 * DELAY_MS * 1000, "round trip in us")
    row = queue(net.r3, 1)
    ge(row["limit"] - row["xoff"], 2 * LONG_HAUL / 8 * 2 * DELAY_MS / 1000, "headroom")


def test_dead_downstream_peer():
    """r3 falls silent while it holds r1 paused.  The pause runs out, with no watchdog."""
    count = 250  # r3 takes about half
    net = Wan("watchdog off").enable()
    pause_from_dc2(net, 0xffff)
    net.flow(count).start().wait_sent()
    wait_for(lambda: (row := queue(net.r1, 1)).get("paused") and row["depth"], "r1 to hold packets")

    net.r2.batch(f"route add {CUT}")
    wait_for(lambda: queue(net.r1, 1)["packets"] == count, "r1 to send them")
    true(queue(net.r3, 1).get("congested"), "r3 never resumed it")


def attach_rdma_hosts(net):
    """Two hosts in the places of dc1 and dc2, since Soft-RoCE needs the initial namespace."""
    hosts = []
    for number, router in ((1, net.r1), (3, net.r3)):
        link, table = f"2001:db8:{number}:9", 7100 + number
        host = Host(f"host{number}", f"wan{os.getpid()}-{number}", f"{link}::2")
        veth(router, ROOT, f"{link}::1/64", f"{host.address}/64", a_dev="to-host",
             b_dev=host.device)
        ROOT.batch(f"route add ::/0 via {link}::1 dev {host.device} table {table}")
        defer(ROOT.batch, f"link del {host.device}")
        hosts.append(host)

    # Both addresses are local, so these rules have to come before the one for table local.
    rules = [f"pref 1 from {hosts[0].address} to {hosts[1].address} iif lo table 7101",
             f"pref 1 from {hosts[1].address} to {hosts[0].address} iif lo table 7103",
             "pref 2 table local"]

    def change_rules(*lines):
        ROOT.run("ip -6 -batch -", stdin="".join(f"rule {line}\n" for line in lines))

    change_rules(*(f"add {rule}" for rule in rules), "del pref 0")
    defer(change_rules, "add pref 0 table local", *(f"del {rule}" for rule in rules))
    add_rdma_devices(hosts)
    return hosts


def test_soft_roce():
    """No retransmission with PFC, and some once r3 has lost its peer."""
    need_soft_roce()
    # Soft-RoCE has at most 128 packets under way, so the routers must hold fewer.
    options = f"dscp-map 0:{LOSSLESS} xoff 16k limit 96k"
    net = Wan(options)
    source, sink = attach_rdma_hosts(net)
    for hop in ((net.r1, "to-host"), (net.r2, "to-r1"), (net.r3, "to-r2"), (ROOT, sink.device)):
        receive_in_order(*hop)
    ROOT.tc(*shaper(source.device, ACCESS, f"dscp-map 0:{LOSSLESS}"))
    net.r3.tc(*shaper("to-host", BOTTLENECK, options))
    ROOT.queue(f"sr pfc port add {source.device} tx off")
    net.r1.queue(policy(1, sink.address), f"sr pfc port add to-host tenant 1 speed {ACCESS}")
    net.r3.batch(f"sr pfc peer add {SIDS[1]} dev to-host speed {LONG_HAUL}")

    verbs = Verbs(source)
    verbs.add_receiver(sink)
    settings = Settings(timeout=21)  # 8.6 s, since the queues hold half a second
    verbs.connect(source, sink.address, verbs.receivers[sink].qpn, settings)
    verbs.connect(sink, source.address, verbs.source_qp.qpn, settings)

    size, count = 16 * settings.mtu, 32
    verbs.start("send", [size], count)
    eq(verbs.finish().bytes_checked, size * count, "bytes compared at the receiver")
    eq([stats(ns)["drop_pfc_queue_full"] for ns in (net.r1, net.r3)], [0, 0], "drops at r1, r3")
    eq(source.counter("sent_pkts"), 16 * count, "packets sent")
    ge(queue(ROOT, 0)["pauses_in"], 1, "pauses that reached the source")

    net.r3.batch("sr pfc peer flush")
    verbs.start("send", [size])
    wait_for(lambda: source.counter("rcvd_seq_err"), "a NAK without PFC")
    ge(stats(net.r3)["drop_pfc_queue_full"], 1, "drops at r3 without PFC")


main(keep_timestamps_on)
