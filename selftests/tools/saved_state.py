#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""seg6ext-state: what it saves comes back, and what it restores may be untidy."""

import os
from pathlib import Path

from lib import Netns, Skip, cases, contains, dummy, eq, main, ne, true
from lib.command import TOP, WITHOUT_CAP
from lib.scratch import scratch

STATE = f"{TOP}/tools/seg6ext-state/seg6ext-state"
MT = "encap seg6local action End.MT"
RGB = "encap rgb bfr-ids 2,3,10-20"

# Each is restored into a namespace that has only the devices.
CONFIGURATIONS = {
    "sids": f"""
        ip route add 2001:db8:e::1 {MT} node 2001:db8::9 upstream 2001:db8::8 \
            allow-receivers 2001:db8:1::/48,2001:db8:2::/48 hmac require cnp-window 75us \
            cnp-adaptive repair 640Kb allow 2001:db8::/32 lookup 7 count \
            dev d0 table 1000 metric 5 proto 99
        ip route add 2001:db8:e::2 encap seg6local action End.Replicate \
            branches 2001:db8:a::1,2001:db8:a::2 deliver d1 dev d0 mtu lock 1400 pref high
        ip route add 2001:db8:e::3 encap seg6local action End.RGB deliver dead dev d0
        ip route add 2001:db8:e::4 encap seg6local action End.X.PFC nh6 fe80::2 oif d1 \
            flavors psp,usd tenant 3 dev d1
        ip route add 2001:db8:f::/64 encap mt branches 2001:db8:e::1 dev d0
        ip -6 route add default encap mt branches 2001:db8:e::1 hmac 4 repair off \
            dev d0 table 8""",
    "ingress": f"""
        ip route add ff3e::1 {RGB} subdomain 1 ttl 9 dev d0 table local
        ip route add multicast ff3e::2 encap mrh tree 2(1,3(1,2)),4 max-header 64 dev d0 table local
        ip route add 232.1.1.0/24 {RGB} dev d0 src 192.0.2.1 tos 0x10
        ip route add 232.1.3.0/24 encap rgb joined dev d0
        ip route add 232.1.2.1 encap mrh tree 3 fallback 9 dev d0
        ip route add 232.1.2.1 encap mrh tree 1 narrow dev d0 table 9
        ip route append 232.1.2.1 encap mrh tree 2 dev d1 table 9
        ip -4 route add default {RGB} dev d0 table 8""",
    "no_carrier": f"""
        ip route add 2001:db8:e::1 {MT} dev v0
        ip route add 232.1.1.1 {RGB} via 198.51.100.1 dev v0 onlink""",
    "multipath": f"""
        ip route add 2001:db8:e::1 table 5 nexthop {MT} via fe80::1 dev d0 weight 2 \
            nexthop encap seg6 mode encap segs 2001:db8::a,2001:db8::b via fe80::2 dev d1""",
    "multipath_ipv4": f"""
        ip route add 232.1.1.1 nexthop {RGB} dev d0 nexthop encap rgb bfr-ids 7 dev d1""",
    "nexthops": f"""
        ip -6 nexthop add id 5 {MT} dev d0
        ip -6 nexthop add id 6 via fe80::2 dev d1
        ip -4 nexthop add id 7 {RGB} dev d0 proto 99
        ip -4 nexthop add id 8 {RGB} via 198.51.100.1 dev d1 onlink
        ip nexthop add id 2 group 5,3/6
        ip nexthop add id 3 group 7/8 type resilient buckets 8
        ip route add 2001:db8:e::1 nhid 5 table 5 metric 7
        ip route add 2001:db8:e::2 nhid 2
        ip route add 232.1.1.1 nhid 8 tos 0x10
        ip route add 232.1.1.2 nhid 3""",
    "qdiscs": """
        tc qdisc add dev d0 root seg6pfc speed 25gbit lossless 3,5 dscp-map 46:3 xoff 100001 \
            xon 9000 ecn off watchdog off
        tc qdisc add dev d1 root handle 1: tbf rate 100mbit burst 25000 limit 1mb
        tc qdisc add dev d1 parent 1:1 seg6pfc
        tc qdisc add dev v0 root handle a: mq
        tc qdisc add dev v0 parent a:2 handle 2: tbf rate 8mbit burst 32kb limit 1mb
        tc qdisc add dev v0 parent 2:1 seg6pfc lossless none
        tc qdisc add dev v0 parent a:1 seg6pfc""",
    "mqprio": """
        tc qdisc add dev v0 root handle a: mqprio num_tc 2 map 0 0 0 1 queues 1@0 1@1 hw 0
        tc qdisc add dev v0 parent a:2 seg6pfc trust pcp set-priority on ecn 9kb ecn-max 90kb \
            ecn-probability 5
        tc qdisc add dev d1 root handle 1: tbf rate 1gbit burst 1600 limit 1mb
        tc qdisc add dev d1 parent 1:1 seg6pfc""",
    "replication": f"""
        ip route add 2001:db8:e::2 encap seg6local action End.Replicate branches fc00::1,fc00::2 \
            paths fc00::2=fc00::a+fc00::b contexts fc00:c::/64 hop-threshold 3 hmac require dev d0
        ip route add ff3e::1 {RGB} bsl 128 dev d0 table local
        ip route add 2001:db8:e::1 nexthop {MT} via fe80::1 dev d0 \
            nexthop encap seg6 mode inline segs 2001:db8::a,2001:db8::b via fe80::2 dev d1
        ip sr bift add id 1 bsl 64
        ip sr bift add id 2 bsl 128
        ip sr pfc port add d0 tenants 1,2
        ip sr pfc port add d1 all-tenants""",
    "objects": """
        ip sr group add 2001:db8:f::1 group-qpn 100 source 2001:db8:1::2 source-qpn 17 \
            edge 2001:db8:e::1 receiver 2001:db8:2::2 qpn 18 va 0x1000 rkey 0x77
        ip sr bift add id 1 bsl 64 bfr-id 1
        ip sr bift neighbor add bift 1 sid 2001:db8:2::b bfr-ids 2,3
        ip sr mrh link add 2 via fe80::2 dev d0
        ip sr pfc peer add 2001:db8:1::f dev d0 speed 10gbit""",
}

VIEWS = ["ip -4 route show table all", "ip -6 route show table all", "ip nexthop show",
         "tc qdisc show", "ip sr save"]

HANDWRITTEN = f"""# Köln
link add sr0 up type dummy
route add 2001:db8:e::1 \\
    {MT} dev sr0  # the edge

qdisc add dev sr0 root seg6pfc
"""


def router():
    ns = Netns("router")
    # No automatic addresses, so that two routers have the same routes.
    ns.run("sysctl -qw net.ipv6.conf.default.addr_gen_mode=1")
    for name in ("d0", "d1", "dead"):
        dummy(ns, name)
    ns.run("ip link add v0 up numtxqueues 2 type veth peer v1")
    ns.run("ip address add 192.0.2.1/24 dev d0")
    return ns


def configure(ns, text):
    for line in text.strip().splitlines():
        result = ns.run(line, check=False)
        if "support not enabled" in result.stderr or "tbf" in line and "unknown" in result.stderr:
            raise Skip(result.stderr.strip())
        eq(result.returncode, 0, f"{line}: {result.stderr}")


def view(ns):
    return [sorted(ns.run(command).stdout.splitlines()) for command in VIEWS]


def state_file(content=None):
    path = scratch() / "my state.batch"
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@cases(**CONFIGURATIONS)
def test_round_trip(configuration):
    before, after, path = router(), router(), state_file()
    configure(before, configuration)
    ne(view(after), view(before))
    before.run([STATE, "save", str(path)])
    for _ in range(2):
        after.run([STATE, "restore", str(path)])
        eq(view(after), view(before))


def test_defaults_stay_defaults():
    """A dummy has no speed, and a veth of the same name has 10 Gbit/s."""
    before, after, path = router(), Netns("after"), state_file()
    configure(before, "tc qdisc add dev d0 root seg6pfc\nip sr pfc port add d0")
    before.run([STATE, "save", str(path)])
    after.run("ip link add d0 up type veth peer far")
    after.run([STATE, "restore", str(path)])
    contains(after.run("tc qdisc show dev d0").stdout, "speed 10Gbit lossless 3 limit 64Mb")
    contains(after.ip("sr pfc port show"), "speed 10Gbit")


@cases(**{name: CONFIGURATIONS[name] for name in ("sids", "ingress", "nexthops", "multipath")})
def test_flush_leaves_what_is_not_ours(configuration):
    ns = router()
    configure(ns, "ip route add 2001:db8:9::1 encap seg6local action End dev d0\n"
              "ip route add 232.9.9.9 dev d0")
    configure(ns, configuration)
    ns.ip("sr route flush")
    eq([line.split()[0] for line in ns.ip("route show table all").splitlines()
        if "encap" in line or "232." in line], ["232.9.9.9", "2001:db8:9::1"])
    eq(ns.ip("sr save"), "")


def test_parameters_of_release_0_1_0_come_in_range():
    ns, path = router(), state_file("parameter mt_idle_timeout_ms=0\nparameter mt_cnp_rate=1\n"
                                    "parameter mt_cnp_rate=4294967295\n")
    eq(ns.run([STATE, "restore", "--dry-run", str(path)]).stdout.split()[1::2],
       ["mt_idle_timeout_ms=1", "mt_cnp_rate=1", "mt_cnp_rate=0"])


def test_saves_only_ours():
    ns = router()
    empty = ns.run([STATE, "show"]).stdout
    configure(ns, f"""
        ip route add 2001:db8:e::1 encap seg6local action End.X nh6 fe80::1 dev d0
        ip route add 2001:db8:e::2 {MT} dev d0 expires 100
        ip -6 nexthop add id 6 via fe80::2 dev d1
        ip nexthop add id 2 group 6
        ip route add 2001:db8:e::3 nhid 2
        tc qdisc add dev d1 root pfifo""")
    eq(ns.run([STATE, "show"]).stdout, empty)


def test_saved_file():
    ns, path = router(), state_file("previous\n")
    ns.run([STATE, "save", str(path)])
    eq(path.stat().st_mode & 0o777, 0o600)
    eq(Path(f"{path}.old").read_text(), "previous\n")

    # Without CAP_NET_ADMIN, the rkeys would be lost.
    saved = path.read_text()
    result = ns.run([*WITHOUT_CAP.split(), STATE, "save", str(path)], check=False)
    eq(result.returncode, 1)
    eq(path.read_text(), saved)
    eq(sorted(os.listdir(path.parent)), [path.name, f"{path.name}.old"])


@cases(plain=HANDWRITTEN.encode(), no_final_newline=HANDWRITTEN.strip().encode(),
       windows=HANDWRITTEN.split("\n", 1)[1].replace("\n", "\r\n").encode("utf-8-sig"),
       utf16=HANDWRITTEN.replace("\n", "\r\n").encode("utf-16"))
def test_handwritten(content):
    ns, path = router(), state_file(content)
    eq(ns.run([STATE, "restore", str(path)]).stdout, "")
    contains(ns.run("ip -6 route show dev sr0").stdout, "End.MT")
    contains(ns.run("tc qdisc show dev sr0").stdout, "seg6pfc")
    eq(ns.run([STATE, "restore", str(path)]).stdout.count("exists already"), 3)


def test_goes_on_past_bad_lines():
    ns, path = router(), state_file(f"""route add nonsense
        route add 2001:db8:e::1 {MT} dev missing
        sr bift add id 1 bsl 65
        route add 'unterminated
        parameter no_such=1
        parameter mt_tlv_type=99
        parameter mt_max_groups=many
        route add 2001:db8:e::2 {MT} dev d0
        route add 2001:db8:e::3 {MT} dev d0 \\""")
    result = ns.run([STATE, "restore", f"{path}.missing", str(path)], check=False)
    eq(result.returncode, 1)
    eq([n for n in range(1, 10) if f"{path}:{n}: " not in result.stderr], [8])
    contains(result.stderr, f"{path}.missing: cannot be read")
    routes = ns.run("ip -6 route show").stdout
    true("2001:db8:e::2" in routes and "2001:db8:e::3" not in routes, routes)


def test_size_of_groups_is_worked_out():
    """Only where joins follow, and the file does not state it."""
    def line(verb, qpn, *receivers, extra=""):
        return (f"ip sr group {verb} 2001:db8:f::1 group-qpn {qpn}{extra}"
                + "".join(f" edge 2001:db8:e::1 receiver fc00::{n} qpn 2" for n in receivers))

    source = " source fc00::99 source-qpn 2"
    lines = [line("replace", 2, 1, 2, extra=source), line("add", 3, 1, extra=source),
             line("join", 2, 3), line("replace", 4, 1, extra=source + " size 2"),
             line("join", 4, 2), line("join", 2, 4, 5),
             "ip sr group leave 2001:db8:f::1 group-qpn 2 receiver fc00::1", line("join", 2, 6)]
    ns, path = router(), state_file("# seg6ext-state 1\n" + "\n".join(lines))
    eq(ns.run([STATE, "restore", "--dry-run", str(path)]).stdout.splitlines(),
       [lines[0] + " size 5", *lines[1:]])
    ns.run([STATE, "restore", str(path)])
    eq(sorted(group["size"] for group in ns.ip_json("sr group show")), [1, 2, 5])


def test_refuses_newer_format():
    ns, path = router(), state_file(f"# seg6ext-state 2\nroute add 2001:db8:e::2 {MT} dev d0\n")
    contains(ns.run([STATE, "restore", str(path)], check=False).stderr, "has format 2")
    eq(ns.run("ip -6 route show").stdout, "")


main()
