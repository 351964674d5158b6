#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Routes through the patched ip.  Each test has a namespace with dummies d0 and d1."""

import socket
import struct
import subprocess
import tempfile

from lib import Netns, cases, contains, defer, dummy, eq, main, module_parameter, ne, wait_for
from lib.genl import attr

SID = "2001:db8:e::1"
END_MT = "seg6local action End.MT"
REPLICATE = "seg6local action End.Replicate"
MT = "mt branches fc00::1"
END_RGB = "seg6local action End.RGB"
RGB = "rgb bfr-ids 1"
END_X_PFC = "seg6local action End.X.PFC"
PFC = f"{END_X_PFC} nh6 fe80::2 oif d1"
A_BEHAVIOR, A_ALLOW, A_COUNT, A_BRANCH, A_RESPONDER, A_DELIVER = 64, 65, 67, 76, 77, 78
A_BFR_IDS, A_TREE = 79, 83


def addresses(prefix, count):
    return [f"{prefix}::{number:x}" for number in range(1, count + 1)]


def odd_ids(count):
    return ",".join(map(str, range(1, 2 * count, 2)))


BRANCHES, RESPONDERS = addresses("fc00:b", 64), addresses("fc00:c", 64)
PREFIXES = [f"fc00:{number:x}::/32" for number in range(1, 17)]
LARGEST = (f"{REPLICATE} branches {','.join(BRANCHES)} deliver d1 node fc00::2 "
           f"responders {','.join(RESPONDERS)} upstream fc00::3 cnp-window 1000000us "
           f"cnp-adaptive allow {','.join(PREFIXES)} lookup 4294967295 count")

# As typed and as printed, and in JSON.
ENCAPS = {
    "end_mt_bare": (END_MT, {"encap": "seg6local", "action": "End.MT"}),
    "end_mt": (
        f"{END_MT} node fc00::1 upstream fc00::2 allow-receivers fc00:1::/32,fc00::7/128 "
        "hmac require cnp-window 75us cnp-adaptive allow fc00:2::/48 lookup 100 count",
        {"encap": "seg6local", "action": "End.MT", "node": "fc00::1", "upstream": "fc00::2",
         "allow_receivers": ["fc00:1::/32", "fc00::7/128"], "hmac_require": True,
         "cnp_window": 75, "cnp_adaptive": True, "allow": ["fc00:2::/48"], "lookup": 100,
         "count": True}),
    "leaf": (f"{REPLICATE} deliver d1",
             {"encap": "seg6local", "action": "End.Replicate", "deliver": "d1"}),
    "largest": (
        LARGEST,
        {"encap": "seg6local", "action": "End.Replicate", "branches": BRANCHES, "deliver": "d1",
         "node": "fc00::2", "responders": RESPONDERS, "upstream": "fc00::3",
         "cnp_window": 1000000, "cnp_adaptive": True, "allow": PREFIXES, "lookup": 4294967295,
         "count": True}),
    "mt_bare": (MT, {"encap": "mt", "branches": ["fc00::1"]}),
    "mt": (
        "mt branches fc00::2,fc00::1 responders fc00::3 hmac 7 cnp-window 1us cnp-adaptive "
        "allow ::/0 lookup main count",
        {"encap": "mt", "branches": ["fc00::2", "fc00::1"], "responders": ["fc00::3"],
         "hmac_key": 7, "cnp_window": 1, "cnp_adaptive": True, "allow": ["::/0"], "lookup": 254,
         "count": True}),
    "end_rgb_bare": (END_RGB, {"encap": "seg6local", "action": "End.RGB"}),
    "end_rgb": (f"{END_RGB} deliver d1 allow fc00::/7 lookup 9 count",
                {"encap": "seg6local", "action": "End.RGB", "deliver": "d1",
                 "allow": ["fc00::/7"], "lookup": 9, "count": True}),
    "rgb": ("rgb bfr-ids 2,10-12,65535 subdomain 255 ttl 9 mode inline deliver d1 lookup 9 count",
            {"encap": "rgb", "bfr_ids": [2, 10, 11, 12, 65535], "subdomain": 255, "ttl": 9,
             "inline": True, "deliver": "d1", "lookup": 9, "count": True}),
    "rgb_largest": (f"rgb bfr-ids {odd_ids(768)} mode inline",
                    {"encap": "rgb", "bfr_ids": list(range(1, 2 * 768, 2)), "inline": True}),
    "pfc_bare": (PFC, {"encap": "seg6local", "action": "End.X.PFC", "nh6": "fe80::2", "oif": "d1"}),
    "pfc": (f"{PFC} flavors psp,usp,usd tenant 4095 allow fc00::/7 lookup 9 count",
            {"encap": "seg6local", "action": "End.X.PFC", "nh6": "fe80::2", "oif": "d1",
             "flavors": ["psp", "usp", "usd"], "tenant": 4095, "allow": ["fc00::/7"], "lookup": 9,
             "count": True}),
}


def router():
    ns = Netns("router", forwarding=True)
    dummy(ns, "d0", "2001:db8::1/64")
    dummy(ns, "d1")
    return ns


def squeeze(text):
    return " ".join(text.split())


def shown(ns, selector="proto boot"):
    return squeeze(ns.ip(f"-6 route show {selector}"))


def route(encap, sid=SID):
    return f"{sid} encap {encap} dev d0 metric 1024 pref medium"


def add_one_of_each(ns):
    ns.queue(*(f"route add 2001:db8:e::{number} encap {text} dev d0"
               for number, (text, _) in enumerate(ENCAPS.values(), 1)))


def scratch_file(content=b""):
    file = tempfile.NamedTemporaryFile()
    defer(file.close)
    file.write(content)
    file.flush()
    return file.name


@cases(**ENCAPS)
def test_round_trip(case):
    text, fields = case
    ns = router()
    ns.queue(f"route add {SID} encap {text} dev d0")
    printed = shown(ns)
    eq(printed, route(text))
    eq(ns.ip_json(f"-6 route show {SID}"),
       [{"dst": SID, **fields, "dev": "d0", "metric": 1024, "flags": [], "pref": "medium"}])

    ns.batch(f"route del {printed}", f"route add {printed}")
    eq(shown(ns), printed, "typed back")


def test_any_order_and_units():
    ns = router()
    ns.queue(f"route add {SID} dev d0 encap seg6local count action End.MT allow fc00::1 "
             "cnp-window 1.5ms")
    eq(shown(ns), route(f"{END_MT} cnp-window 1500us allow fc00::1/128 count"))


@cases(ipv4=("-4", "233.252.0.1", "233.252.0.2"), ipv6=("-6", "ff3e::1", "ff3e::2"))
def test_rgb_groups(case):
    """Routes that differ only in their BFR-ids stay apart, and lists are put in order."""
    family, one, other = case
    ns, file = router(), scratch_file()
    selector = "table local proto boot"
    ns.queue(f"route add {one} encap rgb bfr-ids 9,3-5,1,4-6,10 mode encap dev d0 table local",
             f"route add {other} encap rgb bfr-ids 1-65535 dev d0 table local")
    before = ns.ip(f"{family} route show {selector}")
    first, second = map(squeeze, before.splitlines())
    contains(first, f"{one} encap rgb bfr-ids 1,3-6,9-10 dev d0")
    contains(second, f"{other} encap rgb bfr-ids 1-65535 dev d0")

    ns.batch(f"route del {first} table local", f"route add {first} table local")
    eq(ns.ip(f"{family} route show {selector}"), before, "typed back")
    ns.run(["sh", "-ec", f"ip {family} route save {selector} >{file}; "
                         f"ip {family} route flush {selector}"])
    eq(ns.ip(f"{family} route show {selector}"), "")
    ns.run(["sh", "-c", f"ip {family} route restore <{file}"])
    eq(ns.ip(f"{family} route show {selector}"), before, "restored")


@cases(joined=("rgb joined", {"joined": True}),
       both=("rgb bfr-ids 4 joined subdomain 2", {"joined": True, "bfr_ids": [4]}),
       fallback=("mrh tree '1' fallback 100", {"fallback": 100, "falling_back": None}))
def test_what_the_daemon_steers(case):
    text, fields = case
    ns = router()
    ns.queue(f"route add 233.252.0.1 encap {text} dev d0")
    contains(squeeze(ns.ip("route show 233.252.0.1")), f"encap {text} dev d0")
    [found] = ns.ip_json("route show 233.252.0.1")
    eq({key: found.get(key) for key in fields}, fields)


def test_rgb_group_in_table_main():
    result = router().run(f"ip route add ff3e::1 encap {RGB} dev d0")
    contains(result.stderr, "Warning")
    contains(result.stderr, "table local")


def mrh_route(group, tree, options=""):
    return f"{group} encap mrh tree '{tree}' {options} dev d0 table local"


@cases(ipv4=("-4", "233.252.0.1"), ipv6=("-6", "ff3e::1"))
def test_mrh_round_trip(case):
    family, group = case
    ns, file = router(), scratch_file()
    selector, tree = "table local proto boot", "2(1,63(64),1016),7,300(1(1))"
    ns.queue("route add " + mrh_route(group, " 300 (1(1)), 2(1016, 63(64),1 ) ,7",
                                      "narrow count max-header 200"))
    before = squeeze(ns.ip(f"{family} route show {selector}"))
    contains(before, f"{group} encap mrh tree '{tree}' max-header 200 narrow count dev d0")
    contains(ns.ip(f"-d {family} route show {selector}"), " packets 3 header-sizes 152,8,16 ")
    [entry] = ns.ip_json(f"{family} route show {selector}")
    eq([entry.get(key) for key in ("encap", "tree", "max_header", "narrow", "packets")],
       ["mrh", tree, 200, True, None])

    flush = f"ip {family} route flush {selector}"
    for script in (f"{flush}; ip route add {before} table local",
                   f'{flush}; echo "route add {before} table local" | ip -batch -',
                   f"r=$(ip {family} route show {selector}); {flush}; ip route add $r table local",
                   f"ip {family} route save {selector} >{file}; {flush}; ip route restore <{file}"):
        ns.run(["sh", "-ec", script])
        eq(squeeze(ns.ip(f"{family} route show {selector}")), before, script)


def test_mrh_largest_tree():
    ns = router()
    tree = ",".join(f"{link}({','.join(map(str, range(1, 64)))})" for link in range(1, 53))
    ns.queue(f"route add {mrh_route('ff3e::1', tree)}")
    contains(shown(ns, "table local proto boot"), f" tree '{tree}' dev d0")
    ns.ip_error(f"route add {mrh_route('ff3e::2', tree + ',53')}",
                f"At character {len(tree) + 2} of the tree: it is too large")


def test_mrh_deepest_tree():
    """No header holds it, but ip reads and prints it."""
    ns, tree = router(), "1(" * 3327 + "1" + ")" * 3327
    ns.ip_error(f"route add {mrh_route('ff3e::1', tree)}", "path to one receiver is too long")
    ns.ip_error(f"route add {mrh_route('ff3e::1', '1(' * 50000)}", "At character 6657 ")
    file = saved_route(ns, 6, attr(A_TREE, b"\xc1" * 3327 + b"\x41"))
    contains(ns.run(["sh", "-c", f"ip route showdump <{file}"]).stdout, f" tree '{tree}' ")


def test_mrh_mistakes():
    """The caret in each text stands before the mistake."""
    ns = router()
    for marked, sentence in (("^", "a link number is expected"),
                             ("1(^)", "a link number is expected"),
                             ("1, ^,2", "a link number is expected"),
                             ("1(2,^-3)", "a link number is expected"),
                             ("1(2(3)^", '"," or ")" is expected'),
                             ("1(2 ^3)", '"," or ")" is expected'),
                             ("1(2)^)", '"," or the end is expected'),
                             ("1(2)^(3)", '"," or the end is expected'),
                             ("1(^0)", "link numbers are from 1 to 1016"),
                             ("^1017", "link numbers are from 1 to 1016"),
                             ("^18446744073709551617", "link numbers are from 1 to 1016"),
                             ("1(3,2(3),^3)", "this node has that link already")):
        tree, at = marked.replace("^", ""), marked.index("^")
        eq(ns.ip_error(f"route add {mrh_route('ff3e::1', tree)}"),
           f"Error: At character {at + 1} of the tree: {sentence}.\n"
           f"    {tree}\n    {' ' * at}^\n")


def test_counters_only_with_s():
    ns = router()
    ns.queue(f"route add {SID} encap {END_MT} count dev d0")
    ns.socket(socket.AF_INET6, socket.SOCK_DGRAM).sendto(b"no SRH", (SID, 9))
    eq(shown(ns), route(f"{END_MT} count"))
    contains(ns.ip(f"-s -6 route show {SID}"), "count packets 0 bytes 0 errors 1 ")
    eq(ns.ip_json(f"-s -6 route show {SID}")[0]["counters"],
       {"packets": 0, "bytes": 0, "errors": 1})


def test_add_replace_del():
    ns = router()
    ns.queue(f"route add {SID} encap {END_MT} dev d0")
    ns.ip_error(f"route add {SID} encap {END_MT} dev d0", "File exists")
    for encap in (f"{END_MT} hmac require", MT, f"{REPLICATE} branches fc00::1"):
        ns.queue(f"route replace {SID} encap {encap} dev d0")
        eq(shown(ns), route(encap))

    ns.ip_error(f"route replace {SID} encap mt branches :: dev d0")
    eq(shown(ns), route(encap), "after a refused replace")
    ns.queue(f"route del {SID}")
    eq(shown(ns), "")


def test_flush():
    ns = router()
    add_one_of_each(ns)
    ns.queue(*(f"route add {sid} encap {LARGEST} dev d0" for sid in addresses("fc00:e", 20)))
    eq(shown(ns).count("encap"), len(ENCAPS) + 20)
    ns.ip("-6 route flush proto boot")
    eq(shown(ns), "")


def test_save_and_restore():
    ns, file = router(), scratch_file()
    add_one_of_each(ns)
    before = shown(ns)
    eq(before.count("encap"), len(ENCAPS))
    ns.run(["sh", "-ec", f"ip -6 route save proto boot >{file}; ip -6 route flush proto boot"])
    eq(shown(ns), "")
    ns.run(["sh", "-c", f"ip -6 route restore <{file}"])
    eq(shown(ns), before)


def test_monitor():
    ns, log = router(), scratch_file()
    with open(log, "w") as output:
        ns.spawn("ip -6 monitor route", stdout=output, stderr=subprocess.STDOUT)

    def printed():
        with open(log) as file:
            return squeeze(file.read())

    def listening():
        ns.batch("route add fc00:9::/64 dev d0", "route del fc00:9::/64")
        return "fc00:9::/64" in printed()

    wait_for(listening, "ip monitor to start")
    ns.batch(f"route add {SID} encap {LARGEST} dev d0", f"route del {SID}")
    wait_for(lambda: f"Deleted {route(LARGEST)}" in printed(), "the deletion")
    eq(printed().count(route(LARGEST)), 2)


def test_vrf_and_table():
    ns = router()
    ns.queue("link add red up type vrf table 10", "link set d1 master red",
             f"route add {SID} vrf red encap {END_MT} dev d1",
             f"route add ff3e::1 table local encap {END_MT} node fc00::1 lookup 7 dev d0")
    eq(shown(ns), "")
    contains(shown(ns, "vrf red"), f"{SID} encap {END_MT} dev d1")
    [entry] = ns.ip_json("-6 route show table all ff3e::1")
    eq((entry["table"], entry["lookup"]), ("local", 7))


def test_route_goes_with_its_device():
    ns = router()
    add_one_of_each(ns)
    ns.queue("link del d1")
    contains(shown(ns), "missing-device d1")
    ns.queue("link del d0")
    eq(shown(ns), "")


@cases(**{name: ENCAPS[name] for name in ("end_mt", "largest", "mt")})
def test_nexthop_object(case):
    text, fields = case
    ns = router()
    ns.ip(f"-6 nexthop add id 5 encap {text} dev d0")
    ns.queue(f"route add {SID} nhid 5")
    eq(squeeze(ns.ip("nexthop show")), f"id 5 encap {text} dev d0 scope link")
    [entry] = ns.ip_json("nexthop show")
    eq({key: entry.get(key) for key in fields}, fields)
    contains(shown(ns), f"{SID} nhid 5 encap {text} dev d0")

    ns.ip(f"-6 nexthop replace id 5 encap {END_MT} dev d0")
    contains(shown(ns), f"{SID} nhid 5 encap {END_MT} dev d0")
    ns.queue("nexthop del id 5")
    eq(shown(ns), "")


def test_multipath():
    ns = router()
    hops = [f"nexthop encap {encap} via 2001:db8::2 dev d0 weight 1"
            for encap in (MT, "mt branches fc00::2", "seg6local action End", END_MT)]
    ns.queue(f"route add {SID} {' '.join(hops)}")
    eq(shown(ns), f"{SID} metric 1024 pref medium {' '.join(hops)}")


def test_multipath_too_large():
    ns = router()
    hop = f"nexthop encap {LARGEST} via 2001:db8::2 dev d0"
    ns.ip_error(f"route add {SID} {hop} {hop}", "cannot parse nexthop")
    eq(shown(ns), "")


@cases(
    address=(f"{END_MT} node 10.0.0.1", '"node" takes an IPv6 address'),
    empty_element=("mt branches fc00::1,", '"branches" takes an IPv6 address'),
    prefix=(f"{END_MT} allow fc00::/129", '"allow" takes an IPv6 prefix'),
    time=(f"{END_MT} cnp-window -1", '"cnp-window" takes a time'),
    time_overflow=(f"{END_MT} cnp-window 4295s", '"cnp-window" takes a time'),
    number=(f"{MT} hmac 0x100000000", '"hmac" takes a number of up to 32 bits'),
    hmac=(f"{END_MT} hmac 7", '"hmac" takes the word "require"'),
    device=(f"{REPLICATE} deliver d9", '"deliver" takes a device that exists'),
    table=(f"{END_MT} lookup nowhere", '"lookup" takes a routing table'),
    twice=(f"{END_MT} count count", '"count" is duplicate'),
    two_actions=(f"{END_MT} action End", '"action" is duplicate'),
    foreign_option=(f"{END_MT} branches fc00::1", 'End.MT does not take "branches"'),
    branches=(f"mt branches {','.join(addresses('fc00', 65))}", "at most 64 entries"),
    prefixes=(f"{END_MT} allow {','.join(addresses('fc00', 17))}", "at most 16 entries"),
    **{f"bfr_ids_{name}": (f"rgb bfr-ids {text}", '"bfr-ids" takes numbers from 1 to 65535')
       for name, text in dict(zero="0", large="1-65536", backwards="3-2", open="3-", comma="1,",
                              junk="1x").items()},
    ranges=(f"rgb bfr-ids {odd_ids(769)}", "at most 768 ranges"),
    mode=(f"{RGB} mode l2encap", '"mode" takes one of: encap inline'),
    flavor=(f"{PFC} flavors psp,next-csid", '"flavors" takes some of: psp,usp,usd'),
    empty_flavor=(f"{PFC} flavors psp,", '"flavors" takes some of: psp,usp,usd'),
    oif=(f"{END_X_PFC} nh6 fe80::2 oif d9", '"oif" takes a device that exists'),
    sid_with_ids=(f"{END_RGB} bfr-ids 1", 'End.RGB does not take "bfr-ids"'),
)
def test_ip_refuses(case):
    encap, sentence = case
    ns = router()
    ns.ip_error(f"route add {SID} encap {encap} dev d0", sentence)
    eq(shown(ns), "")


@cases(
    lo=(f"{SID} encap {END_MT} dev lo", "A route on lo rejects every packet"),
    ipv4=(f"10.0.0.1 encap {END_MT} dev d0", "needs an IPv6 route"),
    ila=(f"{SID} encap ila 1:2:3:4 dev d0", "seg6ext has borrowed this encapsulation type"),
    nothing_to_do=(f"{SID} encap {REPLICATE} dev d0", "End.Replicate needs branches"),
    branch_twice=(f"{SID} encap mt branches fc00::1,fc00::1 dev d0", "A branch is listed twice"),
    unspecified_branch=(f"{SID} encap mt branches :: dev d0", "must be a routable or a multicast"),
    multicast_responder=(f"{SID} encap {MT} responders ff3e::1 dev d0",
                         "must be routable unicast addresses"),
    multicast_node=(f"{SID} encap {END_MT} node ff3e::1 dev d0",
                    "must be routable unicast addresses"),
    multicast_upstream=(f"{SID} encap {END_MT} upstream ff3e::1 dev d0",
                        "must be routable unicast addresses"),
    multicast_without_node=(f"ff3e::1 encap {END_MT} dev d0 table local", "needs a node address"),
    multicast_transit=(f"ff3e::1 encap {REPLICATE} responders fc00::1 dev d0 table local",
                       "needs a node address"),
    multicast_proxy=(f"ff3e::1 encap {MT} dev d0 table local", "must be a unicast address"),
    responder_twice=(f"{SID} encap {MT} responders fc00::2,fc00::2 dev d0", "is listed twice"),
    multicast_prefix=(f"ff3e::/16 encap {END_MT} node fc00::1 dev d0 table local",
                      "must be a single group"),
    window_zero=(f"{SID} encap {END_MT} cnp-window 0 dev d0", "between 1 us and 1 s"),
    window_long=(f"{SID} encap {END_MT} cnp-window 2s dev d0", "between 1 us and 1 s"),
    key_zero=(f"{SID} encap {MT} hmac 0 dev d0", "out of range"),
    table_zero=(f"{SID} encap {END_MT} lookup 0 dev d0", "out of range"),
    rgb_sid_ipv4=(f"10.0.0.1 encap {END_RGB} dev d0", "needs an IPv6 route"),
    rgb_sid_multicast=(f"ff3e::1 encap {END_RGB} dev d0 table local", "must be a unicast address"),
    rgb_no_ids=("233.252.0.1 encap rgb dev d0", "A list of BFR-ids is needed"),
    rgb_subdomain=(f"233.252.0.1 encap {RGB} subdomain 256 dev d0", "between 0 and 255"),
    rgb_ttl=(f"233.252.0.1 encap {RGB} ttl 0 dev d0", "between 1 and 255"),
    rgb_inline_ipv4=(f"233.252.0.1 encap {RGB} mode inline dev d0", "needs an IPv6 route"),
    rgb_unicast=(f"{SID} encap {RGB} dev d0", "must be for a multicast group"),
    rgb_unicast_ipv4=(f"10.0.0.1 encap {RGB} dev d0", "must be for a multicast group"),
    rgb_joined_unicast=(f"{SID} encap rgb joined mode inline dev d0", "Only a multicast group"),
    mrh_fallback=(mrh_route("ff3e::1", "1", "fallback 0"), "table cannot be 0"),
    mrh_no_tree=("233.252.0.1 encap mrh dev d0", "A tree is needed"),
    mrh_unicast=(mrh_route(SID, "1"), "must be for a multicast group"),
    mrh_header_short=(mrh_route("ff3e::1", "1", "max-header 7"), "between 8 and 2048"),
    mrh_header_long=(mrh_route("ff3e::1", "1", "max-header 2049"), "between 8 and 2048"),
    mrh_no_room=(mrh_route("ff3e::1", "1(1)", "max-header 15"), "too long for max-header"),
    mrh_packets=(mrh_route("ff3e::1", ",".join(f"{link}(1(40),2(40))" for link in range(1, 64))
                           + "," + ",".join(map(str, range(64, 963))), "max-header 16"),
                 "more than 1024 packets"),
    pfc_no_oif=(f"{SID} encap {END_X_PFC} nh6 fe80::2 dev d0", "needs nh6 and oif"),
    pfc_no_nh6=(f"{SID} encap {END_X_PFC} oif d1 dev d0", "needs nh6 and oif"),
    pfc_neighbor=(f"{SID} encap {END_X_PFC} nh6 ff02::1 oif d1 dev d0", "a unicast address"),
    pfc_multicast=(f"ff3e::1 encap {PFC} dev d0 table local", "must be a unicast address"),
    pfc_ipv4=(f"10.0.0.1 encap {PFC} dev d0", "needs an IPv6 route"),
    pfc_tenant=(f"{SID} encap {PFC} tenant 4096 dev d0", "between 0 and 4095"),
    rgb_delivers_to_itself=(f"233.252.0.1 encap {RGB} deliver d0 dev d0", "on another device"),
)
def test_kernel_refuses(case):
    arguments, sentence = case
    ns = router()
    ns.ip_error(f"route add {arguments}", sentence)
    eq(ns.ip("route show table all proto boot"), "")


def test_forced_batch_goes_on():
    ns = router()
    result = ns.run("ip -force -batch -", check=False, stdin=(
        f"route add {SID} encap mt branches :: dev d0\n"
        "sr group del fc00::1 group-qpn 9\n"
        f"route add {SID} encap {MT} dev d0\n"))
    ne(result.returncode, 0)
    eq(result.stderr.count("Command failed"), 2)
    eq(shown(ns), route(MT))


def test_help():
    text = squeeze(Netns("any").ip_error("route add encap help"))
    for encap in (END_MT, REPLICATE, "mt [ branches ADDR,... ]", END_RGB, "rgb [ bfr-ids LIST ]",
                  "mrh tree TREE", f"{END_X_PFC} nh6 ADDR oif DEV"):
        contains(text, f"encap {encap} [")
    for word in " ".join(typed for typed, _ in ENCAPS.values()).split():
        if word.replace("-", "").isalpha() and word != "main":
            contains(text.split(), word)


def saved_route(ns, behavior, options, dst=SID):
    """A file as from "ip route save", which can hold what ip would never send."""
    magic, rtm_newroute, rta_dst, rta_oif, rta_encap_type, rta_encap = 0x45311224, 24, 1, 4, 21, 22
    body = (struct.pack("8BI", socket.AF_INET6, 128, 0, 0, 254, 3, 0, 1, 0)
            + attr(rta_dst, socket.inet_pton(socket.AF_INET6, dst))
            + attr(rta_oif, ns.ifindex("d0"))
            + attr(rta_encap_type, struct.pack("H", int(module_parameter("encap_type"))))
            + attr(rta_encap, attr(A_BEHAVIOR, behavior) + options))
    return scratch_file(struct.pack("IIHHII", magic, 16 + len(body), rtm_newroute, 0, 0, 0) + body)


@cases(attribute=(1, END_MT), behavior=(200, "seg6ext behavior 200"))
def test_prints_route_of_a_newer_module(case):
    behavior, text = case
    ns = router()
    file = saved_route(ns, behavior, attr(999, b"new") + attr(A_COUNT))
    eq(squeeze(ns.run(["sh", "-c", f"ip route showdump <{file}"]).stdout),
       f"{SID} encap {text} count dev d0")


@cases(
    behavior=(200, b"", "does not know the behaviour"),
    attribute=(1, attr(999), "Unknown attribute type"),
    foreign_option=(1, attr(A_BRANCH, bytes(16)), "does not take this option"),
    twice=(1, 2 * attr(A_COUNT), "given twice"),
    prefix=(1, attr(A_ALLOW, struct.pack("16xI", 129)), "at most 128 bits"),
    prefixes=(1, 17 * attr(A_ALLOW, bytes(20)), "at most 16 prefixes"),
    branches=(2, 65 * attr(A_BRANCH, bytes(16)), "at most 64 branches"),
    responders=(2, attr(A_DELIVER, 1) + 65 * attr(A_RESPONDER, bytes(16)), "at most 64 responders"),
    device=(2, attr(A_DELIVER, 999), "device does not exist"),
    bfr_id_zero=(5, attr(A_BFR_IDS, struct.pack("HH", 0, 1)), "BFR-ids start at 1"),
    range_backwards=(5, attr(A_BFR_IDS, struct.pack("HH", 2, 1)), "a range must ascend"),
    half_a_range=(5, attr(A_BFR_IDS, struct.pack("H", 1)), "A list of BFR-ids is needed"),
    ranges=(5, attr(A_BFR_IDS, 769 * struct.pack("HH", 1, 1)), "at most 768 ranges"),
)
def test_kernel_refuses_restored(case):
    behavior, options, sentence = case
    ns = router()
    file = saved_route(ns, behavior, options)
    contains(ns.run(["sh", "-c", f"ip route restore <{file}"], check=False).stderr, sentence)
    eq(shown(ns), "")


def test_kernel_refuses_restored_trees():
    ns = router()
    for octets in "0241", "0141", "01", "c1", "4141", "40", "4001", "4003f9":
        file = saved_route(ns, 6, attr(A_TREE, bytes.fromhex(octets)), "ff3e::1")
        contains(ns.run(["sh", "-c", f"ip route restore <{file}"], check=False).stderr,
                 "The tree is malformed", octets)
    eq(shown(ns), "")


main()
