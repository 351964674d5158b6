#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Build the patched ip and tc from Debian's source package, or from the user's source.
#
#   IPROUTE2=6.1    bookworm (the default; also copied to build/bin)
#   IPROUTE2=6.15   bookworm-backports
#
# With IPROUTE2_SOURCE=DIRECTORY, an unpacked iproute2 takes the place of the default.
#
# The result is build/iproute2-VERSION/{bin,man/man8}.  Exit status 4 means
# that the mirror does not serve the source.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"

DEFAULT_VERSION=6.1
version=${IPROUTE2:-$DEFAULT_VERSION}
ours=$TOP/iproute2-patches
out=$TOP/build/iproute2-$version
stock=$CACHE/iproute2-$version/src

case $version in
6.1)	suite=bookworm ;;
6.15)	suite=bookworm-backports ;;
*)	die "IPROUTE2 must be 6.1 or 6.15, not $version" ;;
esac

compile()
{
	# A calling make's variables and job server are not meant for this one.
	env -u MAKEFLAGS -u MFLAGS -u PREFIX -u DESTDIR make -s -j"$(nproc)" -C "$1" \
		SUBDIRS="lib ip tc" NETNS_RUN_DIR=/run/netns >/dev/null
}

# The cache keeps the stock objects, so that only our files are compiled later.
build_stock()
{
	say "Building iproute2 $version from $suite"
	# Our Debian source package carries a copy.
	if [[ -d $TOP/iproute2 ]]; then
		cp "$TOP"/iproute2/* .
	elif ! private_apt "$suite" source --download-only iproute2; then
		say "Could not fetch the source of iproute2 from $suite"
		exit 4
	fi
	dpkg-source --no-check -x iproute2_"$version".*.dsc src >/dev/null 2>&1 ||
		die "$suite does not have iproute2 $version"
	(cd src && ./configure >/dev/null)
	compile src
}

apply_patches()
{
	local patches=("$ours"/patches/*.patch) file

	cat - "${patches[@]}" <<<"$stock" | cmp -s - "$out/applied" && return
	rm -rf "$out/src" "$out/applied"
	cp -a "$stock" "$out/src"
	[[ -z ${IPROUTE2_SOURCE-} ]] || (cd "$out/src" && ./configure >/dev/null)
	for file in "${patches[@]}"; do
		patch -s -f -F0 -p1 -d "$out/src" <"$file" ||
			die "${file##*/} does not apply to the iproute2 in $stock"
	done
	cat - "${patches[@]}" <<<"$stock" >"$out/applied"
}

# Unchanged files keep their times, and so their objects.
add_sources()
{
	local file

	for file in "$out"/src/ip/seg6ext*.[ch]; do
		[[ -e $ours/ip/${file##*/} || -e $TOP/tools/lib/${file##*/} ]] ||
			rm -f "$file" "$out/src/ip/ip"
	done
	install -C -m 644 -t "$out/src/ip" "$ours"/ip/*.[ch] "$TOP"/tools/lib/seg6ext_genl.[ch]
	install -C -m 644 -t "$out/src/tc" "$ours"/tc/*.c
	install -C -m 644 -t "$out/src/include/uapi/linux" "$TOP/kernel/uapi/seg6ext.h"
	install -C -m 644 -t "$out/src/man/man8" "$ours"/man/*.8
}

need_packages gcc make libc6-dev dpkg-dev xz-utils patch pkg-config bison flex \
	libmnl-dev libelf-dev libcap-dev
if [[ ${IPROUTE2_SOURCE-} ]]; then
	[[ -f $IPROUTE2_SOURCE/ip/iproute.c ]] || die "$IPROUTE2_SOURCE has no source of iproute2"
	stock=$(realpath -- "$IPROUTE2_SOURCE")
else
	[[ $CODENAME == @(bookworm|trixie) || -d $TOP/iproute2 || -d $stock ]] ||
		die "this is not Debian 12 or 13; give IPROUTE2_SOURCE=DIRECTORY, an unpacked iproute2"
	cache_entry "iproute2-$version" build_stock
fi

mkdir -p "$out"
exec 8>"$out/lock"
flock 8
apply_patches
add_sources
compile "$out/src"
env -u MAKEFLAGS -u MFLAGS make -s -C "$out/src/man/man8" CONFDIR=/etc/iproute2 \
	CONF_ETC_DIR=/etc/iproute2 CONF_USR_DIR=/usr/share/iproute2 ip-route.8

install -C -D -t "$out/bin" "$out/src/ip/ip" "$out/src/tc/tc"
install -C -D -m 644 -t "$out/man/man8" "$out"/src/man/man8/{ip-{route,sr,seg6ext},tc-seg6pfc}.8
if [[ $version == "$DEFAULT_VERSION" ]]; then
	install -C -D -t "$TOP/build/bin" "$out"/bin/{ip,tc}
fi
