#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A drop is traced with a reason of the kernel, and a parameter refuses what is out of range."""

import socket
from pathlib import Path

from lib import Netns, cases, contains, defer, dummy, eq, main, module_parameter
from lib.module import LINUX

SID = "2001:db8:e::1"


@cases(no_srh=("End.MT", "IPV6_BAD_EXTHDR"), denied=("End.MT allow fc00::/7", "IP_RPFILTER"))
def test_drop_has_a_reason(case):
    action, reason = case
    ns = Netns("node")
    dummy(ns, "d0", "2001:db8::1/64")
    ns.batch(f"route add {SID} encap seg6local action {action} dev d0")

    trace = Path("/sys/kernel/tracing/instances", ns.name)
    trace.mkdir()
    defer(trace.rmdir)
    (trace / "events/skb/kfree_skb/enable").write_text("1")
    ns.socket(socket.AF_INET6, socket.SOCK_DGRAM).sendto(b"data", (SID, 9))
    # Linux 6.1 has no reason for extension headers.
    if LINUX == (6, 1):
        reason = reason.replace("IPV6_BAD_EXTHDR", "IP_INHDR")
    contains((trace / "trace").read_text(), f"reason: {reason}")


@cases(idle=("mt_idle_timeout_ms", 1, 0), stall=("mt_stall_timeout_ms", 1, 0),
       silence=("mt_silence_ms", 3600000, 3600001), rate=("mt_cnp_rate", 10**9, 10**9 + 1))
def test_parameter_range(case):
    name, inside, outside = case
    module_parameter(name, inside)
    try:
        module_parameter(name, outside)
    except OSError:
        pass
    eq(module_parameter(name), str(inside))


main()
