#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What makes an ACK a proof: digests, the order of epochs, and the head's renewals.

lib/roles.py shows the node.  Unless a test says otherwise, PSNs 100 to 105 have been
forwarded and everyone has acknowledged 100.
"""

from lib import (cases, contains, defer, epoch, eq, le, main, module_parameter, ne, roce, scope,
                 stays, true)
from lib.packets import parse_ipv6
from lib.roce import NAK_REMOTE_ACCESS, NAK_SEQUENCE, RNR_NAK
from lib.roles import (EVERYONE, GROUP_QPN, HEAD, NODE, PROXY, RECEIVERS, RESPONDERS, SID, SOURCE,
                       STRANGER, Edge, Head, Reply, Transit, forwarded, make_node, tunnelled)

below_the_head = cases(edge=Edge, transit=Transit)


def acks(role, psn, who=EVERYONE, **fields):
    return [role.response(each, psn, **fields) for each in who]


def renews(head, *psns):
    """Send requests, and say of each whether it began a new epoch."""
    verdicts = []
    for psn in psns:
        before = head.stamp
        head.request(psn)
        verdicts.append(head.stamp.counter != before.counter)
        eq((head.stamp.membership, head.stamp.boot), (before.membership, before.boot))
        eq(head.stamp.tag != before.tag, verdicts[-1], "a new Tag")
        eq(head.bench.counters["mt_renewals"], verdicts[-1])
    return verdicts


def waiting(role):
    """The reason that "show" gives, in words."""
    text = role.node.ip("sr group show")
    return next((line.split(": ", 1)[1] for line in text.splitlines() if "# waiting" in line), "")


class HeadOverTransit(Head):
    """Its branches are transit nodes, and the edges are below them."""

    edges = ["2001:db8:a:1::1", "2001:db8:a:1::2", "2001:db8:a:1::3"]

    def direct(self, who, psn):
        return self.message(self.edges[who], psn, roce.NO_CREDITS, count=self.counts[who],
                            digest=self.digest(who, self.counts[who]))


# Digests

def test_reference_siphash(_):
    """The example of its authors' paper."""
    eq(epoch.siphash(bytes(range(15)), bytes(range(16))), 0xA129CA6149BE45E5)


def test_counts_that_add_up_are_no_proof(net):
    """Branch 1 speaks for a receiver of branch 0, and its own is missing."""
    role = Head(*net)
    role.request(100)
    role.hear(*acks(role, 100, (0, 2)), role.response(1, 100, digest=role.digest(0, 1)))
    eq((role.show()["heard"], role.show()["waiting"]), (6, "mismatch"))
    contains(waiting(role), "the receivers heard are not the group's")
    role.respond(1, 100, up=[Reply(100)])
    eq(waiting(role), "")


def test_a_digest_is_of_one_epoch(net):
    role = Head(*net).start()
    stale = [role.digest(who, role.counts[who]) for who in EVERYONE]
    eq(renews(role, 100), [True])
    role.hear(*(role.response(who, 100, digest=stale[who]) for who in EVERYONE))


def test_another_digest_replaces_the_psn(net):
    role = Transit(*net)
    role.request(100, 101)
    for psn, digest in (101, 7), (100, 8):
        role.expect(role.down, role.response(0, psn, digest=digest),
                    [role.message(SID, psn, roce.NO_CREDITS, count=2, digest=digest)])


def test_head_names_the_missing_edge(net):
    """Even below a branch that answers for others."""
    role = HeadOverTransit(*net)
    role.request(100)
    eq(waiting(role), f"missing {', '.join(role.edges)}")
    role.respond(0, 100)
    eq(waiting(role), f"missing {RESPONDERS[1]}, {RESPONDERS[2]}")
    role.respond(0, 100, count=5, digest=role.digest(0, 2) + role.digest(2, 3) & epoch.MASK)
    eq(waiting(role), f"missing {role.edges[1]}")
    eq([role.show()[key] for key in ("waiting", "missing", "missing_count")],
       ["unheard", [role.edges[1]], 1])


def test_edge_names_the_first_eight_missing(net):
    role = Edge(*net)
    crowd = [roce.Receiver(f"2001:db8:a::{n}", 9) for n in range(10, 21)]
    role.bench.exchange(role.up, role.data(100, roce.mt_tlv(SID, crowd)))
    eq(waiting(role), f"missing {', '.join(each.address for each in crowd[:8])} and 3 more")


# The order of epochs

@below_the_head
def test_renewal_keeps_all_but_what_was_confirmed(net, kind):
    role = kind(*net).start()
    role.hear(*acks(role, 103), up=[Reply(103)])
    role.stamp = role.stamp.renewed(0x10000)  # the same Tag
    role.request(101)
    shown = role.show()
    eq([shown[key] for key in ("heard", "highest_psn", "requests", "renewals")], [0, 105, 7, 1])
    role.first_responses(acks(role, 105), Reply(105))


@below_the_head
def test_late_packet_undoes_nothing(net, kind):
    role = kind(*net)
    first = role.stamp
    for role.stamp in first.renewed(), first.changed(2):
        role.highest = None
        role.start()
        role.expect(role.up, role.data(100, stamp=first), drops={"drop_mt_old_epoch": 1})
        role.hear(*acks(role, 101), up=[Reply(101)])


@below_the_head
def test_another_boot_is_always_accepted(net, kind):
    role = kind(*net).start()
    role.hear(*acks(role, 105), up=[Reply(105)])
    role.stamp, role.highest = epoch.Stamp(boot=1, counter=1, membership=1), None
    role.start()


@below_the_head
def test_restarted_node_takes_the_highest_psn_from_the_head(net, kind):
    """The source sends one packet after a timeout, and the receivers have more."""
    role = kind(*net)
    role.highest = 105
    role.request(100)
    role.first_responses(acks(role, 105), Reply(105))


# Renewals

def test_step_back_renews(net):
    role = Head(*net).start()
    eq(renews(role, 106, 106, 107, 103, 104), [False, True, False, True, False])
    eq((role.stamp.highest, role.stamp.flags), (107, epoch.WAITING | epoch.REPORT))
    role.hear(*acks(role, 107), up=[Reply(107)])


def test_what_the_source_was_told_is_not_told_from_memory(net):
    """The last packet was a retransmission, and a new connection starts right behind it."""
    role = Head(*net).start()
    role.request(101)
    role.hear(*acks(role, 105), up=[Reply(105)])
    eq(renews(role, 102), [True])


def test_reconnect_behind_a_retransmission_that_crossed_the_last_ack(net):
    """The old queue pairs answer that retransmission, and the new ones start above it."""
    role = Head(*net).start()
    role.hear(*acks(role, 105), up=[Reply(105)])
    eq((renews(role, 101), role.stamp.highest), ([True], 105))
    role.hear(*acks(role, 105, (0, 1)))
    eq((renews(role, 103), role.stamp.highest), ([True], 103))
    role.hear(*acks(role, 105), drop="drop_mt_psn_range")
    eq(renews(role, 104, 105), [False, False])
    role.hear(*acks(role, 105), up=[Reply(105)])


def test_old_ack_casts_no_doubt(net):
    """It cannot be on its way any more, so this is a new connection and renews only once."""
    role = Head(*net).start()
    role.hear(*acks(role, 105), up=[Reply(105)])
    with scope():
        module_parameter("mt_silence_ms", 0)
        eq(renews(role, 101), [True])
    eq(renews(role, 102, 103), [False, False])


def test_acks_of_a_new_connection_replace_an_old_one(net):
    role = Head(*net).start()
    role.hear(*acks(role, 105), up=[Reply(105)])
    module_parameter("mt_silence_ms", 1500)
    for psn in range(50, 58):
        role.request(psn)
        role.hear(*acks(role, psn), up=[Reply(psn)])
        stays(role.up.packets, [], 0.25)
    eq((renews(role, 58), role.stamp.flags & epoch.SETTLED), ([False], 0))


def test_late_answers_excuse_nothing_that_was_acknowledged(net):
    role = Head(*net).start()
    late = role.response(0, 105)
    eq(renews(role, 100, 100), [True, True])
    role.hear(late, drop="drop_mt_wrong_epoch")
    eq(renews(role, 100), [True])


def test_ack_does_not_overtake_a_retransmission(net):
    """It waits for the packet that asks for it, which then needs no new epoch."""
    role = Head(*net).start()
    middle = roce.request(SOURCE, PROXY, GROUP_QPN, 101, ack_request=False)
    role.note_copy(role.bench.exchange(role.up, middle)[role.down][0])
    role.hear(*acks(role, 103))
    role.request(102, up=[Reply(103)])


@cases(sequence=NAK_SEQUENCE, rnr=RNR_NAK | 3)
def test_ack_does_not_overtake_the_answer_to_a_nak(net, syndrome):
    """The gap closes by itself, but the source is already going back."""
    role = Head(*net).start()
    role.respond(0, 101, syndrome, up=[Reply(101, syndrome)])
    role.request(106)
    role.hear(*acks(role, 103))
    role.request(101, up=[Reply(103)])


@cases(sequence=NAK_SEQUENCE, rnr=RNR_NAK | 3)
def test_nak_excuses_one_step_back(net, syndrome):
    role = Head(*net).start()
    role.respond(0, 101, syndrome, up=[Reply(101, syndrome)])
    eq(renews(role, 106, 101, 102, 101), [False, False, False, True])


def test_nak_excuses_nothing_else(net):
    role = Head(*net).start()
    role.respond(0, 101, NAK_SEQUENCE, up=[Reply(101, NAK_SEQUENCE)])
    eq(renews(role, 102), [True], "another PSN")

    role.hear(*acks(role, 100, (1, 2)), role.response(0, 101, NAK_REMOTE_ACCESS),
              up=[Reply(100), Reply(101, NAK_REMOTE_ACCESS)])
    eq(renews(role, 101), [True], "a fatal NAK")


def test_silence_renews(net):
    role = Head(*net).start()
    with scope():
        module_parameter("mt_silence_ms", 0)
        eq(renews(role, 106), [True])
    eq(renews(role, 107), [False])


@cases(ahead=0x300000, behind=0xD00000)
def test_jump_starts_the_numbering_afresh(net, psn):
    role = Head(*net).start()
    eq((renews(role, psn), role.stamp.highest), ([True], psn))


def test_replaced_route_renews(net):
    role = Head(*net).start()
    before = role.stamp
    role.node.queue(f"route replace {role.route}")
    role.request(106)
    true(role.stamp.counter > before.counter)
    eq(role.stamp.membership, before.membership)


def test_restarted_head_learns_the_highest_psn(net):
    """It believes a receiver only from the next epoch on."""
    role = Head(*net)
    role.request(100)
    role.hear(roce.response(STRANGER, PROXY, GROUP_QPN, 105), drop="drop_mt_unknown_responder")
    role.hear(*acks(role, 105), drop="drop_mt_psn_range")
    role.request(100)
    role.hear(*acks(role, 105), up=[Reply(105)])


def test_late_answers_earn_an_epoch_time(net):
    """Or a source whose timeout is shorter than the round trip would never get one."""
    role = Head(*net)
    role.request(100)
    late = role.response(0, 100)
    eq(renews(role, 100), [True])
    role.hear(late, drop="drop_mt_wrong_epoch")
    eq(renews(role, 100, 100), [False, True])


# Ways back

def test_head_hears_edges_directly(net):
    role = HeadOverTransit(*net)
    role.request(100)
    role.hear(role.direct(0, 100), role.response(1, 100), role.direct(2, 100), up=[Reply(100)])
    eq([each["addr"] for each in role.show()["responders"]],
       [*RESPONDERS, role.edges[0], role.edges[2]])


def test_edge_that_counts_twice_renews_and_then_goes_direct(net):
    role = HeadOverTransit(*net).start()
    for psn, flags in (106, 0), (107, epoch.DIRECT):
        role.bench.exchange(role.down, [*acks(role, 100), role.direct(0, 100)])
        eq((renews(role, psn), role.stamp.flags), ([True], flags | epoch.REPORT))
    role.hear(*(role.direct(who, 107) for who in EVERYONE), up=[Reply(107)])
    true(role.show()["direct"])


def test_stranger_makes_the_head_go_direct(net):
    """Such as a transit node whose aggregates miss its parent."""
    role = Head(*net)
    role.request(100)
    role.hear(role.message(STRANGER, 100, count=1), drop="drop_mt_unknown_responder")
    contains(waiting(role), f"{STRANGER} answers, but is neither")
    role.request(100)
    eq(role.stamp.flags, epoch.DIRECT | epoch.WAITING | epoch.REPORT)


def test_head_without_answers_tries_both_ways(net):
    role, direct = Head(*net), []
    for _ in range(7):
        role.request(100)
        direct.append(role.stamp.flags & epoch.DIRECT)
    eq(direct, [0, 0, 0, 1, 0, 1, 0])


def test_head_remembers_a_detour_that_works(net):
    role = HeadOverTransit(*net)

    def is_direct(psn):
        role.request(psn)
        return bool(role.stamp.flags & epoch.DIRECT)

    eq([is_direct(100) for _ in range(4)], [False, False, False, True])
    for last in False, True:
        role.hear(*(role.direct(who, 100) for who in EVERYONE), up=[Reply(100)])
        with scope():
            module_parameter("mt_silence_ms", 0 if last else 3600_000)
            eq(is_direct(100), not last)
    true(is_direct(100), "one timeout was enough")


def test_direct_epoch_is_not_merged_or_tunnelled(net):
    with scope():
        role = Transit(*net, stamp=epoch.Stamp(flags=epoch.DIRECT))
        role.request(100)
        role.passes_on(*acks(role, 100), role.cnp(0))
        role.request(100)
    role = Edge(*net, f"upstream {HEAD}", stamp=epoch.Stamp(flags=epoch.DIRECT))
    role.start()


@cases(to_its_address=NODE, to_its_sid=SID)
def test_parent_without_the_group_ends_the_tunnel(net, parent):
    role = Transit(*net)
    response = role.response(0, 100)
    role.expect(role.down, tunnelled(response, RESPONDERS[0], parent), [forwarded(response)])


def test_tunnel_of_the_operator_is_left_alone(net):
    """Its device may be in another VRF, and it has checks of its own."""
    role = Transit(*net)
    role.node.queue(f"link add overlay up type ip6tnl mode ip6ip6 local {NODE} remote {STRANGER}")
    defer(role.node.queue, "link del overlay")
    role.bench.exchange(role.down, tunnelled(role.response(0, 100), STRANGER, NODE))
    link, = role.node.ip_json("-s link show overlay")
    eq(link["stats64"]["rx"]["packets"], 1)


def test_idle_edge_swallows_nothing(net):
    """By now the receiver may have a connection of its own to that address and QPN."""
    role = Edge(*net).start()
    module_parameter("mt_silence_ms", 0)
    role.passes_on(role.response(0, 100))


def test_one_path_for_each_group(net):
    role, paths = Edge(*net), []
    for qpn in GROUP_QPN, GROUP_QPN + 1:
        role.bench.exchange(role.up, [
            role.wrap(roce.request(SOURCE, PROXY, qpn, psn), roce.mt_tlv(SID, RECEIVERS[:1]))
            for psn in (1, 2)])
        seen = role.bench.exchange(role.down, [
            roce.response(RESPONDERS[0], PROXY, qpn, psn, syndrome, sport=psn, flow_label=psn)
            for psn, syndrome in ((1, roce.NO_CREDITS), (2, NAK_SEQUENCE), (2, roce.NO_CREDITS))])
        eq(len(seen[role.up]), 3)
        path, = {(parse_ipv6(packet).flow_label, packet[40:42]) for packet in seen[role.up]}
        paths.append(path)
    for one, other in zip(*paths):
        ne(one, other)
    le(1, min(label for label, _ in paths))


@cases(transit=Transit, head=Head)
def test_aggregate_of_release_0_1_0_is_named(net, kind):
    role = kind(*net)
    role.request(100)
    role.cannot_merge(roce.aggregate(RESPONDERS[1], PROXY, GROUP_QPN, 100, epoch=role.stamp.tag,
                                     count=1), reason="drop_mt_wrong_epoch")
    contains(waiting(role), f"no digest from {RESPONDERS[1]}; release 0.1.0")


main(make_node)
