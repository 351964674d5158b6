# SPDX-License-Identifier: GPL-2.0
"""Loading and unloading $SEG6EXT_KO, or else the installed module."""

import os
import re

from .check import Failure, Skip, eq, wait_eq
from .cleanup import defer
from .command import run
from .netns import ROOT
from .sr import groups, module_parameter

MODULE = "/sys/module/seg6ext"
LINUX = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))


def references():
    with open(f"{MODULE}/refcnt") as file:
        return int(file.read())


def load(*parameters, check=True):
    ko = os.environ.get("SEG6EXT_KO")
    return run([*(["insmod", ko] if ko else ["modprobe", "seg6ext"]), *parameters], check=check)


def unload():
    if os.path.isdir(MODULE):
        wait_eq(references, 0, "references to the module")
        run("rmmod seg6ext")


def borrow_module():
    """Skip if the module is in use.  When the scope ends it is loaded afresh, as it is now."""
    try:
        wait_eq(references, 0)
        eq(groups(ROOT), [])
    except Failure:
        raise Skip("seg6ext is in use")
    if "SEG6EXT_KO" not in os.environ and run("modinfo seg6ext", check=False).returncode:
        raise Skip("seg6ext is not installed; set SEG6EXT_KO")
    defer(load, *(f"{name}={module_parameter(name)}"
                  for name in os.listdir(f"{MODULE}/parameters")))
    defer(unload)


def without_module():
    """Unload it, until the scope ends."""
    unload()
    defer(load)
    defer(unload)
