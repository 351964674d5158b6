#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Trees in which some routers run the module of release 0.1.0.

The tree is that of mt_faults.py, with Soft-RoCE hosts and every completion checked.
"""

from lib import cases, contains, defer, eq, main, wait_for
from lib.rdma import MIXED, SIZES, Settings
from lib.release import OldModule
from lib.tree import DRAFT, Group, Tree

BRISK = Settings(timeout=16)


def setup():
    old = OldModule()
    tree = Tree(DRAFT).add_roles()
    tree.old = old
    return tree


def downgrade(tree, *names):
    for router in map(tree.routers.get, names):
        tree.old.ip(router.ns, router.route(router.role(), "replace"))
        defer(upgrade, router)


def upgrade(router):
    router.ns.batch(router.route(router.role(), "replace"))


def group_at_old_head(tree, tlvs):
    group = Group(tree, BRISK, tlvs=tlvs, configure=False)
    tree.old.ip(group.head, " ".join([f"sr group add {group.name}", *group.definition()]))
    return group


@cases(alone=[], with_a_transit=["N4"], with_an_edge=["N1"])
def test_old_head_works(tree, others):
    downgrade(tree, "N6", *others)
    for tlvs in "inline", "announce":
        group_at_old_head(tree, tlvs).transfer(MIXED, SIZES, count=20)


@cases(inline="inline", announce="announce")
def test_old_transit_works(tree, tlvs):
    """It forwards the aggregates that it cannot read, and the head hears the edges."""
    downgrade(tree, "N4")
    group = Group(tree, BRISK, tlvs=tlvs)
    group.transfer(MIXED, SIZES, count=20)
    contains([each["addr"] for each in group.show()["responders"] if each["count"]],
             tree.routers["N1"].sid)


@cases(edge=(["N3"], "inline"), edge_announce=(["N3"], "announce"),
       edge_and_its_parent=(["N3", "N5"], "inline"))
def test_old_edge_stalls_and_says_why(tree, case):
    names, tlvs = case
    downgrade(tree, *names)
    group = Group(tree, BRISK, tlvs=tlvs)
    group.start(count=4)

    culprit = tree.routers[names[-1]]
    wait_for(lambda: f"# waiting: no digest from {culprit.sid}; release 0.1.0"
             in group.head.ip(f"sr group show {group.name}"), "the reason")
    eq(group.progress().completed, 0)

    for name in names:
        upgrade(tree.routers[name])
    eq(group.finish().completed, 4)


@cases(inline="inline", announce="announce")
def test_upgrade_under_a_transfer(tree, tlvs):
    """In the manual's order: the head comes last."""
    downgrade(tree, *tree.routers)
    group = group_at_old_head(tree, tlvs)
    group.start(MIXED, SIZES)
    for name in "N1", "N4", "N5", "N2", "N3", "N6":
        group.advance(5)
        upgrade(tree.routers[name])
    group.configure("add")
    group.advance(10)
    group.stop()


main(setup)
