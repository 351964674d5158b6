#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""rdmacast, as its users run it.

            S1          rdmacast send
             |
            N6          encap mt
             |
            N4          End.Replicate, End.RGB or MRH
           /  \
         N1    N2       End.MT
        /  \    |
       R1  R2  R3       rdmacast recv

The hosts are Soft-RoCE devices of one namespace, so their TCP goes over lo.
"""

import json
import re
import signal
import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lib import (ROOT, Counters, cases, contains, defer, dummy, eq, ge, groups, le, main,
                 need_program, run, true, wait_for)
from lib.cast import KIB, MIB, PORT, SECONDS, Cast, finish, outcomes
from lib.command import TOP
from lib.netns import listening
from lib.tree import PROXY, SOURCE, Tree

SHAPE = {"N6": [SOURCE, "N4"], "N4": ["N1", "N2"], "N1": ["R1", "R2"], "N2": ["R3"]}
MULTICAST = "ff3e::4791"
HELLO, OFFER, CONNECT, READY, CREDIT, END, DONE, FAILED = range(1, 9)
MESSAGE = struct.Struct("!4sBBBBIIIIQQ16s")


def setup():
    need_program("rdmacast", "run make tools")
    tree = Tree(SHAPE).add_roles()
    tree.top.ns.queue(f"sr tunsrc set {tree.top.address}")
    return tree


def message(kind, qpn=0, mtu=0, count=0, address="::"):
    return MESSAGE.pack(b"RDMC", 1, kind, 0, 0, qpn, 0, mtu, 0, count, 0,
                        socket.inet_pton(socket.AF_INET6, address))


def add_route(ns, route):
    ns.batch(f"route add {route}")
    defer(ns.batch, f"route del {route}")


def source_bytes(tree):
    return tree.source.link_stats()["tx_bytes"]


@cases(empty=0, one_byte=1, odd=MIB + 1)
def test_identical(tree, size):
    before = source_bytes(tree)
    cast = Cast(tree, size, ("R1", "R2", "R3")).listen()
    result = cast.send().result()
    cast.delivered()
    eq((result["bytes"], result["mtu"], outcomes(result)), (size, 1024, [True] * 3))
    le(source_bytes(tree) - before, 2 * size + 4 * KIB, "bytes on the source's link")
    if not size:
        eq(result["xxh64"], "ef46db3751d8e999")


def test_64_mib_in_bounded_memory(tree):
    cast = Cast(tree, 64 * MIB, ("R1", "R2")).listen().send(path="-")
    cast.sender.stdin.write(cast.data)
    for process in (cast.sender, *cast.receivers.values()):
        status = Path(f"/proc/{process.pid}/status").read_text()
        le(int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * KIB, 16 * MIB, "peak memory")
    cast.result()
    cast.delivered()


def test_standard_input_and_output(tree):
    cast = Cast(tree, 300 * KIB).listen(R1="- --json")
    with ThreadPoolExecutor() as pool:
        output = pool.submit(finish, cast.receivers["R1"], 0)
        result = cast.send_a_part().result(rest=True)
        out, err = output.result()
    true(out == cast.data, "the output is equal")
    eq(json.loads(err)["xxh64"], result["xxh64"])
    cast.delivered("R3")


def test_loss(tree):
    for router, device in (("N1", "to-R1"), ("N4", "to-N2"), ("N4", "to-N6")):
        tree.routers[router].ns.tc(f"qdisc add dev {device} root netem loss 2%")
        defer(tree.routers[router].ns.tc, f"qdisc del dev {device} root")
    delta = Counters(tree.routers["N1"].ns)
    cast = Cast(tree, 800 * KIB).listen()
    cast.send().result()
    cast.delivered()
    ge(delta.refresh()["mt_repairs"], 1)


@cases(gives_up="", goes_on="--evict-after 60s")
def test_killed_receiver(tree, option):
    cast = Cast(tree, 2 * MIB).listen().send_a_part(option)
    cast.receivers["R1"].kill()
    eq(outcomes(cast.result(1, rest=True)), [False, bool(option)])
    contains(cast.errors, f"{cast.hosts['R1'].address} failed: it closed the connection")
    cast.left_nothing("R1", -signal.SIGKILL)
    if option:
        cast.delivered("R3")
    else:
        contains(cast.left_nothing("R3"), "lost the sender")


def test_slow_receiver_is_named(tree):
    cast = Cast(tree, 512 * KIB).listen(R3="-").send()
    contains(cast.sender.stderr.readline().decode(), f"{cast.hosts['R3'].address} is slow")
    true(finish(cast.receivers["R3"], 0)[0] == cast.data, "the output is equal")
    eq(outcomes(cast.result(), "slow"), [False, True])
    cast.delivered("R1")


def test_unreachable_receiver_is_evicted(tree):
    cast = Cast(tree, 2 * MIB).listen().send_a_part("--evict-after 5s")
    add_route(tree.routers["N1"].ns, f"blackhole {cast.hosts['R1'].address}")
    eq(outcomes(cast.result(1, rest=True), "error"), ["it stalled, and was evicted", None])
    cast.left_nothing("R1")
    cast.delivered("R3")


def test_gateway_is_slow_to_answer(tree):
    """The kernel waits a second for its address, and then fails to connect the queue pair."""
    router, host = tree.routers["N1"].ns, tree.hosts["R1"]
    [entry] = ROOT.ip_json(f"neigh show dev {host.device} nud permanent")
    gateway = f"{entry['dst']} dev {host.device}"
    ROOT.batch(f"neigh del {gateway}")
    defer(ROOT.batch, f"neigh replace {gateway} lladdr {entry['lladdr']}")
    router.tc("qdisc add dev to-R1 root netem delay 1500ms")
    defer(router.tc, "qdisc del dev to-R1 root")

    cast = Cast(tree, 1).listen()
    cast.send().result()
    cast.delivered()


def test_lost_syn_holds_up_no_other_receiver(tree):
    cast = Cast(tree, 1).listen()
    ROOT.run("nft -f -", stdin=f"""table ip6 lossy {{ chain input {{
        type filter hook input priority 0;
        ip6 daddr {cast.hosts['R1'].address} tcp dport {PORT} tcp flags syn drop; }}; }}""")
    defer(ROOT.run, "nft delete table ip6 lossy", check=False)
    cast.send()
    wait_for(lambda: listening(PORT) == 1, "R3 to be reached", 8)
    ROOT.run("nft delete table ip6 lossy")
    cast.result()
    cast.delivered()


def test_full_disk(tree):
    cast = Cast(tree, 2 * MIB)
    run(f"mount -t tmpfs -o size=128k small {cast.dir}/R1")
    defer(run, f"umount {cast.dir}/R1")
    (cast.dir / "R1/copy").write_text("the old file")
    result = cast.listen().send("--evict-after 60s").result(1)
    eq(outcomes(result, "error"), ["its disk is full", None])
    contains(finish(cast.receivers["R1"], 1)[1], "No space left")
    eq([path.read_text() for path in (cast.dir / "R1").iterdir()], ["the old file"])
    cast.delivered("R3")


def test_from(tree):
    cast = Cast(tree, KIB)
    cast.listen(R1=f"{cast.dir}/R1/copy --from 2001:db8:7::/48",
                R3=f"{cast.dir}/R3/copy --from 2001:db8:6::/47")
    result = cast.send("--evict-after 60s").result(1)
    eq(outcomes(result, "error"), ["its --from refuses this sender", None])
    cast.delivered("R3")
    cast.receivers["R1"].terminate()
    contains(cast.left_nothing("R1", 128 + signal.SIGTERM), f"refused {tree.source.address}")


def test_receiver_outlasts_garbage(tree):
    cast = Cast(tree, KIB, ["R1"]).listen()
    for garbage in (b"x" * 500, b"RDMC\2" + bytes(51), b"RDMC", message(DONE)):
        with socket.create_connection((cast.hosts["R1"].address, PORT)) as sock:
            sock.sendall(garbage)
    cast.send().result()
    cast.delivered()


def test_sender_rejects_garbage(tree):
    cast = Cast(tree, KIB, ["R1"])
    with socket.create_server((cast.hosts["R1"].address, PORT), family=socket.AF_INET6) as server:
        server.settimeout(SECONDS)
        cast.send()
        with server.accept()[0] as sock:
            sock.sendall(message(OFFER, qpn=1 << 24, mtu=1024))
            contains(outcomes(cast.result(1), "error")[0], "out of range")


def test_wrong_checksum(tree):
    cast = Cast(tree, 0, ["R1"]).listen()
    with socket.create_connection((cast.hosts["R1"].address, PORT)) as sock:
        sock.sendall(message(HELLO) + message(CONNECT, 2, 1024, address=PROXY) + message(END))
        contains(cast.left_nothing("R1"), "wrong length or checksum")


@cases(sigint=signal.SIGINT, sigterm=signal.SIGTERM)
def test_signal_leaves_no_group(tree, number):
    cast = Cast(tree, MIB, ["R1"]).listen().send_a_part("--group-qpn 4242")
    eq(len(groups(tree.top.ns, f"{PROXY} group-qpn 4242")), 1)
    cast.sender.send_signal(number)
    cast.result(128 + number)
    cast.left_nothing("R1")


def test_head_by_netlink(tree):
    """The source host is the head, and N6 only forwards."""
    proxy, source, transit = "2001:db8:ffff::2", tree.source, tree.routers["N4"]
    cast = Cast(tree, 2 * MIB)
    cast.head = f"--proxy {proxy}"
    add_route(ROOT, f"{transit.sid} {tree.gateway(source)}")
    add_route(ROOT, f"{proxy} encap mt branches {transit.sid} {tree.gateway(source)}")
    add_route(tree.top.ns, f"{proxy} via {source.address}")
    for host in cast.hosts.values():
        add_route(ROOT, f"{proxy} {tree.gateway(host)} table {tree.table(host)}")

    cast.listen().send_a_part("--evict-after 60s")
    eq([group["size"] for group in groups(ROOT)], [2])
    cast.receivers["R1"].kill()
    cast.result(1, rest=True)
    cast.delivered("R3")
    eq(groups(ROOT), [])


def test_unicast(tree):
    tree.route_between_hosts()
    cast = Cast(tree, MIB)
    cast.head = "--unicast"
    before = tree.source.counter("sent_pkts")
    cast.listen().send().result()
    cast.delivered()
    ge(tree.source.counter("sent_pkts") - before, 2 * 1024, "packets from the source")


def test_rate_tos_mtu_and_hosts_file(tree):
    cast = Cast(tree, 200_000)
    first, second = (host.address for host in cast.hosts.values())
    (cast.dir / "hosts").write_text(f"\ufeff# rack 1\r\n\r\n {first} # top\r\n{second}")
    cast.to = f"--hosts {cast.dir}/hosts"
    capture = tree.routers["N2"].ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
    capture.bind(("to-R3", 3))
    capture.settimeout(SECONDS)

    result = cast.listen().send("--rate 800kbit --tos 0x68 --mtu 512").result()

    cast.delivered()
    ge(result["seconds"], 1.9)
    packet = next(data for data in iter(lambda: capture.recv(2000), b"") if len(data) > 500)
    eq((len(packet), int.from_bytes(packet[:2]) >> 4 & 0xFF), (64 + 512, 0x68))


def configure(router, *pairs):
    for do, undo in pairs:
        router.ns.queue(do)
        defer(router.ns.batch, undo)


def rgb_core(head, core, edges):
    below = {head: {core: "1-2"}, core: {edges[0]: "1", edges[1]: "2"}}
    for router in (head, core, *edges):
        own = f"bfr-id {edges.index(router) + 1}" if router in edges else ""
        configure(router, (f"sr bift add id 1 bsl 1024 {own}", "sr bift del id 1"))
        for child, ids in below.get(router, {}).items():
            router.ns.queue(f"sr bift neighbor add bift 1 sid {child.address}00b bfr-ids {ids}")
        deliver = "deliver mc" if router in edges else ""
        add_route(router.ns, f"{router.address}00b encap seg6local action End.RGB {deliver} "
                             "dev sr0")
    return "rgb bfr-ids 1-2"


def mrh_core(head, core, edges):
    for router in (head, core):
        for number, child in enumerate(router.children, 1):
            configure(router, (f"sr mrh link add {number} via 2001:db8:0:{child.number}::2 "
                               f"dev to-{child.name}", f"sr mrh link del {number}"))
    for edge in edges:
        edge.ns.queue("sr mrh set deliver mc")
    return "mrh tree 1(1,2)"


@cases(rgb=rgb_core, mrh=mrh_core)
def test_stateless_core(tree, build):
    head, core = tree.top, tree.routers["N4"]
    for router in (head, *core.children):
        dummy(router.ns, "mc")
        defer(router.ns.batch, "link del mc")
    core.ns.queue("sr group flush")
    add_route(head.ns, f"{MULTICAST} encap {build(head, core, core.children)} dev mc table local")
    head.override(f"{PROXY} encap mt branches {MULTICAST} dev mc")
    for edge in core.children:
        add_route(edge.ns, f"{MULTICAST} encap seg6local action End.MT node {edge.address} "
                           "dev mc table local")
    cast = Cast(tree, MIB, ("R1", "R2", "R3"))
    cast.to = "--to " + ",".join(f"{host.address}@{tree.router_of(host).address}"
                                 for host in cast.hosts.values())

    cast.listen().send_a_part()

    eq([group["size"] for group in groups(head.ns)], [3])
    eq(groups(core.ns), [], "groups in the core")
    cast.result(rest=True)
    cast.delivered()
    eq(groups(core.ns), [], "groups in the core")


def test_mistakes(tree):
    for arguments, complaint in (
            ("send x", "no receivers"), ("send x --to ::1", "--proxy"),
            ("send x --to ::1,::1", "listed twice"), ("send x --rate 5", "such as 800mbit"),
            ("recv x --unicast", "not an option of recv"), ("recv /tmp", "not a regular file"),
            ("recv - --bind ::1", "no RoCEv2 device"),
            (f"send x --to 192.0.2.1 --proxy {PROXY}", "a transfer has one family"),
            ("recv x --from 192.0.2.0/33", "not an address or a prefix")):
        result = run(f"rdmacast {arguments}", check=False)
        ge(result.returncode, 1, arguments)
        contains(result.stderr, complaint)


def test_help_and_manual_list_every_option(tree):
    sources = Path(TOP, "tools/rdmacast")
    options = set(re.findall(r'{ "([a-z-]+)", \w+_argument', (sources / "options.c").read_text()))
    contains(options, "evict-after")
    for text in (run("rdmacast --help").stdout, (sources / "rdmacast.1").read_text()):
        eq(set(re.findall(r"--([a-z-]+)", text.replace("\\-", "-"))), options)


main(setup)
