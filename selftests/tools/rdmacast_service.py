#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""rdmacast without root or a login, through seg6extd.

    S1 --- N6 --- N4 --- N1 --- R1, R2      N6 runs the daemon
    S2 --/           \-- N2 --- R3
"""

import signal
from subprocess import PIPE

from lib import (ROOT, Counters, cases, contains, defer, eq, groups, main, need_program, run,
                 wait_eq, wait_for)
from lib.cast import KIB, MIB, Cast, outcomes
from lib.command import AS_NOBODY
from lib.rdma import Settings, Verbs
from lib.roce import Receiver
from lib.scratch import scratch
from lib.service import DONE, GROUP_TAKEN, QUEUE_PAIR_TAKEN, REFUSED, Client, Daemon, tree_config
from lib.tree import PROXY, SOURCE, Tree

SHAPE = {"N6": [SOURCE, "S2", "N4"], "N4": ["N1", "N2"], "N1": ["R1", "R2"], "N2": ["R3"]}


def setup():
    need_program("rdmacast", "run make tools")
    return {"ipv6": Tree(SHAPE).add_roles(), "ipv4": Tree(SHAPE, ipv4=True).add_roles()}


def serve(tree, options=""):
    return Daemon(tree.top.ns, tree_config(tree, options))


def the_group(tree):
    group, = groups(tree.top.ns)
    return group


@cases(ipv6="ipv6", ipv4="ipv4")
def test_names_and_the_proxy_are_enough(trees, family):
    """Each name has an address of both families."""
    tree, names = trees[family], scratch() / "hosts"
    names.write_text("".join(f"{host.address} {name}\n" for each in trees.values()
                             for name, host in each.hosts.items()))
    run(f"mount --bind {names} /etc/hosts")
    defer(run, "umount /etc/hosts")
    ROOT.batch(f"route add {tree.proxy} {tree.gateway(tree.source)} src {tree.source.address}")
    defer(ROOT.batch, f"route del {tree.proxy}")
    serve(tree)
    cast = Cast(tree, MIB, ("R1", "R2", "R3"), service=True).listen()

    said = run(f"{AS_NOBODY} rdmacast send {cast.dir}/input --to R1,R2,R3 --proxy {tree.proxy}")

    contains(said.stdout, "3 of 3 receivers have the file")
    eq(groups(tree.top.ns), [])
    cast.delivered()


def test_ipv4_by_head_command_and_receiver_without_bind(trees):
    cast = Cast(trees["ipv4"], 300 * KIB, ["R1"])
    cast.receivers["R1"] = ROOT.spawn(f"rdmacast recv {cast.dir}/R1/copy --from 10.6.0.0/16",
                                      stdout=PIPE, stderr=PIPE)
    cast.to += f"@{cast.tree.routers['N1'].sid}"
    cast.send().result()
    cast.delivered()


def test_host_at_edge(trees):
    tree = trees["ipv6"]
    serve(tree)
    cast = Cast(tree, KIB, service=True).listen()
    cast.to = "--to " + ",".join(f"{host.address}@{tree.routers['N1'].sid}"
                                 for host in cast.hosts.values())
    errors = outcomes(cast.send("--evict-after 60s").result(1), "error")
    eq(errors[0], None)
    contains(errors[1], "is not listed behind the edge")
    cast.delivered("R1")


def test_sigkill_leaves_no_group(trees):
    tree = trees["ipv6"]
    serve(tree)
    cast = Cast(tree, MIB, service=True).listen().send_a_part()
    eq(the_group(tree)["managed"], True)
    cast.sender.kill()
    wait_eq(lambda: groups(tree.top.ns), [])
    cast.left_nothing("R1")


@cases(source=("2001:db8:6::/48", "2001:db8:7::/48", "is not among the sources"),
       receiver=("hosts 2001:db8:2::", "hosts 2001:db8:9::", "is behind no listed edge"),
       limit=("\n", " max-receivers 1\n", "max-receivers is 1"))
def test_refusal_reaches_the_user(trees, case):
    tree = trees["ipv6"]
    Daemon(tree.top.ns, tree_config(tree).replace(case[0], case[1], 1))
    cast = Cast(tree, KIB, service=True).listen()
    cast.send().result(1)
    contains(cast.errors, case[2])
    cast.left_nothing("R1")


@cases(ipv6="ipv6", ipv4="ipv4")
def test_no_service(trees, family):
    cast = Cast(trees[family], KIB, ["R1"], service=True).listen()
    cast.program = "rdmacast"
    cast.send().result(1)
    contains(cast.errors, "does seg6extd run on the head? Without it, use --head-command")
    eq(groups(ROOT), [])


@cases(ipv6=("ipv6", signal.SIGTERM), ipv4=("ipv4", signal.SIGKILL))
def test_restart_interrupts_nothing(trees, case):
    """Data flows while the daemon is away, and an eviction waits for its return."""
    tree = trees[case[0]]
    daemon = serve(tree)
    cast = Cast(tree, 3 * MIB, service=True).listen().send_a_part("--evict-after 60s")
    wait_for(lambda: the_group(tree).get("confirmed_psn"), "the first completion")
    daemon.stop(case[1])
    cast.sender.stdin.write(cast.data[256 * KIB:2 * MIB])
    cast.sender.stdin.flush()
    cast.receivers["R1"].kill()
    contains(cast.sender.stderr.readline(), b"closed the connection")
    daemon.start()

    cast.sender.stdin.write(cast.data[2 * MIB:])
    eq(outcomes(cast.result(1)), [False, True])
    cast.delivered("R3")


def test_deleted_group_ends_the_transfer(trees):
    tree = trees["ipv6"]
    serve(tree)
    cast = Cast(tree, MIB, service=True).listen().send_a_part()
    tree.top.ns.batch("sr group flush")
    cast.result(1, rest=True)
    contains(cast.errors, "the group has ended: the head's operator has deleted")


def test_narrow_link_that_the_group_does_not_need(trees):
    tree = trees["ipv6"]
    tree.top.override(f"{PROXY} encap mt branches 2001:db8:4::100,2001:db8:4::200 dev sr0")
    tree.top.add_route("2001:db8:4::200 dev sr0 mtu lock 1100")
    serve(tree)
    delta, cast = Counters(tree.top.ns), Cast(tree, MIB, service=True).listen()
    cast.send().result()
    cast.delivered()
    delta.wait("drop_too_big")


def test_permitted_host_cannot_put_data_into_anothers_transfer(trees):
    """S2 knows every number of the transfer, which a real stranger would have to guess."""
    tree = trees["ipv6"]
    thief = tree.hosts["S2"]
    serve(tree)
    cast = Cast(tree, MIB, service=True).listen().send_a_part()
    wait_for(lambda: (group := the_group(tree)).get("requests", 0) >= 256
             and group["highest_psn"] == group.get("confirmed_psn"), "a pause")
    group = the_group(tree)
    victim, psn = group["receivers"][0], group["highest_psn"] + 1
    victims = [Receiver(victim["addr"], victim["qpn"])]
    before = cast.hosts["R1"].counter("rcvd_pkts")

    own = Client(ROOT, thief.address, PROXY)
    eq(own.set(victims)[:2], (REFUSED, QUEUE_PAIR_TAKEN))
    eq(own.set([Receiver(tree.hosts["R2"].address, 0xABCDEF)]).kind, DONE)
    eq(own.set(victims)[:2], (REFUSED, QUEUE_PAIR_TAKEN), "as a change of its own group")
    eq(Client(ROOT, thief.address, PROXY, group["group_qpn"]).set(victims)[:2],
       (REFUSED, GROUP_TAKEN))
    delta = Counters(tree.top.ns)
    verbs = Verbs(thief)
    verbs.connect(thief, PROXY, group["group_qpn"], Settings(psn=psn, timeout=10, retry=1))
    verbs.start(count=1)
    verbs.finish("transport retry counter exceeded")
    delta.wait("drop_mt_wrong_source")
    eq(cast.hosts["R1"].counter("rcvd_pkts"), before, "packets that reached the victim")

    own.end()
    cast.result(rest=True)
    cast.delivered()


main(setup)
