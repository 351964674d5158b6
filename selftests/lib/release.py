# SPDX-License-Identifier: GPL-2.0
"""Release 0.1.0, as scripts/build/release.sh has built it, beside the module under test.

A kernel takes no two modules, netlink families or qdiscs of one name.  So those names
are changed in the finished files, which leaves every instruction as it was released.
"""

import os
from pathlib import Path

from .check import Skip, wait_for
from .cleanup import defer
from .command import run
from .netns import Netns
from .scratch import scratch

_LWTUNNEL_ENCAP_MPLS = 1


def released(path: str) -> Path:
    """A file of the release's build directory."""
    if not os.environ.get("SEG6EXT_RELEASE"):
        raise Skip("release 0.1.0 has not been built; set SEG6EXT_RELEASE")
    return Path(os.environ["SEG6EXT_RELEASE"], "build", path)


def key_paths(value: object) -> set[str]:
    """All keys in parsed JSON, each behind those of the objects around it."""
    if isinstance(value, list):
        return {path for each in value for path in key_paths(each)}
    if isinstance(value, dict):
        return {f"{key}/{path}" for key, each in value.items() for path in {"", *key_paths(each)}}
    return set()


class OldModule:
    """It is loaded until the scope ends, and acts only where ip() has configured it."""

    def __init__(self) -> None:
        directory = scratch()
        self._ip, module = directory / "ip", directory / "seg6old.ko"
        module.write_bytes(released(f"module/{os.environ.get('SEG6EXT_KERNEL')}/seg6ext.ko")
                           .read_bytes().replace(b"seg6ext", b"seg6old")
                           .replace(b"seg6pfc", b"seg6pfo"))
        self._ip.write_bytes(released("bin/ip").read_bytes().replace(b"seg6ext\0", b"seg6old\0"))
        self._ip.chmod(0o755)

        run(["insmod", str(module), f"encap_type={_LWTUNNEL_ENCAP_MPLS}"])
        defer(wait_for, lambda: not run("rmmod seg6old", check=False).returncode, "rmmod seg6old")

    def ip(self, ns: Netns, arguments: str) -> str:
        return ns.run(f"{self._ip} {arguments}").stdout
