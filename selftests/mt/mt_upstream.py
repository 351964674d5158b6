#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""What an edge, a transit and a head make of their responders' ACKs, NAKs and CNPs.

         up         the source, or the parent
          |
        node        End.MT, End.Replicate or encap mt
          |
        down
       /  |  \
      0   1   2     receivers, or nodes that speak for 2, 1 and 3 of them

Unless a test says otherwise, PSNs 100 to 105 have been forwarded and everyone
has acknowledged 100.  A step without "up=" requires silence.  An "old" role is
under a head of release 0.1.0.
"""

import time

from lib import (Monitor, Netns, cases, contains, defer, epoch, eq, ge, le, main, module_parameter,
                 roce, stays, wait_eq)
from lib.packets import packed, patch
from lib.roce import NAK_REMOTE_ACCESS, NAK_SEQUENCE, NO_CREDITS, PSN_MASK, RNR_NAK
from lib.roles import (BELOW, EVERYONE, GROUP_QPN, HEAD, NODE, PROXY, RESPONDERS, SID, SOURCE,
                       SOURCE_QPN, STRANGER, Edge, Head, OldEdge, OldTransit, Reply, Transit,
                       forwarded, make_node, tunnelled)

TAG_0 = epoch.Stamp(counter=0)

every_role = cases(edge=Edge, transit=Transit, head=Head, old_edge=OldEdge, old_transit=OldTransit)
below_the_head = cases(edge=Edge, transit=Transit, old_edge=OldEdge, old_transit=OldTransit)
above_the_edge = cases(transit=Transit, head=Head, old_transit=OldTransit)
edges = cases(edge=Edge, old_edge=OldEdge)
transits = cases(transit=Transit, old_transit=OldTransit)


def acks(role, psn, who=EVERYONE):
    return [role.response(each, psn) for each in who]


# PSNs

@cases(edge=Edge, head=Head)
def test_unheard_is_not_psn_zero(net, kind):
    role = kind(*net)
    role.request(0, 1)
    role.hear(*acks(role, 0, (0, 1)))
    role.respond(0, 1, NAK_REMOTE_ACCESS)
    role.respond(2, 0, up=[Reply(0), Reply(1, NAK_REMOTE_ACCESS)])


@every_role
def test_minimum(net, kind):
    role = kind(*net).start()
    role.respond(0, 105)
    role.respond(1, 103)
    role.respond(2, 102, up=[Reply(102)])
    role.respond(2, 102)
    role.respond(2, 104, up=[Reply(103)])
    role.respond(1, 105, up=[Reply(104)])


@every_role
def test_late_ack_lowers_nothing(net, kind):
    role = kind(*net).start()
    role.hear(role.response(0, 104), role.response(0, 101), role.response(1, 105))
    role.respond(2, 105, up=[Reply(104)])


def ack_after_nak(kind, psn):
    """A head holds it back until the source has gone back."""
    return [] if kind is Head else [Reply(psn)]


@every_role
def test_psn_wrap(net, kind):
    role = kind(*net).start(PSN_MASK - 1, PSN_MASK + 3)
    role.hear(role.response(0, 2), role.response(1, 0, NAK_SEQUENCE))
    role.respond(2, 1, up=[Reply(PSN_MASK), Reply(0, NAK_SEQUENCE)])
    role.respond(1, 2, up=ack_after_nak(kind, 1))


@every_role
def test_response_beyond_the_highest_psn(net, kind):
    role = kind(*net).start()
    role.hear(*acks(role, 105, (0, 1)))
    role.cannot_merge(role.response(2, 106), role.response(2, 107, NAK_SEQUENCE),
                      role.response(2, 105 + (1 << 23) - 1), reason="drop_mt_psn_range")
    role.respond(2, 101, up=[Reply(101)])


# Epochs and counts

@every_role
def test_changed_group_forgets(net, kind):
    role = kind(*net).start()
    role.hear(*acks(role, 105), up=[Reply(105)])
    role.change_group()
    role.start(98, 101)
    role.hear(*acks(role, 101, (0, 1)))
    role.cannot_merge(role.response(2, 105), reason="drop_mt_psn_range")


@above_the_edge
def test_aggregate_of_another_epoch(net, kind):
    role = kind(*net).start()
    old = role.stamp
    role.change_group()
    role.start()
    role.hear(*acks(role, 105, (0, 1)))
    role.cannot_merge(role.response(2, 105, stamp=old), role.response(2, 105, stamp=TAG_0),
                      role.cnp(2, stamp=old), reason="drop_mt_wrong_epoch")
    role.respond(2, 101, up=[Reply(101)])


@every_role
def test_route_replace_forgets(net, kind):
    role = kind(*net).start()
    role.hear(*acks(role, 105), up=[Reply(105)])
    role.node.queue(f"route replace {role.route}")
    role.start()


@transits
def test_transit_leaves_out_the_unheard(net, kind):
    role = kind(*net)
    role.request(100, 101, 102)
    role.respond(0, 102, up=[Reply(102, count=2)])
    role.respond(2, 100, up=[Reply(100, count=5)])
    role.respond(1, 101, up=[Reply(100, count=6)])


@transits
def test_another_count_replaces_the_psn(net, kind):
    role = kind(*net).start()
    role.hear(*acks(role, 105), up=[Reply(105)])
    role.respond(2, 101, count=4, up=[Reply(101, count=7)])
    role.respond(2, 100, count=4)
    role.respond(2, 103, count=1, up=[Reply(103, count=4)])


def test_head_is_silent_unless_the_counts_add_up(net):
    role = Head(*net)
    role.request(100, 101, 102)
    role.hear(*acks(role, 102, (0, 1)), role.response(2, 102, count=2))
    contains(role.node.ip("sr group show"), "5 of 6 receivers heard")
    role.respond(2, 102, count=4)
    role.respond(2, 100, up=[Reply(100)])

    # Once a count has fallen again, neither NAKs nor retransmissions get an answer.
    role.respond(2, 102, NAK_REMOTE_ACCESS, count=2)
    role.request(100)


def test_overtaken_aggregate_takes_nothing_back(net):
    """A transit node's two CPUs may send them in either order."""
    role = Head(*net)
    role.request(100)
    role.hear(role.response(2, 100), role.response(2, 100, count=2), role.response(1, 100))
    role.respond(0, 100, up=[Reply(100)])


# MSNs and credits

@every_role
def test_msn_is_the_slowest_responders(net, kind):
    role = kind(*net).start()
    role.hear(role.response(0, 105, msn=5), role.response(1, 102, msn=2))
    role.respond(2, 104, msn=4, up=[Reply(102, msn=2)])
    role.respond(1, 105, msn=5, up=[Reply(104, msn=4)])


@every_role
def test_msn_of_a_late_joiner(net, kind):
    role = kind(*net)
    role.request(*range(100, 104))
    role.first_responses([role.response(who, 100, msn=msn) for who, msn in enumerate((41, 41, 1))],
                         Reply(100, msn=41))
    role.hear(role.response(0, 103, msn=44), role.response(1, 103, msn=44))
    role.respond(2, 101, msn=2, up=[Reply(101, msn=42)])


@every_role
def test_lowest_credit_limit(net, kind):
    code = {2: 2, 4: 4, 8: 6, 16: 8}
    role = kind(*net)
    role.request(*range(100, 106))
    role.first_responses([role.response(0, 100, code[16], 5), role.response(1, 100, code[4], 5),
                          role.response(2, 100, NO_CREDITS, 5)], Reply(100, code[4], 5))
    role.respond(1, 100, code[8], 5, up=[Reply(100, code[8], 5)])

    # The fastest has buffers up to message 11: 5 more than the slowest's 6, and no code says 5.
    role.hear(role.response(0, 104, code[2], 9), role.response(1, 102, code[16], 7))
    role.respond(2, 101, NO_CREDITS, 6, up=[Reply(101, code[4], 6)])


# NAKs

@every_role
def test_nak_is_held_until_all_have_what_precedes_it(net, kind):
    role = kind(*net).start()
    role.hear(role.response(0, 104, NAK_SEQUENCE), role.response(1, 105))
    role.respond(2, 102, up=[Reply(102)])
    role.respond(2, 105, up=[Reply(103), Reply(104, NAK_SEQUENCE)])
    role.respond(0, 104, NAK_SEQUENCE)


@every_role
def test_earliest_nak_goes_first(net, kind):
    role = kind(*net).start()
    role.hear(role.response(0, 104, NAK_REMOTE_ACCESS), role.response(1, 105))
    role.respond(2, 101, NAK_SEQUENCE, up=[Reply(101, NAK_SEQUENCE)])
    role.respond(2, 105, up=[*ack_after_nak(kind, 103), Reply(104, NAK_REMOTE_ACCESS)])


@every_role
def test_nak_is_forgotten_once_its_sender_is_past_it(net, kind):
    role = kind(*net).start()
    role.hear(role.response(0, 103, NAK_SEQUENCE), role.response(0, 103), role.response(1, 105))
    role.respond(2, 102, up=[Reply(102)])


@every_role
def test_nak_precedence(net, kind):
    role = kind(*net)
    for syndromes, winner in (((NAK_SEQUENCE, RNR_NAK | 1, NAK_SEQUENCE), RNR_NAK | 1),
                              ((RNR_NAK | 3, RNR_NAK | 31, RNR_NAK | 14), RNR_NAK | 31),
                              ((RNR_NAK | 31, RNR_NAK | 0, RNR_NAK | 1), RNR_NAK | 0),
                              ((NAK_REMOTE_ACCESS, RNR_NAK | 0, NAK_SEQUENCE), NAK_REMOTE_ACCESS)):
        role.change_group()
        role.start()
        role.hear(*(role.response(who, 103, syndromes[who]) for who in EVERYONE),
                  up=[Reply(102), Reply(103, winner)])


@every_role
def test_withdrawn_rnr_uncovers_a_sequence_nak(net, kind):
    role = kind(*net).start()
    role.hear(role.response(0, 103, NAK_SEQUENCE), role.response(1, 103, RNR_NAK | 1))
    role.respond(2, 105, up=[Reply(102), Reply(103, RNR_NAK | 1)])
    role.respond(1, 105, up=[Reply(103, NAK_SEQUENCE)])


@every_role
def test_each_rnr_goes_up(net, kind):
    role = kind(*net).start()
    role.respond(0, 101, RNR_NAK | 5, up=[Reply(101, RNR_NAK | 5)])
    role.respond(0, 101, RNR_NAK | 5, up=[Reply(101, RNR_NAK | 5)])
    role.respond(1, 101, RNR_NAK | 2, up=[Reply(101, RNR_NAK | 5)])
    role.respond(2, 103, RNR_NAK | 9)


# Retransmissions

@edges
def test_edge_filters_retransmissions(net, kind):
    role = kind(*net)
    role.request(100, 101, 102)
    role.hear(role.response(0, 102), role.response(1, 101, NAK_SEQUENCE))
    role.request(100, to=[2])
    eq(role.bench.counters["mt_copies_filtered"], 2)
    role.request(101, 102, to=[1, 2])
    role.request(103)


@below_the_head
def test_retransmission_is_answered(net, kind):
    role = kind(*net).start()
    role.hear(*acks(role, 102), up=[Reply(102)])
    role.request(101, 102, to=() if role.name == "edge" else EVERYONE, up=[Reply(102)] * 2)
    role.request(103)


@every_role
def test_retransmission_repeats_only_a_fatal_nak(net, kind):
    role = kind(*net).start()
    role.respond(0, 101, NAK_SEQUENCE, up=[Reply(101, NAK_SEQUENCE)])
    role.request(101)
    role.respond(1, 101, NAK_REMOTE_ACCESS, up=[Reply(101, NAK_REMOTE_ACCESS)])
    role.request(104, up=[Reply(101, NAK_REMOTE_ACCESS)])


@cases(edge=OldEdge, transit=OldTransit)
def test_tag_zero_neither_filters_nor_answers(net, kind):
    role = kind(*net, stamp=TAG_0).start()
    role.hear(*acks(role, 105), up=[Reply(105)])
    role.request(102)
    role.hear(*acks(role, 102, (0, 1)))
    role.respond(2, 102, up=[Reply(102)])


def test_tag_zero_transit_waits_for_all_and_needs_no_counts(net):
    role = OldTransit(*net, stamp=TAG_0)
    role.request(100)
    role.hear(*(role.response(who, 100, stamp=TAG_0.renewed(0xC001), count=0) for who in (0, 1)))
    role.respond(2, 100, stamp=TAG_0.renewed(0xC002), count=0, up=[Reply(100, count=3)])


# Paths

@below_the_head
def test_upstream_tunnel(net, kind):
    bench, up, down = net
    role = kind(*net, f"upstream {HEAD}")
    role.request(100)
    seen = bench.exchange(down, acks(role, 100))
    role.same(seen[up][-1:], [tunnelled(role.reply(Reply(100)), SID, HEAD)])


@above_the_edge
def test_parent_takes_tunnelled_responses(net, kind):
    role = kind(*net).start()
    role.hear(*(tunnelled(role.response(who, 103), RESPONDERS[who], NODE) for who in EVERYONE),
              up=[Reply(103)])

    theirs = role.message(STRANGER, 104, count=1)
    if kind is Transit:
        role.expect(role.down, tunnelled(theirs, STRANGER, NODE), [forwarded(theirs)])
    else:
        role.hear(tunnelled(theirs, STRANGER, NODE), drop="drop_mt_unknown_responder")
    role.passes_on(tunnelled(theirs, STRANGER, HEAD))


@every_role
def test_vrfs_do_not_mix(net, kind):
    bench, roles = net[0], []
    defer(Netns.flush)
    for table, vrf in enumerate(("red", "blue"), 10):
        bench.node.queue(f"link add {vrf} up type vrf table {table}")
        defer(bench.node.queue, f"link del {vrf}")
        roles.append(kind(bench, bench.port(f"up-{vrf}", "2001:db8:0:1::", "::/0", vrf=vrf),
                          bench.port(f"down-{vrf}", "2001:db8:0:2::", BELOW, vrf=vrf), vrf=vrf))
    red, blue = (role.start() for role in roles)
    red.hear(*acks(red, 105, (0, 1)))
    blue.respond(2, 105)
    red.respond(2, 102, up=[Reply(102)])
    blue.hear(*acks(blue, 104, (0, 1)), up=[Reply(104)])


@every_role
def test_forged_responses(net, kind):
    role = kind(*net).start()
    role.hear(*acks(role, 105, (0, 1)))
    header = {"sport": role.stamp.tag, "flow_label": role.counts[2]}

    strangers = [roce.response(STRANGER, PROXY, GROUP_QPN, 105, **header),
                 roce.cnp(STRANGER, PROXY, GROUP_QPN, **header),
                 role.message(STRANGER, 105, count=role.counts[2], digest=role.digest(2, 3))]
    if kind is Head:
        role.hear(*strangers, drop="drop_mt_unknown_responder")
    else:
        role.passes_on(*strangers)
    role.hear(patch(role.response(2, 101), roce.BTH_OFFSET + 11, 105), drop="drop_mt_bad_icrc")
    role.hear(*(role.response(2, 105, reserved) for reserved in (0x40, 0x80, 0xE0)),
              *(roce.roce(RESPONDERS[2], PROXY, roce.ACKNOWLEDGE, GROUP_QPN, 105, bytes(length),
                          **header) for length in (0, 8)), drop="drop_mt_bad_response")
    if role.name != "edge":
        role.hear(role.response(2, 105, count=0), role.response(2, 105, count=0xFFFF),
                  drop="drop_mt_bad_response")
    if kind in (Transit, Head):
        other_proxy = patch(role.response(2, 105), -5, 9)
        role.hear(role.response(2, 105, kind=9),
                  role.response(2, 105, stamp=role.stamp._replace(boot=0)),
                  other_proxy[:-4] + roce.icrc(other_proxy), drop="drop_mt_bad_response")
    role.respond(2, 101, up=[Reply(101)])


# CNPs

def cnp_window(role, *cnps):
    """Send CNPs, and return what goes up at the end of their window."""
    role.down.send(*cnps)
    return role.up.wait()


@every_role
def test_one_cnp_per_window_for_the_worst(net, kind):
    role = kind(*net, "cnp-window 300ms").start()
    for senders, worst in (((0, 1, 1, 2, 1, 0), 1), ((1, 2, 2), 2)):
        opened = time.monotonic()
        merged = cnp_window(role, *(role.cnp(who, tclass=0xC0 + 4 * who) for who in senders))
        ge(time.monotonic() - opened, 0.3, "the window")
        role.same(merged, [role.merged_cnp(tclass=0xC0 + 4 * worst)])
        shown = role.show()
        eq((shown["congested"], shown["cnp_window"]), (RESPONDERS[worst], 300000))
    eq([responder["cnps"] for responder in shown["responders"]], [2, 4, 3])
    stays(role.bench.collect, {}, 0.3, "after a window without CNPs")


@cases(shrinks=("400ms", 2, [200000, 100000, 100000]), grows=("10ms", 1, [20000, 40000, 40000]))
def test_adaptive_cnp_window(net, case):
    window, burst, lengths = case
    role = Edge(*net, f"cnp-window {window} cnp-adaptive").start()
    for length in lengths:
        role.same(cnp_window(role, *[role.cnp(0)] * burst), [role.merged_cnp()])
        eq(role.show()["cnp_window"], length)


@every_role
def test_cnp_rate_is_limited_per_responder(net, kind):
    module_parameter("mt_cnp_rate", 1)
    role = kind(*net, "cnp-window 300ms").start()
    role.bench.counters.reset()
    cnp_window(role, *[role.cnp(0)] * 20, role.cnp(1))
    eq(role.bench.counters.refresh().drops(), {"drop_mt_cnp_rate": 4})
    eq([responder["cnps"] for responder in role.show()["responders"]], [16, 1, 0])


def test_cnp_in_a_loop_of_roles_dies(net):
    """Two transits are each other's responder."""
    other = "2001:db8:e::99"
    role = Transit(*net, f"responders {other},{RESPONDERS[0]}")
    role.node.queue(f"route add {other} encap seg6local action End.Replicate branches "
                    f"{RESPONDERS[1]} responders {SID} dev {role.down.device}")
    defer(role.node.queue, f"route del {other}")
    role.bench.exchange(role.up, [role.data(100), patch(role.data(100), 24, packed(other))])
    role.bench.counters.reset()
    role.down.send(role.cnp(0))
    wait_eq(lambda: role.bench.counters.refresh().drops(), {"drop_local_loop": 1})


@transits
def test_cnp_in_a_loop_of_nodes_dies(net, kind):
    """It counts the nodes that it has passed, from the freshest CNP of each window."""
    role = kind(*net, "cnp-window 200ms").start()
    role.same(cnp_window(role, role.cnp(0, hops=60), role.cnp(1, hops=5), role.cnp(2, hops=9)),
              [role.merged_cnp(hops=6)])
    role.same(cnp_window(role, role.cnp(0, hops=63)), [role.merged_cnp(hops=64)])
    role.hear(role.cnp(0, hops=64), drop="drop_mt_cnp_loop")


@every_role
def test_cnp_from_a_switch_passes(net, kind):
    role = kind(*net).start()
    cnps = [roce.cnp(src, SOURCE, qpn)
            for src, qpn in ((PROXY, SOURCE_QPN), (STRANGER, GROUP_QPN))]
    role.bench.expect(role.down, cnps, {role.up: [forwarded(cnp) for cnp in cnps]})
    eq(role.bench.counters.moved(), {})


# Finding the culprit

@every_role
def test_show_names_the_slowest(net, kind):
    role = kind(*net)
    Netns.flush()
    began = time.monotonic()
    role.start()
    start_ms = 1000 * (time.monotonic() - began)
    role.hear(role.response(0, 104, NAK_SEQUENCE), role.response(0, 105))
    role.respond(1, 102, RNR_NAK | 7)
    stays(role.bench.collect, {}, 0.3, "while one is behind")
    role.respond(2, 104, up=[Reply(101), Reply(102, RNR_NAK | 7)])
    role.request(102, to=[1] if role.name == "edge" else EVERYONE)

    shown = role.show()
    elapsed_ms = 1000 * (time.monotonic() - began)
    expected = {"role": role.name, "epoch": role.stamp.tag, "heard": role.size, "highest_psn": 105,
                "confirmed_psn": 101, "behind": RESPONDERS[1], "waiting": "behind", "requests": 7,
                "retransmissions": 1}
    eq({key: shown.get(key) for key in expected}, expected)
    figures = {key: [responder.get(key) for responder in shown["responders"]]
               for key in ("addr", "count", "psn", "lag", "naks", "rnrs")}
    eq(figures, {"addr": RESPONDERS, "count": list(role.counts), "psn": [105, 101, 104],
                 "lag": [0, 4, 1], "naks": [1, 0, 0], "rnrs": [0, 1, 0]})

    fastest, _, late = shown["responders"]
    for milliseconds in (fastest["last_heard"] - late["last_heard"], late["slowest"]):
        ge(milliseconds, 280)
        le(milliseconds, elapsed_ms)
    le(fastest["slowest"], start_ms + 10, "only the very first ACK can have waited for it")


def test_show_names_who_was_never_heard(net):
    role = Edge(*net)
    role.request(100)
    role.hear(*acks(role, 100, (0, 2)))
    text = role.node.ip("-s sr group show")
    contains(text, f"2 of 3 receivers heard behind {RESPONDERS[1]}")
    contains(text, f"# waiting: missing {RESPONDERS[1]}\n")
    eq([line.split()[2] for line in text.splitlines() if "not heard" in line], [RESPONDERS[1]])


@every_role
def test_events(net, kind):
    module_parameter("mt_stall_timeout_ms", 60000)
    role = kind(*net)
    monitor = Monitor(role.node)
    group = {"proxy": PROXY, "group_qpn": GROUP_QPN, "role": role.name}

    role.start()
    if kind is not Head:
        monitor.wait("learned", **group, sid=SID, source=SOURCE, epoch=role.stamp.tag)
    role.hear(*acks(role, 105, (0, 2)))
    module_parameter("mt_stall_timeout_ms", 100)
    monitor.wait("stalled", **group, behind=RESPONDERS[1], confirmed_psn=100, highest_psn=105)
    eq(role.show().get("stalled"), True)
    role.respond(1, 105, up=[Reply(105)])
    monitor.wait("resumed", **group, confirmed_psn=105)


@below_the_head
def test_idle_group_expires(net, kind):
    role = kind(*net).start()
    monitor = Monitor(role.node)
    module_parameter("mt_idle_timeout_ms", 100)
    monitor.wait("expired", proxy=PROXY, group_qpn=GROUP_QPN, role=role.name)
    eq(role.node.ip_json("sr group show"), [])
    module_parameter("mt_idle_timeout_ms", 60000)
    role.start()


main(make_node)
