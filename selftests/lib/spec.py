# SPDX-License-Identifier: GPL-2.0
"""The netlink specification, and the kernel's own client for it."""

import os
import sys

import yaml

from .check import Skip
from .cleanup import defer
from .command import TOP

SPEC_PATH = "Documentation/netlink/specs/seg6ext.yaml"


def load_spec(top=TOP):
    with open(os.path.join(top, SPEC_PATH)) as file:
        return yaml.load(file, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def numbered(entries, value=1):
    for entry in entries:
        value = entry.get("value", value)
        yield value, entry
        value += 1


def kernel_source(path):
    if "SEG6EXT_KERNEL_SOURCE" not in os.environ:
        raise Skip("no kernel source; set SEG6EXT_KERNEL_SOURCE")
    return os.path.join(os.environ["SEG6EXT_KERNEL_SOURCE"], path)


def ynl_client(ns):
    """A YnlFamily in the namespace, and the class of its errors."""
    from importlib import import_module

    # Its package has the name of ours, so it is imported by way of its parent.
    sys.dont_write_bytecode = True
    sys.path.append(kernel_source("tools/net"))
    ynl = import_module("ynl.lib")
    with ns:
        client = ynl.YnlFamily(os.path.join(TOP, SPEC_PATH), schema="")
    defer(client.sock.close)
    return client, ynl.NlError
