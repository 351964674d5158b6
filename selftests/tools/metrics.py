#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""seg6extd's metrics agree with ip, and promtool accepts them and the alert rules."""

import json
import os
import re

from lib import (Netns, contains, dummy, eq, ge, groups, main, roce, run, stats, true,
                 wait_eq, wait_for)
from lib.cast import SECONDS
from lib.command import TOP, unpacked
from lib.edge import PROXY, R1, R2, R3, SID, SOURCE, Edge, Message
from lib.metrics import METRICS, call, fetch, samples
from lib.pfc import Router, datagram
from lib.pfc_queue import PEER, held
from lib.scratch import scratch
from lib.service import Daemon

RULES = f"{TOP}/tools/seg6extd/alerts.yml"


def promtool(arguments, stdin=""):
    result = run(f"{unpacked('/usr/bin/promtool')} {arguments}", stdin, False, SECONDS)
    eq(result.returncode, 0, result.stdout + result.stderr)


def test_counters_and_groups():
    edge, message = Edge(), Message(psn=10)
    Daemon(edge.node, METRICS)
    edge.exchange(edge.up, [message.wrapped(), Message().wrapped(left=0)])
    edge.exchange(edge.left, [roce.response(each.address, PROXY, message.qpn, 10)
                              for each in (R1, R2)])
    labels = f'proxy="{PROXY}",qpn="{message.qpn}",source="{SOURCE}",role="edge",sid="{SID}"'
    wait_eq(lambda: samples(edge.node)[f"seg6ext_group_stalled{{{labels}}}"], 1)

    found, counters = samples(edge.node), stats(edge.node)
    ge(sum(map(bool, counters.values())), 4, "counters that have moved")
    for name, value in counters.items():
        eq(found[f'seg6ext_drops_total{{reason="{name[5:]}"}}' if name.startswith("drop_") else
                 f"seg6ext_{name}_total"], value, name)
    eq([found[f"seg6ext_group_{name}{{{labels}}}"] for name in
        ("receivers", "heard_receivers", "requests_total")],
       [3, 2, groups(edge.node)[0]["requests"]])
    ge(found[f'seg6ext_group_slowest_wait_seconds{{{labels},responder="{R3.address}"}}'], 2)

    edge.exchange(edge.right, roce.response(R3.address, PROXY, message.qpn, 10))
    edge.exchange(edge.up, Message(qpn=message.qpn, psn=11).wrapped())
    eq(samples(edge.node)[f"seg6ext_group_unconfirmed_packets{{{labels}}}"], 1)
    promtool("check metrics", fetch(edge.node)[1])


def test_queues_and_peers():
    router = Router()
    Daemon(router.node, METRICS)
    held(router)
    router.feed([datagram(), datagram()])
    router.add("peer", f"{PEER} dev out speed 8mbit probe 100ms")
    for name in 'a"b\\c', "gr\xfcn", os.fsdecode(b"\xff"):
        for command in (f"ip link add {name} up type dummy",
                        f"tc qdisc add dev {name} root seg6pfc speed 1gbit",
                        f"ip sr pfc peer add {PEER} dev {name}"):
            router.node.run(command.split())

    peer = f'seg6ext_pfc_peer_unreachable{{device="out",tenant="0",sid="{PEER}"}}'
    found = wait_for(lambda: (found := samples(router.node))[peer] and found, "the dead peer")
    queue = {re.match(r"seg6ext_pfc_queue_(\w+)", series)[1]: value
             for series, value in found.items()
             if re.search(r'device="out",handle="\w+:",tenant="0",priority="3"', series)}
    eq([queue[name] for name in ("depth_bytes", "limit_bytes", "paused", "storm")],
       [2000, 20000, 1, 0])
    for label in r'device="a\"b\\c"', 'device="gr\xfcn"', 'device="%FF"':
        true(any(label in series for series in found), label)
    promtool("check metrics", fetch(router.node)[1])


def test_listens_only_where_it_is_told():
    ns = Netns("node")
    dummy(ns, "sr0")
    daemon = Daemon(ns, "")
    eq(ns.run("ss -Hltn").stdout, "")
    daemon.reload(METRICS)
    call(ns).sendall(b"GET /met")
    contains(fetch(ns)[0], "Content-Type: text/plain; version=0.0.4")
    contains(fetch(ns, "/other")[0], " 404 ")
    daemon.reload("metrics 127.0.0.1:9837")
    eq(ns.run("ss -Hltn").stdout.split()[3:], ["127.0.0.1:9837", "0.0.0.0:*"])


def test_alerts():
    """Each fires on a metric that the daemon has, and not while all is well."""
    alerts = {"Seg6extGroupStalled": 'seg6ext_group_stalled{role="head"}',
              "Seg6extPauseStorm": "seg6ext_pfc_storms_total",
              "Seg6extPeerDead": "seg6ext_pfc_peer_unreachable"}
    ns, test = Netns("node"), scratch() / "test.yml"
    Daemon(ns, METRICS)
    for series in alerts.values():
        contains(fetch(ns)[1], f"# TYPE {series.partition('{')[0]} ")

    test.write_text(json.dumps({"rule_files": [RULES], "tests": [{
        "interval": "1m",
        "input_series": [{"series": each, "values": "0 0 0 1 1 1"} for each in alerts.values()],
        "promql_expr_test": [
            {"expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": time,
             "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in names]}
            for time, names in (("2m", []), ("5m", alerts))]}]}))
    promtool(f"test rules {test}")


main()
