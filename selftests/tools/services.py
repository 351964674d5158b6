#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The module beside firewalld, systemd-networkd and NetworkManager, each as Debian ships it.

lib/everything.py shows the node.
"""

import subprocess

from lib import contains, defer, eq, main, stays, wait_eq, wait_for
from lib.check import PATIENCE
from lib.command import TOP, unpacked
from lib.everything import FAR_GROUP, ROUTES, SAMPLES, Everything
from lib.multicast import Receiver
from lib.packets import ETH_HLEN
from lib.scratch import scratch

STARTUP = 6 * PATIENCE


class Machine(Everything):
    """The node, with mounts and a system bus of its own in which the services are installed."""

    def __init__(self):
        files = unpacked("")
        super().__init__()
        work = scratch()
        (work / "bus.conf").write_text(
            "<busconfig><type>system</type><listen>unix:path=/run/dbus/system_bus_socket</listen>"
            "<policy context='default'><allow user='*'/><allow own='*'/>"
            "<allow send_destination='*'/><allow receive_sender='*'/></policy></busconfig>")
        self.bus = self.node.spawn(["unshare", "-m", "sh", "-ec", f"""
            for dir in usr etc var; do
                mkdir {work}/$dir {work}/$dir.work
                mount -t overlay none /$dir \
                      -o lowerdir={files}/$dir:/$dir,upperdir={work}/$dir,workdir={work}/$dir.work
            done
            mount -t sysfs -o ro sysfs /sys  # this tells the services that there is no udev
            mount -t tmpfs tmpfs /run
            mkdir -p /run/dbus /run/systemd/netif /var/lib/NetworkManager
            exec dbus-daemon --config-file={work}/bus.conf --print-address"""],
                                   stdout=subprocess.PIPE)
        contains(self.bus.stdout.readline(), b"unix:")
        self.enter = ["nsenter", "-m", "-t", str(self.bus.pid)]

    def shell(self, script, **options):
        return self.node.run([*self.enter, "sh", "-ec", script], **options).stdout

    def start(self, command):
        process = self.node.spawn([*self.enter, "sh", "-c", f"exec {command}"],
                                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        defer(process.kill)
        return process

    def our_routes(self):
        return self.node.ip("-6 route show table all").count("encap")

    def has_address(self, address):
        return address in self.node.ip("address show dev tree")


def test_firewalld():
    def delivered():
        machine.exchange(wan, SAMPLES["rgb_bud"](1).frame[ETH_HLEN:])
        return len(receiver.poll())

    machine = Machine()
    wan, receiver = machine.ports[0], Receiver(machine.node, FAR_GROUP, "leaf", port=5004)
    machine.start("firewalld --nofork --nopid")
    wait_for(lambda: "filter_IN_public" in machine.shell("sleep 1; nft list ruleset"), "firewalld",
             STARTUP)
    eq((delivered(), machine.counters.drops()), (0, {"drop_firewall": 2}), "by default")

    # Under emulation the reload can outlast firewall-cmd's patience, which is status 254.
    machine.shell(f"{TOP}/Documentation/examples/firewalld.sh inlet wan tree out feed leaf "
                  "|| [ $? = 254 ]", timeout=2 * STARTUP)
    wait_eq(delivered, 1, "datagrams that pass the rules of the manual", STARTUP)
    machine.verify()


def test_networkd():
    """It deletes the routes of a device that it manages, ours like any other, unless told."""
    def configure(address, settings):
        machine.shell(f"""printf '[Network]\\n{settings}' >/etc/systemd/networkd.conf
                          printf '[Match]\\nName=tree\\n[Network]\\nAddress={address}/64\\n' \\
                              >/etc/systemd/network/tree.network
                          # The default, except where the root is a network file system, as here.
                          echo KeepConfiguration=no >>/etc/systemd/network/tree.network""")
        process = machine.start("/usr/lib/systemd/systemd-networkd")
        wait_for(lambda: machine.has_address(address), "systemd-networkd", STARTUP)
        # Without udev, it has configured the device before it read the routes.
        machine.shell("networkctl reconfigure tree")
        return process

    machine = Machine()
    machine.shell("getent passwd systemd-network || useradd -r systemd-network; "
                  "chown systemd-network /run/systemd/netif")
    process = configure("2001:db8:0:2::a", "ManageForeignRoutes=no")
    stays(machine.our_routes, len(ROUTES), 2)
    process.terminate()
    process.wait()

    configure("2001:db8:0:2::b", "")
    wait_eq(lambda: machine.node.ip("-6 route show 2001:db8:a::/48"), "", "a stock route")
    wait_eq(machine.our_routes, sum(not route.endswith("dev tree") for route in ROUTES))


def test_network_manager():
    """It leaves a device that others have configured alone, and lists our routes on it."""
    machine = Machine()
    machine.start("NetworkManager --no-daemon")
    wait_for(lambda: "2001:db8:e::1/128" in machine.shell("nmcli device show tree", check=False),
             "NetworkManager", STARTUP)
    eq(machine.our_routes(), len(ROUTES))
    machine.verify()


main()
