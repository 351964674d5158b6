#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# module.sh KERNEL [KBUILD-ARG...]: build seg6ext.ko for a kernel of kernel.sh,
# in build/module/KERNEL or $MODULE_DIR, and print the name of the file.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"

(($#)) || die "usage: module.sh KERNEL [KBUILD-ARG...]"
name=$1
shift
need_packages make gcc libelf-dev
[[ $name != 6.1 && $name != 6.1-* ]] || need_packages gcc-12
kernel=$("$TOP/scripts/build/kernel.sh" "$name")
dir=${MODULE_DIR:-$TOP/build/module/$name}
[[ $name == uml* ]] && set -- ARCH=um SEG6EXT_KUNIT=y "$@"

mkdir -p "$dir"
exec 9>"$dir.lock"
flock 9

# Kbuild puts objects next to their sources, so each kernel gets its own tree
# of links to the sources.
find "$dir" -xtype l -delete
(cd "$TOP" && find Kbuild kernel \( -name '*.[ch]' -o -name Kbuild \) ! -name '*.mod.c' \
	-printf "$TOP/%p\0" -printf "$dir/%p\0") |
	while read -rd '' source && read -rd '' link; do
		[[ $link -ef $source ]] && continue
		mkdir -p "${link%/*}"
		ln -sf "$source" "$link"
	done

# in_toolchain COMMAND...: with the kernel's own /usr, if it has one.
in_toolchain()
{
	local unshare=(unshare --mount)

	[[ -d $kernel/toolchain ]] || { "$@"; return; }
	((EUID == 0)) || unshare+=(--map-root-user)
	# shellcheck disable=SC2016 # the inner shell expands them
	"${unshare[@]}" sh -c 'mount --bind "$0" /usr && exec "$@"' "$kernel/toolchain" "$@"
}

# BTF needs the kernel's vmlinux, which Debian's headers do not include.
MAKEFLAGS='' in_toolchain make -s -j"$(nproc)" -C "$kernel/build" M="$dir" \
	CONFIG_DEBUG_INFO_BTF_MODULES= "$@" modules >&2
echo "$dir/seg6ext.ko"
