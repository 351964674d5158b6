#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""seg6extd's group service, through its protocol.  lib/service_net.py shows the network."""

import resource
import signal
import socket
import time
from pathlib import Path

from lib import ROOT, cases, contains, eq, ge, le, main, run, stays, true, wait_eq
from lib import roce, service
from lib.check import PATIENCE
from lib.packets import send_raw
from lib.roce import Receiver
from lib.scratch import scratch
from lib.service import CLAIM, DONE, ENDED, REFUSED, SET, gid, header, request
from lib.service_net import (EDGE, HOST, HOST4, OTHER_EDGE, OTHER_HOST, STRANGER, Head, config,
                             receivers)
from lib.tree import PROXY

GRACE = 30


def refused(notice, reason, text, kind=REFUSED):
    eq((notice.kind, notice.reason), (kind, reason), notice.text)
    contains(notice.text, text)


def members(group):
    return {(receiver["addr"], receiver["edge"]) for receiver in group["receivers"]}


@cases(ipv6=(HOST, "2001:db8:1::2"), ipv4=(HOST4, "10.1.0.2"))
def test_group_lasts_as_long_as_its_connection(case):
    head = Head()
    client = head.group(case[0])
    group = head.groups()[client.qpn]
    eq((group["source"], group["managed"], members(group)), (case[0], True, {(case[1], EDGE)}))
    true("group" not in head.ns.ip("sr save"), "it is not saved")

    client.end()
    eq(head.groups(), {})


def test_members_change_and_find_their_edges():
    head = Head()
    client = head.group()
    far, near = Receiver("2001:db8:1:2::2", 5, va=0x1000, rkey=7), Receiver("2001:db8:1:3::2", 5)
    eq(client.set([far, near]).kind, DONE)
    eq(members(head.groups()[client.qpn]), {(far.address, OTHER_EDGE), (near.address, EDGE)})
    contains(head.ns.ip("sr group show"), "va 0x1000 rkey 0x7")

    eq(client.set([far], edge=EDGE).kind, DONE)
    refused(client.set([near], edge=OTHER_EDGE), service.RECEIVER, "not listed behind the edge")
    eq(members(head.groups()[client.qpn]), {(far.address, EDGE)}, "after a refusal")


def test_retransmission_does_not_lower_the_psn_for_a_joiner():
    """The source may stop it at the next ACK.  A long jump back is a new connection."""
    head = Head()
    client = head.group()
    for psn, told in (0x500105, 0x500106), (0x500101, 0x500106), (7, 8):
        send_raw(head.hosts, roce.request(HOST, PROXY, client.qpn, psn))
        wait_eq(lambda: head.groups()[client.qpn].get("highest_psn"), psn)
        eq(client.set(receivers()).next_psn, told)


def test_strangers_are_refused():
    head = Head()
    refused(head.client(STRANGER).hear(), service.SOURCE, f"{STRANGER} is not among the sources")
    answer = head.client().set([*receivers(), Receiver("2001:db8:3::2", 5)])
    refused(answer, service.RECEIVER, "2001:db8:3::2 is behind no listed edge")
    eq(answer.receiver, gid("2001:db8:3::2"))
    refused(head.client().set(receivers(1, "10.1.0.")), service.RECEIVER, "all IPv4 or all IPv6")
    refused(head.client().set(receivers() * 2), service.RECEIVER, "at this address already")
    eq(head.groups(), {})


def test_what_is_someone_elses():
    head, taken, by_hand = Head(), receivers(2), receivers()[0]
    owner = head.client()
    owner.set(taken, source_qpn=77)
    head.ns.batch(f"sr group add {PROXY} group-qpn 9 source {HOST} source-qpn 9 "
                  f"edge {EDGE} receiver {by_hand.address} qpn {by_hand.qpn}")
    before = head.groups()

    for thief in (head.client(OTHER_HOST, qpn=owner.qpn, token=owner.token),
                  head.client(HOST, qpn=owner.qpn)):
        refused(thief.set(receivers()), service.GROUP_TAKEN, "someone else")
        refused(thief.claim(), service.GROUP_TAKEN, "someone else")
    refused(head.client(qpn=9).set(receivers()), service.GROUP_TAKEN, "someone else")
    for victim in taken[1], by_hand:
        answer = head.client(OTHER_HOST).set([*receivers(1, "2001:db8:2::"), victim])
        refused(answer, service.QUEUE_PAIR_TAKEN, f"{victim.qpn} of {victim.address}")
    refused(head.client().set(receivers(), source_qpn=77), service.QUEUE_PAIR_TAKEN, "the source")
    refused(owner.ask(request(SET, owner.token, 5, 5, receivers())), service.MALFORMED, "only one")
    head.ns.ip_error(f"sr group add {PROXY} group-qpn 10 source {HOST} source-qpn 10 edge {EDGE} "
                     f"receiver {taken[0].address} qpn {taken[0].qpn}", "belongs to another group")
    eq(head.groups(), before)


def test_limits_are_for_each_source():
    head = Head("max-groups 2 max-receivers 5")
    first = head.group(count=3)
    refused(head.client().set(receivers(3)), service.LIMIT, "max-receivers is 5")
    second = head.group(count=2)
    refused(head.client().set(receivers()), service.LIMIT, "max-groups is 2")
    refused(second.set(receivers(3)), service.LIMIT, "max-receivers is 5")
    head.group(OTHER_HOST, 5)

    first.socket.close()
    wait_eq(lambda: len(head.groups()), 2)
    head.group(count=3)
    for _ in range(2 + 16):
        head.client(OTHER_HOST)
    refused(head.client(OTHER_HOST).hear(), service.LIMIT, "too many connections")


def test_churn_cannot_fill_the_edges():
    head = Head("max-groups 2")
    for _ in range(2 * 16):
        head.group().end()
    refused(head.client().set(receivers()), service.LIMIT, "32 groups within a minute")
    head.group(OTHER_HOST)


def test_unfinished_change_leaves_no_group_behind():
    head = Head()
    client = head.group()
    head.ns.batch(f"sr group replace {PROXY} group-qpn {client.qpn} source {HOST} source-qpn 5 "
                  f"size 2 edge {EDGE} receiver 2001:db8:1::9 qpn 5")
    client.end()
    eq(head.groups(), {})


@cases(http=(b"GET / HTTP/1.0\r\n\r\n", service.MALFORMED, "seg6extd"),
       version=(header(SET, 72, version=2), service.VERSION, "version 1"),
       oversized=(header(SET, 1 << 31), service.LIMIT, "4096 receivers"),
       ragged=(header(SET, 73), service.MALFORMED, "73 octets"),
       too_short=(header(CLAIM, 8), service.MALFORMED, "8 octets"),
       empty=(header(SET, 24), service.MALFORMED, "24 octets"),
       no_token=(request(SET, 0, 5, 5, receivers()), service.MALFORMED, "token"),
       qpn=(request(SET, 1, 1 << 24, 5, receivers()), service.MALFORMED, "QPN"))
def test_garbled(case):
    head = Head()
    refused(head.client().ask(case[0]), *case[1:])
    eq(head.groups(), {})
    head.group()


def test_slow_and_deaf_hosts_hold_up_nobody():
    head = Head()
    idle, slow, deaf, steady = head.client(), head.group(), head.group(), head.group()
    slow.socket.sendall(request(SET, slow.token, slow.qpn, 5, receivers(100))[:-1])
    start = time.monotonic()
    head.group(OTHER_HOST)
    le(time.monotonic() - start, 5, "seconds for another's group")

    try:
        while True:
            deaf.socket.sendall(request(CLAIM, deaf.token, deaf.qpn, 5) * 1000)
    except ConnectionError:
        pass
    refused(idle.hear(), service.TIMEOUT, "10 seconds")
    refused(slow.hear(), service.TIMEOUT, "10 seconds", ENDED)
    eq({slow.qpn, deaf.qpn, steady.qpn} & head.groups().keys(), {steady.qpn})


def test_restart_and_the_death_of_a_host():
    """These share one wait for the grace time."""
    head = Head()
    owners = {name: head.group(source) for name, source in
              dict(back=HOST, back4=HOST4, gone=HOST, dead=OTHER_HOST).items()}
    before = head.groups()
    head.daemon.stop(signal.SIGKILL)
    head.daemon.start()
    start = time.monotonic()

    for name, source in dict(back=HOST, back4=HOST4, dead=OTHER_HOST).items():
        eq(head.client(source, qpn=owners[name].qpn, token=owners[name].token).claim().kind, DONE)
    refused(head.client().claim(), service.GONE, "no longer")
    head.ns.batch(f"route add blackhole {OTHER_HOST}")
    stays(head.groups, before, start + GRACE - 8 - time.monotonic())
    wait_eq(lambda: set(head.groups()), {owners["back"].qpn, owners["back4"].qpn},
            timeout=GRACE + PATIENCE)


def test_owner_calls_again_on_a_new_connection():
    head = Head()
    old = head.group()
    new = head.client(qpn=old.qpn, token=old.token)
    eq(new.claim().kind, DONE)
    true(old.is_closed())
    eq(list(head.groups()), [old.qpn])


@cases(deleted=("del {}", []), flushed=("flush", []),
       replaced=(f"replace {{}} source {HOST} source-qpn 5 edge {EDGE} "
                 "receiver 2001:db8:1::9 qpn 5", [None]))
def test_operator_ends_a_group(case):
    head = Head()
    client = head.group()
    head.ns.batch("sr group " + case[0].format(f"{PROXY} group-qpn {client.qpn}"))
    refused(client.hear(), service.GONE, "operator", ENDED)
    eq([group.get("managed") for group in head.groups().values()], case[1])


def test_lost_notifications():
    head = Head()
    client = head.group()
    head.daemon.process.send_signal(signal.SIGSTOP)
    head.ns.batch(*["sr bift replace id 1 bsl 64"] * 20000,
                  f"sr group del {PROXY} group-qpn {client.qpn}")
    table = Path(f"/proc/{head.daemon.process.pid}/net/netlink").read_text().splitlines()
    head.daemon.process.send_signal(signal.SIGCONT)
    ge(sum(int(row.split()[8]) for row in table[1:]), 1, "notifications dropped")
    refused(client.hear(), service.GONE, "operator", ENDED)


def test_reload():
    head = Head()
    kept, goes, far = head.group(), head.group(OTHER_HOST), head.client()
    far.set(receivers(1, "2001:db8:2::"))

    contains(head.daemon.reload("\nserve\n", "previous configuration stays"), "seg6extd.conf:2: ")
    busy = config().replace("[::1]:9836", f"[{PROXY}]:{service.PORT}")
    contains(head.daemon.reload(busy, "previous configuration stays"), "cannot listen")
    eq(len(head.groups()), 3)

    head.daemon.reload(config(sources=f"{HOST},{STRANGER}").replace("2001:db8:2::/48,", ""))
    refused(goes.hear(), service.SOURCE, "not among the sources", ENDED)
    refused(far.hear(), service.RECEIVER, "not listed", ENDED)
    new = head.group(STRANGER)
    eq(set(head.groups()), {kept.qpn, new.qpn})

    head.daemon.reload("")
    eq(head.groups(), {})
    with head.hosts:
        contains(run(f"socat - TCP6:[{PROXY}]:{service.PORT}", check=False).stderr, "refused")


def test_only_one_daemon():
    head = Head()
    client = head.group()
    contains(head.ns.run("seg6extd --config /dev/null", check=False).stderr, "another seg6extd")
    eq(list(head.groups()), [client.qpn])


def check(data):
    path = scratch() / "my.conf"
    path.write_bytes(data)
    result = ROOT.run(f"seg6extd --check --config {path}", check=False)
    eq(result.returncode, int(bool(result.stderr)))
    return result.stderr.replace(f"{path.parent}/", "")


def test_bad_configuration():
    serve = f"serve {PROXY} sources"
    for line, complaint in (
            ("server x", "not 'server'"), (f"serve {PROXY}", "expected 'sources', but the line"),
            ("serve ff02::1 sources ::/0", "the proxy's address"), (f"{serve} ::/129", "'::/129'"),
            (f"{serve} 10.0.0.0/8", "must be IPv6 too"), (f"{serve} ::/0 max-groups 0", "from 1"),
            (f"{serve} ::/0 max-groups", "a number"), ("edge 10.0.0.1 hosts ::/0", "IPv6 SID"),
            (f"edge {EDGE} ::/0", "'hosts'"), (f"edge {EDGE} hosts ::/0 x", "end of the line"),
            ("metrics 9836", "[::1]:9836"), ("metrics [::1]", "[::1]:9836"),
            ("serve 10.0.0.1 sources 10.0.0.0/8", "an earlier line")):
        said = check(f"serve 10.0.0.1 sources 10.0.0.0/8\r\n# two\r\n{line}".encode())
        true(said.startswith("seg6extd: my.conf:3: ") and complaint in said, f"{line}: {said}")
    contains(check(config().encode("utf-16")), "save it as UTF-8")
    contains(check(b"#" * (1 << 21)), "larger than 1024 KiB")


def test_untidy_configuration():
    head = Head()
    for end in "\r\n", "\r":
        head.daemon.reload(f"\ufeff# r\xe9seau{end}{end}\tserve {PROXY} max-groups 9 sources ::1, "
                           f"{STRANGER} # lab{end}edge {EDGE.upper()} hosts 2001:db8:1::1/48")
        head.group(STRANGER)


def test_thousand_groups_from_a_hundred_hosts():
    resource.setrlimit(resource.RLIMIT_NOFILE, (4096, 4096))
    head = Head()
    clients = [head.group(f"2001:db8:6::1:{number % 100}", 8) for number in range(1000)]
    eq(len(head.groups()), 1000)
    head.daemon.reload(config())
    with head.ns, socket.create_connection(("::1", 9836)) as sock:
        sock.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        contains(sock.makefile().read(), 'seg6ext_service_groups{state="owned"} 1000\n')

    le(head.daemon.peak_kib(), 32 << 10, "KiB of memory")
    for client in clients:
        client.socket.close()
    wait_eq(lambda: len(head.groups()), 0)


def test_largest_group():
    head = Head()
    head.daemon.reload(config() + "".join(f"edge 2001:db8:a{n}::100 hosts 2001:db8:a{n}::/48\n"
                                          for n in range(4)))
    client = head.client()
    eq(client.set([each for n in range(4) for each in receivers(1024, f"2001:db8:a{n}::")]).kind,
       DONE)
    head.daemon.stop()
    head.daemon.start()
    eq(head.client(qpn=client.qpn, token=client.token).claim().kind, DONE)
    eq(head.groups()[client.qpn]["size"], 4096)
    refused(head.client().set(receivers(1025)), service.HEAD, "edge")


main()
