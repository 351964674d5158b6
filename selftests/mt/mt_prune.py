#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What a node is told of its receivers, how it asks for more, and how it says that it has none.

lib/roles.py shows the node.
"""

from lib import cases, contains, defer, dummy, epoch, eq, main, roce, true, wait_for
from lib.epoch import PRUNE, QUERY, Part, part_of
from lib.roles import (GROUP_QPN, PROXY, RECEIVERS, RESPONDERS, SID, SOURCE, STRANGER, Edge, Head,
                       OldEdge, Reply, Transit, make_node)

OTHER_EDGE, NODE_NAME = "2001:db8:d::1", "2001:db8:b::7"
OTHERS = roce.mt_tlv(OTHER_EDGE, RECEIVERS[:1])


def prune(role, src=SID, **fields):
    return role.message(src, kind=PRUNE, **fields)


def query(role, first=0, src=SID, **fields):
    return role.message(src, kind=QUERY, count=first, **fields)


def announcement(role, part, tlvs=b""):
    return role.wrap(part.announcement(SOURCE, PROXY, GROUP_QPN), tlvs)


def asks_for(role, first):
    """Send requests until the edge, which limits its queries, sends one."""
    sent = wait_for(lambda: role.bench.exchange(role.up, role.data(100, roce.ANNOUNCED))
                    .get(role.up), "a query")
    role.same(sent, [query(role, first)])


# Edges

def test_edge_that_inline_tlvs_leave_out(net):
    """It repeats itself ever more rarely, and begins again in each epoch."""
    role = Edge(*net)
    for role.stamp in role.stamp, role.stamp.renewed():
        role.expect(role.up, [role.data(psn, OTHERS) for psn in range(8)], [prune(role)] * 4,
                    {"drop_mt_not_listed": 8})
    eq([role.show().get(key) for key in ("pruned", "stalled", "waiting")], [True, None, None])


def test_edge_under_an_old_head_says_nothing(net):
    role = OldEdge(*net)
    role.expect(role.up, role.data(1, OTHERS), drops={"drop_mt_not_listed": 1})
    role.expect(role.up, role.data(2, roce.ANNOUNCED), drops={"drop_mt_not_announced": 1})


def test_edge_that_a_whole_announcement_leaves_out(net):
    role = Edge(*net)
    role.expect(role.up, [announcement(role, Part(first, 1, 2), OTHERS) for first in (0, 1)])
    role.expect(role.up, role.data(100, roce.ANNOUNCED), [prune(role)], {"drop_mt_not_listed": 1})


@cases(nothing=[], first_lost=[1, 2], middle_lost=[0, 2], last_lost=[0, 1, 1])
def test_not_having_been_told_is_no_reason(net, parts):
    role = Edge(*net)
    role.expect(role.up, [announcement(role, Part(first, 1, 3), OTHERS) for first in parts])
    role.expect(role.up, role.data(100, roce.ANNOUNCED), [query(role)],
                {"drop_mt_not_announced": 1})
    contains(role.node.ip("sr group show"), "# waiting: the head has not announced all")

    role.expect(role.up, announcement(role, Part(0, 0, 0, OTHER_EDGE, OTHER_EDGE, True)))
    asks_for(role, 0)
    role.expect(role.up, announcement(role, Part(0, 0, 0, SID, SID, True)))
    role.expect(role.up, role.data(101, roce.ANNOUNCED), [prune(role)], {"drop_mt_not_listed": 1})


def test_each_answer_draws_the_next_query(net):
    role = Edge(*net)
    answers = [announcement(role, Part(n, 1, 3, SID, SID, True), roce.mt_tlv(SID, [each]))
               for n, each in enumerate(RECEIVERS)]
    role.expect(role.up, [answers[0]] * 2, [query(role, 1)])
    asks_for(role, 1)
    role.expect(role.up, answers[1:], [query(role, 2)])

    seen = role.bench.exchange(role.up, role.data(101, roce.ANNOUNCED))
    eq({port: len(packets) for port, packets in seen.items()}, {role.down: 3})


def test_only_a_change_of_members_forgets_the_receivers(net):
    role = Edge(*net)
    role.expect(role.up, announcement(role, Part(0, 3, 3), roce.mt_tlv(SID, RECEIVERS)))
    role.stamp = role.stamp.renewed(5)
    eq(len(role.bench.exchange(role.up, role.data(100, roce.ANNOUNCED))[role.down]), 3)

    # The edge has missed the change itself, and sees a renewal after it.
    role.stamp = role.stamp.changed().renewed()
    role.expect(role.up, role.data(101, roce.ANNOUNCED), [query(role)],
                {"drop_mt_not_announced": 1})


def test_turn_to_announcements_needs_the_whole_list(net):
    """Inline TLVs may have come without the receivers' memory."""
    role = Edge(*net)
    role.request(100)
    role.expect(role.up, announcement(role, Part(0, 1, 3, SID, SID),
                                      roce.mt_tlv(SID, RECEIVERS[:1])))
    role.expect(role.up, role.data(101, roce.ANNOUNCED), [query(role)],
                {"drop_mt_not_announced": 1})


def test_turn_to_announcements_forgets_no_nak(net):
    role = Edge(*net)
    role.request(100)
    role.respond(0, 100, roce.RNR_NAK)
    role.expect(role.up, [announcement(role, Part(n, 1, 3), roce.mt_tlv(SID, [each]))
                          for n, each in enumerate(RECEIVERS)])
    eq(len(role.bench.exchange(role.up, role.data(101, roce.ANNOUNCED))[role.down]), 3)
    role.hear(role.response(1, 101), role.response(2, 101),
              up=[Reply(99), Reply(100, roce.RNR_NAK)])


def test_bad_numbers(net):
    role = Edge(*net)
    role.expect(role.up, [announcement(role, Part(2, 2, 3)),
                          role.wrap(roce.announcement(SOURCE, PROXY, GROUP_QPN), OTHERS)],
                drops={"drop_mt_tlv_inconsistent": 1, "drop_truncated": 1})


# Parents

@cases(transit=Transit, head=Head)
def test_pruned_branch_gets_no_more_in_that_epoch(net, kind):
    role = kind(*net)
    role.request(100)
    role.hear(prune(role, RESPONDERS[1]))
    role.request(101, to=[0, 2])
    eq([each.get("pruned") for each in role.show()["responders"]], [None, True, None])

    old = role.stamp
    role.stamp = old.renewed()  # the head does so itself, at the repeated PSN
    role.request(101)
    role.cannot_merge(prune(role, RESPONDERS[1], stamp=old), reason="drop_mt_wrong_epoch")
    role.cannot_merge(prune(role, STRANGER, sid=RESPONDERS[1]), prune(role, RESPONDERS[1], sid=SID),
                      reason="drop_mt_unknown_responder")
    role.request(102)


def test_transit_without_receivers_says_so(net):
    role = Transit(*net)
    role.request(100)
    role.expect(role.down, [prune(role, each) for each in RESPONDERS], [prune(role)])
    role.expect(role.up, role.data(101), [prune(role)])


def test_transit_that_delivers_is_never_pruned(net):
    dummy(net[0].node, "leaf")
    defer(net[0].node.queue, "link del leaf")
    role = Transit(*net, "deliver leaf")
    role.bench.exchange(role.up, role.data(100))
    role.hear(*(prune(role, each) for each in RESPONDERS))
    eq(role.bench.exchange(role.up, role.data(101)).get(role.down), None)
    eq((role.bench.counters["delivered"], role.bench.counters["mt_prunes_out"]), (1, 0))


def test_branch_with_a_node_name(net):
    role = Transit(*net, f"responders {STRANGER}")
    role.request(100)
    role.hear(prune(role, STRANGER, sid=RESPONDERS[2]))
    role.request(101, to=[0, 1])


class MulticastHead(Head):
    def encap(self):
        return "mt branches ff3e::1"


def test_multicast_branch_is_never_pruned(net):
    role = MulticastHead(*net)
    role.note_copy(*role.bench.exchange(role.up, role.data(100))[role.down])
    role.hear(prune(role, RESPONDERS[0], sid="ff3e::1"), drop="drop_mt_unknown_responder")
    eq(len(role.bench.exchange(role.up, role.data(101))[role.down]), 1)


def test_edge_on_a_multicast_address_says_nothing(net):
    role = Edge(*net)
    route = f"ff3e::1 encap seg6local action End.MT node {SID} dev uplink table local"
    role.node.queue(f"route add {route}")
    defer(role.node.queue, f"route del {route}")
    role.expect(role.up, role.stamp.wrap(roce.request(SOURCE, PROXY, GROUP_QPN, 0), SOURCE,
                                         ["ff3e::1", PROXY], OTHERS),
                drops={"drop_mt_not_listed": 1})


def test_transit_passes_queries_on(net):
    role = Transit(*net).start()
    role.passes_on(query(role, src=RESPONDERS[0]))


class LargeHead(Head):
    counts = (60, 1, 1)
    edges = [OTHER_EDGE, NODE_NAME, RESPONDERS[2]]

    def change_group(self):
        self.node.run(["ip", "sr", "group", "replace", PROXY, "group-qpn", str(GROUP_QPN),
                       "source", SOURCE, "source-qpn", "2", "tlvs", "announce",
                       *(word for who, edge in enumerate(self.edges) for each in self.receivers(who)
                         for word in ("edge", edge, "receiver", each.address, "qpn", "9"))])


def test_head_answers_down_the_tree(net):
    """Under its SID and its node name together, the edge has 61 receivers."""
    role = LargeHead(*net, f"allow {SOURCE}/128")
    role.note_copy(role.bench.exchange(role.up, role.data(100))[role.down][-1])

    told = []
    while len(told) < 61:
        seen = role.bench.exchange(role.down, query(role, len(told), NODE_NAME, sid=OTHER_EDGE))
        eq([roce.unwrap(packet).dst for packet in seen[role.down]], RESPONDERS)
        (_, receivers), = roce.unwrap(seen[role.down][0]).edges().items()
        eq(part_of(seen[role.down][0]),
           Part(len(told), len(receivers), 61, OTHER_EDGE, NODE_NAME, True))
        true(receivers)
        told += receivers
    eq(sorted(told), sorted(role.receivers(0) + role.receivers(1)))

    answer = role.bench.exchange(role.down, query(role, 9999, STRANGER))[role.down][0]
    eq(part_of(answer), Part(0, 0, 0, STRANGER, STRANGER, True))
    eq((roce.unwrap(answer).edges(), epoch.stamp_of(answer)), ({}, role.stamp))
    role.hear(query(role, stamp=role.stamp._replace(boot=role.stamp.boot ^ 1)),
              query(role, stamp=role.stamp.renewed(-1)), drop="drop_mt_wrong_epoch")


def test_answers_are_routed_like_requests(net):
    role = LargeHead(*net)
    role.node.run(["nft", "add table ip6 marks; add chain ip6 marks in "
                   "{ type filter hook prerouting priority -400; }; "
                   f"add rule ip6 marks in ip6 saddr {SOURCE} meta mark set 7"])
    defer(role.node.run, ["nft", "delete table ip6 marks"])
    role.node.run(["ip", "-6", "rule", "add", "priority", "1", "fwmark", "7", "lookup", "main"])
    role.node.run(["ip", "-6", "rule", "add", "priority", "2", "to", RESPONDERS[0], "prohibit"])
    for priority in "1", "2":
        defer(role.node.run, ["ip", "-6", "rule", "del", "priority", priority])
    role.note_copy(role.bench.exchange(role.up, role.data(100))[role.down][-1])
    seen = role.bench.exchange(role.down, query(role, 0, NODE_NAME, sid=OTHER_EDGE))
    eq([roce.unwrap(packet).dst for packet in seen[role.down]], RESPONDERS)


def test_head_without_answers_announces_a_long_list_again(net):
    """The queries may have no way to it."""
    role, announced = LargeHead(*net), []
    for _ in range(9):
        role.bench.exchange(role.up, role.data(100))
        announced.append(role.bench.counters["mt_announcements_out"] > 0)
    eq(announced, [True, False, False, False] * 2 + [True])


main(make_node)
