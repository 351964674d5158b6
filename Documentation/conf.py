# SPDX-License-Identifier: GPL-2.0
"""Sphinx configuration for "make docs"."""

import re
import subprocess
from pathlib import Path
from typing import Any

project = "seg6ext"
highlight_language = "none"
html_show_copyright = False
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_theme_options = {"page_width": "1100px"}

MAN_PAGE = re.compile(r"^\.\. man-page:: (\S+)$", re.MULTILINE)


def include_man_pages(app: Any, page: str, source: list[str]) -> None:
    """Replace each ".. man-page:: PATH" with that page, as mandoc renders it."""
    def render(match: re.Match[str]) -> str:
        path = Path(app.srcdir, match[1])
        app.env.note_dependency(str(path))
        html = subprocess.check_output(["mandoc", "-Thtml", "-Ofragment", "-Werror", path],
                                       text=True)
        # Its headings go below ours, and its anchors must differ from other pages'.
        html = re.sub(r"(</?h)([12])\b", lambda tag: f"{tag[1]}{int(tag[2]) + 2}", html)
        html = re.sub(r'\b(id="|href="#)', rf"\1{path.name}-", html)
        return ".. raw:: html\n\n" + "".join(f"   {line}\n" for line in html.splitlines())

    source[0] = MAN_PAGE.sub(render, source[0])


def setup(app: Any) -> None:
    app.connect("source-read", include_man_pages)
