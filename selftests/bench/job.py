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

import random
import socket
import struct
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from casting import KIB, PATH_MTU, Copying, members_of, prepare, rdmacast  # noqa: E402
from lib import ROOT, eq, ge, need_module, scope  # noqa: E402
from lib.netns import receive_in_order  # noqa: E402
from lib.tree import SOURCE, Tree  # noqa: E402

RECEIVERS = [f"R{number}" for number in range(1, 17)]
SHAPE = {"N6": [SOURCE, "N4"], "N4": ["N1", "N2"], "N1": RECEIVERS[::2], "N2": RECEIVERS[1::2]}
COUNTS = 2, 4, 8, 16
FILE_KIB, LINK_MBIT = 512, 4
# Above the link's rate, so it only cuts messages, and the gaps between ACKs, to 16 KiB.
# With 64 KiB, sixteen unicast queue pairs would each wait longer than their ACK timeout.
SENDER_RATE = "6553kbit"
QUEUE_PACKETS = 10_000
ROCE_PORT = 4791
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
    receive_in_order(tree.top.ns, f"to-{SOURCE}")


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


def transfer(tree, count, data, unicast):
    """Send the data, and return the time and what the source's link carried."""
    with scope():
        capture = start_capture(tree.source)
        hosts = [tree.hosts[name] for name in RECEIVERS[:count]]
        report = rdmacast(tree, Copying(data, count), members_of(tree, hosts),
                          f"--rate {SENDER_RATE}" + " --unicast" * unicast)
        counts = count_packets(capture)
    packets = len(data) // PATH_MTU
    ge(counts["requests"], packets * (count if unicast else 1), "requests on the source's link")
    return (report["seconds"], counts["acks"] / counts["ack_requests"],
            counts["requests"] / packets)


def benchmark():
    need_module()
    tree = prepare(Tree(SHAPE))
    # Neighbour discovery and an emulator's translation happen here, outside the timed runs.
    transfer(tree, len(RECEIVERS), bytes(16 * KIB), unicast=False)
    shape_source(tree)

    data = random.randbytes(FILE_KIB * KIB)
    print(f"{FILE_KIB} KiB over {LINK_MBIT} Mbit/s")
    print("receivers  multicast    unicast  speed-up  ACKs  sent multicast  sent unicast")
    for count in COUNTS:
        seconds, acks, sent = transfer(tree, count, data, unicast=False)
        serial, _, sent_serially = transfer(tree, count, data, unicast=True)
        print(f"{count:9} {seconds:8.3f} s {serial:8.3f} s {serial / seconds:8.2f}x {acks:5.2f} "
              f"{sent:15.2f} {sent_serially:13.2f}", flush=True)


with scope():
    benchmark()
