#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# packages.sh GROUP...: install the Debian packages that a make target lacks.
# The scripts that build iproute2, or boot a VM, ask for their own.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"

declare -A PACKAGES=(
	[tools]="make gcc libc6-dev libevent-dev libibverbs-dev libigraph-dev libmnl-dev
		 libarchive-dev libjansson-dev libsodium-dev libxxhash-dev pkgconf python3
		 libcsv-dev libgraphviz-dev libutf8proc-dev libxml2-dev libyaml-dev"
	[mpi]="libopenmpi-dev"
	[demo]="python3 iproute2 ibverbs-providers"
	[selftests]="python3 python3-scapy python3-yaml python3-jsonschema tshark iproute2
		     ibverbs-providers libibverbs-dev libmnl-dev smcroute igmpproxy ethtool nftables
		     iputils-ping socat iperf frr graphviz kmod procps python3-pyroute2
		     libopenmpi-dev openmpi-bin python3-mpi4py perftest openssh-client libwrap0"
	[bench]="linux-perf udpcast util-linux"
	[fuzz]="make clang libclang-rt-dev llvm libevent-dev libibverbs-dev libmnl-dev
		libsodium-dev libcsv-dev libutf8proc-dev"
	[kernel]="make gcc libc6-dev flex bison bc libelf-dev kmod xz-utils"
	[lint]="perl sparse shellcheck flake8 mypy lua-check python3-yaml python3-jsonschema"
	[docs]="python3-sphinx mandoc"
)

wanted=()
for group; do
	[[ -v PACKAGES[$group] ]] || die "unknown group '$group'; choose from: ${!PACKAGES[*]}"
	mapfile -t -O "${#wanted[@]}" wanted < <(xargs -n1 <<<"${PACKAGES[$group]}")
done
need_packages "${wanted[@]}"
