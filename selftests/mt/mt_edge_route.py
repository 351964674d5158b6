#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""An End.MT route's options, and its place in the stack.  lib/edge.py shows the node."""

import os
import tempfile

from lib import cases, contains, defer, eq, main, need_program, roce, run, stats
from lib.edge import GOOD, LISTED, NUM_RECEIVERS, R1, R2, R3, SID, SOURCE, Edge, Message
from lib.packets import packed, patch
from lib.roce import Key, Receiver, mt_tlv, request, wrap

KEY = Key(7, b"a shared secret")


def test_ip_shows_the_counters(edge):
    edge.drops(GOOD.wrapped(b""), "drop_mt_not_listed")
    shown, read = stats(edge.node), edge.counters.totals()
    # Groups expire at any time.
    eq(dict(shown, mt_groups_expired=0), dict(read, mt_groups_expired=0))


def test_tracepoint(edge):
    tracefs = tempfile.mkdtemp()
    defer(os.rmdir, tracefs)
    run(f"mount -t tracefs none {tracefs}")
    defer(run, f"umount {tracefs}")
    instance = f"{tracefs}/instances/{edge.node.name}"
    os.mkdir(instance)
    defer(os.rmdir, instance)
    with open(f"{instance}/events/seg6ext/seg6ext_drop/enable", "w") as file:
        file.write("1")

    message, bad = Message(), GOOD.wrapped(hop_limit=1)
    edge.serves([message.wrapped(), bad], message.copies(), {"drop_hop_limit": 1})
    with open(f"{instance}/trace") as file:
        line, = [line for line in file if f"netns={os.stat(edge.node.path).st_ino} " in line]
    contains(line, f"len={len(bad)} reason=drop_hop_limit\n")


def test_route_count(edge):
    edge.configure("count")
    message = Message()
    packet = message.wrapped()
    edge.serves([packet, packet, GOOD.wrapped(b"")], 2 * message.copies(),
                {"drop_mt_not_listed": 1})
    route, = edge.node.ip_json(f"-s -6 route show {SID}")
    eq(route["counters"], {"packets": 2, "bytes": 2 * len(packet), "errors": 1})


def test_allow(edge):
    edge.configure("allow 2001:db8:7::/48,2001:db8:f::/127")
    message = Message()
    for src in ("2001:db8:7:ffff::1", "2001:db8:f::1"):
        edge.serves(message.wrapped(src=src), message.copies())
    for src in ("2001:db8:6::1", "2001:db8:f::2"):
        edge.drops(message.wrapped(src=src), "drop_source_denied")


def test_allow_receivers(edge):
    edge.configure(f"allow-receivers {R1.address}/128,2001:db8:b::/48")
    message = Message()
    edge.serves(message.wrapped(), message.copies([R1, R3]), {"drop_mt_receiver_denied": 1})


@cases(sha256=KEY, sha1=Key(8, b"another secret", "sha1"))
def test_hmac(edge, key):
    roce.install_key(edge.node, key)
    message = Message()
    signed = message.wrapped(key=key)
    edge.serves(signed, message.copies())

    edge.configure("hmac require")
    edge.serves(signed, message.copies())
    edge.drops(message.wrapped(), "drop_hmac_missing")
    edge.drops(message.wrapped(key=key._replace(id=99)), "drop_hmac_no_key")
    edge.drops(message.wrapped(key=key._replace(secret=b"wrong")), "drop_hmac_mismatch")
    edge.drops(patch(signed, 8, packed(SOURCE)), "drop_hmac_mismatch")
    edge.drops(patch(signed, 48, packed(SOURCE)), "drop_hmac_mismatch")
    # The HMAC is checked before any TLV is read.
    edge.drops(message.wrapped(patch(LISTED, NUM_RECEIVERS, 4)), "drop_hmac_missing")


def test_lookup_table(edge):
    edge.add_route("2001:db8:a::/48 via 2001:db8:0:3::2 table 100")
    edge.configure("lookup 100")
    message = Message()
    edge.expect(edge.up, message.wrapped(), {edge.right: message.copies([R1, R2])},
                {"drop_no_route": 1})


def test_vrf(edge):
    """The same SID and receivers in a VRF and outside it."""
    edge.node.queue("link add red up type vrf table 10")
    defer(edge.node.queue, "link del red")
    up = edge.port("red-up", "2001:db8:0:4::", "2001:db8:f::/48", vrf="red")
    down = edge.port("red-down", "2001:db8:0:5::", "2001:db8:a::/48", vrf="red")
    edge.node.queue(f"route add {SID} encap seg6local action End.MT dev red-up vrf red")

    message = Message()
    for _ in range(2):
        edge.expect(up, message.wrapped(), {down: message.copies([R1, R2])}, {"drop_no_route": 1})
        edge.serves(message.wrapped(), message.copies())


def test_route_change(_):
    edge = Edge()  # where there has been a VRF, and so a rule, routes are never cached
    message = Message()
    packet, copies = message.wrapped(mt_tlv(SID, [R1])), message.copies([R1])
    edge.expect(edge.up, 2 * [packet], {edge.left: 2 * copies})
    for change, expected, drops in (
            (f"add {R1.address} via 2001:db8:0:3::2", {edge.right: copies}, {}),
            (f"replace {R1.address} via 2001:db8:0:1::2", {edge.up: copies}, {}),
            (f"replace blackhole {R1.address}", {}, {"drop_no_route": 1}),
            (f"del {R1.address}", {edge.left: copies}, {})):
        edge.node.queue(f"route {change}")
        edge.expect(edge.up, packet, expected, drops)


def test_forward_chain(edge):
    need_program("nft")
    edge.node.run("nft -f -", stdin=f"""table ip6 filter {{
        chain forward {{
            type filter hook forward priority filter
            iifname "uplink" oifname "left" ip6 daddr {R2.address} udp dport 4791 drop
        }}
    }}""")
    defer(edge.node.run, "nft delete table ip6 filter")
    message = Message()
    edge.serves(message.wrapped(), message.copies([R1, R3]), {"drop_firewall": 1})


def test_no_redirect(edge):
    """A receiver on the link that the packet came by, whose sender is a neighbour too."""
    proxy, receiver = "2001:db8:0:1::2", Receiver("2001:db8:0:1::3", 1)
    edge.node.queue(f"neigh add {receiver.address} lladdr {edge.up.mac.hex(':')} dev uplink")
    defer(edge.node.queue, f"neigh del {receiver.address} dev uplink")
    copy = request(proxy, receiver.address, 1, 1, hop_limit=63)
    packet = wrap(request(SOURCE, proxy, 1, 1), proxy, [SID, proxy], mt_tlv(SID, [receiver]))
    edge.expect(edge.up, packet, {edge.up: [copy]})

    # Stock forwarding of the same packet does send one.
    eq(len(edge.exchange(edge.up, copy)[edge.up]), 2)
    eq(edge.node.snmp6()["Icmp6OutRedirects"], 1)


main(Edge)
