#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""rdmacast push and its hosts: logins, failures and interruptions.  See lib/push.py."""

import os
import pty
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

from lib import ROOT, cases, contains, defer, eq, ge, le, main, run, true, wait_eq, wait_for
from lib.cast import KIB, MIB, SECONDS, outcomes, payload
from lib.command import unpacked
from lib.netns import listening
from lib.push import STAGE, Push, network, snapshot

SIZE = 3 * MIB


def prepared(tree, size=SIZE):
    push = Push(tree)
    (push.source / "model").write_bytes(payload(size))
    return push


def under_way(tree, options=""):
    """Return when a third of a large file has reached the disks, which had an old one."""
    push = prepared(tree)
    for dest in push.dests():
        dest.mkdir()
        (dest / "model").write_text("old")
    push.start(f"--json --rate 6mbit {options}")
    wait_for(lambda: all(any(path.stat().st_size >= SIZE // 3 for path in dest.glob(f"{STAGE}/*"))
                         for dest in push.dests()), "a part of the file", SECONDS)
    return push


def processes(push, name):
    """The receiver and its worker, which have the host's home as or above their directory."""
    found = []
    for pid in run("pgrep -x rdmacast", check=False).stdout.split():
        with suppress(FileNotFoundError, ProcessLookupError):  # it has ended since
            if os.readlink(f"/proc/{pid}/cwd").startswith(str(push.homes[name])):
                found.append(int(pid))
    return found


def kept_the_old_file(push, *names):
    for name in names or push.homes:
        wait_eq(lambda: processes(push, name), [], f"processes at {name}")
        eq((push.dests(name)[0] / "model").read_text(), "old")


def test_through_sshd(tree):
    push = prepared(tree, 300 * KIB)
    keys, bin_ = push.dir / "keys", os.path.dirname(run("which rdmacast").stdout)
    keys.mkdir()
    for name in "host", "user":
        run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", f"{keys}/{name}"])
    hosts = [tree.hosts[name] for name in push.homes]
    (keys / "hosts").write_text("".join(f"{host.address} node{number:02}\n"
                                        for number, host in enumerate(hosts, 9)))
    # Each host has a user of its own, since they share a file system.
    users = "root:x:0:0::/:/bin/sh\nsshd:x:99:99::/:/bin/false\n"
    for user, home in zip(("nobody", "deploy"), push.homes.values()):
        (push.dir / user).symlink_to(home)
        users += f"{user}:*:65534:65534::{push.dir / user}:/bin/sh\n"
    (keys / "passwd").write_text(users)
    for name in "hosts", "passwd":
        run(f"mount --bind {keys}/{name} /etc/{name}")
        defer(run, f"umount /etc/{name}")
    os.makedirs("/run/sshd", exist_ok=True)
    helpers = {f"Sshd{name.title()}Path": unpacked(f"/usr/lib/openssh/sshd-{name}")
               for name in ("session", "auth")}
    options = {"AuthorizedKeysFile": f"{keys}/user.pub", "StrictModes": "no", "PidFile": "none",
               "SetEnv": f"PATH={bin_}", **{key: path for key, path in helpers.items()
                                            if os.path.exists(path)}}
    ROOT.spawn([unpacked("/usr/sbin/sshd"), "-D", "-f", "/dev/null", "-p", "2222", "-h",
                f"{keys}/host", *(f"-o{key}={value}" for key, value in options.items())])
    wait_for(lambda: listening(2222), "sshd", SECONDS)
    rsh = (f"ssh -F none -p 2222 -i '{keys}/user' -o StrictHostKeyChecking=no "
           "-o UserKnownHostsFile=/dev/null")

    push.to = ["--rsh", rsh, "--to", "node[09],deploy@node10,stranger@node09"]
    result = push.run(status=1, dest="it's $HOME; `id`")

    eq(outcomes(result, "host"), ["node09", "deploy@node10", "stranger@node09"])
    eq(outcomes(result, "error")[:2], [None, None])
    contains(outcomes(result, "error")[2], "Permission denied")
    for home in push.homes.values():
        eq(snapshot(home / "it's $HOME; `id`"), snapshot(push.source))


def test_host_lists_and_the_bound_on_logins(tree):
    push = prepared(tree, 1)
    log = push.dir / "log"
    rsh = f"sh -c 'echo +$0 >>{log}; sleep 0.5; echo - >>{log}; echo no way to $0 >&2'"
    push.to = ["--rsh", rsh, "--parallel", "3", "--to", "me@n[08-10,7],r[1-2]c[1,3];$(x)"]
    names = [f"me@n{n}" for n in ("08", "09", "10", "7")] + "r1c1 r1c3 r2c1 r2c3 $(x)".split()
    result = push.run(status=1)
    eq(outcomes(result, "error"), [f"no way to {name}" for name in names])
    signs = [line[0] for line in log.read_text().splitlines()]
    eq(max(signs[:end].count("+") - signs[:end].count("-") for end in range(len(signs))), 3)


def test_mistakes(tree):
    for hosts, complaint in (("n[1-99999999]x[1-99999999]", "more than 4096"), ("n[3-1]", "range"),
                             ("n[1-", "range"), ("n[]", "range"), ("a,n[1,1]", "listed twice"),
                             ("-oProxyCommand=x", "for an option")):
        result = run(["rdmacast", "push", "a", "b", "--proxy", tree.proxy, f"--to={hosts}"],
                     check=False)
        eq(result.returncode, 2, hosts)
        contains(result.stderr, complaint)


@cases(not_installed=("PATH=/usr/bin", "rdmacast: not found"),
       chatty=("printf '%080d' 0", "does its login print anything?"),
       old=("echo \"rdmacast: expected 'send FILE' or 'recv PATH'; try\" >&2; exit 2", "0.1.0"),
       memlock=("ulimit -l 64", "the limit is 64 KiB; raise 'ulimit -l'"),
       read_only=("chmod 555 .", "cannot make the directory dest: Permission denied"),
       full=("ulimit -f 100", "cannot write model: File too large"))
def test_one_host_fails_and_the_other_goes_on(tree, case):
    push = prepared(tree, MIB)
    (push.homes["R1"] / "login").write_text(case[0])
    failed, good, total = push.start().finish(1).splitlines()
    true(failed.startswith(f"{push.homes['R1'].name}: FAILED: "), failed)
    contains(failed, case[1])
    contains(total, "1 of 2 hosts have everything")
    push.arrived("R3")


@cases(sigint=(signal.SIGINT, 130), sigkill=(signal.SIGKILL, -signal.SIGKILL))
def test_goes_on_after_an_interruption(tree, case):
    push = under_way(tree)
    push.process.send_signal(case[0])
    push.finish(case[1])
    kept_the_old_file(push)
    push.run()
    push.arrived()
    le(push.sent(), 0.8 * SIZE, "octets of the second run")


def test_stage_is_not_trusted(tree):
    """Meanwhile one host's part has rotted, and the source has got zeros where it had data."""
    push = under_way(tree)
    push.process.kill()
    push.finish(-signal.SIGKILL)
    kept_the_old_file(push)
    part, = push.dests("R1")[0].glob(f"{STAGE}/*")
    for path, offset, data in (part, 5, b"rot"), (push.source / "model", 300 * KIB, bytes(9000)):
        with path.open("r+b") as file:
            os.pwrite(file.fileno(), data, offset)
    push.run()
    push.arrived()


def test_goes_on_after_an_eviction(tree):
    push = under_way(tree, "--evict-after 3s --window 256KiB")
    worker = max(processes(push, "R1"))
    os.kill(worker, signal.SIGSTOP)
    eq(outcomes(push.finish(1), "error"), ["it stalled, and was evicted", None])
    kept_the_old_file(push, "R1")
    eq(outcomes(push.run(), "changed")[1], 0)
    push.arrived()
    le(push.sent(), 0.8 * SIZE, "octets of the second run")


@cases(truncated=lambda file: file.truncate(0), overwritten=lambda file: file.write(b"x"))
def test_source_changes_meanwhile(tree, change):
    push = under_way(tree)
    with (push.source / "model").open("r+b") as file:
        change(file)
    push.finish(1)
    contains(push.errors, "model has changed while it was read")
    kept_the_old_file(push)


def test_two_pushes_to_one_place(tree):
    push = under_way(tree)
    first = push.process
    first.send_signal(signal.SIGSTOP)
    defer(first.send_signal, signal.SIGCONT)
    out, _ = push.start().process.communicate(timeout=SECONDS)
    eq(out.decode().count("another push is writing to dest"), 2, out.decode())
    first.send_signal(signal.SIGCONT)
    push.process = first
    push.finish()
    push.arrived()


def test_data_that_is_changed_on_the_way(tree):
    """Octets are slipped in behind the receiver, where only the hash can notice them."""
    push = under_way(tree)
    with open(f"/proc/{max(processes(push, 'R1'))}/fd/0", "wb", buffering=0) as pipe:
        pipe.write(b"forged")
    errors = outcomes(push.finish(1), "error")
    contains(errors[0], "does not match its hash")
    kept_the_old_file(push, "R1")
    push.arrived("R3")


def test_progress_line(tree):
    push = prepared(tree, MIB)
    terminal, their_end = pty.openpty()
    defer(os.close, terminal)
    push.start("--rate 4mbit", stderr=their_end).finish()
    os.close(their_end)
    shown = subprocess.run("cat", stdin=terminal, capture_output=True).stdout.decode()
    true("\n" not in shown, "it is one line")
    lines = re.findall(r"\] +(\d+)% +[\d.]+ MiB/s +\d+:\d\d left +slowest: 2001:db8:", shown)
    ge(len(set(lines)), 2, shown)


def test_memory_does_not_grow_with_the_file(tree):
    push = prepared(tree, 48 * MIB)
    push.start()
    wait_for(lambda: push.sent() > 40 * MIB, "most of the file", SECONDS)
    pids = run("pgrep -x rdmacast").stdout.split()
    peaks = [re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()) for pid in pids]
    eq(len(peaks), 6, "processes")
    le(max(int(peak[1]) for peak in peaks) * KIB, 20 * MIB)
    push.finish()


def test_unicast(tree):
    tree.route_between_hosts()
    push = prepared(tree, 300 * KIB)
    push.run("--unicast")
    push.arrived()
    ge(push.sent(), 600 * KIB)


main(network)
