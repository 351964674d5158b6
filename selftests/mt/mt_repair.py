#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A node repairs a loss from the requests that it keeps, for the one responder that lacks them.

lib/roles.py shows the node.  Unless a test says otherwise, everyone has acknowledged
PSN 100, and 101 to 105 have just been forwarded without asking for an ACK.
"""

from collections import Counter

from lib import (cases, contains, defer, dummy, epoch, eq, ge, le, main, module_parameter,
                 need_program, roce, stays, true, wait_eq, wait_for)
from lib.packets import parse_ipv6, same_packets
from lib.roce import NAK_REMOTE_ACCESS, NAK_SEQUENCE, RNR_NAK
from lib.roles import (EVERYONE, RECEIVERS, RESPONDERS, SID, Edge, Head, OldEdge, OldTransit, Reply,
                       Transit, make_node)

each_role = cases(edge=Edge, transit=Transit, head=Head)
below_the_head = cases(edge=Edge, transit=Transit)
LIFETIME = 0.5


def begin(net, kind, repair="1mb", **options):
    role = kind(*net, repair=repair, **options)
    forward(role, 100)
    role.first_responses([role.response(who, 100) for who in EVERYONE], Reply(100))
    return role


def forward(role, *psns, asks=(), **fields):
    """Send requests, of which only some ask for an ACK, and return their copies."""
    packets = [role.data(psn, ack_request=psn in asks, **fields) for psn in psns]
    copies = role.bench.exchange(role.up, packets).get(role.down, [])
    if copies:
        role.note_copy(copies[-1])
    return copies


def started(net, kind, **options):
    role = begin(net, kind, **options)
    role.copies = forward(role, *range(101, 106))
    return role


def describe(packet):
    """Whom a copy is for, and its PSN."""
    header = parse_ipv6(packet)
    inner = packet if packet[6] == 17 else roce.unwrap(packet).inner
    return RESPONDERS.index(header.dst), roce.parse_roce(inner).psn


def ageless(packet):
    """Without the flags, the highest PSN and the age of any epoch TLV."""
    return packet if packet[6] == 17 else packet[:82] + bytes(6) + packet[88:]


def after(role, packets, count):
    """Send responses, and return the next copies, of which there must be that many or more."""
    role.down.send(*packets)
    return role.down.wait(count)


def nak(role, who, psn):
    return role.response(who, psn, NAK_SEQUENCE)


def nak_goes_up(role, psn):
    role.bench.exchange(role.down, [role.response(who, psn) for who in (0, 2)])
    seen = role.bench.exchange(role.down, nak(role, 1, psn))
    role.same(seen.pop(role.up, [])[-1:], [role.reply(Reply(psn, NAK_SEQUENCE))])
    eq((seen, role.bench.counters["mt_naks_repaired"]), ({}, 0))


# NAKs

@each_role
def test_nak_is_answered_for_its_sender_alone(net, kind):
    role = started(net, kind)
    repairs = after(role, [nak(role, 1, 103)], 3)
    same_packets(list(map(ageless, repairs)),
                 [ageless(copy) for copy in role.copies if describe(copy) in
                  [(1, psn) for psn in (103, 104, 105)]], "repairs")
    eq(role.bench.collect(), {}, "other packets")
    counters = role.bench.counters.refresh()
    eq((counters["mt_naks_repaired"], counters["mt_repairs"]), (1, 3))

    shown = role.show()
    eq((shown["repairs"], [each["repairs"] for each in shown["responders"]]), (3, [0, 3, 0]))
    contains(role.node.ip("-s sr group show"), "repairs 3 kept ")


@each_role
def test_no_ack_for_what_is_merely_kept(net, kind):
    """The NAK confirms what precedes it, and no more."""
    role = started(net, kind)
    after(role, [role.response(0, 105), role.response(2, 105), nak(role, 1, 103)], 3)
    role.same(role.bench.collect()[role.up], [role.reply(Reply(102))])
    role.respond(1, 105, up=[Reply(105)])
    eq((role.show()["kept"], role.show()["kept_bytes"]), (0, 0))


@cases(write=roce.WRITE_ONLY, invalidate=roce.SEND_ONLY_INVALIDATE)
def test_repair_is_translated_like_the_first_copy(net, opcode):
    role = begin(net, Edge)
    with_memory = [each._replace(va=0x1000 * n, rkey=70 + n) for n, each in enumerate(RECEIVERS)]
    copies = forward(role, 101, 102, tlvs=roce.group_tlvs({SID: with_memory}, memory=True),
                     opcode=opcode, va=8, rkey=1, payload=bytes(range(250)) * 4)
    same_packets(after(role, [nak(role, 2, 101)], 2),
                 [copy for copy in copies if describe(copy)[0] == 2], "repairs")


@each_role
def test_nak_for_what_never_came_goes_up(net, kind):
    role = begin(net, kind)
    forward(role, 101, 103)
    role.hear(nak(role, 0, 102), nak(role, 2, 102))
    role.hear(nak(role, 1, 102), up=[Reply(101), Reply(102, NAK_SEQUENCE)])


@cases(rnr=RNR_NAK | 5, fatal=NAK_REMOTE_ACCESS)
def test_other_naks_always_go_up(net, syndrome):
    role = started(net, Edge)
    role.respond(1, 101, syndrome, up=[Reply(101, syndrome)])
    role.hear(nak(role, 1, 101))
    eq(role.show()["repairs"], 0)


@each_role
def test_fourth_nak_goes_up(net, kind):
    role = started(net, kind)
    again = nak(role, 1, 101)
    for _ in range(3):
        eq(list(map(describe, after(role, [again], 5))), [(1, psn) for psn in range(101, 106)])
    eq(role.up.packets(), [])
    role.hear(again, up=[Reply(101, NAK_SEQUENCE)])


def test_across_the_psn_wrap(net):
    role = Edge(*net, repair="1mb")
    forward(role, 0xFFFFFE, 0xFFFFFF, 0, 1)
    eq(list(map(describe, after(role, [nak(role, 0, 0xFFFFFF)], 3))),
       [(0, 0xFFFFFF), (0, 0), (0, 1)])


@cases(other_branch="branches 2001:db8:a::7", no_branches="deliver sink")
def test_responder_that_is_no_branch(net, way):
    """The node cannot tell which branch leads to it."""
    class Unmapped(Transit):
        def encap(self):
            return f"seg6local action End.Replicate {way} responders {','.join(RESPONDERS)}"

    defer(net[0].node.queue, f"link del {dummy(net[0].node, 'sink')}")
    role = started(net, Unmapped)
    eq(role.show()["kept"], 0)
    nak_goes_up(role, 103)


# Gaps

@below_the_head
def test_node_asks_for_a_gap_at_once(net, kind):
    role = started(net, kind)
    seen = role.bench.exchange(role.up, role.data(108, ack_request=False))
    role.same(seen[role.up], [role.message(SID, 106, kind=epoch.GAP, count=2)])
    for psn in 106, 109, 175:
        eq(role.bench.exchange(role.up, role.data(psn, ack_request=False)).get(role.up), None)


@cases(transit=Transit, head=Head)
def test_gap_is_filled_and_confirms_nothing(net, kind):
    def gap(psn, count):
        return role.message(RESPONDERS[2], psn, kind=epoch.GAP, count=count)

    role = started(net, kind)
    got = after(role, [gap(103, 2), role.response(0, 105), role.response(1, 105)], 2)
    eq(list(map(describe, got)), [(2, 103), (2, 104)])
    role.hear(gap(103, 0), gap(103, 65), drop="drop_mt_bad_response")
    role.hear(gap(90, 4))
    stays(role.bench.collect, {}, 0.05)
    eq(role.show()["confirmed_psn"], 100)


# The timer

@each_role
def test_overdue_ack_draws_two_probes_and_then_everything(net, kind):
    role = begin(net, kind)
    acks = [role.response(who, 104) for who in (0, 2)]
    role.up.send(*(role.data(psn, ack_request=psn == 104) for psn in range(101, 105)))
    role.down.send(*acks)
    got = []
    wait_for(lambda: got.extend(map(describe, role.down.packets())) or got.count((1, 102)) > 1,
             "the third try")
    got += map(describe, role.bench.collect().get(role.down, []))
    eq([psn for who, psn in got if who == 1][4:10], [101, 104, 101, 104, 101, 102])
    eq(role.up.packets(), [], "sent up")
    ge(role.bench.counters.refresh()["mt_repair_timeouts"], 3)


@each_role
def test_nak_goes_up_when_repairs_do_not_help(net, kind):
    role = begin(net, kind)
    responses = [role.response(0, 102), role.response(2, 102), nak(role, 1, 101)]
    role.up.send(role.data(101, ack_request=False), role.data(102))
    role.down.send(*responses)
    role.same(role.up.wait(), [role.reply(Reply(101, NAK_SEQUENCE))])
    ge([psn for who, psn in map(describe, role.down.packets()) if who == 1].count(101), 2)


@each_role
def test_nak_goes_up_when_its_request_expires(net, kind):
    """The timer has no request that asks for an ACK, as when the last one has just expired."""
    role = started(net, kind)
    after(role, [nak(role, 1, 101)], 5)
    role.same(role.up.wait(), [role.reply(Reply(101, NAK_SEQUENCE))])
    eq(role.show()["repairs"], 5)
    stays(role.up.packets, [], 0.1)


@each_role
def test_nak_goes_up_when_its_request_is_evicted(net, kind):
    role = begin(net, kind, repair="32kb")
    rest = [role.data(psn, ack_request=False, payload=bytes(1024)) for psn in range(102, 134)]
    lost = nak(role, 1, 101)
    role.up.send(role.data(101))
    role.down.send(lost)
    role.up.send(*rest)
    role.same(role.up.wait(), [role.reply(Reply(101, NAK_SEQUENCE))])
    counters = role.bench.counters.refresh()
    eq(counters["mt_naks_repaired"], 1)
    ge(counters["mt_kept_evicted"], 1)


def test_expiry_does_not_replace_a_fatal_nak(net):
    role = started(net, Edge)
    after(role, [nak(role, 1, 101)], 5)
    role.hear(role.response(1, 101, NAK_REMOTE_ACCESS), up=[Reply(101, NAK_REMOTE_ACCESS)])
    stays(role.up.packets, [], LIFETIME + 0.1)


@each_role
def test_timer_spares_who_owes_nothing(net, kind):
    """Nobody has been heard at first, and later no ACK has been asked for."""
    role = kind(*net, repair="1mb")
    forward(role, 100, asks=[100])
    stays(role.down.packets, [], 0.2)
    role.bench.exchange(role.down, [role.response(who, 100) for who in EVERYONE])
    forward(role, 101)
    stays(role.down.packets, [], 0.2)


# What is kept, and for how long

@each_role
def test_kept_requests_expire(net, kind):
    role = started(net, kind)
    stays(role.down.packets, [], LIFETIME + 0.02)
    nak_goes_up(role, 103)
    wait_eq(lambda: role.show()["kept"], 0)


@each_role
def test_unconfirmed_requests_count_when_they_expire(net, kind):
    role = started(net, kind)
    role.bench.counters.wait("mt_kept_expired", 5)
    eq((role.show()["kept"], role.bench.counters.refresh()["mt_kept_expired"]), (0, 5))


def test_expiry_follows_a_short_silence(net):
    module_parameter("mt_silence_ms", 200)
    role = started(net, Transit)
    stays(role.down.packets, [], 0.12)
    nak_goes_up(role, 103)


@below_the_head
def test_time_in_other_nodes_counts(net, kind):
    role = begin(net, kind)
    forward(role, 101, 102, stamp=role.stamp._replace(age_ms=400))
    stays(role.down.packets, [], 0.12)
    nak_goes_up(role, 101)


@cases(transit=Transit, head=Head)
def test_repair_says_its_age(net, kind):
    role = started(net, kind)
    eq({epoch.stamp_of(copy).age_ms for copy in role.copies}, {0})
    stays(role.down.packets, [], 0.1)
    repair, = after(role, [nak(role, 0, 105)], 1)
    ge(epoch.stamp_of(repair).age_ms, 100)
    le(epoch.stamp_of(repair).age_ms, 520)


@below_the_head
def test_repair_begins_no_epoch(net, kind):
    role = kind(*net, repair="1mb")
    for stamp in role.stamp, role.stamp.renewed():
        role.expect(role.up, role.data(100, stamp=stamp._replace(age_ms=1)),
                    drops={"drop_mt_old_epoch": 1})
        eq(len(forward(role, 100, stamp=stamp)), 3)


@each_role
def test_kept_requests_end_with_their_epoch(net, kind):
    role = started(net, kind)
    role.stamp = role.stamp.renewed()
    forward(role, 101)
    nak_goes_up(role, 103)


@below_the_head
def test_what_the_source_knows_to_be_done_is_not_kept(net, kind):
    role = started(net, kind)
    role.stamp = role.stamp.renewed()._replace(flags=epoch.SETTLED)
    forward(role, 99, 100)
    eq(role.show()["kept"], 0)


def test_head_flags_what_it_has_acknowledged(net):
    role = started(net, Head)
    for psn, flag, kept in (100, epoch.SETTLED, 0), (101, 0, 1):
        forward(role, psn)
        eq((role.stamp.flags & epoch.SETTLED, role.show()["kept"]), (flag, kept))


@cases(edge=(OldEdge, 7), transit=(OldTransit, 7), tag_0=(OldEdge, 0))
def test_nothing_is_kept_under_an_older_head(net, case):
    kind, tag = case
    role = started(net, kind, stamp=epoch.Stamp(counter=tag))
    eq(role.show()["kept"], 0)
    nak_goes_up(role, 103)


@each_role
def test_off(net, kind):
    role = started(net, kind, repair="off")
    nak_goes_up(role, 103)
    contains(role.node.ip(f"-6 route show {role.address}"), " repair off ")


@cases(route=("32kb", 65536), namespace=("1mb", 32))
def test_full_store_drops_the_oldest(net, case):
    size, kib = case
    module_parameter("mt_repair_memory_kb", kib)
    role = begin(net, Edge, repair=size)
    forward(role, *range(101, 165), payload=bytes(1024))
    ge(role.bench.counters["mt_kept_evicted"], 32)
    eq(list(map(describe, after(role, [nak(role, 2, 163)], 2))), [(2, 163), (2, 164)])
    le(role.show()["kept_bytes"], 32 << 10)
    role.hear(nak(role, 0, 101), up=[Reply(101, NAK_SEQUENCE)])


def test_memory_of_a_deleted_group_comes_back(net):
    module_parameter("mt_repair_memory_kb", 32)
    role = Edge(*net, repair="1mb")

    def fills():
        role.node.batch("sr group flush")
        forward(role, *range(100, 132), payload=bytes(1024))
        return role.bench.counters["mt_kept_evicted"] < 28

    for _ in range(3):
        wait_for(fills, "room for several requests")


@cases(zero="0", auto="auto", word="lots", negative="-1")
def test_bad_size(net, size):
    net[0].node.ip_error(f"-6 route add {SID} encap seg6local action End.MT repair {size} "
                         "dev uplink", "a size such as 512kb or 16mb, or off")


# The node's own queue, and its firewall

def shorten_queue(role):
    role.node.tc("qdisc add dev downlink root netem rate 5mbit limit 4")
    defer(role.node.tc, "qdisc del dev downlink root")


@each_role
def test_own_queue_needs_no_nak(net, kind):
    role = kind(*net, repair="1mb")
    shorten_queue(role)
    role.up.send(role.data(100, ack_request=False))
    role.note_copy(role.down.wait(3)[-1])
    role.bench.exchange(role.down, [role.response(who, 100) for who in EVERYONE])

    role.up.send(*(role.data(psn, ack_request=False, payload=bytes(1024))
                   for psn in range(101, 111)))
    got = list(map(describe, role.down.wait(30)))
    for each in EVERYONE:
        eq([psn for who, psn in got if who == each], list(range(101, 111)), f"PSNs for {each}")
    ge(role.bench.counters.refresh()["mt_queue_drops"], 1)


@cases(edge=(Edge, roce.SEND_ONLY), edge_write=(Edge, roce.WRITE_ONLY),
       transit=(Transit, roce.SEND_ONLY), head=(Head, roce.SEND_ONLY))
def test_everyone_takes_turns_at_being_last(net, case):
    kind, opcode = case
    copies = forward(kind(*net), *range(100, 130), opcode=opcode)
    last = Counter(describe(copy)[0] for copy in copies[2::3])
    true(all(8 <= last[who] <= 12 for who in EVERYONE), f"turns: {last}")


@each_role
def test_repair_passes_the_firewall(net, kind):
    need_program("nft")
    role = begin(net, kind)
    role.node.run("nft -f -", stdin="""table ip6 guard { chain forward {
        type filter hook forward priority 0; iif uplink oif downlink drop; }; }""")
    defer(role.node.run, "nft delete table ip6 guard")
    eq(forward(role, 101), [])
    role.bench.exchange(role.down, nak(role, 1, 101))
    role.bench.counters.wait("drop_firewall")
    eq(role.down.packets(), [])


main(make_node)
