#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The objects of "ip sr bift", "ip sr mrh" and "ip sr pfc": shown, changed, refused and saved."""

from lib import Netns, contains, dummy, eq, main, true
from lib.channels import add_channel, mapped, refusal, set_fallback, tell_module
from lib.command import WITHOUT_CAP


# End.RGB

TABLES = ["id 7 bsl 64 subdomain 0 si 0", "id 1048575 bsl 128 subdomain 255 si 2 bfr-id 65535"]
NEIGHBORS = ["bift 7 sid fc00::1 bfr-ids 1,3-5,64", "bift 7 sid fc00::2 bfr-ids 5",
             "bift 1048575 sid fc00::1 bfr-ids 257-384"]


def bier_router():
    ns = Netns("bfr")
    ns.queue(*(f"sr bift add {line}" for line in TABLES),
             *(f"sr bift neighbor add {line}" for line in NEIGHBORS))
    return ns


def listed(ns, *commands):
    text = ns.run("ip -batch -", stdin="".join(f"sr bift {each}\n" for each in commands)).stdout
    return sorted(line.strip() for line in text.splitlines())


def bier_state(ns):
    return listed(ns, "show", "neighbor show")


def test_bift_round_trip():
    ns = bier_router()
    eq(bier_state(ns), sorted(TABLES + NEIGHBORS))
    eq(listed(ns, "show id 7", "show id 8", "neighbor show bift 7"),
       sorted(TABLES[:1] + NEIGHBORS[:2]))
    eq(ns.ip_json("sr bift show id 1048575"),
       [{"id": 1048575, "bsl": 128, "subdomain": 255, "si": 2, "bfr_id": 65535}])
    eq(ns.ip_json("sr bift neighbor show sid fc00::1 bift 7"),
       [{"bift": 7, "sid": "fc00::1", "bfr_ids": [1, 3, 4, 5, 64]}])
    ns.batch("sr bift neighbor flush", *(f"sr bift neighbor add {line}" for line in
                                         ns.ip("-s sr bift neighbor show").splitlines()))
    eq(bier_state(ns), sorted(TABLES + NEIGHBORS), "typed back")
    eq(bier_state(Netns("other")), [])


def test_bift_replace_del_and_flush():
    ns, changed = bier_router(), f"{TABLES[0]} bfr-id 2"
    for command, expected in ((f"replace {changed}", [changed, TABLES[1], *NEIGHBORS]),
                              ("del id 1048575", [changed, *NEIGHBORS[:2]]),
                              ("neighbor del bift 7 sid fc00::1", [changed, NEIGHBORS[1]]),
                              ("neighbor flush", [changed]),
                              ("replace id 7 bsl 256 si 1", ["id 7 bsl 256 subdomain 0 si 1"]),
                              ("flush", [])):
        ns.queue(f"sr bift {command}")
        eq(bier_state(ns), sorted(expected), command)


def test_bift_refusals_change_nothing():
    ns = bier_router()
    for arguments, sentence in (
            ("add id 8", '"bsl" is required'),
            ("add id 8 bsl 64 id 9", '"id" is duplicate'),
            ("del id 7 bsl 64", 'unexpected here, try "ip sr bift help"'),
            ("flush bsl 64", "unexpected here"),
            ("chuck", 'try "ip sr bift help"'),
            ("neighbor help", "Usage: ip sr bift"),
            ("neighbor del bift 7", '"sid" is required'),
            ("neighbor add bift 7 sid fc00::3", '"bfr-ids" is required'),
            ("add id 7 bsl 64", "exists"),
            ("del id 8", "No such BIFT"),
            ("add id 1048576 bsl 64 si 1", 'and 1048575.\nThe error is at "id".'),
            ("add id 8 bsl 2048 subdomain 1", "must be 64, 128, 256, 512 or 1024"),
            ("add id 8 bsl 64 subdomain 256", "between 0 and 255"),
            ("add id 8 bsl 64 si 1024", "beyond BFR-id 65535"),
            ("add id 8 bsl 64 si 1 bfr-id 0", "between 1 and 65535"),
            ("add id 8 bsl 64", "has a table for this set"),
            ("replace id 7 bsl 128", "cannot change while there are neighbors"),
            ("replace id 7 bsl 64 si 1", "cannot change while there are neighbors"),
            (f"neighbor add {NEIGHBORS[0]}", "exists"),
            ("neighbor del bift 7 sid fc00::3", "No such neighbor"),
            ("neighbor add bift 8 sid fc00::3 bfr-ids 1", "No such BIFT"),
            ("neighbor add bift 7 sid ff3e::1 bfr-ids 1", "routable unicast address"),
            ("neighbor replace bift 7 sid fc00::1 bfr-ids 64-65", "outside the set"),
            ("neighbor replace bift 1048575 sid fc00::1 bfr-ids 256", "outside the set")):
        ns.ip_error(f"sr bift {arguments}", sentence)
    for command in "flush", "neighbor flush":
        result = ns.run(f"{WITHOUT_CAP} ip sr bift {command}", check=False)
        eq((result.returncode, result.stderr), (2, "Error: Operation not permitted.\n"), command)
    eq(bier_state(ns), sorted(TABLES + NEIGHBORS))


def test_bift_limits_and_save():
    """The most tables, and the most neighbours in one, take several messages to dump."""
    ns, copy = Netns("bfr"), Netns("copy")
    ids = ",".join(map(str, range(1, 1024, 2)))
    tables = [f"id {n} bsl 1024 subdomain {n // 32} si {n % 32}" for n in range(1024)]
    neighbors = [f"bift 0 sid fc00::{n:x} bfr-ids {ids if n % 8 == 0 else n}"
                 for n in range(1, 257)]
    ns.queue(*(f"sr bift add {line}" for line in tables),
             *(f"sr bift neighbor add {line}" for line in neighbors))
    ns.ip_error("sr bift add id 2000 bsl 64 subdomain 99", "1024")
    ns.ip_error("sr bift neighbor add bift 0 sid fc00:1::1 bfr-ids 1", "256")
    saved = ns.ip("sr save")
    copy.batch(saved, saved)
    true(bier_state(copy) == sorted(tables + neighbors), "the same tables")


def test_channels():
    ns = Netns("ingress")
    lines = ["group 232.1.1.1 source 192.0.2.1 subdomain 0 bfr-ids 1-2,65535",
             "group 232.1.1.1 subdomain 0 bfr-ids 3", "group ff3e::1 subdomain 7 bfr-ids 4"]
    add_channel(ns, "232.1.1.1", [2, 65535, 1], "192.0.2.1")
    add_channel(ns, "232.1.1.1", [3])
    add_channel(ns, "ff3e::1", [4], subdomain=7)
    for arguments in (("fc00::1", [1]), ("ff3e::1", []), ("ff3e::1", [0]),
                      ("ff3e::1", [1], "192.0.2.1"), ("ff3e::1", [1], "ff3e::2"),
                      ("ff3e::1", range(1, 2 * 770, 2))):
        contains(("EINVAL", "ERANGE", "E2BIG"), refusal(add_channel, ns, *arguments))
    eq(listed(ns, "channel show"), lines)
    eq(ns.ip_json("sr bift channel show subdomain 7"),
       [{"group": "ff3e::1", "subdomain": 7, "bfr_ids": [4]}])
    ns.ip_error("sr bift channel del", '"group" is required')
    ns.ip_error("sr bift channel del group ff3e::1", "No such channel")
    ns.ip_error("sr bift channel add group ff3e::1 bfr-ids 1", 'try "ip sr bift help"')
    contains(ns.run(f"{WITHOUT_CAP} ip sr bift channel flush", check=False).stderr, "not permitted")

    eq(listed(ns, "channel del group 232.1.1.1", "channel show"), lines[::2])
    eq(listed(ns, "channel flush subdomain 7", "channel show"), lines[:1])
    eq(listed(ns, "channel flush", "channel show"), [])
    add_channel(ns, "ff3e::1", range(1, 2 * 768, 2))
    eq(ns.ip_json("sr bift channel show")[0]["bfr_ids"], list(range(1, 2 * 768, 2)))


def test_what_a_daemon_keeps_is_not_saved():
    ns = bier_router()
    dummy(ns, "d0")
    ns.queue("route add 232.1.1.1 encap mrh tree 1 fallback 9 dev d0",
             "route add 232.1.1.1 encap rgb joined dev d0 table 9")
    saved = ns.ip("sr save")
    tell_module(ns, "bift-add", id=9, bsl=64, subdomain=9, managed=b"")
    tell_module(ns, "neighbor-add", bift=9, sid=mapped("fc00::9"), bfr_ids=b"\1\0\1\0")
    add_channel(ns, "232.1.1.1", [1])
    set_fallback(ns, "232.1.1.1", True)
    eq(listed(ns, "show id 9", "neighbor show bift 9"),
       ["bift 9 sid fc00::9 bfr-ids 1 # managed", "id 9 bsl 64 subdomain 9 si 0 # managed"])
    contains(ns.run("ip sr bift neighbor add bift 9 sid fc00::8 bfr-ids 2").stderr, "not saved")
    eq(ns.ip("sr save"), saved)


# MRH

LINKS = ["1 via fe80::2 dev d0", "2 local", "1016 via fc00::2 dev d1 decap"]
SETTINGS = "deliver d1 allow fc00::/7,2001:db8::1/128"


def mrh_router(configured=True):
    ns = Netns("mrh")
    dummy(ns, "d0")
    dummy(ns, "d1")
    if configured:
        ns.queue(*(f"sr mrh link add {line}" for line in LINKS), f"sr mrh set {SETTINGS}")
    return ns


def mrh_state(ns):
    text = ns.run("ip -batch -", stdin="sr mrh link show\nsr mrh show\n").stdout
    return [line.strip() for line in text.splitlines()]


def test_mrh_round_trip():
    ns = mrh_router()
    eq(mrh_state(ns), [*LINKS, SETTINGS])
    eq(ns.ip_json("sr mrh link show"),
       [{"number": 1, "via": "fe80::2", "dev": "d0"}, {"number": 2, "local": True},
        {"number": 1016, "via": "fc00::2", "dev": "d1", "decap": True}])
    eq(ns.ip_json("sr mrh show"), [{"deliver": "d1", "allow": ["fc00::/7", "2001:db8::1/128"]}])
    eq(ns.ip("-s sr mrh link show 2").strip(), "2 local # packets 0 bytes 0 errors 0")
    ns.batch("sr mrh link flush", *(f"sr mrh link add {line}" for line in
                                    ns.ip("-s sr mrh link show").splitlines()))
    eq(mrh_state(ns), [*LINKS, SETTINGS], "typed back")
    eq(mrh_state(Netns("other")), [])


def test_mrh_changes():
    ns = mrh_router()
    for command, expected in (("link replace 1 local", ["1 local", *LINKS[1:], SETTINGS]),
                              ("link del 1", [*LINKS[1:], SETTINGS]),
                              ("link flush", [SETTINGS]),
                              ("set allow fc00::/8", ["deliver d1 allow fc00::/8"]),
                              ("set deliver none", ["allow fc00::/8"]),
                              ("set deliver d0 allow any", ["deliver d0"]),
                              ("set deliver none", [])):
        ns.queue(f"sr mrh {command}")
        eq(mrh_state(ns), expected, command)


def test_mrh_refusals_change_nothing():
    ns = mrh_router()
    for arguments, sentence in (
            ("help", "Usage: ip sr mrh"),
            ("chuck", 'try "ip sr mrh help"'),
            ("link add local", '"N" is required'),
            ("link add x local", "takes a number"),
            ("link add 3 4 local", "unexpected here"),
            ("link add 3 via fe80::2 dev d9", '"dev" takes a device that exists'),
            ("set deliver d9", '"deliver" takes a device that exists'),
            ("set deliver d0 allow 10.0.0.0/8", '"allow" takes an IPv6 prefix'),
            ("link add 1 local", "exists"),
            ("link del 3", "No such link"),
            ("link add 0 local", "between 1 and 1016"),
            ("link add 1017 local", "between 1 and 1016"),
            ("link replace 1 via fe80::2", "either local, or has via and dev"),
            ("link replace 1 local decap", "either local, or has via and dev"),
            ("link replace 1 via ff02::1 dev d0", 'unicast address.\nThe error is at "via".')):
        ns.ip_error(f"sr mrh {arguments}", sentence)
    for command in "link flush", "set allow any":
        result = ns.run(f"{WITHOUT_CAP} ip sr mrh {command}", check=False)
        eq((result.returncode, result.stderr), (2, "Error: Operation not permitted.\n"), command)
    eq(mrh_state(ns), [*LINKS, SETTINGS])


def test_mrh_most_links_and_save():
    ns, copy = mrh_router(), mrh_router(configured=False)
    more = [f"{link} via fe80::{link} dev d0" for link in range(3, 1016)]
    ns.queue(*(f"sr mrh link add {line}" for line in more))
    saved = ns.ip("sr save")
    copy.batch(saved, saved)
    true(mrh_state(copy) == [*LINKS[:2], *more, LINKS[2], SETTINGS], "the same state")


# Flow control

PFC_OBJECTS = {
    "peer": ["fc00::1 dev d0 tenant 0 dscp 48",
             "fc00::1 dev d0 tenant 4095 segs fc00::2,fc00::3 speed 2500Mbit probe 60000000us "
             "dscp 0 flowlabel 0xfffff"],
    "learn": ["fc00::/7 dev d0 tenant 0 timeout 60000ms max 64 dscp 48",
              "fc00::/7 dev d1 tenant 2 timeout 86400000ms max 1024 speed 100Tbit probe 10000us "
              "dscp 63 flowlabel 0x1"],
    "port": ["d0 tenant 0 rx on tx on speed 1Gbit", "d1 tenant 3 rx off tx off speed 1001Kbit"],
    "tenant": ["1 dev d0 dst 192.0.2.0/24", "1 dev d0 dst fc00::/7", "2 dev d1 fwmark 4294967295"],
}
PFC_LINES = sorted(line for lines in PFC_OBJECTS.values() for line in lines)


def pfc_router():
    ns = mrh_router(configured=False)
    ns.queue(*(f"sr pfc {kind} add {line}" for kind in PFC_OBJECTS for line in PFC_OBJECTS[kind]))
    return ns


def pfc_state(ns):
    text = ns.run("ip -batch -", stdin="".join(f"sr pfc {kind} show\n" for kind in PFC_OBJECTS))
    return sorted(line.partition("#")[0].strip() for line in text.stdout.splitlines())


def test_pfc_round_trip():
    ns, idle = pfc_router(), {"paused": [], "pauses": 0, "resumes": 0}
    eq(pfc_state(ns), PFC_LINES)
    eq(ns.ip_json("sr pfc peer show fc00::1 tenant 4095"),
       [{"sid": "fc00::1", "dev": "d0", "tenant": 4095, "segs": ["fc00::2", "fc00::3"],
         "speed": 2500000000, "probe": 60000000, "dscp": 0, "flowlabel": 0xfffff, **idle}])
    eq(ns.ip_json("sr pfc learn show dev d0"),
       [{"prefix": "fc00::/7", "dev": "d0", "tenant": 0, "timeout": 60000, "max": 64, "dscp": 48}])
    eq(ns.ip_json("sr pfc port show d1"),
       [{"dev": "d1", "tenant": 3, "rx": False, "tx": False, "speed": 1001000, **idle}])
    eq(ns.ip_json("sr pfc tenant show dst 192.0.2.0/24"),
       [{"id": 1, "dev": "d0", "dst": "192.0.2.0/24"}])
    for kind in PFC_OBJECTS:
        ns.batch(f"sr pfc {kind} flush", *(f"sr pfc {kind} add {line}" for line in
                                           ns.ip(f"-s sr pfc {kind} show").splitlines()))
    eq(pfc_state(ns), PFC_LINES, "typed back")
    eq(pfc_state(Netns("other")), [])


def test_pfc_changes():
    ns = pfc_router()
    ns.queue("sr pfc peer del fc00::1 dev d0", "sr pfc tenant del 1 dev d0 dst fc00::/7",
             "sr pfc peer replace fc00::1 dev d0 tenant 4095 dscp 1", "sr pfc port del d0",
             "sr pfc learn del fc00::/7 dev d0", "link del d1")
    eq(pfc_state(ns), ["1 dev d0 dst 192.0.2.0/24", "fc00::1 dev d0 tenant 4095 dscp 1"])


def test_pfc_refusals_change_nothing():
    ns, nine = pfc_router(), ",".join(f"fc00:5::{n}" for n in range(9))
    for arguments, sentence in (
            ("", "Usage: ip sr pfc"),
            ("queue flush", 'try "ip sr pfc help"'),
            ("peer add fc00::2", '"dev" is required'),
            ("peer add fc00::2 dev d0 speed fast", '"speed" takes a rate'),
            ("learn add fc00::/8 dev d0 timeout 60", '"timeout" takes a time such as 500ms'),
            ("port replace d0 rx yes", '"rx" takes one of: on off'),
            ("tenant add 1 dev d0 dst any", "an IPv4 or IPv6 prefix"),
            ("peer add fc00::1 dev d0", "exists"),
            ("peer del fc00::1 dev d1", "No such peer"),
            ("peer add ff3e::1 dev d0", "routable unicast address"),
            ("peer add fc00::2 dev d0 tenant 4096", 'and 4095.\nThe error is at "tenant".'),
            (f"peer add fc00::2 dev d0 segs {nine}", "at most 8 segments"),
            ("peer replace fc00::1 dev d0 probe 9ms", '"probe", which counts microseconds'),
            ("peer replace fc00::1 dev d0 dscp 64", "between 0 and 63"),
            ("peer replace fc00::1 dev d0 flowlabel 0x100000", "between 0 and 1048575"),
            ("learn replace fc00::/7 dev d0 max 0", "between 1 and 1024"),
            ("learn replace fc00::/7 dev d0 timeout 86401s", "between 1 and 86400000"),
            ("port add lo", "must be an Ethernet device"),
            ("tenant add 1 dev d0", "either fwmark or dst"),
            ("tenant add 2 dev d0 dst fc00::/7", "Another tenant has these packets")):
        ns.ip_error(f"sr pfc {arguments}", sentence)
    for kind in PFC_OBJECTS:
        result = ns.run(f"{WITHOUT_CAP} ip sr pfc {kind} flush", check=False)
        eq((result.returncode, result.stderr), (2, "Error: Operation not permitted.\n"), kind)
    eq(pfc_state(ns), PFC_LINES)


def test_pfc_most_peers_and_save():
    ns, copy = pfc_router(), mrh_router(configured=False)
    more = [f"fc00:1::{n:x} dev d1 tenant {n} dscp 48" for n in range(1, 1023)]
    ns.queue(*(f"sr pfc peer add {line}" for line in more))
    ns.ip_error("sr pfc peer add fc00:2::1 dev d1", "1024")
    saved = ns.ip("sr save")
    true("#" not in saved, "no status")
    copy.batch(saved, saved)
    true(pfc_state(copy) == sorted(PFC_LINES + more), "the same state")


main()
