#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh NAME: put a kernel in the cache and print its directory.
#
#   6.1, 6.12   Debian's stock kernels, unpacked and never installed
#   7.3         the same from trixie-backports
#   6.1-oldest, 6.12-oldest, 7.3-oldest
#               only the headers, of the oldest release of the series that apt offers
#   uml, uml-debug, debug
#               built from Debian's source with config/NAME.config
#   source      that source
#
# A kernel's directory holds "image", "build" (to build modules against),
# "release" (its uname -r) and lib/modules.  If it needs a newer Debian to build
# modules, "toolchain" is the /usr of that.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"

SOURCE=$CACHE/linux-source-6.12
CONFIGS=$TOP/scripts/build/config
suite=host

# Download a package, and print the name of the file.
download()
{
	private_apt "$suite" -- download "$1" >&2 && echo "$1"_*.deb
}

# Unpack a package and, recursively, the kernel packages that it depends on.
unpack()
{
	local deb dep

	compgen -G "$1_*.deb" >/dev/null && return
	deb=$(download "$1")
	dpkg-deb -x "$deb" .
	for dep in $(dpkg-deb -f "$deb" Depends | tr , '\n' |
		     awk '$1 ~ /^linux-(image|binary|modules|base|headers|kbuild)-/ { print $1 }'); do
		unpack "$dep"
	done
}

# flavours headers|image SERIES: those that apt offers, the oldest first.
flavours()
{
	private_apt "$suite" download --print-uris "?name(^linux-$1-${2/./[.]}[.].*-amd64$)" |
		sed 's/%2b/+/g' | grep -oP " linux-$1-\K[\d.]+(-\d+|\+deb[\d+]+)-amd64(?=_)" |
		sort -V
}

# fetch_headers FLAVOUR, as in the package linux-headers-FLAVOUR
fetch_headers()
{
	local headers

	need_packages kmod xz-utils
	unpack "linux-headers-$1"
	rm ./*.deb

	headers=$(echo usr/src/linux-headers-*-amd64)
	echo "${headers#*-headers-}" >release
	ln -s "$headers" build
	# The headers expect to be in /usr/src.
	sed -i -E "s|([ =])/usr/src/|\1${PWD%.partial}/usr/src/|" "$headers/Makefile"
}

# fetch_oldest SERIES: older headers lack what stable kernels have backported since.
fetch_oldest()
{
	local flavour newest

	flavour=$(flavours headers "$1" | sed -n 1p) || { say "$suite has no Linux $1"; exit 4; }
	say "Fetching Debian's linux-headers-$flavour"
	fetch_headers "$flavour"
	[[ $suite == *-backports ]] || return 0
	newest=$("$TOP/scripts/build/kernel.sh" "$1")
	ln -s "$newest/toolchain" toolchain
}

# fetch_stock FLAVOUR, as in the meta package linux-image-FLAVOUR
fetch_stock()
{
	say "Fetching Debian's linux-image-$1 and its headers"
	unpack "linux-image-$1"
	fetch_headers "$1"
	ln -s "$(find . -type f -name 'vmlinuz*' | head -n 1)" image
	if [[ -d usr/lib/modules ]]; then
		mkdir -p lib
		ln -s ../usr/lib/modules lib/modules
	fi
	depmod -b . "$(<release)"
}

# Unpacked, not installed, which takes neither root nor a chroot.
fetch_toolchain()
{
	local deb

	say "Fetching the compiler of Debian $1"
	mkdir -p debs/partial
	: >debs/status
	private_apt "$1" -o "Dir::State::status=$PWD/debs/status" -o "Dir::Cache::archives=$PWD/debs" \
		install --download-only -y --no-install-recommends \
		gcc-14 make bash dash coreutils findutils diffutils grep sed mawk pahole
	for deb in debs/*.deb; do
		dpkg-deb -x "$deb" debs/root
	done
	mv debs/root/usr toolchain
	ln -s mawk toolchain/bin/awk
	rm -r debs
}

# fetch_backport SERIES BASE-SUITE: the meta packages move on, so ask for the series.
fetch_backport()
{
	local flavour

	# A mirror can have one of the two before the other.
	flavour=$(flavours image "$1" | grep -xFf <(flavours headers "$1") | tail -n 1) ||
		{ say "$suite has no Linux $1"; exit 4; }
	fetch_stock "$flavour"
	fetch_toolchain "$2"
}

fetch_source()
{
	local deb

	say "Fetching Debian's linux-source-6.12"
	need_packages xz-utils
	deb=$(download linux-source-6.12)
	dpkg-deb --fsys-tarfile "$deb" | tar -xO ./usr/src/linux-source-6.12.tar.xz |
		xz -d -T0 | tar -x --strip-components=1
	rm "$deb"
}

# fragments NAME: uml-debug builds on uml.
fragments()
{
	cat "$CONFIGS/common.config"
	[[ $1 != *-* ]] || cat "$CONFIGS/${1%-*}.config"
	[[ $1 != *debug ]] || cat "$CONFIGS/checkers.config"
	cat "$CONFIGS/$1.config"
}

# build_kernel NAME ARCH IMAGE
build_kernel()
{
	local make=(make -s -C "$SOURCE" "O=$PWD/build" "ARCH=$2" "-j$(nproc)") lost

	say "Building the $1 kernel, once; this takes several minutes"
	"$TOP/scripts/build/packages.sh" kernel
	# The variables of a make that called us are not meant for the kernel.
	unset MAKEFLAGS W C
	fragments "$1" >wanted.config
	"${make[@]}" "KCONFIG_ALLCONFIG=$PWD/wanted.config" allnoconfig
	if lost=$(grep ^CONFIG_ wanted.config | grep -vxFf build/.config); then
		die "the $1 kernel cannot have: $lost"
	fi
	"${make[@]}"
	"${make[@]}" "INSTALL_MOD_PATH=$PWD" modules_install
	cp build/include/config/kernel.release release
	ln -s "build/$3" image
}

# from_source NAME ARCH IMAGE: each configuration is a cache entry of its own.
from_source()
{
	entry=kernel-$1-$(fragments "$1" | grep CONFIG_ | sha256sum | cut -c-8)
	cache_entry "${SOURCE##*/}" fetch_source
	cache_entry "$entry" build_kernel "$@"
}

entry=kernel-${1-}
flavour_6_12=amd64
[[ $CODENAME != bookworm ]] || flavour_6_12=6.12-amd64
case ${1-} in
6.1 | 6.1-*)	[[ $CODENAME == bookworm ]] || suite=bookworm ;;
7.3*)		suite=trixie-backports ;;
esac

case ${1-} in
6.1)	cache_entry "$entry" fetch_stock amd64 ;;
6.12)	cache_entry "$entry" fetch_stock "$flavour_6_12" ;;
6.1-oldest | 6.12-oldest | 7.3-oldest)
	cache_entry "$entry" fetch_oldest "${1%-*}" ;;
7.3)	cache_entry "$entry" fetch_backport 7.3 trixie ;;
uml | uml-debug)
	from_source "$1" um linux ;;
debug)	from_source debug x86_64 arch/x86/boot/bzImage ;;
source)	entry=${SOURCE##*/}; cache_entry "$entry" fetch_source ;;
*)	die "unknown kernel '${1-}'; choose 6.12, 6.1, 7.3, uml, uml-debug or debug" ;;
esac >&2
echo "$CACHE/$entry"
