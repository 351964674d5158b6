#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Build the Debian packages in build/deb.  Their source package includes that of
# iproute2, so it rebuilds without a network and is the whole source of ip and tc.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$TOP"
umask 022

VERSION=$(sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' dkms.conf)
OUT=$TOP/build/deb
STAGE=$OUT/seg6ext-$VERSION

copy_source()
{
	mkdir -p "$STAGE/iproute2"
	tar -c --exclude=./build --exclude-vcs --exclude='./.*' --exclude='.*.cmd' \
		--exclude={'*.o','*.ko','*.mod','*.mod.c',Module.symvers,modules.order,__pycache__} . |
		tar -x --no-same-owner -C "$STAGE"
	(cd "$STAGE/iproute2" && private_apt bookworm source --download-only iproute2) ||
		die "could not fetch the source of iproute2"
}

# Written here, so that the version is stated only in dkms.conf.
changelog()
{
	local date

	date=$(git log -1 --format=%cD 2>/dev/null) || date=$(date -R -r dkms.conf)
	printf 'seg6ext (%s) %s; urgency=medium\n\n  * Release %s.\n\n -- %s  %s\n' \
		"$VERSION" "$CODENAME" "$VERSION" "$(sed -n 's/^Maintainer: //p' debian/control)" \
		"$date"
}

mapfile -t build_depends < <(sed -n '/^Build-Depends:/,/^[A-Z]/s/^ \([a-z0-9.+-]*\).*/\1/p' \
			     debian/control | sed 's/debhelper-compat/debhelper/; s/dh-sequence-/dh-/')
need_packages build-essential "${build_depends[@]}"

rm -rf "$OUT"
copy_source
changelog >"$STAGE/debian/changelog"
say "Building the packages; the log is build/deb/log"
if ! (cd "$STAGE" && env -u MAKEFLAGS -u MFLAGS -u IPROUTE2_SOURCE IPROUTE2=6.1 \
	dpkg-buildpackage --no-sign) >"$OUT/log" 2>&1; then
	tail -n 30 "$OUT/log" >&2
	die "dpkg-buildpackage failed"
fi
rm -r "$STAGE"
ls build/deb/*.deb
