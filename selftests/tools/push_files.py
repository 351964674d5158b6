#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""rdmacast push makes DEST a copy, and sends only what is lacking.  See lib/push.py."""

import os
import shutil
import socket

from lib import cases, contains, eq, ge, le, main, run, true
from lib.cast import KIB, MIB, outcomes, payload
from lib.push import STAGE, Push, network, snapshot

ODD_NAMES = ["-rf", " space ", "new\nline", "$(touch pwned)", "q'\"\\", "gr\xfcn", "\x1b[31m",
             os.fsdecode(b"\xff\xfe"), "x" * 255, "..."]


def fill(top):
    (top / "deep/er/empty").mkdir(parents=True)
    (top / "big").write_bytes(payload(MIB + 1))
    (top / "nothing").touch()
    (top / "deep/script").write_text("#!/bin/sh\n")
    (top / "deep/script").chmod(0o750)
    (top / "deep/er/read-only").write_text("fixed")
    (top / "deep/er/read-only").chmod(0o444)
    (top / "deep/er").chmod(0o555)
    (top / "relative").symlink_to("deep/script")
    (top / "dangling").symlink_to("/no/such/../place")
    os.link(top / "big", top / "deep/same")
    os.mkfifo(top / "fifo")
    for name in ODD_NAMES:
        (top / name).write_bytes(os.fsencode(name))
    for number, path in enumerate([top, *top.rglob("*")]):
        os.utime(path, ns=(0, (number - 3) * 10**16 + 123456789), follow_symlinks=False)


def pushed(tree, *names):
    push = Push(tree, names or ("R1", "R3"))
    fill(push.source)
    push.run()
    return push


def inodes(top):
    return {path: path.lstat().st_ino for path in top.rglob("*")}


def overwrite(path, offset, data):
    """Neither the size nor the time tells of it."""
    status = path.stat()
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_tree(tree):
    push = Push(tree, ("R1", "R2", "R3"))
    fill(push.source)
    result = push.run()
    push.arrived()
    eq((outcomes(result), result["files"]), ([True] * 3, 8 + len(ODD_NAMES)))
    eq(outcomes(result, "address"), [host.address for host in tree.receivers])
    le(push.sent(), 1.5 * MIB, "octets on the source's link")


def test_second_run_touches_nothing(tree):
    push = pushed(tree)
    before = inodes(push.dests()[0])
    said = push.start().finish().splitlines()
    eq(said[:2], [f"{home.name}: up to date" for home in push.homes.values()])
    contains(said[2], "2 of 2 hosts have everything")
    le(push.sent(), 16 * KIB)
    eq(inodes(push.dests()[0]), before)
    push.arrived()


def test_changes(tree):
    push = pushed(tree)
    top = push.source
    overwrite(top / "big", 300 * KIB, b"changed")
    overwrite(top / "big", 400 * KIB, bytes(16 * KIB))
    (top / "deep/er/new").write_text("in a read-only directory")
    (top / "deep/script").chmod(0o700)
    (top / "relative").unlink()
    (top / "relative").symlink_to("big")
    (top / "nothing").unlink()
    (top / "nothing/below").mkdir(parents=True)
    os.truncate(top / "-rf", 1)
    os.truncate(top / " space ", 9000)
    push.run()
    push.arrived()
    le(push.sent(), 350 * KIB, "octets for one block")

    os.unlink(top / "deep/same")
    shutil.copy2(top / "big", top / "deep/same")
    push.run()
    push.arrived()
    le(push.sent(), 16 * KIB, "octets for a hard link that has become a copy")


def test_damage_at_one_host(tree):
    """The others get the block too, but keep their files as they are."""
    push = pushed(tree)
    healthy = inodes(push.dests("R1")[0])
    overwrite(push.dests("R3")[0] / "big", 600 * KIB, b"rot")
    eq(outcomes(push.run("--quick"), "changed"), [0, 0])
    eq(outcomes(push.run(), "changed"), [0, 2])
    push.arrived()
    le(push.sent(), 350 * KIB)
    eq(inodes(push.dests("R1")[0]), healthy)


@cases(by_contents="", quick="--quick")
def test_new_host(tree, option):
    push = pushed(tree)
    shutil.rmtree(push.dests("R3")[0])
    eq(outcomes(push.run(option), "changed")[0], 0)
    push.arrived()


def test_snapshot_by_hard_links_is_left_alone(tree):
    push = pushed(tree, "R1")
    backup = push.homes["R1"] / "backup"
    run(["cp", "-al", str(push.dests()[0]), str(backup)])
    before = snapshot(backup)
    (push.source / "deep/script").chmod(0o600)
    os.utime(push.source / "fifo", (5, 5))
    os.utime(push.source / "relative", (5, 5), follow_symlinks=False)
    overwrite(push.source / "big", 0, b"new")
    push.run()
    push.arrived()
    eq(snapshot(backup), before)


def test_sparse_file(tree):
    push, size = Push(tree), 1 << 40
    with (push.source / "disk").open("wb") as file:
        for offset in 0, size // 2 + 5:
            file.seek(offset)
            file.write(b"island")
        file.truncate(size)
    for changed in 2, 0:
        eq(outcomes(push.run(), "changed"), [changed] * 2)
    with (push.dests()[0] / "disk").open("rb") as file:
        status = os.fstat(file.fileno())
        eq((status.st_size, os.pread(file.fileno(), 8, size // 2 + 4)), (size, b"\0island\0"))
    le(status.st_blocks * 512, 16 * KIB)


def test_delete_and_dry_run(tree):
    push = pushed(tree)
    dest = push.dests("R1")[0]
    (dest / "deep/extra/locked").mkdir(parents=True)
    (dest / "deep/extra/locked/file").touch()
    (dest / "deep/extra/locked").chmod(0o500)
    (dest / "out").symlink_to(push.source)
    push.run()
    true((dest / "deep/extra/locked/file").exists(), "extra files stay")
    overwrite(push.source / "new\nline", 0, b"N")
    shutil.rmtree(push.dests("R3")[0])

    before = snapshot(dest)
    result = push.run("--dry-run --delete")
    eq(sorted((step["action"], step["path"]) for step in outcomes(result, "plan")[0]),
       [("delete", "deep/extra"), ("delete", "out"), ("update", "new\\x0aline")])
    eq((outcomes(result), outcomes(result, "changed")[1]),
       ([False] * 2, len(snapshot(push.source))))
    contains(push.start("--dry-run").finish(), f"{push.homes['R1'].name}: update new\\x0aline\n")
    eq((snapshot(dest), os.listdir(push.homes["R3"])), (before, []))
    le(push.sent(), 16 * KIB)

    eq(outcomes(push.run("--delete"), "deleted"), [2, 0])
    push.arrived()


def test_directory_in_the_way_of_a_file(tree):
    push = Push(tree, ["R1"])
    (push.source / "name").write_text("a file")
    (push.dests()[0] / "name/precious").mkdir(parents=True)
    contains(outcomes(push.run(status=1), "error")[0], "--delete would replace it")
    true((push.dests()[0] / "name/precious").exists())
    contains(outcomes(push.run("--delete --dry-run"), "plan")[0],
             {"action": "delete", "path": "name"})
    eq(outcomes(push.run("--delete"), "deleted"), [1])
    push.arrived()


def test_device_is_not_replaced(tree):
    push = Push(tree, ["R1"])
    (push.source / "image").write_text("data")
    os.mknod(push.dests()[0], 0o20666, os.makedev(1, 3))
    contains(outcomes(push.run(status=1, source=push.source / "image"), "error")[0], "is a device")
    true(push.dests()[0].is_char_device())


def test_nothing_is_written_outside_dest(tree):
    """The links in DEST lead to files that are the same as the source's, or are not."""
    push, outside = Push(tree, ["R1"]), "../outside"
    for top in push.source / "dir", push.homes["R1"] / "outside":
        top.mkdir()
        (top / "same").write_text("same")
        (top / "other").write_text(top.name)
    (push.source / "file").write_text("new")
    push.dests()[0].mkdir()
    (push.dests()[0] / "dir").symlink_to(outside)
    (push.dests()[0] / "file").symlink_to(f"{outside}/other")
    before = snapshot(push.homes["R1"] / "outside")
    push.run("--delete")
    push.arrived()
    eq(snapshot(push.homes["R1"] / "outside"), before)


@cases(renamed=("new/place/copy", "new/place/copy"), into_directory=(".", "model"),
       with_slash=("new/", "new/model"), dots=("new/..", "model"),
       odd=("-a; $(b) `c` '\n~", "-a; $(b) `c` '\n~"))
def test_single_file(tree, case):
    push = Push(tree, ["R1"])
    model, home = push.source / "model", push.homes["R1"]
    model.write_bytes(payload(300 * KIB))
    (home / "neighbour").touch()
    push.run("--delete", source=model, dest=case[0])
    eq(snapshot(home / case[1]), snapshot(model))
    eq({str(path.relative_to(home)) for path in home.rglob("*") if not path.is_dir()},
       {case[1], "neighbour"})
    eq(list(home.rglob(f"{STAGE}*")), [])


def test_set_uid_is_kept_only_for_the_same_user(tree):
    push = Push(tree, ["R1"])
    for name, owner in ("own", 65534), ("foreign", 1):
        (push.source / name).touch()
        os.chown(push.source / name, owner, owner)
        (push.source / name).chmod(0o6755)
    push.run()
    eq([(push.dests()[0] / name).stat().st_mode & 0o7777 for name in ("own", "foreign")],
       [0o6755, 0o755])


def test_many_small_files(tree):
    push = Push(tree)
    for number in range(10000):
        path = push.source / str(number % 100) / f"file{number}"
        path.parent.mkdir(exist_ok=True)
        path.write_text(str(number) * 20)
    eq(push.run()["files"], 10000)
    ge(512 * 10000, push.sent(), "the size of tar's headers alone")
    push.arrived("R3")


def test_source_that_cannot_be_copied(tree):
    push = Push(tree, ["R1"])
    (push.source / "a").write_text("readable")

    def refused(complaint, **paths):
        push.run(status=1, **paths)
        contains(push.errors, complaint)
        true(not (push.dests()[0] / "a").exists(), "nothing has arrived")

    refused("cannot open /no/such", source="/no/such")
    refused("neither a file nor a directory", source="/dev/null")
    (push.source / "secret").touch(0)
    refused("cannot open secret: Permission denied")
    (push.source / "secret").unlink()
    (push.source / "shut").mkdir(0)
    refused("shut")
    (push.source / "shut").rmdir()
    socket.socket(socket.AF_UNIX).bind(str(push.source / "socket"))
    refused("socket is a device or a socket")


main(network)
