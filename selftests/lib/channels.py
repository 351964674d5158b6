# SPDX-License-Identifier: GPL-2.0
"""What only seg6extd tells the module, and ip cannot: channels, managed BIFTs and fallbacks."""

import errno
import struct
from functools import cache
from typing import Callable, Iterable

from . import genl
from .netns import Netns
from .packets import packed
from .spec import load_spec, numbered

_spec = cache(load_spec)


def mapped(address: str) -> bytes:
    return packed(address if ":" in address else f"::ffff:{address}")


def tell_module(ns: Netns, name: str, **attributes: bytes | int) -> None:
    """Send a command of the specification, which must succeed.  A flag's value is empty."""
    [(number, op)] = [(number, op) for number, op in numbered(_spec()["operations"]["list"])
                      if op["name"] == name]
    [kinds] = [{entry["name"].replace("-", "_"): kind
                for kind, entry in numbered(each["attributes"])}
               for each in _spec()["attribute-sets"] if each["name"] == op["attribute-set"]]
    with genl.open_socket(ns) as sock:
        list(genl.request(sock, genl.family_id(sock), number, genl.NLM_F_ACK, b"".join(
            genl.attr(kinds[key], value) for key, value in attributes.items())))


def add_channel(ns: Netns, group: str, bfr_ids: Iterable[int], source: str = "",
                subdomain: int = 0) -> None:
    tell_module(ns, "channel-replace", group=mapped(group), subdomain=subdomain,
                bfr_ids=b"".join(struct.pack("HH", each, each) for each in bfr_ids),
                **({"source": mapped(source)} if source else {}))


def set_fallback(ns: Netns, group: str, active: bool) -> None:
    tell_module(ns, "fallback-set", group=mapped(group), **({"active": b""} if active else {}))


def refusal(request: Callable[..., None], *arguments: object) -> str | None:
    """The name of the error with which one of the above fails."""
    try:
        request(*arguments)
    except genl.Refused as refused:
        return errno.errorcode[refused.errno]
    return None
