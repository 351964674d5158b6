# SPDX-License-Identifier: GPL-2.0
"""Temporary directories."""

import shutil
import tempfile
from pathlib import Path

from .cleanup import defer


def scratch(parent: str | None = None) -> Path:
    """An empty directory that lasts until the scope ends."""
    path = tempfile.mkdtemp(dir=parent)
    defer(shutil.rmtree, path)
    return Path(path)
