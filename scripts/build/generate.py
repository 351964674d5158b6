#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""generate.py LINUX-SOURCE DIRECTORY: make the netlink code from the specification.

The kernel's YNL generator does the work. It knows only what generic netlink
commands carry, so this adds the structs, and the policies of routes and qdiscs.
"""
import importlib
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

SPEC = Path("Documentation/netlink/specs/seg6ext.yaml")
SCHEMA = Path("Documentation/netlink/genetlink-legacy.yaml")
OUTPUTS = {"seg6ext.h": ("uapi", "--header"), "seg6ext_nl.h": ("kernel", "--header"),
           "seg6ext_nl.c": ("kernel", "--source")}
# These sets arrive by rtnetlink, and so belong to no command of the family.
RTNETLINK_SETS = ("encap", "qdisc")


def declaration(member: dict[str, Any]) -> str:
    name = member["name"].replace("-", "_")
    if member.get("display-hint") == "ipv6":
        return f"struct in6_addr {name};"
    if member["type"] == "binary":
        return f"__u8 {name}[{member['len']}];"
    if member.get("byte-order") == "big-endian":
        return f"__be{member['type'][1:]} {name};"
    return f"__{member['type']} {name};"


def add_rtnetlink_policies(ynl: Any) -> None:
    load_nested_sets = ynl.Family._load_nested_sets

    def load(family: Any) -> None:
        load_nested_sets(family)
        for name in RTNETLINK_SETS:
            family.pure_nested_structs[name] = ynl.Struct(family, name)
            family.pure_nested_structs[name].request = True
        # A request may hold the counters of a dump, which nothing looks into.
        family.attr_sets["encap"]["counters"]._attr_policy = lambda _: "{ .type = NLA_NESTED, }"

    ynl.Family._load_nested_sets = load


def add_structs(ynl: Any) -> None:
    render_uapi = ynl.render_uapi

    def write_structs(family: Any, out: Any) -> None:
        out.p("#include <linux/in6.h>")
        out.p("#include <linux/types.h>")
        out.nl()
        for struct in family["definitions"]:
            if struct["type"] != "struct":
                continue
            out.p(f"/* {struct['doc']} */")
            out.block_start(f"struct {family.c_name}_{struct['name'].replace('-', '_')}")
            for member in struct["members"]:
                out.p(declaration(member))
            out.block_end(";")
            out.nl()

    def render(family: Any, out: Any) -> None:
        write_defines = out.writes_defines

        def after_the_guard(defines: Any) -> None:
            out.writes_defines = write_defines
            write_structs(family, out)
            write_defines(defines)

        out.writes_defines = after_the_guard
        render_uapi(family, out)

    ynl.render_uapi = render


def main(linux: Path, directory: Path) -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(linux / "tools/net/ynl"))
    ynl: Any = importlib.import_module("ynl-gen-c")
    add_rtnetlink_policies(ynl)
    add_structs(ynl)
    # The structs make it a legacy family, but nothing else about it is unusual.
    ynl.kernel_can_gen_family_struct = lambda family: True

    # The generator expects the specification inside a kernel tree.
    with tempfile.TemporaryDirectory() as tree:
        Path(tree, "MAINTAINERS").touch()
        Path(tree, SPEC).parent.mkdir(parents=True)
        shutil.copy(Path(__file__).resolve().parents[2] / SPEC, Path(tree, SPEC))
        shutil.copy(linux / SCHEMA, Path(tree, SCHEMA))
        for name, (mode, part) in OUTPUTS.items():
            sys.argv[1:] = ["--spec", str(Path(tree, SPEC)), "--mode", mode, part,
                            "-o", str(directory / name)]
            ynl.main()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
