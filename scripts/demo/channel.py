# SPDX-License-Identifier: GPL-2.0
"""The traffic of the multicast demos.  Import show first, which finds lib."""

from lib import Netns
from lib.multicast import Receiver, Sender, exactly_once

STREAM = [1316] * 499
LARGE = [20000] * 19


class Channel:
    """A socket that sends to a group, and one on every egress that has joined it."""

    def __init__(self, ingress: Netns, group: str, port: int, egresses: list[Netns],
                 device: str) -> None:
        self.group = group
        self.sender = Sender(ingress, group, port=port)
        self.receivers = {node.label: Receiver(node, group, device, port=port)
                          for node in egresses}

    def send(self, sizes: list[int], *audience: str) -> None:
        self.sender.send(sizes)
        count = exactly_once(self.sender, [self.receivers[name] for name in audience],
                             [each for name, each in self.receivers.items()
                              if name not in audience])
        print(f"  {self.group:11}{count:4} datagrams of up to {max(sizes):6,} bytes:"
              f" each once at {', '.join(audience)}")
