#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""seg6ping, and the module's probes.  One network carries a tree of each protocol.

    root --- mid --- bud --- west        BFR-ids: bud 2, west 3, east 70, in two sets
                        \--- east        MRH: 1(2(1,2,3)), where the bud's link 1 is local
                                         End.MT: the edges are west and east
"""

import json
import re
import socket

from lib import (Netns, cases, contains, counters, defer, dummy, eq, ge, le, main,
                 module_parameter, mrh, need_program, probe, rgb, true, veth, wait_for)
from lib.channels import add_channel
from lib.command import AS_NOBODY
from lib.multicast import Receiver, Sender, exactly_once
from lib.packets import ipv6, send_raw
from lib.roce import Key, install_key

DOMAIN = "2001:db8::/32"
RGB6, RGB4, MRH6, MRH4, MT6, MT4 = ("ff3e::1", "239.1.1.1", "ff3e::2", "239.1.1.2",
                                    "2001:db8:ffff::1", "198.51.100.1")
SPARE, QPN, TREE = "ff3e::99", 7, "1(2(1,2,3))"
BFR_IDS = {"bud": 2, "west": 3, "east": 70}
PATHS = {"bud": "1(2(1))", "west": "1(2(2))", "east": "1(2(3))"}
LOCAL = "encap seg6local action"
# Where some must be missing, the whole wait passes.
BRIEFLY = "--tries 1 --wait 0.3"

each_protocol = cases(rgb=RGB6, mrh=MRH6, mt=MT6)


class Network(rgb.Domain):
    def __init__(self):
        super().__init__([("root", "mid"), ("mid", "bud"), ("bud", "west"), ("bud", "east")])
        self.root = self.ns["root"]
        for name, ns in self.ns.items():
            for si in 0, 1:
                ns.queue(f"sr bift add id {si} bsl 64 si {si}"
                         + (f" bfr-id {BFR_IDS[name]}" if name in BFR_IDS else ""))
            if name != "root":
                ns.queue(*self.roles(name))
        for name, number, peer, ids in (("root", 1, "mid", {0: "2,3", 1: "70"}),
                                        ("mid", 2, "bud", {0: "2,3", 1: "70"}),
                                        ("bud", 2, "west", {0: "3"}),
                                        ("bud", 3, "east", {1: "70"})):
            self.ns[name].queue(f"sr mrh link add {number} {self.way(name, peer)}", *(
                f"sr bift neighbor add bift {si} sid {self.sid(peer)} bfr-ids {ids[si]}"
                for si in ids))
        self.ns["bud"].queue("sr mrh link add 1 local")

        self.root.queue(f"address add {self.address('root')}:2/128 dev feed")
        self.root.queue("address add 192.0.2.1/32 dev feed", *(
            f"route add {group} encap {encap} dev feed table local"
            for encap, groups in (("rgb bfr-ids 2,3,70", (RGB6, RGB4)),
                                  (f"mrh tree {TREE}", (MRH6, MRH4))) for group in groups))
        for proxy, hosts in (MT6, "2001:db8:aa::"), (MT4, "203.0.113."):
            self.root.queue(
                f"route add {proxy} {self.head()}",
                f"sr group add {proxy} group-qpn {QPN} source {hosts}1 source-qpn 9 "
                f"edge {self.mt_sid('west')} receiver {hosts}2 qpn 9 "
                f"edge {self.mt_sid('east')} receiver {hosts}3 qpn 9")

    def way(self, name, peer):
        return f"via {self._gateways[name][peer]} dev to-{peer}"

    def mt_sid(self, name):
        return self.sid(name)[:-1] + "e"

    def head(self, options=None):
        options = f"branches {self.mt_sid('mid')}" if options is None else options
        return f"encap mt {options} dev feed"

    def roles(self, name, allow=DOMAIN, options=""):
        below = ",".join(map(self.mt_sid, {"mid": ["bud"], "bud": ["west", "east"]}.get(name, [])))
        action = f"End.Replicate branches {below}" if below else "End.MT"
        guard = f"allow {allow}" if allow else ""
        return [f"route replace {self.sid(name)} {LOCAL} End.RGB deliver leaf {guard} dev feed",
                f"route replace {self.mt_sid(name)} {LOCAL} {action} {guard} {options} dev feed",
                f"sr mrh set deliver leaf allow {allow or 'any'}"]

    def change(self, name, commands, undo):
        self.ns[name].batch(*commands)
        defer(self.ns[name].batch, *undo)

    def change_roles(self, name, **options):
        self.change(name, self.roles(name, **options), self.roles(name))

    def impair(self, name, peer, netem):
        self.ns[name].tc(f"qdisc add dev to-{peer} root netem {netem}")
        defer(self.ns[name].tc, f"qdisc del dev to-{peer} root")

    def spare_route(self, encap, target=SPARE):
        self.change("root", [f"route add {target} encap {encap} dev feed table local"],
                    [f"route del {target} table local"])

    def ends(self, target):
        """The name that seg6ping has for each router at an end of the tree."""
        if target in (MT6, MT4):
            return {name: self.mt_sid(name) for name in ("west", "east")}
        return PATHS if target in (MRH6, MRH4) else {name: str(n) for name, n in BFR_IDS.items()}

    def ping(self, target, options="--wait 20", prefix="", qpn=QPN):
        """The report, whose leaves are by name.  It checks the totals and the exit status."""
        if target in (MT6, MT4) and qpn:
            options += f" --qpn {qpn}"
        result = self.root.run(f"{prefix} seg6ping --json {options} {target}", check=False)
        eq(result.stderr, "")
        report = json.loads(result.stdout)
        missing = sum(not leaf["answered"] for leaf in report["leaves"])
        eq((report["target"], report["answered"], report["missing"], result.returncode),
           (target, len(report["leaves"]) - missing, missing, int(missing > 0)))
        return dict(report, leaves={leaf["name"]: leaf for leaf in report["leaves"]})

    def expect(self, target, missing=None, ends=None, options="", qpn=QPN):
        """missing has the last router on the way to each end that must not answer."""
        missing, ends = missing or {}, ends or self.ends(target)
        report = self.ping(target, f"{BRIEFLY if missing else '--wait 20'} {options}", qpn=qpn)
        eq({name: leaf.get("router") or leaf["last_routers"]
            for name, leaf in report["leaves"].items()},
           {end: [self.address(missing[name])] if name in missing else self.address(name)
            for name, end in ends.items()})
        return report


def setup():
    need_program("seg6ping", "run make tools")
    return Network()


@cases(rgb=(RGB6, "rgb"), rgb_ipv4=(RGB4, "rgb"), mrh=(MRH6, "mrh"), mrh_ipv4=(MRH4, "mrh"),
       mt=(MT6, "mt"), mt_ipv4=(MT4, "mt"))
def test_all_answer_and_nothing_is_delivered(net, case):
    target, protocol = case
    net.traffic()
    for each in net.stats.values():
        each.reset()
    report = net.expect(target)
    eq((report["protocol"], report["mtu"], report["falling_back"]), (protocol, None, False))
    eq([hop for hop in net.traffic() if hop[1] == "leaf"], [], "deliveries")
    eq(net.drops(), {})
    for name, moved in net.stats.items():
        answers_to_itself = {"delivered"} if name == "root" else set()
        eq(set(moved.moved()), {"probe_answers", "copies_out"} | answers_to_itself, name)


@each_protocol
def test_last_router(net, target):
    net.impair("bud", "east", "loss 100%")
    net.expect(target, {"east": "bud"})
    net.impair("mid", "bud", "loss 100%")
    net.expect(target, dict.fromkeys(net.ends(target), "mid"))
    net.impair("root", "mid", "loss 100%")
    net.expect(target, dict.fromkeys(net.ends(target), "root"))


@each_protocol
def test_round_trips(net, target):
    net.impair("bud", "east", "delay 400ms")
    leaves, ends = net.expect(target)["leaves"], net.ends(target)
    ge(leaves[ends["east"]]["rtt_ms"], 400)
    le(leaves[ends["west"]]["rtt_ms"], leaves[ends["east"]]["rtt_ms"] - 100)


def test_a_late_answer_counts_for_its_own_probe(net):
    net.impair("bud", "east", "delay 400ms")
    ge(net.ping(RGB6, "--tries 100 --wait 0.1")["leaves"]["70"]["rtt_ms"], 400)


@cases(rgb=(RGB6, 40 + 24), rgb_ipv4=(RGB4, 40 + 24), mrh=(MRH6, 40 + 16), mt=(MT6, 0),
       mt_ipv4=(MT4, 0))
def test_mtu(net, case):
    target, overhead = case
    net.change("bud", ["link set to-east mtu 1401"], ["link set to-east mtu 1500"])
    eq(net.ping(target, "--mtu --tries 2")["mtu"], 1401 - overhead)


def test_text(net):
    net.impair("bud", "east", "loss 100%")
    result = net.root.run(f"seg6ping {BRIEFLY} --mtu {RGB6}", check=False)
    eq((result.returncode, re.sub(r"\d+\.\d\d ms", "T", result.stdout).splitlines()), (1, [
        f"BFR-id 2: {net.address('bud')} answers in T",
        f"BFR-id 3: {net.address('west')} answers in T",
        f"BFR-id 70: missing; the probe gets as far as {net.address('bud')}",
        f"{RGB6} by End.RGB: 2 of 3 egresses answer, with an MTU of 1436"]))


@cases(rgb=RGB6, mrh=MRH6)
def test_an_egress_that_cannot_deliver_is_missing(net, target):
    net.change("west", [f"route replace {net.sid('west')} {LOCAL} End.RGB allow {DOMAIN} dev feed",
                        "sr mrh set deliver none"], net.roles("west"))
    net.expect(target, {"west": "west"})


@each_protocol
def test_any_user_may_ask(net, target):
    """Even where the head takes requests only from its RDMA sources."""
    guarded = net.head(f"branches {net.mt_sid('mid')} allow 2001:db8:aa::/64")
    net.change("root", [f"route replace {MT6} {guarded}"], [f"route replace {MT6} {net.head()}"])
    eq(net.ping(target, prefix=AS_NOBODY)["answered"], len(net.ends(target)))


@each_protocol
def test_only_the_domain_gets_answers(net, target):
    net.change_roles("west", allow="")
    net.change_roles("east", allow="fc00::/7")
    with counters(net.ns["west"]) as west, counters(net.ns["east"]) as east:
        net.expect(target, {"west": "bud", "east": "bud"})
    eq((west.moved(), east.moved()), ({"drop_probe_no_allow": 1}, {"drop_source_denied": 1}))


@each_protocol
def test_a_silent_router_passes_probes_on(net, target):
    net.change_roles("mid", allow="")
    net.expect(target)


def test_rgb_inline_and_own_bit(net):
    net.change("root", ["sr bift replace id 0 bsl 64 bfr-id 1"], ["sr bift replace id 0 bsl 64"])
    net.spare_route("rgb bfr-ids 1-3,70 mode inline deliver leaf")
    leaves = net.ping(SPARE)["leaves"]
    eq([name for name, leaf in leaves.items() if leaf["answered"]], ["1", "2", "3", "70"])
    net.impair("bud", "east", "loss 100%")
    eq(net.ping(SPARE, BRIEFLY)["leaves"]["70"]["last_routers"], [net.address("bud")])


def test_rgb_with_a_table_of_its_own(net):
    route = f"{net.sid('mid')} {net.way('root', 'mid')} table 9"
    net.change("root", [f"route add {route}"], [f"route del {route}"])
    net.spare_route("rgb bfr-ids 2,3,70 lookup 9")
    net.expect(SPARE)


def test_rgb_joined(net):
    net.spare_route("rgb joined")
    defer(net.root.batch, "sr bift channel flush")
    eq(net.ping(SPARE)["leaves"], {})
    add_channel(net.root, SPARE, [3])
    add_channel(net.root, SPARE, [70], source="2001:db8:aa::1")
    net.expect(SPARE, ends={"west": "3"})
    net.expect(SPARE, ends={"west": "3", "east": "70"}, options="--source 2001:db8:aa::1")


def test_mrh_decap_and_wide_links(net):
    net.change("bud", [f"sr mrh link add 900 {net.way('bud', 'east')} decap"],
               ["sr mrh link del 900"])
    net.spare_route("mrh tree 1(2(2,900))")
    net.traffic()
    leaves = net.expect(SPARE, ends={"west": "1(2(2))", "bud": "1(2(900))"})["leaves"]
    eq([leaf["decap"] for leaf in leaves.values()], [False, True])
    true(("bud", "east") not in net.traffic(), "nothing goes to a leaf without the module")


def test_mt_without_a_group_or_without_branches(net):
    net.expect(MT6, qpn=None)
    net.change("root", [f"route replace {MT6} {net.head('')}"],
               [f"route replace {MT6} {net.head()}"])
    net.expect(MT6)
    contains(net.root.run(f"seg6ping {MT6}", check=False).stderr, "name a group with --qpn")


def test_mt_without_a_group_names_the_silent_branch(net):
    net.impair("mid", "bud", "loss 100%")
    net.expect(MT6, {"bud": "mid"}, ends={"bud": net.mt_sid("bud")}, qpn=None)


def test_mt_signed(net):
    for name in "root", "west":
        install_key(net.ns[name], Key(9, b"secret"))
    net.change_roles("west", options="hmac require")
    net.expect(MT6, {"west": "bud"})
    signing = net.head(f"branches {net.mt_sid('mid')} hmac 9")
    net.change("root", [f"route replace {MT6} {signing}"], [f"route replace {MT6} {net.head()}"])
    net.expect(MT6)


def test_in_a_vrf(net):
    near, far = (Netns(name, forwarding=True) for name in ("near", "far"))
    for ns, device in (near, "to-far"), (far, "to-near"):
        ns.queue("link add red up type vrf table 10", "link add mc master red type dummy",
                 f"link set {device} master red")
        dummy(ns, "out")
    veth(near, far, "2001:db8:9::1/64", "2001:db8:9::2/64")
    far.queue(f"sr mrh set deliver out allow {DOMAIN}")
    near.queue("link set mc up", "sr tunsrc set 2001:db8:9::1",
               "sr mrh link add 1 via 2001:db8:9::2 dev to-far",
               f"route add {MRH6} encap mrh tree 1 dev mc vrf red")
    near.sysctl("net.ipv4.udp_l3mdev_accept", 1)
    contains(near.run(f"seg6ping --dev mc {MRH6}").stdout, "leaf 1: 2001:db8:9::2 answers")


@cases(rgb=RGB6, mrh=MRH6)
def test_other_datagrams_to_the_port_are_traffic(net, group):
    receivers = [Receiver(net.ns[name], group, "leaf", port=probe.PORT) for name in BFR_IDS]
    sender = Sender(net.root, group, port=probe.PORT)
    sender.send([8, 200, 1000])
    net.expect(group)
    exactly_once(sender, receivers)


def test_errors(net):
    for arguments, sentence in (("", "give one group"),
                                ("tv", "not an IPv4 or IPv6 address"),
                                (f"--tries 0 {RGB6}", "--tries takes a number from 1 to 100"),
                                (f"--dev d9 {RGB6}", "no device 'd9'"),
                                (f"--source 192.0.2.1 {RGB6}", "must be IPv6 too"),
                                (f"--qpn 7 {RGB6}", "no End.MT proxy"),
                                (f"--qpn 8 {MT6}", "has no group 8"),
                                ("2001:db8:eeee::1", "Network is unreachable"),
                                (f"{BRIEFLY} {net.address('mid')}", "no tree for")):
        result = net.root.run(f"seg6ping {arguments}", check=False)
        eq((result.returncode, result.stdout), (2, ""), arguments)
        contains(result.stderr, sentence)


def asking_socket(net):
    sock = net.root.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.bind(("::", 0))
    return sock, sock.getsockname()[1]


@cases(at_the_root="root", on_the_way="mid")
def test_rate(net, name):
    """A burst can meet two budgets of a second each.  Quiet probes do not suffer from it."""
    sock, port = asking_socket(net)

    def send(flags):
        if name == "root":
            sock.sendto(probe.probe(flags=flags), (SPARE, probe.PORT))
        else:
            send_raw(net.root, rgb.wrap(net.address("root"), net.sid("mid"),
                                        rgb.option([9], bift=0), probe.NEXT_HEADER,
                                        probe.probe(port, flags=flags)))

    def passed(count, flags=0):
        net.stats[name].reset()
        for _ in range(count):
            send(flags)
        net.settle()
        moved = net.stats[name].refresh()
        eq(moved["probe_answers"] + moved["drop_probe_rate"], count)
        return moved["probe_answers"]

    net.spare_route("rgb joined")
    net.change("mid", ["sr bift replace id 0 bsl 64 bfr-id 9"], ["sr bift replace id 0 bsl 64"])
    module_parameter("probe_rate", 5)
    wait_for(lambda: passed(1, probe.QUIET), "a new second")
    le(passed(40), 10)
    eq(passed(2, probe.QUIET), 2)
    wait_for(lambda: passed(1), "the next second")


@cases(rgb=(RGB6, 60), mrh=(MRH6, 43), mt=(MT6, 43))
def test_scapy_reads_the_wire(net, case):
    from scapy.layers.inet import UDP
    from scapy.layers.inet6 import IPv6, in6_chksum

    target, extension = case
    sock, port = asking_socket(net)
    net.traffic()
    sock.sendto(probe.probe(size=300), (target, probe.PORT))
    seen = net.traffic()
    [down], [up] = seen["bud", "west"], map(IPv6, seen["west", "bud"])

    sent, root = IPv6(down), net.address("root")
    # Scapy takes every routing header that it does not know for a list of addresses.
    next_header, length = down[40:42]
    payload = down[48 + 8 * length:]
    eq((sent.src, sent.hlim, sent.nh, next_header), (root, 62, extension, probe.NEXT_HEADER))
    eq(len(payload), 40 + 8 + 300, "as large as the datagram")
    eq(payload[:168], probe.probe(port, path=(1, 2, 2) * (target == MRH6)))

    eq((up.src, up.dst, up[UDP].sport, up[UDP].dport),
       (net.address("west"), root, probe.PORT, port))
    eq(in6_chksum(socket.IPPROTO_UDP, up, bytes(up[UDP])), 0, "checksum")
    arrival = (probe.LEAF, 3, len(down), sent.dst)
    eq(bytes(up[UDP].payload), {
        RGB6: probe.answer(probe.END_RGB, *arrival, b"\4" + bytes(7), bfr_id=3),
        MRH6: probe.answer(probe.MRH, *arrival, b"\0\1\0\2\0\2"),
        MT6: probe.answer(probe.END_MT, *arrival, node=sent.dst)}[target])


def test_bad_probes_are_counted(net):
    _, port = asking_socket(net)
    whole = probe.probe(port)
    for payload, counter in ((whole[:-1], "drop_bad_payload"),
                             (b"S6P2" + whole[4:], "drop_bad_payload"),
                             (probe.probe(port, path=(1,) * 68), "drop_hop_limit")):
        net.stats["mid"].reset()
        net.inject(("root", "mid"), ipv6(net.address("root"), net.address("mid"), 43,
                                         mrh.header("", mrh.LEAF, probe.NEXT_HEADER) + payload))
        net.settle()
        eq(net.stats["mid"].refresh().moved(), {counter: 1})


main(setup)
