#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Time rdmacast through End.MT and with --unicast, over a slow link at the source.

            S1          rdmacast send
             |          tbf
            N6          encap mt
             |
            N4          End.Replicate
           /  \
         N1    N2       End.MT
         |      |
     R1,R3...  R2,R4... rdmacast recv

Times are the sender's own: from the first chunk to the last receiver's word that
its file is whole.  "ACKs" are those that reached the source per request that asked
for one.  "Sent" is the requests on the source's link per packet of the file, which
without retransmissions is 1 for multicast and the number of receivers for unicast.

    make ip tools && scripts/vm/run -- selftests/bench/job.py
"""

import argparse
import json
import random
import socket
import struct
import sys
import tempfile
from collections import Counter
from pathlib import Path
from subprocess import PIPE

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from lib import (ROOT, Failure, Skip, eq, ge, need_module, need_program,  # noqa: E402
                 run, scope, true, wait_for)
from lib.command import TOP  # noqa: E402
from lib.tree import PROXY, SOURCE, Tree  # noqa: E402

RECEIVERS = [f"R{number}" for number in range(1, 17)]
SHAPE = {"N6": [SOURCE, "N4"], "N4": ["N1", "N2"], "N1": RECEIVERS[::2], "N2": RECEIVERS[1::2]}
# Receivers, and the percentage that each link loses in each direction.
# Loss is random, so those rows are repeated.
ROWS = [(2, 0), (4, 0), (8, 0), (16, 0), *[(8, 0.1)] * 3, *[(8, 1)] * 3]
OUTPUT = Path(TOP, "build/out/bench-job.json")

KIB = 1 << 10
PATH_MTU = 1024
LINK_MBIT = 4
# Above the link's rate, so it only cuts messages, and the gaps between ACKs, to 16 KiB.
# With 64 KiB, sixteen unicast queue pairs would each wait longer than their ACK timeout.
SENDER_RATE = "6553kbit"
QUEUE_PACKETS = 10_000
SECONDS = 120
CONTROL_PORT, ROCE_PORT = 18791, 4791
OPCODE_ACK, ACK_REQUEST, AETH_KIND = 0x11, 0x80, 0x60
# IPv6's next header, UDP's port, the BTH's opcode and AckReq octet, the AETH's syndrome.
HEADERS = struct.Struct("!6xB33x2xH4xB7xB3xB")
ETH_P_ALL, SO_RCVBUFFORCE, SOL_PACKET, PACKET_STATISTICS = 3, 33, 263, 6


def shape_source(tree):
    """Queue pairs take turns on the link, as they do on an adapter."""
    add = f"qdisc add dev {tree.source.device}"
    ROOT.tc(f"{add} root handle 1: netem limit {QUEUE_PACKETS}",
            f"{add} parent 1:1 handle 2: tbf rate {LINK_MBIT}mbit burst 8k limit 16m",
            f"{add} parent 2:1 sfq limit {QUEUE_PACKETS} divisor 65536")
    # A veth delivers on whichever CPU ran the qdisc, and RC takes reordering for loss.
    run(f"ip netns exec {tree.top.ns.name} tee /sys/class/net/to-{SOURCE}/queues/rx-0/rps_cpus",
        stdin="1")


def set_loss(tree, percent):
    netem = f"root handle 1: netem limit {QUEUE_PACKETS} loss {percent}%"
    ROOT.tc(*(f"qdisc replace dev {host.device} {netem}" for host in tree.hosts.values()))
    for router in tree.routers.values():
        router.ns.tc(*(f"qdisc replace dev {device} {netem}" for device in router.devices))


def start_capture(host):
    """It holds a whole transfer, so that reading it takes no time from the transfer."""
    capture = ROOT.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
    capture.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 28)
    capture.bind((host.device, ETH_P_ALL))
    capture.setblocking(False)
    return capture


def count_packets(capture):
    counts = Counter(requests=0, ack_requests=0, acks=0, naks=0)
    while True:
        try:
            packet = capture.recv(HEADERS.size)
        except BlockingIOError:
            break
        protocol, port, opcode, flags, syndrome = HEADERS.unpack(packet.ljust(HEADERS.size, b"\0"))
        if (protocol, port) != (socket.IPPROTO_UDP, ROCE_PORT):
            continue
        if opcode == OPCODE_ACK:
            counts["naks" if syndrome & AETH_KIND else "acks"] += 1
        else:
            counts["requests"] += 1
            counts["ack_requests"] += bool(flags & ACK_REQUEST)
    _, missed = struct.unpack("II", capture.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
    eq(missed, 0, "packets that the capture missed")
    return counts


def listening():
    lines = Path("/proc/net/tcp6").read_text().splitlines()
    return sum(words[1].endswith(f":{CONTROL_PORT:04X}") and words[3] == "0A"
               for words in map(str.split, lines))


def finish(process):
    out, err = process.communicate(timeout=SECONDS)
    eq(process.returncode, 0, f"rdmacast's status after {err!r}")
    return out


def transfer(tree, count, data, unicast):
    """Send the data, check each copy, and return the time and what the source's link carried."""
    hosts = [tree.hosts[name] for name in RECEIVERS[:count]]
    mode = "--unicast" if unicast else f"--proxy {PROXY} --head-command 'ip -n {tree.top.ns.name}'"
    with tempfile.TemporaryDirectory() as directory, scope():
        Path(directory, "input").write_bytes(data)
        receivers = [ROOT.spawn(f"rdmacast recv {directory}/{host.name} --bind {host.address} "
                                f"--edge {tree.router_of(host).sid}", stdout=PIPE, stderr=PIPE)
                     for host in hosts]
        wait_for(lambda: listening() == count, "the receivers to listen", SECONDS)
        capture = start_capture(tree.source)

        report = json.loads(finish(ROOT.spawn(
            f"rdmacast send {directory}/input --json --mtu {PATH_MTU} --rate {SENDER_RATE} {mode} "
            f"--bind {tree.source.address} --to {','.join(host.address for host in hosts)}",
            stdout=PIPE, stderr=PIPE)))

        for host, receiver in zip(hosts, receivers):
            finish(receiver)
            true(Path(directory, host.name).read_bytes() == data, f"{host.name}'s copy is equal")
        counts = count_packets(capture)
    packets = len(data) // PATH_MTU
    ge(counts["requests"], packets * (count if unicast else 1), "requests on the source's link")
    return {"seconds": report["seconds"], **counts,
            "acks_per_request": round(counts["acks"] / counts["ack_requests"], 2),
            "sent_per_packet": round(counts["requests"] / packets, 2)}


def measure(tree, count, loss, options):
    data = random.randbytes(options.kib * KIB)
    if loss:
        set_loss(tree, loss)
    multicast, unicast = (transfer(tree, count, data, unicast) for unicast in (False, True))
    return {"receivers": count, "loss_percent": loss, "link_mbit": LINK_MBIT,
            "file_bytes": len(data), "multicast": multicast, "unicast": unicast,
            "speedup": round(unicast["seconds"] / multicast["seconds"], 2)}


def print_row(row):
    multicast, unicast = row["multicast"], row["unicast"]
    print(f"{row['receivers']:9} {row['loss_percent']:4}% {multicast['seconds']:10.3f} s "
          f"{unicast['seconds']:8.3f} s {row['speedup']:8.2f}x "
          f"{multicast['acks_per_request']:5.2f} {multicast['sent_per_packet']:15.2f} "
          f"{unicast['sent_per_packet']:13.2f}", flush=True)


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kib", type=int, default=512, help="the file's size (%(default)s)")
    options = parser.parse_args()
    if options.kib < 1:
        parser.error("--kib must be positive")
    return options


def benchmark(options):
    OUTPUT.unlink(missing_ok=True)
    need_module()
    need_program("rdmacast", "run make tools")
    tree = Tree(SHAPE).add_roles()
    tree.top.ns.queue(f"sr tunsrc set {tree.top.address}")
    tree.route_between_hosts()
    # Neighbour discovery and an emulator's translation happen here, outside the timed runs.
    transfer(tree, len(RECEIVERS), bytes(16 * KIB), unicast=False)
    shape_source(tree)

    print(f"{options.kib} KiB over {LINK_MBIT} Mbit/s")
    print("receivers  loss    multicast    unicast  speed-up  ACKs  sent multicast  sent unicast")
    rows = []
    for count, loss in ROWS:
        rows.append(measure(tree, count, loss, options))
        print_row(rows[-1])
        OUTPUT.write_text(json.dumps(rows, indent=2) + "\n")


if __name__ == "__main__":
    try:
        with scope():
            benchmark(parse_options())
    except (Failure, Skip) as error:
        sys.exit(f"job.py: {error}")
