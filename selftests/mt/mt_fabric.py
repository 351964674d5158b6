#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""RDMA multicast on a leaf-spine fabric in which a spine dies, and only routing reacts.

              N4      N5        spines: End.Replicate on one anycast SID, or plain routers
              |  \  /  |
              |   ><   |
              |  /  \  |
              N6      N1        leaves: encap mt, and End.MT
              |      /  \
              S1    R1  R2

Requests go by N4 and responses by N5, until one of them dies with messages outstanding.
The hosts are Soft-RoCE, and every completion is checked at both receivers.
"""

from lib import Counters, cases, eq, ge, main, veth, wait_eq, wait_for
from lib.check import PATIENCE
from lib.daemons import ospf6d_config, start_frr
from lib.rdma import MIXED, SIZES, Settings
from lib.scratch import scratch
from lib.tree import PROXY, SID_DEVICE, SOURCE, Group, Tree

SHAPE = {"N6": [SOURCE, "N4", "N5"], "N4": ["N1"], "N5": [], "N1": ["R1", "R2"]}
ANYCAST = "2001:db8:45::100"
# The far end of each link, by the router and its device.
NEIGHBOURS = {("N6", "to-N4"): "2001:db8:0:4::2", ("N6", "to-N5"): "2001:db8:0:5::2",
              ("N1", "to-N4"): "2001:db8:0:1::1", ("N1", "to-N5"): "2001:db8:0:51::1"}
PREFERRED = {"N6": "to-N4", "N1": "to-N5"}


class Fabric(Tree):
    def __init__(self, anycast):
        super().__init__(SHAPE)
        self.head, self.edge = self.routers["N6"], self.routers["N1"]
        self.spines = [self.routers["N4"], self.routers["N5"]]
        veth(self.spines[1].ns, self.edge.ns, "2001:db8:0:51::1/64", "2001:db8:0:51::2/64")

        self.edge.ns.queue(f"route add {self.edge.role()}")
        self.head.ns.queue(f"route add {PROXY} encap mt {f'branches {ANYCAST}' if anycast else ''} "
                           f"dev {SID_DEVICE}")
        for spine in self.spines if anycast else []:
            spine.ns.queue(f"route add {ANYCAST} encap seg6local action End.Replicate "
                           f"branches {self.edge.sid} dev {SID_DEVICE}")

    def way(self, router):
        """The device by which a leaf reaches the other."""
        target = self.edge.sid if router is self.head else PROXY
        result = router.ns.run(f"ip -6 route get {target}", check=False)
        return next((word for word in result.stdout.split() if word.startswith("to-")), None)

    def steer(self, leaf, device):
        prefixes = [self.edge.locator, ANYCAST] if leaf is self.head else ["::/0"]
        leaf.ns.batch(*(f"route replace {prefix} via {NEIGHBOURS[leaf.name, device]}"
                        for prefix in prefixes))

    def route_by_hand(self):
        self.spines[1].ns.queue(f"route add {self.edge.locator} via 2001:db8:0:51::2")
        for leaf in self.head, self.edge:
            self.steer(leaf, PREFERRED[leaf.name])

    def route_by_ospf(self):
        """Each router advertises the network of its SID, and the head that of the proxy."""
        for router in self.routers.values():
            network = {self.head: "ffff", self.edge: "1"}.get(router, "45")
            router.ns.batch("route flush root ::/0 proto boot via ::/0",
                            f"address add 2001:db8:{network}::2/64 dev {SID_DEVICE} nodad")
            devices = ("to-N6", "to-N1") if router in self.spines else ("to-N4", "to-N5")
            config = scratch() / "ospf6d.conf"
            costs = {each: 10 if each == PREFERRED.get(router.name) else 20 for each in devices}
            config.write_text(ospf6d_config(router.number, SID_DEVICE, costs))
            start_frr(router.ns, "ospf6d", str(config))


@cases(**{f"{routing}_{tree}_{victim}": (routing == "frr", tree == "anycast", victim == "responses")
          for routing in ("by_hand", "frr") for tree in ("anycast", "no_branches")
          for victim in ("requests", "responses")})
def test_spine_dies(case):
    ospf, anycast, victim = case
    fabric = Fabric(anycast)
    leaves = fabric.head, fabric.edge
    if ospf:
        fabric.route_by_ospf()
    else:
        fabric.route_by_hand()
    wait_eq(lambda: list(map(fabric.way, leaves)), ["to-N4", "to-N5"], "routes", 3 * PATIENCE)

    group = Group(fabric, Settings(timeout=17), tlvs="announce" if anycast else "inline")
    back = Counters(fabric.edge.ns)
    group.start(MIXED, SIZES)
    group.advance(20)
    ge(fabric.spines[1].ns.link_stats("to-N6")["tx_packets"], 5, "responses by N5")
    ge(back.refresh()["mt_acks_out"], 5)

    dead, survivor = fabric.spines[victim], fabric.spines[not victim]
    for device in "to-N6", "to-N1":
        dead.impair(device, "loss 100%")
    # OSPF may not have settled, and then leaves the spine of its own accord.
    wait_for(lambda: group.show().get("waiting") == "unheard"
             or fabric.way(leaves[victim]) != f"to-{dead.name}", "a timeout")
    progress = group.progress()
    ge(progress.posted - progress.completed, 1, "messages outstanding")

    dead.ns.batch("link set to-N6 down", "link set to-N1 down")
    if not ospf:
        for leaf in leaves:
            fabric.steer(leaf, f"to-{survivor.name}")
    group.advance(20)
    group.stop()
    eq(list(map(fabric.way, leaves)), [f"to-{survivor.name}"] * 2)


def test_transit_whose_aggregates_miss_its_parent():
    """N6 - N4 - N5 - N1, and a link from N5 to N6.  The head does not know N5."""
    tree = Tree({"N6": [SOURCE, "N4"], "N4": ["N5"], "N5": ["N1"], "N1": ["R1"]}).add_roles()
    veth(tree.top.ns, tree.routers["N5"].ns, "2001:db8:0:65::1/64", "2001:db8:0:65::2/64")
    tree.routers["N5"].add_route(f"{PROXY} via 2001:db8:0:65::1")
    group = Group(tree, Settings(retry=3))
    group.transfer(MIXED, SIZES, count=20)
    eq(group.show()["direct"], True)


main()
