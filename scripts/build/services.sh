#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Print a directory that holds the files of firewalld, NetworkManager,
# systemd-networkd, Prometheus and sshd, for the tests to run.  Installing
# them would start them on the host, so only their libraries are.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"

unpack()
{
	local deb

	private_apt host download firewalld python3-firewall network-manager systemd libsystemd-shared \
		prometheus openssh-server
	# Later releases of Debian give it a package of its own.
	private_apt host download promtool 2>/dev/null || true
	for deb in *.deb; do
		dpkg-deb -x "$deb" .
		rm "$deb"
	done
	# Debian 12's packages still have these outside /usr.
	[[ ! -d lib ]] || cp -a lib usr
}

need_packages dbus-daemon python3-dbus python3-gi python3-nftables libnm0 libndp0 libmm-glib0 \
	libteamdctl0 libbluetooth3 libcurl3-gnutls libjansson4 libip4tc2 libseccomp2
cache_entry "servers-$CODENAME" unpack
echo "$CACHE/servers-$CODENAME"
