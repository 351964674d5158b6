#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# release.sh KERNEL: build release 0.1.0 from this project's history, for the tests of
# compatibility, and print its directory.  That has build/module/KERNEL/seg6ext.ko, and
# the release's programs in build/bin.  Exit status 4 means that the history is missing.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"

COMMIT=bbe6278
release=$CACHE/release-0.1.0

unpack()
{
	git -C "$TOP" archive "$COMMIT" | tar -x
}

(($# == 1)) || die "usage: release.sh KERNEL"
if [[ ! -d $release ]] && ! git -C "$TOP" cat-file -e "$COMMIT^{commit}" 2>/dev/null; then
	say "This copy of the source has no commit $COMMIT; use a full clone"
	exit 4
fi

cache_entry "${release##*/}" unpack
# The module is for the kernel that we boot.  With its own configuration, the release
# would build another one.
"$TOP/scripts/build/kernel.sh" "$1" >/dev/null
cp "$TOP"/scripts/build/config/* "$release/tools/build/config"
env -u MODULE_DIR "$release/tools/build/module.sh" "$1" >/dev/null
IPROUTE2=6.1 "$release/tools/build/iproute2.sh" >&2
"$TOP/scripts/build/packages.sh" tools
make -s -C "$release/tools/rdmacast" >&2
make -s -C "$release/tools/seg6plan" >&2
echo "$release"
