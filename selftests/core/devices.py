#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A device in a route's options is followed by its name: renamed, deleted and made again.

lib/everything.py shows the node.
"""

from lib import Netns, cases, contains, counters, dummy, eq, main, true
from lib.command import TOP
from lib.everything import SAMPLES, Everything
from lib.scratch import scratch

STATE = f"{TOP}/tools/seg6ext-state/seg6ext-state"
SID = "2001:db8:e::1"

every_option = cases(oif=("oif", "End.X.PFC nh6 fe80::1"), rgb=("deliver", "End.RGB"),
                     replicate=("deliver", "End.Replicate"))


def router(*devices):
    ns = Netns("router")
    for name in ("sr0", *devices):
        dummy(ns, name)
    return ns


def shown(ns, keyword):
    [route] = ns.ip_json(f"-6 route show {SID}")
    return route[keyword], route.get("missing_device")


@every_option
def test_route_follows_its_device(case):
    keyword, action = case
    ns = router("one")
    ns.batch(f"route add {SID} encap seg6local action {action} {keyword} one dev sr0",
             "link set one down", "link set one name two")
    eq(shown(ns, keyword), ("two", None))

    # Another device may even get its index.
    index = ns.ifindex("two")
    ns.batch("link del two", f"link add other index {index} type dummy")
    eq(shown(ns, keyword), ("two", "two"))
    contains(ns.ip("-6 route show"), f"{keyword} two missing-device two ")

    ns.batch("link add three type dummy", "link set three name two")
    eq(shown(ns, keyword), ("two", None))
    ns.batch(f"route del {SID} encap seg6local action {action} {keyword} two dev sr0")


@cases(made_again=True, still_missing=False)
def test_saved_by_name(made_again):
    before, after, path = router("tenantA"), router("tenantB", "tenantA"), scratch() / "state"
    before.batch(f"route add {SID} encap seg6local action End.X.PFC nh6 fe80::1 oif tenantA "
                 "dev sr0", "link del tenantA")
    if made_again:
        dummy(before, "tenantA")
    before.run([STATE, "save", str(path)])
    after.run([STATE, "restore", str(path)])
    eq(shown(after, "oif"), ("tenantA", None))


@cases(option="deliver a#b dev sr0", route="dev a#b")
def test_name_that_a_batch_would_cut_is_not_saved(devices):
    ns = router("one")
    ns.run("ip link add a#b up type dummy".split())
    ns.run(f"ip route add {SID} encap seg6local action End.RGB {devices}".split())
    ns.ip_error("sr save", "cannot name the device a#b")


def test_broken_route_can_be_flushed():
    ns = router("one")
    ns.batch("route add 232.1.1.1 encap rgb bfr-ids 1 deliver one dev sr0", "link del one")
    ns.ip("sr route flush")
    eq(ns.ip("-4 route show"), "")


@cases(**{name: name for name in ("rgb_bud", "mrh_bud")})
def test_delivery_works_again(name):
    node = Everything()
    node.node.batch("link del leaf")
    with counters(node.node) as moved:
        node.tap.send(SAMPLES[name](1).frame)
    eq(moved.drops(), {"drop_no_device": 1})

    dummy(node.node, "leaf")
    with counters(node.node) as moved:
        node.tap.send(SAMPLES[name](2).frame)
    eq(moved.drops(), {})
    true(moved["delivered"])


main()
