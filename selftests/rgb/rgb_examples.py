#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""End.RGB in whole domains, byte for byte on every link: the examples of draft and RFC."""

import socket
import struct

from lib import Netns, cases, eq, main, scope, true, wait_for
from lib.packets import packed, send_raw
from lib.rgb import (DATA, GROUP, PORT, ROOT, SOURCE, Domain, hashes, id_list, multicast6, option,
                     tunnel, udp, udp_socket, wrap)

ICMPV6, UDP, IPV6 = socket.IPPROTO_ICMPV6, socket.IPPROTO_UDP, socket.IPPROTO_IPV6


def ids_of(bitstring):
    return [number for number, bit in enumerate(reversed(bitstring), 1) if bit == "1"]


def domain_of(figure):
    """Tables are rows of (BFR-id, F-BM, neighbour), as RFC 8279 prints them."""
    domain = Domain(figure["links"])
    for name in domain.ns:
        neighbors = {peer: ids_of(mask) for _, mask, peer in figure["bift"].get(name, [])
                     if peer != name}
        domain.add_bfr(name, neighbors, figure["bfr_id"].get(name, 0))
    return domain


def follow(domain, example, datagram=multicast6()):
    ingress = example["ingress"]
    domain.ns[ingress].queue(f"route replace {GROUP} table local encap rgb "
                             f"bfr-ids {id_list(ids_of(example['bitstring']))} dev feed")
    send_raw(domain.ns[ingress], datagram)
    seen = domain.traffic()
    true(seen, f"traffic, with drops {domain.drops()}")
    entropy, label = hashes(seen[tuple(example["copies"][0][:2])][0])
    expected, ttl = {(name, "leaf"): datagram for name in example["delivered"]}, {ingress: 65}
    for sender, receiver, bitstring in example["copies"]:
        ttl[receiver] = ttl[sender] - 1
        expected[sender, receiver] = tunnel(
            domain.address(ingress), domain.sid(receiver),
            option(ids_of(bitstring), ttl=ttl[receiver], entropy=entropy), datagram,
            hop_limit=ttl[receiver], flow_label=label)
    domain.check(seen, expected)


def rfc8279():
    """Its figure 1, with the tables of figure 5."""
    return {"links": ["AB", "BC", "CD", "BE", "CF"], "bfr_id": {"D": 1, "F": 2, "E": 3, "A": 4},
            "bift": {"A": [[1, "0111", "B"]],
                     "B": [[1, "0011", "C"], [3, "0100", "E"], [4, "1000", "A"]],
                     "C": [[1, "0001", "D"], [2, "0010", "F"], [3, "1100", "B"]]}}


def test_rfc8279_examples():
    """Sections 6.6.1 and 6.6.2."""
    domain = domain_of(rfc8279())
    follow(domain, {"ingress": "A", "bitstring": "0001", "delivered": "D",
                    "copies": [["A", "B", "0001"], ["B", "C", "0001"], ["C", "D", "0001"]]})
    follow(domain, {"ingress": "A", "bitstring": "0101", "delivered": "DE",
                    "copies": [["A", "B", "0101"], ["B", "C", "0001"], ["B", "E", "0100"],
                               ["C", "D", "0001"]]})


def test_rfc8279_ecmp():
    """Figure 6: F alone is reached by way of C or E, but with D always by way of C."""
    figure = rfc8279()
    figure["links"].append("EF")
    figure["bift"].update(B=[[1, "0011", "C"], [2, "0110", "E"], [4, "1000", "A"]],
                          E=[[2, "0010", "F"]])
    domain, datagram, taken = domain_of(figure), multicast6(), set()

    def at(name, bits, ttl):
        return tunnel(ROOT, domain.sid(name), option(bits, ttl=ttl, entropy=entropy), datagram,
                      hop_limit=ttl)

    for entropy in range(24):
        domain.inject(("A", "B"), at("B", [2], 9))
        seen = domain.traffic()
        via = "C" if ("B", "C") in seen else "E"
        taken.add(via)
        domain.check(seen, {("A", "B"): at("B", [2], 9), ("B", via): at(via, [2], 8),
                            (via, "F"): at("F", [2], 7), ("F", "leaf"): datagram})

        domain.inject(("A", "B"), at("B", [1, 2], 9))
        domain.check(domain.traffic(), {
            ("A", "B"): at("B", [1, 2], 9), ("B", "C"): at("C", [1, 2], 8),
            ("C", "D"): at("D", [1], 7), ("C", "F"): at("F", [2], 7),
            ("D", "leaf"): datagram, ("F", "leaf"): datagram})
    eq(taken, {"C", "E"})


def test_tree_with_a_bud():
    """R --- X (1) --- Y (5), and X --- Z (3)."""
    domain = domain_of({
        "links": ["RX", "XY", "XZ"], "bfr_id": {"X": 1, "Z": 3, "Y": 5},
        "bift": {"R": [[1, "10101", "X"]], "X": [[3, "00100", "Z"], [5, "10000", "Y"]]}})
    follow(domain, {"ingress": "R", "bitstring": "10101", "delivered": "XYZ",
                    "copies": [["R", "X", "10101"], ["X", "Y", "10000"], ["X", "Z", "00100"]]})
    follow(domain, {"ingress": "R", "bitstring": "00100", "delivered": "Z",
                    "copies": [["R", "X", "00100"], ["X", "Z", "00100"]]})


def test_draft_case_1():
    """From a host's socket to two others, without an inner header.  P2 knows no RGB."""
    domain = Domain([("S1", "P1"), ("P1", "C1"), ("P1", "P2"), ("P2", "C2")])
    domain.add_bfr("S1", {"P1": [2, 3]})
    domain.add_bfr("P1", {"C1": [2], "C2": [3]})
    domain.add_bfr("C1", {}, 2)
    domain.add_bfr("C2", {}, 3)
    source = domain.address("S1")
    domain.ns["S1"].queue(f"route add {GROUP} table local encap rgb bfr-ids 2,3 mode inline "
                          f"dev feed src {source}")
    for host in "S1", "C1", "C2":
        domain.ns[host].sysctl("net.ipv6.conf.all.forwarding", 0)
    clients = [udp_socket(domain.ns[name]) for name in ("C1", "C2")]
    udp_socket(domain.ns["S1"]).sendto(DATA, (GROUP, PORT))
    seen = domain.traffic()
    entropy, label = hashes(seen["S1", "P1"][0])

    def to(name, bitstring, ttl, hop_limit):
        return wrap(source, domain.sid(name), option(ids_of(bitstring), ttl=ttl, entropy=entropy),
                    UDP, udp(source, domain.sid(name)), hop_limit=hop_limit, flow_label=label)

    domain.check(seen, {("S1", "P1"): to("P1", "0110", 64, 64),
                        ("P1", "C1"): to("C1", "0010", 63, 63),
                        ("P1", "P2"): to("C2", "0100", 63, 63),
                        ("P2", "C2"): to("C2", "0100", 63, 62)})
    for client in clients:
        data, sender = client.recvfrom(2000)
        eq((data, sender[:2]), (DATA, (source, PORT)))


def route_multicast(ns, inbound, outbound):
    """Stock multicast routing of (SOURCE, GROUP), for as long as the socket is open."""
    mrt6_init, mrt6_add_mif, mrt6_add_mfc = 200, 202, 204
    sock = ns.socket(socket.AF_INET6, socket.SOCK_RAW, ICMPV6)
    sock.setsockopt(IPV6, mrt6_init, 1)
    for mif, device in enumerate((inbound, outbound)):
        sock.setsockopt(IPV6, mrt6_add_mif, struct.pack("HBBHI", mif, 0, 1, ns.ifindex(device), 0))
    ends = b"".join(struct.pack("H6x16s4x", socket.AF_INET6, packed(address))
                    for address in (SOURCE, GROUP))
    sock.setsockopt(IPV6, mrt6_add_mfc, ends + struct.pack("HI28x", 0, 1 << 1))


def test_draft_case_2():
    """A customer's packet crosses the domain.  P1 and P3 know no RGB.

    The draft's figure has 0100 towards PE2, where its text rightly has 0010.
    """
    domain = Domain([("CE1", "PE1"), ("PE1", "P1"), ("P1", "P2"), ("P2", "PE2"), ("P2", "P3"),
                     ("P3", "PE3")])
    domain.add_bfr("PE1", {"P2": [2, 3]})
    domain.add_bfr("P2", {"PE2": [2], "PE3": [3]})
    domain.add_bfr("PE2", {}, 2)
    domain.add_bfr("PE3", {}, 3)
    domain.ns["PE1"].queue(f"route add {GROUP} table local encap rgb bfr-ids 2,3 dev feed")
    route_multicast(domain.ns["PE1"], "to-CE1", "feed")
    domain.inject(("CE1", "PE1"), multicast6(hop_limit=9))
    seen, inner = domain.traffic(), multicast6(hop_limit=8)
    entropy, label = hashes(seen["PE1", "P1"][0])

    def to(name, bitstring, ttl, hop_limit):
        return tunnel(domain.address("PE1"), domain.sid(name),
                      option(ids_of(bitstring), ttl=ttl, entropy=entropy), inner,
                      hop_limit=hop_limit, flow_label=label)

    domain.check(seen, {("CE1", "PE1"): multicast6(hop_limit=9),
                        ("PE1", "P1"): to("P2", "0110", 64, 64),
                        ("P1", "P2"): to("P2", "0110", 64, 63),
                        ("P2", "PE2"): to("PE2", "0010", 63, 62),
                        ("P2", "P3"): to("PE3", "0100", 63, 62),
                        ("P3", "PE3"): to("PE3", "0100", 63, 61),
                        ("PE2", "leaf"): inner, ("PE3", "leaf"): inner})


@cases(ttl=(6, 64, "drop_rgb_ttl"), hop_limit=(64, 6, "drop_hop_limit"))
def test_loop_ends(case):
    ttl, hop_limit, counter = case
    domain = Domain(["AB"])
    domain.add_bfr("A", {"B": [1]})
    domain.add_bfr("B", {"A": [1]})
    laps = [tunnel(domain.address("A"), domain.sid("BA"[hop % 2]), option([1], ttl=ttl - hop),
                   multicast6(), hop_limit=hop_limit - hop) for hop in range(6)]
    domain.inject(("A", "B"), laps[0])
    eq(domain.traffic(), {("A", "B"): laps[0::2], ("B", "A"): laps[1::2]})
    eq(domain.drops(), {"A": {counter: 1}})


def test_namespace_goes_with_its_state():
    """The far end of a link to it disappears only once the kernel has freed it."""
    outside = Netns("witness")
    with scope():
        domain = Domain(["AB"])
        domain.add_bfr("A", {"B": [1]})
        domain.add_bfr("B", {}, 1)
        for name, ns in domain.ns.items():
            ns.queue(f"link add witness type veth peer witness-{name} netns {outside.name}")
        follow(domain, {"ingress": "A", "bitstring": "1", "copies": ["AB1"], "delivered": "B"})
        eq(outside.ip("-br link").count("witness"), 2)
    wait_for(lambda: "witness" not in outside.ip("-br link"), "the namespaces to go")


main()
