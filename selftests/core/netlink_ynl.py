#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The kernel's own YNL client, which knows nothing but the specification, and `ip sr monitor`."""

import errno
import socket

from lib import Monitor, Netns, cases, dummy, eq, main, true, wait_eq
from lib.genl import NLM_F_DUMP, family_id, number, open_socket, request, table
from lib.packets import packed
from lib.spec import ynl_client

IFINDEX = 77
SID, PROXY, SOURCE, RECEIVER = (f"2001:db8::{n}" for n in range(1, 5))
PREFIX = {"addr": "2001:db8:5::", "len": 48}
ADDRESSES = {"sid", "via", "proxy", "source", "addr", "edge", "group"}

# Each kind has its key, its other attributes, and a change of one of those.
OBJECTS = {
    "group": ({"proxy": PROXY, "qpn": 5},
              {"source": SOURCE, "source-qpn": 6,
               "receiver": [{"addr": RECEIVER, "edge": SID, "qpn": 7}]}, {"source-qpn": 8}),
    "bift": ({"id": 3}, {"bsl": 64, "subdomain": 2}, {"bfr-id": 9, "managed": True}),
    "channel": ({"group": "ff3e::1", "source": SOURCE, "subdomain": 2}, {"bfr-ids": b"\1\1\1\1"},
                {"bfr-ids": b"\2\2\2\2"}),
    "neighbor": ({"bift": 1, "sid": SID}, {"bfr-ids": b"\1\1\1\1"}, {"bfr-ids": b"\2\2\2\2"}),
    "link": ({"number": 4}, {"via": SID, "ifindex": IFINDEX}, {"decap": True}),
    "peer": ({"sid": SID, "ifindex": IFINDEX, "tenant": 2}, {"dscp": 5}, {"flowlabel": 6}),
    "learn": ({"prefix": PREFIX, "ifindex": IFINDEX, "tenant": 2}, {"limit": 5}, {"limit": 6}),
    "port": ({"ifindex": IFINDEX}, {"tenant": 3}, {"rx": 0}),
    "tenant": ({"id": 2, "ifindex": IFINDEX, "fwmark": 9}, {}, {}),
}


def encoded(value, name=""):
    """This client prints addresses as text, but takes them only as octets."""
    if name == "prefix":
        return packed(value["addr"]) + value["len"].to_bytes(4, "little")
    if isinstance(value, dict):
        return {key: encoded(item, key) for key, item in value.items()}
    if isinstance(value, list):
        return [encoded(item) for item in value]
    return packed(value) if name in ADDRESSES else value


def part(reply, like):
    return {name: reply.get(name) for name in like}


class Client:
    def __init__(self):
        self.ns = Netns("node")
        self.ns.batch(f"link add d0 index {IFINDEX} up type dummy")
        self.ynl, self._error = ynl_client(self.ns)
        # It cannot take a notification while it waits for a reply.
        self._listener, _ = ynl_client(self.ns)
        self._listener.ntf_subscribe("config")

    def do(self, command, attrs):
        return self.ynl.do(command, encoded(attrs))

    def refusal(self, command, attrs):
        try:
            self.do(command, attrs)
        except self._error as error:
            return error.error

    def notifications(self):
        self._listener.check_ntf()
        seen, self._listener.async_msg_queue = self._listener.async_msg_queue, []
        return [(message["name"], message["msg"]) for message in seen]


def setup():
    return Client()


@cases(**{kind: kind for kind in OBJECTS})
def test_round(client, kind):
    key, rest, change = OBJECTS[kind]
    if kind == "neighbor":
        client.do("bift-add", {"id": 1, "bsl": 1024})
        client.notifications()
    monitor = Monitor(client.ns)
    eq(client.refusal(f"{kind}-get", key), errno.ENOENT)

    for verb, attrs in ("add", {**key, **rest}), ("replace", {**key, **rest, **change}):
        client.do(f"{kind}-{verb}", attrs)
        eq(part(client.do(f"{kind}-get", key), attrs), attrs, "get")
        eq([part(each, attrs) for each in client.ynl.dump(f"{kind}-get", {})], [attrs], "dump")
        attrs.pop("receiver", None)
        eq([(name, part(each, attrs)) for name, each in client.notifications()],
           [(f"{kind}-change-ntf", attrs)])

    client.do(f"{kind}-del", key)
    eq([(name, part(each, key)) for name, each in client.notifications()],
       [(f"{kind}-del-ntf", key)])
    eq(client.refusal(f"{kind}-get", key), errno.ENOENT)
    eq(client.ynl.dump(f"{kind}-get", {}), [])

    monitor.wait("deleted")
    eq([(shown.get("kind", shown["object"]), shown["event"]) for shown in monitor.changes],
       [(kind, "changed"), (kind, "changed"), (kind, "deleted")])


def test_settings(client):
    monitor = Monitor(client.ns)
    client.do("mrh-set", {"deliver": IFINDEX})
    eq(client.do("mrh-get", {}), {"deliver": IFINDEX})
    client.do("mrh-set", {"deliver": 0})
    eq(client.notifications(), [("mrh-change-ntf", {"deliver": IFINDEX}), ("mrh-change-ntf", {})])
    monitor.wait("changed", object="mrh", deliver="d0")


def test_objects_that_go_with_others_are_notified(client):
    dummy(client.ns, "d1")
    client.ns.batch("sr bift flush", "sr bift add id 1 bsl 1024",
                    f"sr mrh link add 1 via {SID} dev d1",
                    f"sr bift neighbor add bift 1 sid {SID} bfr-ids 1")
    client.notifications()
    client.ns.batch("link del d1", "sr bift flush")
    eq([name for name, _ in client.notifications()],
       ["link-del-ntf", "bift-del-ntf", "neighbor-del-ntf"])


def test_ranges_come_from_the_policy(client):
    for command, attrs in (("bift-get", {"id": 1 << 20}), ("link-del", {"number": 0}),
                           ("group-get", {"proxy": PROXY, "qpn": 1})):
        eq(client.refusal(command, attrs), errno.ERANGE, command)


def send_datagram(ns, device):
    sock = ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.sendto(b"data", ("ff02::1", 9, 0, ns.ifindex(device)))


def test_counter_and_queue_by_key(client):
    eq(client.do("stat-get", {"name": "drop_no_srh"}), {"name": "drop_no_srh", "value": 0})
    eq(client.refusal("stat-get", {"name": "drop_no"}), errno.ENOENT)

    client.ns.batch("address add fe80::1/64 dev d0 nodad")
    client.ns.tc("qdisc add dev d0 root seg6pfc")
    send_datagram(client.ns, "d0")
    true(client.do("queue-get", {"ifindex": IFINDEX, "priority": 0})["packets"])
    eq(client.refusal("queue-get", {"ifindex": IFINDEX, "priority": 5}), errno.ENOENT)


def test_queue_dump_survives_a_deleted_qdisc(client):
    ns, names = Netns("many"), [f"d{n}" for n in range(60)]
    for name in names:
        dummy(ns, name, "fe80::1/64")
    ns.tc(*(f"qdisc add dev {name} root seg6pfc" for name in names))
    for name in names:
        send_datagram(ns, name)
    indices = {ns.ifindex(name): name for name in names}
    wait_eq(lambda: len({queue["dev"] for queue in ns.ip_json("sr pfc queue show")}), len(names))

    # A new socket gets its first replies in small buffers, so this dump takes several.
    op, sock, seen = client.ynl.ops["queue-get"], open_socket(ns), []
    for _, reply in request(sock, family_id(sock), op.req_value, NLM_F_DUMP):
        if reply:
            seen.append(number(table(reply)[op.attr_set["ifindex"].value]))
        if len(seen) == 1:
            ns.tc(f"qdisc del dev {indices[seen[0]]} root")
    eq(set(seen), set(indices))


main(setup)
