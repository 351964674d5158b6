#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The manual's reference pages agree with the loaded module, the programs and the tests."""

import os
import re
from pathlib import Path

from lib import ROOT, cases, eq, ge, main, need_program, run, stats
from lib.command import TOP

MANUAL = Path(TOP, "Documentation")


def literals(page, pattern):
    return set(re.findall(f"``({pattern})``", (MANUAL / page).read_text()))


def rows(page):
    """The names in the first column of the page's tables."""
    return set(re.findall(r"^``(\w+)``  ", (MANUAL / page).read_text(), re.MULTILINE))


def parameters():
    return set(os.listdir("/sys/module/seg6ext/parameters"))


def test_counters():
    eq(rows("counters.rst") ^ set(stats(ROOT)), set(), "in only one of the two")


def test_parameters():
    eq(rows("limits.rst") ^ parameters(), set(), "in only one of the two")


def test_troubleshooting_names_real_counters():
    named = literals("troubleshooting.rst", r"(?:drop|mt|rgb|mrh|pfc)_\w+|delivered|copies_\w+")
    ge(len(named), 30, "names")
    eq(named - set(stats(ROOT)) - parameters(), set(), "neither a counter nor a parameter")


def test_drafts_name_real_tests():
    def defined(directory, suffix, pattern):
        return [(path.stem, name) for path in Path(TOP, directory).glob(f"*{suffix}")
                for name in re.findall(pattern, path.read_text(), re.MULTILINE)]

    tests = {f"{suite}:{name}" for suite, name in defined("selftests", "/*.py", r"^def test_(\w+)")}
    tests |= {name for _, name in defined("kernel/tests", ".c", r'\.name\s*= "(.*)"')}
    named = literals("drafts.rst", r"[a-z_]+:\w+|seg6ext-\w+")
    ge(len(named), 100, "names")
    eq(named - tests, set(), "no such test")


def man_page(name):
    """The text of a page that commands.rst includes, without its fonts."""
    path, = re.findall(rf"man-page:: (\S+/{name}\.[18])", (MANUAL / "commands.rst").read_text())
    return re.sub(r'\\f[BIRP]|^\.[BIR]+ |^\.(RS 4|RE|PP|nf|fi)$|"|\\(?=-)', "",
                  (MANUAL / path).read_text(), flags=re.MULTILINE)


def synopsis(name):
    return man_page(name).partition(".SH SYNOPSIS")[2].partition(".SH")[0]


def usage(command):
    result = run(command, check=False)
    return result.stdout + result.stderr


def keywords(text):
    return set(re.findall(r"(?<![\w.-])[a-z][a-z0-9-]*", text))


def ip_synopsis():
    """Each command of the man page, with the definitions that it uses written out."""
    text, *rules = re.split(r"(?m)^([A-Z]+) :=", synopsis("ip-seg6ext"))
    for name, definition in zip(rules[::2], rules[1::2]):
        text = re.sub(rf"\b{name}\b", definition, text)
    return [" ".join(command.split()) for command in re.split(r"(?m)^ip ", text)[1:]]


def test_ip_route_help():
    def by_encap(texts, common=""):
        return {re.match(r"(?:seg6local action )?(\S+)", text)[1]: keywords(f"{text} {common}")
                for text in texts}

    encaps, _, common = usage("ip route add encap help").partition("each also with")
    documented = [command.partition(" encap ")[2].rpartition(" dev DEV")[0]
                  for command in ip_synopsis() if "route add" in command]
    ge(len(documented), 7, "encaps")
    eq(by_encap(documented), by_encap(encaps.split("    encap ")[1:], common))


def test_ip_sr_help():
    def syntax(commands):
        """The man page puts the commands that take no arguments on one line."""
        commands = [" ".join(command.split()) for command in commands]
        bare = [command for command in commands if not re.search("group|bift|mrh|pfc", command)]
        return [command for command in commands if command not in bare], keywords(" ".join(bare))

    def unbraced(commands):
        return [re.sub(r"[{}. ]", "", command) for command in commands]

    documented, bare = syntax(each for each in ip_synopsis() if each.startswith("sr "))
    helped, helped_bare = syntax(re.split(r"(?m)^ +ip ", usage("ip sr help").partition(
        "With the seg6ext module")[2])[1:])
    ge(len(documented), 20, "commands")
    eq((set(unbraced(documented)) ^ set(unbraced(helped)), bare), (set(), helped_bare))


def test_tc_help():
    options = usage("tc qdisc add root seg6pfc help").partition("seg6pfc")[2].rpartition("]")[0]
    eq(synopsis("tc-seg6pfc").partition("seg6pfc")[2].rpartition("]")[0].split(), options.split())


@cases(rdmacast=("rdmacast", 10), seg6plan=("seg6plan", 10), seg6extd=("seg6extd", 2),
       seg6ping=("seg6ping", 7), perftest=("rdmacast-perftest", 2))
def test_options(case):
    program, least = case
    need_program(program, "run make tools")
    helped, documented = (set(re.findall(r"--[a-z][a-z-]+", text))
                          for text in (usage(f"{program} --help"), man_page(program)))
    ge(len(helped), least, "options")
    eq((helped ^ documented) - {"--help"}, set(), "in only one of the two")


main()
