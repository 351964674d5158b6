# SPDX-License-Identifier: GPL-2.0
"""What the kselftests share.  A suite looks like this:

    from lib import Netns, counters, eq, main, veth

    def setup():                        # once; what it makes lasts for the suite
        a, b = Netns("a"), Netns("b")
        veth(a, b, "2001:db8::1/64", "2001:db8::2/64")
        return a

    def test_something(a):              # what it makes or defers ends with it
        with counters(a) as delta:
            ...
        eq(delta.drops(), {"drop_no_srh": 1})

    main(setup)

Modules that are slow to import or need more than the module (Scapy, RDMA) are
imported by name, by the suites that want them.
"""

from .check import Failure, Skip, contains, eq, ge, le, ne, stays, true, wait_eq, wait_for
from .cleanup import defer, scope
from .command import CommandError, need_program, run, spawn
from .ktap import cases, main, note
from .netns import ROOT, Netns, dummy, mac_of, veth
from .sr import Counters, Monitor, counters, groups, module_parameter, need_module, stats

__all__ = [
    "ROOT", "CommandError", "Counters", "Failure", "Monitor", "Netns", "Skip", "cases",
    "contains", "counters", "defer", "dummy", "eq", "ge", "groups", "le", "mac_of", "main",
    "module_parameter", "ne", "need_module", "need_program", "note", "run", "scope", "spawn",
    "stats", "stays", "true", "veth", "wait_eq", "wait_for",
]
