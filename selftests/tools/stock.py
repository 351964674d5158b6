#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Programs that know nothing of the module keep working beside it: ip, tc, pyroute2 and FRR."""

import json
import os
import re
import socket

from lib import Skip, contains, eq, main, run, true, wait_for
from lib.daemons import start_frr
from lib.everything import EDGE, PFC_SID, PROXY, ROUTES, TREE_NEIGHBOR, Everything
from lib.scratch import scratch

BELOW = "2001:db8:a::/48"


def stock(name):
    for path in (f"{directory}/{name}" for directory in ("/usr/sbin", "/usr/bin", "/sbin")):
        if os.path.exists(path):
            with open(path, "rb") as file:
                if not re.search(b"seg6(ext|pfc)", file.read()):
                    return path
    raise Skip(f"no unpatched {name} is installed")


def our_routes(node):
    return [line for line in node.ip("-6 route show table all").splitlines() if "encap" in line]


def test_ip_lists_and_deletes_our_routes():
    bench, ip = Everything(), stock("ip")
    for options in "", "-s -d":
        eq(bench.node.run(f"{ip} {options} -6 route show table all").stdout.count("encap ila"),
           len(ROUTES))
    routes = json.loads(bench.node.run(f"{ip} -j -6 route show table all").stdout)
    eq(sum("encap" in route for route in routes), len(ROUTES))
    contains(bench.node.run(f"{ip} route get {EDGE}").stdout, "dev tree")
    bench.verify()

    bench.node.run(f"{ip} -6 route del {EDGE}")
    eq(len(our_routes(bench.node)), len(ROUTES) - 1)


def test_our_routes_are_whole_ila_routes():
    """libnl 3.12 fails to read the table if one has no locator."""
    bench = Everything()
    listed = bench.node.run(f"{stock('ip')} -6 route show table all").stdout
    eq(len(re.findall("encap ila +0:0:0:0 ", listed)), len(ROUTES))


def test_pyroute2_lists_our_routes():
    from pyroute2 import IPRoute

    with Everything().node, IPRoute() as netlink:
        routes = netlink.get_routes(family=socket.AF_INET6)
    ours = [route.get_attr("RTA_DST") for route in routes if route.get_attr("RTA_ENCAP_TYPE")]
    eq(sorted(ours), sorted(route.split()[2] for route in ROUTES))


def test_ip_saves_and_restores_our_routes():
    bench, ip = Everything(), stock("ip")
    before, file = sorted(our_routes(bench.node)), scratch() / "routes"
    bench.node.run(["sh", "-c", f"{ip} -6 route save table all dev tree proto boot >{file}"])
    bench.node.run(f"{ip} -6 route flush dev tree proto boot")
    true(len(our_routes(bench.node)) < len(before), "routes were flushed")
    bench.node.run(["sh", "-c", f"{ip} -6 route restore <{file}"])
    eq(sorted(our_routes(bench.node)), before)
    bench.verify()


def test_tc_lists_and_deletes_our_qdisc():
    bench, tc = Everything(), stock("tc")
    contains(bench.node.run(f"{tc} -s qdisc show dev out").stdout, "qdisc seg6pfc")
    bench.node.run(f"{tc} qdisc del dev out root")
    eq(bench.node.ip_json("sr pfc queue show dev out"), [])


def test_stock_encaps_untouched():
    node, ip = Everything(bare=True).node, stock("ip")
    encaps = ["seg6local action End", "seg6local count action End.X nh6 2001:db8::2",
              "seg6local action End.DT6 table 100", "seg6 mode encap segs fc00::1,fc00::2"]
    node.queue(*(f"route add fc00:e::{number} encap {encap} dev wan"
                 for number, encap in enumerate(encaps, 1)))
    ours = node.ip("-s -6 route show proto boot")
    eq(ours.count("encap seg6"), len(encaps))
    eq(ours, node.run(f"{ip} -s -6 route show proto boot").stdout)
    node.ip_error(f"route add {EDGE} encap seg6local action End.XT dev wan", '"action" value')


def test_frr():
    """Zebra learns our routes, old and new, leaves them alone, and routes their copies."""
    def zebra_has(address):
        rib = json.loads(run(["vtysh", "--vty_socket", str(frr), "-d", "zebra", "-c",
                              "show ipv6 route kernel json"]).stdout)
        return f"{address}/128" in rib

    bench, config = Everything(), scratch() / "staticd.conf"
    node, before = bench.node, sorted(our_routes(bench.node))
    node.batch(f"route del {BELOW}", f"route del {PFC_SID}")
    config.write_text(f"ipv6 route {BELOW} {TREE_NEIGHBOR}\n")
    frr = start_frr(node, "staticd", str(config))
    wait_for(lambda: node.ip(f"-6 route show {BELOW}"), "FRR's route")
    true(zebra_has(EDGE) and zebra_has(PROXY) and not zebra_has(PFC_SID))

    bench.configure()
    wait_for(lambda: zebra_has(PFC_SID), "zebra to learn a new route")
    eq(sorted(our_routes(node)), before)
    bench.verify()


main()
