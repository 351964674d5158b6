#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# install.sh {module|dkms|tools|rdmacast|library|headers|mpi}...: install what is already built.
# install.sh uninstall: remove them all, but not /etc/seg6ext.
#
# Takes DESTDIR, PREFIX, LIBDIR, UNITDIR, KDIR and IPROUTE2 from the environment.  With
# DESTDIR it only copies files, and runs neither depmod nor dkms nor systemctl.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$TOP"
shopt -s nullglob
umask 022

: "${DESTDIR:=}" "${PREFIX:=/usr/local}" "${IPROUTE2:=6.1}" "${LIBDIR:=lib}"
: "${UNITDIR:=$PREFIX/lib/systemd/system}" "${KDIR:=/lib/modules/$(uname -r)/build}"
[[ $PREFIX =~ ^/[[:alnum:]/_.+-]*$ ]] ||
	die "PREFIX must be an absolute path without special characters, not '$PREFIX'"
VERSION=$(sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' dkms.conf)
ROOT=$DESTDIR$PREFIX
UNITS=("$DESTDIR$UNITDIR"/seg6ext{,d}.service)

# put MODE DIRECTORY FILE...
put()
{
	local file

	if [[ $action == uninstall ]]; then
		for file in "${@:3}"; do
			rm -f "$ROOT/$2/${file##*/}"
		done
	else
		install -D -m "$1" -t "$ROOT/$2" "${@:3}"
	fi
}

# link NAME TARGET
link()
{
	rm -f "$ROOT/$1"
	[[ $action != uninstall ]] || return 0
	mkdir -p "$ROOT/${1%/*}"
	ln -s "$2" "$ROOT/$1"
}

# fill_in TEMPLATE FILE
fill_in()
{
	rm -f "$2"
	[[ $action != uninstall ]] || return 0
	mkdir -p "${2%/*}"
	sed "s|@PREFIX@|$PREFIX|; s|@LIBDIR@|$LIBDIR|; s|@VERSION@|$VERSION|" "$1" >"$2"
}

rdmacast_files()
{
	put 755 bin build/bin/rdmacast{,-perftest}
	put 644 share/bash-completion/completions system/completion/rdmacast
	put 644 share/man/man1 tools/rdmacast*/*.1
}

library_files()
{
	put 644 "$LIBDIR" build/lib/librdmacast.so.1
}

headers_files()
{
	put 644 include tools/librdmacast/rdmacast.h
	link "$LIBDIR/librdmacast.so" librdmacast.so.1
	fill_in tools/librdmacast/rdmacast.pc.in "$ROOT/$LIBDIR/pkgconfig/rdmacast.pc"
	put 644 share/man/man3 tools/librdmacast/rdmacast.3
	put 644 share/doc/librdmacast-dev/examples Documentation/examples/broadcast.c
}

mpi_files()
{
	put 644 "$LIBDIR" build/lib/librdmacast-mpi.so
	put 644 share/man/man7 tools/mpi/rdmacast-mpi.7
}

# ip and tc stay out of PATH, and their stock manual pages out of the system.
tool_files()
{
	local unit

	put 755 bin build/bin/{seg6ping,seg6plan}
	put 755 sbin build/bin/seg6extd
	put 755 lib/seg6ext/bin "build/iproute2-$IPROUTE2"/bin/{ip,tc}
	put 755 lib/seg6ext tools/seg6ext-state/seg6ext-state
	link bin/seg6ext-ip ../lib/seg6ext/bin/ip
	link bin/seg6ext-tc ../lib/seg6ext/bin/tc
	link sbin/seg6ext-state ../lib/seg6ext/seg6ext-state
	put 644 include/linux kernel/uapi/seg6ext.h
	put 644 share/bash-completion/completions system/completion/seg6*
	put 644 share/man/man1 tools/{seg6ping,seg6plan}/*.1
	put 644 share/man/man8 iproute2-patches/man/*.8 tools/*/*.8
	link share/man/man8/seg6ext-ip.8 ip-seg6ext.8
	link share/man/man8/seg6ext-tc.8 tc-seg6pfc.8
	put 644 share/seg6ext tools/wireshark/seg6ext.lua Documentation/netlink/specs/seg6ext.yaml \
		tools/seg6extd/alerts.yml
	put 644 share/doc/seg6ext Documentation/*.rst
	put 644 share/doc/seg6ext/examples Documentation/examples/*
	for unit in "${UNITS[@]}"; do
		fill_in "system/${unit##*/}.in" "$unit"
	done
}

reload_systemd()
{
	[[ $DESTDIR || ! -d /run/systemd/system ]] || systemctl daemon-reload
}

install_tools()
{
	tool_files
	reload_systemd
}

install_library()
{
	library_files
	[[ $DESTDIR || $PREFIX != /usr* ]] || ldconfig
}

install_module()
{
	local release file

	release=$(modinfo -F vermagic ./seg6ext.ko)
	release=${release%% *}
	file=$DESTDIR/lib/modules/$release/updates/seg6ext.ko
	install -D -m 644 seg6ext.ko "$file"
	# Stripping would take a signature off.
	[[ $(modinfo -F signer "$file") ]] || "${CROSS_COMPILE-}strip" --strip-debug "$file"
	[[ $DESTDIR ]] || depmod "$release"
}

remove_module()
{
	local file release

	for file in "$DESTDIR"/lib/modules/*/updates/seg6ext.ko; do
		rm "$file"
		rmdir --ignore-fail-on-non-empty "${file%/*}"
		release=${file%/updates/*}
		[[ $DESTDIR ]] || depmod "${release##*/}"
	done
}

remove_dkms()
{
	local source

	for source in "$DESTDIR"/usr/src/seg6ext-[0-9]*; do
		is_packaged "$source" && continue
		if [[ -z $DESTDIR && -d /var/lib/dkms/seg6ext/${source##*/seg6ext-} ]]; then
			dkms remove "seg6ext/${source##*/seg6ext-}" --all
		fi
		rm -r "$source"
	done
}

# The kernel that KDIR belongs to, which need not be the running one.
kernel_release()
{
	local dir

	for dir in /lib/modules/*; do
		[[ $dir/build -ef $KDIR ]] && echo "${dir##*/}" && return
	done
	die "no installed kernel has its headers in $KDIR: install them, or set KDIR"
}

install_dkms()
{
	local source=$DESTDIR/usr/src/seg6ext-$VERSION release

	if [[ -z $DESTDIR ]]; then
		release=$(kernel_release)
		! is_packaged /usr/src/seg6ext-* || die "remove the package seg6ext-dkms first"
		need_packages dkms
		# A copy from "make install" would hide the one that DKMS builds.
		remove_module
	fi
	remove_dkms
	find dkms.conf Kbuild kernel -path kernel/tests -prune -o \
		\( -name '*.[ch]' -o -name Kbuild -o -name dkms.conf \) ! -name '*.mod.c' \
		-exec install -D -m 644 {} "$source/{}" \;
	[[ $DESTDIR ]] || dkms install "seg6ext/$VERSION" -k "$release"
}

is_packaged()
{
	[[ -z $DESTDIR && $# -gt 0 ]] && dpkg-query -S "$1" >/dev/null 2>&1
}

uninstall()
{
	! is_packaged "$ROOT/lib/seg6ext" || die "$ROOT/lib/seg6ext belongs to a package; use apt"
	if [[ -z $DESTDIR && -e ${UNITS[0]} ]] && command -v systemctl >/dev/null; then
		[[ ! -d /run/systemd/system ]] || systemctl stop "${UNITS[@]##*/}"
		rm -f /etc/systemd/system/*.wants/seg6ext{,d}.service
	fi
	tool_files
	reload_systemd
	rdmacast_files
	library_files
	headers_files
	mpi_files
	rm -rf "$ROOT"/{lib,share,share/doc}/seg6ext "$ROOT/share/doc/librdmacast-dev"
	remove_module
	remove_dkms
}

for action in "${@:-}"; do
	[[ $DESTDIR || $EUID == 0 || ($action != @(module|dkms|uninstall) && -w $PREFIX) ]] ||
		die "this needs root, or DESTDIR"
	case $action in
	module | dkms | tools | library)
		"install_$action" ;;
	rdmacast | headers | mpi)
		"${action}_files" ;;
	uninstall)
		uninstall ;;
	*)
		die "usage: install.sh {module|dkms|tools|rdmacast|library|headers|mpi|uninstall}..." ;;
	esac
done
