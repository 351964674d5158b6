# SPDX-License-Identifier: GPL-2.0
"""A head with seg6extd, and hosts that only talk to it.

    hosts --- head      sources 2001:db8:6::/48 and 10.6.0.0/16; receivers exist only by name
"""

import itertools

from .check import eq
from .netns import Netns, dummy, veth
from .roce import Receiver
from .service import DONE, Client, Daemon
from .sr import Json, groups
from .tree import PROXY, PROXY4

EDGE, OTHER_EDGE = "2001:db8:1::100", "2001:db8:2::100"
HOST, OTHER_HOST, STRANGER, HOST4 = "2001:db8:6::2", "2001:db8:6::3", "2001:db8:7::2", "10.6.0.2"

_qpns = itertools.count(2)


def config(options: str = "", sources: str = "2001:db8:6::/48") -> str:
    return f"""serve {PROXY} sources {sources} {options}
               serve {PROXY4} sources 10.6.0.0/16
               edge {EDGE} hosts 2001:db8:1::/48,10.1.0.0/16
               edge {OTHER_EDGE} hosts 2001:db8:2::/48,2001:db8:1:2::/64
               metrics [::1]:9836
            """


def receivers(count: int = 1, prefix: str = "2001:db8:1::") -> list[Receiver]:
    """Queue pairs that no earlier call has returned."""
    qpn = next(_qpns)
    return [Receiver(f"{prefix}{number + 2:x}", qpn) for number in range(count)]


class Head:
    def __init__(self, options: str = "") -> None:
        self.ns, self.hosts = Netns("head", forwarding=True), Netns("hosts")
        veth(self.ns, self.hosts, "2001:db8::1/64", "2001:db8::2/64")
        dummy(self.ns, "sr0")
        self.ns.queue(f"""route add ::/0 via 2001:db8::2
                          route add 0.0.0.0/0 via inet6 2001:db8::2
                          route add {PROXY} encap mt dev sr0
                          route add {PROXY4} encap mt dev sr0""")
        self.hosts.queue("""route add ::/0 via 2001:db8::1
                            route add 0.0.0.0/0 via inet6 2001:db8::1
                            route add local 2001:db8:6::/47 dev lo
                            route add local 10.6.0.0/16 dev lo""")
        self.hosts.sysctl("net.ipv6.ip_nonlocal_bind", 1)
        self.daemon = Daemon(self.ns, config(options))

    def client(self, source: str = HOST, **identity: int) -> Client:
        return Client(self.hosts, source, PROXY if ":" in source else PROXY4, **identity)

    def group(self, source: str = HOST, count: int = 1) -> Client:
        client = self.client(source)
        answer = client.set(receivers(count, "2001:db8:1::" if ":" in source else "10.1.0."))
        eq((answer.kind, answer.text), (DONE, ""))
        return client

    def groups(self) -> dict[int, Json]:
        return {group["group_qpn"]: group for group in groups(self.ns)}
