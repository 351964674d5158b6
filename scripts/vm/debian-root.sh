#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# debian-root.sh [CODENAME]: put a new Debian system, by default of the host's release, in
# the cache, with systemd and a kernel and its headers, and print the name of its tar file.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/../build/lib.sh"

suite=${1-$CODENAME}
PACKAGES=systemd-sysv,udev,iproute2,linux-image-amd64,linux-headers-amd64,bash-completion,sudo

# Without the drivers that QEMU has no use for, depmod and copying are far quicker.
dpkg_options()
{
	echo force-unsafe-io
	printf 'path-exclude=*/lib/modules/*/kernel/%s\n' 'sound/*.ko*' 'drivers/*.ko*' 'fs/*.ko*'
	printf 'path-include=*/lib/modules/*/kernel/%s\n' 'drivers/virtio/*' 'fs/ext4/*' 'fs/jbd2/*' \
		'*/'{virtio_blk,veth,dummy,vrf,mbcache,rdma_rxe,autofs4}'.ko*' 'drivers/infiniband/core/*'
	printf 'path-exclude=/usr/share/locale/*\n'
}

bootstrap()
{
	local as_root=(env) sources

	say "Making a system of Debian $suite, once"
	need_packages mmdebstrap
	((EUID == 0)) || as_root=(sudo)
	sources=$(host_apt_sources) || die "apt has no Debian source"
	[[ $suite == "$CODENAME" ]] ||
		sources=$(awk -v suite="$suite" '$2 !~ /-/ { print $1, suite; exit }' <<<"$sources")
	awk '{ print "deb", $0, "main" }' <<<"$sources" >sources.list
	dpkg_options >dpkg.cfg
	{
		apt-config dump Acquire::http Acquire::https
		echo 'APT::Install-Recommends "false"; Acquire::Languages "none"; Acquire::Retries "3";'
	} >apt.conf
	mkdir -p etc/initramfs-tools/conf.d
	echo MODULES=list >etc/initramfs-tools/conf.d/qemu
	# shellcheck disable=SC2016 # mmdebstrap gives its hooks the root
	"${as_root[@]}" mmdebstrap --quiet --variant=apt --include="$PACKAGES" --format=tar \
		--dpkgopt=dpkg.cfg --aptopt=apt.conf --setup-hook='copy-in etc /' \
		--setup-hook='mkdir -p "$1/usr/share/initramfs-tools/modules.d"' \
		--setup-hook='printf "%s\n" virtio_pci virtio_blk ext4 crc32c_generic \
			      >"$1/usr/share/initramfs-tools/modules.d/qemu"' \
		"$suite" - sources.list >root.tar
}

entry=debian-root-$suite-$(sha256sum <"$0" | cut -c-8)
cache_entry "$entry" bootstrap >&2
echo "$CACHE/$entry/root.tar"
