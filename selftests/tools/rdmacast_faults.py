#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""rdmacast send and recv blame the right host, go on where they can, and name the cause.

    S1 --- N6 --- N4 --- N1 --- R1, R2
                     \-- N2 --- R3
"""

import os
import socket
import time

from lib import ROOT, cases, contains, defer, eq, ge, le, main, run, wait_for
from lib.cast import KIB, MIB, PORT, SECONDS, Cast, finish, outcomes
from lib.check import SLOWDOWN
from lib.command import AS_NOBODY
from lib.module import LINUX
from lib.push import network
from lib.release import key_paths, released
from lib.scratch import scratch


def impair(host, netem):
    ROOT.tc(f"qdisc add dev {host.device} root netem {netem}")
    defer(ROOT.tc, f"qdisc del dev {host.device} root")


def has_sent(tree, size):
    before = tree.source.link_stats()["tx_bytes"]
    return lambda: tree.source.link_stats()["tx_bytes"] - before > size


@cases(truncated=lambda file: file.truncate(0), appended=lambda file: file.truncate(5 * MIB),
       overwritten=lambda file: file.write(b"x"))
def test_file_changes_while_it_is_read(tree, change):
    cast, under_way = Cast(tree, 4 * MIB, ["R1"]), has_sent(tree, 100 * KIB)
    (cast.dir / "R1/copy").write_text("old")
    cast.listen().send("--rate 4mbit")
    wait_for(under_way, "the transfer", SECONDS)
    status = (cast.dir / "input").stat()
    with (cast.dir / "input").open("r+b") as file:
        change(file)
    os.utime(cast.dir / "input", ns=(status.st_atime_ns, status.st_mtime_ns))
    cast.result(1)
    contains(cast.errors, "has changed while it was read")
    finish(cast.receivers["R1"], 1)
    eq([path.read_text() for path in (cast.dir / "R1").iterdir()], ["old"])


def test_file_is_replaced_while_it_is_read(tree):
    """The open file stays as it was, so it is still good."""
    cast, under_way = Cast(tree, MIB, ["R1"]), has_sent(tree, 100 * KIB)
    cast.listen().send("--rate 4mbit")
    wait_for(under_way, "the transfer", SECONDS)
    (cast.dir / "input").unlink()
    cast.result()
    cast.delivered()


@cases(service=True, head_command=False)
def test_only_the_way_back_of_one_receiver_fails(tree, service):
    cast = Cast(tree, 2 * MIB, ("R1", "R2", "R3"), service).listen().send_a_part("--evict-after 4s")
    impair(cast.hosts["R2"], "loss 100%")
    eq(outcomes(cast.result(1, rest=True), "error"), [None, "it stalled, and was evicted", None])
    cast.delivered("R1", "R3")


def test_unequal_rings_slow_nobody(tree):
    """A receiver that timed its credits by its own ring would add eight seconds."""
    def seconds(window):
        cast = Cast(tree, 4 * MIB)
        cast.listen(R1=f"{cast.dir}/R1/copy --window 128KiB",
                    R3=f"{cast.dir}/R3/copy --window {window}")
        result = cast.send().result()
        cast.delivered()
        return result["seconds"]

    le(seconds("8MiB"), 1.5 * seconds("128KiB") + 3)


def test_broken_tree_blames_no_receiver(tree):
    tree.top.add_route(f"blackhole {tree.routers['N4'].sid}")
    cast = Cast(tree, MIB, service=True).listen()
    eq(outcomes(cast.send("--evict-after 1s").result(1), "slow"), [False, False])
    contains(cast.errors, "no receiver is to blame; check that the route to")


@cases(from_the_start=False, later=True)
def test_drops_on_the_sources_own_link(tree, later):
    cast = Cast(tree, 2 * MIB).listen()
    impair(tree.source, "limit 1000")  # to add a qdisc under traffic would lose packets uncounted
    if later:
        cast.send_a_part()
    # The link must be slower than Soft-RoCE, which a debug kernel holds below 1 Mbit/s.
    ROOT.tc(f"qdisc change dev {tree.source.device} root netem "
            f"rate {round(10000 / SLOWDOWN ** 2)}kbit limit 16")
    (cast if later else cast.send()).result(rest=later)
    ge(ROOT.qdisc(tree.source.device)["drops"], 1, "drops")
    # The Soft-RoCE of Linux 6.1 sends such a packet again, and later ones fail the queue pair.
    if LINUX > (6, 1):
        contains(cast.errors, "own queue may have dropped a packet); connecting again")
    cast.delivered()


@cases(head_by_service=("N6", "N4", True), transit_by_service=("N4", "N2", True),
       transit_by_head_command=("N4", "N2", False))
def test_narrow_link_inside_the_tree(tree, case):
    """One receiver gets the large packets, and so is ahead when the second round begins."""
    router, below, service = tree.routers[case[0]], tree.routers[case[1]], case[2]
    router.add_route(f"{below.sid} via 2001:db8:0:{below.number}::2 mtu lock 1100")
    cast = Cast(tree, MIB, service=service).listen()
    eq(cast.send("--evict-after 1s").result()["mtu"], 512)
    contains(cast.errors, "does not fit a link of the tree")
    cast.delivered()


def test_address_comes_back_at_another_gid_index(tree):
    cast, host = Cast(tree, 300 * KIB).listen(), tree.hosts["R1"]
    defer(ROOT.batch, f"address del 192.0.2.2/24 dev {host.device}")
    ROOT.batch(f"address del {host.address}/64 dev {host.device}")
    for address in "192.0.2.2/24", f"{host.address}/64 nodad":
        time.sleep(0.5)  # the GID table follows by a work queue
        ROOT.batch(f"address add {address} dev {host.device}")
    time.sleep(0.5)
    cast.send().result()
    cast.delivered()


def test_silent_strangers_do_not_keep_the_sender_out(tree):
    cast = Cast(tree, KIB, ["R1"]).listen()
    for _ in range(100):
        defer(socket.create_connection((cast.hosts["R1"].address, PORT)).close)
    start = time.monotonic()
    cast.send().result()
    le(time.monotonic() - start, 9, "seconds")
    cast.delivered()


def test_dead_hosts_are_tried_together(tree):
    ROOT.batch("link add dead up type dummy", "route add 2001:db8:dead::/48 dev dead "
               f"table {tree.table(tree.source)}")
    defer(ROOT.batch, "link del dead")
    cast, start = Cast(tree, KIB, ["R1"]).listen(), time.monotonic()
    cast.to += ",2001:db8:dead::[1-8]"
    eq(outcomes(cast.send("--evict-after 60s").result(1), "error"),
       [None] + ["Connection timed out"] * 8)
    le(time.monotonic() - start, 30, "seconds")


def test_receivers_error_reaches_the_sender(tree):
    cast = Cast(tree, KIB, ["R1"], service=True)
    cast.program = f"prlimit --memlock=65536 {cast.program}"
    cast.listen().program = "rdmacast"
    contains(outcomes(cast.send().result(1), "error")[0], "the limit is 64 KiB; raise 'ulimit -l'")


@cases(no_rdma=("mount -t tmpfs none /sys/class/infiniband; mount -t tmpfs none /dev/infiniband",
                "this host has no RDMA device"),
       no_uverbs=("mount -t tmpfs none /dev/infiniband", "load ib_uverbs"),
       denied=("cp -a /dev/infiniband $0; chmod 600 $0/*/*; mount --bind $0/* /dev/infiniband",
               "Permission denied"),
       no_provider=("mount -t tmpfs none /etc/libibverbs.d", "install ibverbs-providers"))
def test_why_there_is_no_device(tree, case):
    result = run(["unshare", "-m", "sh", "-ec", f"{case[0]}; exec {AS_NOBODY} rdmacast recv - "
                  f"--bind {tree.hosts['R1'].address}", str(scratch("/dev"))], check=False)
    contains(result.stderr, case[1])


def test_port_is_down(tree):
    ROOT.batch("link add idle type veth peer idle-end")
    defer(ROOT.batch, "link del idle")
    run("rdma link add rxe-idle type rxe netdev idle")
    defer(run, "rdma link delete rxe-idle")
    contains(run("rdmacast recv - --bind 192.0.2.9", check=False).stderr, "rxe-idle is down")


def test_no_route_to_the_proxy(tree):
    contains(run("rdmacast send /dev/null --to ::1 --proxy 2001:db8:dead::1", check=False).stderr,
             "no route to the proxy 2001:db8:dead::1")


def test_sender_of_another_version_is_answered(tree):
    cast = Cast(tree, KIB, ["R1"]).listen()
    with socket.create_connection((cast.hosts["R1"].address, PORT)) as sock:
        sock.sendall(b"RDMC\2\1" + bytes(50))
        eq(sock.recv(5), b"RDMC\1")
    contains(cast.receivers["R1"].stderr.readline(), b"another version")


def test_service_level_and_timeout(tree):
    """A shim shows what the queue pairs are told, and makes the device pass for hardware."""
    shim = scratch() / "shim.so"
    run(f"cc -shared -fPIC -x c -o {shim} -", timeout=SECONDS, stdin="""
        #define _GNU_SOURCE
        #include <dlfcn.h>
        #include <stdio.h>
        #include <infiniband/verbs.h>
        #define NEXT(f) ((typeof(f) *)dlvsym(RTLD_NEXT, #f, "IBVERBS_1.1"))
        int ibv_query_device(struct ibv_context *context, struct ibv_device_attr *attr)
        { int error = NEXT(ibv_query_device)(context, attr); attr->vendor_id = 1; return error; }
        int ibv_modify_qp(struct ibv_qp *qp, struct ibv_qp_attr *attr, int mask)
        {
            if (mask & IBV_QP_TIMEOUT)
                fprintf(stderr, "sl %d timeout %d\\n", attr->ah_attr.sl, attr->timeout);
            return NEXT(ibv_modify_qp)(qp, attr, mask);
        }""")
    cast = Cast(tree, KIB, ["R1"])
    cast.program = f"env LD_PRELOAD={shim} rdmacast"
    cast.listen().send("--sl 3 --evict-after 60s").result()
    eq((cast.errors, finish(cast.receivers["R1"], 0)[1]), ("sl 3 timeout 18\n",) * 2)


@cases(old_sender=(True, False), old_receivers=(False, True))
def test_with_release_0_1_0(tree, case):
    old = released("bin/rdmacast")
    cast = Cast(tree, 3 * MIB)
    cast.program = old if case[1] else "rdmacast"
    cast.listen().program = old if case[0] else "rdmacast"
    cast.send().result()
    cast.delivered()


def test_json_keys_of_release_0_1_0(tree):
    keys = []
    for program in released("bin/rdmacast"), "rdmacast":
        cast = Cast(tree, KIB, ["R1"])
        cast.program = program
        keys.append(key_paths(cast.listen().send().result()))
        cast.delivered()
    eq(keys[0] - keys[1], set(), "gone")


main(network)
