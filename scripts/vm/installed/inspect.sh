#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# inspect.sh TEST: look at the installed files, from inside the chroot.
set -euo pipefail

OLD_RELEASE=5.10.0-1-amd64
RELEASE=$(find /lib/modules/ -mindepth 1 -maxdepth 1 ! -name "$OLD_RELEASE" -printf %f)

same()
{
	diff -u <(echo "$1") <(echo "$2")
}

module_has_version()
{
	[[ $(modinfo -k "$RELEASE" -F version seg6ext) =~ ^[0-9]+\.[0-9]+\.[0-9]+$ ]]
	same "$RELEASE" "$(modinfo -k "$RELEASE" -F vermagic seg6ext | cut -d' ' -f1)"
}

dkms_built_it()
{
	same "seg6ext/$(modinfo -k "$RELEASE" -F version seg6ext), $RELEASE, x86_64: installed" \
	     "$(dkms status)"
}

release_is_gone()
{
	same '' "$(find /usr/src /var/lib/dkms -name '*0.1.0*' -path '*seg6ext*'; dpkg --audit)"
	[[ $(modinfo -k "$RELEASE" -F version seg6ext) != 0.1.0 ]]
}

rdmacast_has_no_unit()
{
	rdmacast --help
	same '' "$(find /etc /usr -name 'seg6ext*.service' -o -name 'seg6ext*.ko*')"
}

# It has headers as far as DKMS can tell, but any build for it fails.
add_old_kernel()
{
	mkdir -p "/lib/modules/$OLD_RELEASE/build/include"
}

old_kernel_was_skipped()
{
	local status=0

	dkms build "seg6ext/$(modinfo -k "$RELEASE" -F version seg6ext)" -k "$OLD_RELEASE" ||
		status=$?
	rm -r "/lib/modules/${OLD_RELEASE:?}"
	same 77 "$status"
}

unit_comes_before_frr()
{
	local output

	output=$(SYSTEMD_LOG_LEVEL=debug systemd-analyze verify --man=no multi-user.target \
		 seg6ext.service frr.service 2>&1) || true
	grep 'Before: frr.service' <<<"$output"
	[[ $output != *'ordering cycle'* ]]
}

root_built_nothing()
{
	same '' "$(find /home/user ! -user user; find /root -name seg6ext)"
}

system_ip_is_untouched()
{
	same '' "$(dpkg --verify iproute2)"
	[[ $(command -v ip) -ef /bin/ip && $(command -v tc) -ef /sbin/tc ]]
	[[ $(ip sr help 2>&1) != *seg6ext* ]]
	[[ $(seg6ext-ip sr help 2>&1) == *seg6ext* ]]
	same '' "$(find /usr/local -name ip-route.8 -o -name ip-sr.8)"
}

manual_pages()
{
	local page prefix

	prefix=$(dirname "$(command -v rdmacast)")/..
	for page in rdmacast{,-perftest}.1 seg6p{ing,lan}.1 \
		    {seg6extd,ip-seg6ext,tc-seg6pfc,seg6ext-{ip,tc,state}}.8; do
		[[ $(zcat -f "$prefix/share/man/man${page##*.}/$page"*) == *'.SH NAME'* ]]
	done
}

# completes LINE WORDS: these are what Tab offers at the end of the line.
completes()
{
	# shellcheck disable=SC2016 # the inner shell expands these
	same "$2" "$(COMP_LINE=$1 bash -c '
		. /usr/share/bash-completion/bash_completion
		read -ra COMP_WORDS <<<"$COMP_LINE"
		[[ $COMP_LINE != *" " ]] || COMP_WORDS+=("")
		COMP_CWORD=$((${#COMP_WORDS[@]} - 1)) COMP_POINT=${#COMP_LINE}
		_completion_loader "$COMP_WORDS"
		read -r _ _ function _ < <(complete -p "$COMP_WORDS")
		"$function" "$COMP_WORDS"
		printf "%s\n" "${COMPREPLY[@]}" | LC_ALL=C sort -u | xargs' 2>&1)"
}

completion()
{
	completes 'seg6ext-ip nei' 'neighbor neighbour'
	completes 'seg6ext-ip -s sr m' 'monitor mrh'
	completes 'seg6ext-ip sr pfc p' 'peer port'
	completes 'seg6ext-ip sr group add ::1 s' 'size source source-qpn'
	completes 'seg6ext-ip sr bift neighbor add b' 'bfr-ids bift'
	completes 'seg6ext-ip route add ::1 encap seg6local action End.R' 'End.RGB End.Replicate'
	completes 'seg6ext-ip route add ::1 encap seg6local action End.MT al' 'allow allow-receivers'
	completes 'seg6ext-ip route add ff3e::1 encap mrh t' 'table tree'
	completes 'seg6ext-tc qd' qdisc
	completes 'seg6ext-tc qdisc add dev lo root seg' seg6pfc
	completes 'seg6ext-tc qdisc add dev lo root seg6pfc xo' 'xoff xon'
	completes 'seg6ext-state s' 'save show'
	completes 'rdmacast ' 'push recv send'
	completes 'rdmacast send file --p' '--port --proxy'
	completes 'rdmacast push a b --p' '--parallel --proxy'
	completes 'rdmacast recv file --p' --port
	completes 'seg6ext-ip sr bift channel del s' 'source subdomain'
	completes 'seg6ping --m' --mtu
	completes 'seg6plan --unicast ' 'frr none static'
	completes 'seg6plan /etc/hostn' /etc/hostname
}

leftovers()
{
	find / -xdev \( -path /home -o -path /usr/src/linux-\* \) -prune -o \
		\( -name '*seg6ext*' -o -name '*seg6p*' -o -name '*rdmacast*' \) -print
	grep seg6ext "/lib/modules/$RELEASE/modules.dep" || true
}

nothing_is_left()
{
	same '' "$(leftovers)"
}

only_own_files_are_left()
{
	same /etc/seg6ext "$(leftovers)"
	[[ -s /etc/seg6ext/setup.sh && ! -e /etc/seg6ext/saved.batch ]]
}

only_state_is_left()
{
	same /etc/seg6ext "$(leftovers)"
	[[ -s /etc/seg6ext/saved.batch ]]
}

"$1"
