#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The tests of the booted system.  $PHASE is "first", or "second" after the reboot.  It is
# "upgraded" after a first boot that release 0.1.0 made.
set -uo pipefail

PROXY=2001:db8:f0::1
EDGE=2001:db8:e0::1
SAVED=/etc/seg6ext/saved.batch
PARAMETERS=/sys/module/seg6ext/parameters

# Without seg6ext-state, whose mistakes it must show.
view()
{
	grep . "$PARAMETERS"/*
	seg6ext-ip -batch - <<-END | grep -E 'encap|^sr ' | sort
	route show table all
	nexthop show
	sr save
	END
	seg6ext-tc qdisc show | grep seg6pfc | sort
}

unit_loads_the_module()
{
	systemctl is-active seg6ext
	[[ -d $PARAMETERS && ! -e /home/user ]]
}

takes_a_plan_and_a_windows_file()
{
	printf 'paris london\n' >net.txt
	seg6plan net.txt --out plan --source paris --receivers london --mrh 232.1.1.1
	mkdir -p /etc/seg6ext
	cat plan/setup.sh /opt/installed/network.sh >/etc/seg6ext/setup.sh
	cp plan/paris.batch /etc/seg6ext
	printf '\xef\xbb\xbflink add wan2 type dummy\r\nlink add wan3 \\\r\n up type dummy' \
		>/etc/seg6ext/10-devices.batch
	seg6ext-state unload
	echo 'parameter mt_tlv_type=0x7a' >/etc/seg6ext/once.batch
	systemctl restart seg6ext
	rm /etc/seg6ext/once.batch
	[[ $(<"$PARAMETERS/mt_tlv_type") == 122 ]]
	seg6ext-ip route show 232.1.1.1 table local | grep 'encap mrh'
}

configure()
{
	echo 777 >"$PARAMETERS/mt_max_groups"
	seg6ext-ip -6 -batch - <<-END
	route add $EDGE encap seg6local action End.MT lookup 100 count dev core table 100
	route add $PROXY encap mt branches $EDGE lookup 100 dev core
	nexthop add id 5 encap seg6local action End.RGB dev sr0
	route add 2001:db8:b0::1 nhid 5
	sr group add 2001:db8:f0::2 group-qpn 9 source 2001:db8:1::2 source-qpn 17 \
		edge $EDGE receiver 2001:db8:2::2 qpn 18 va 0x1000 rkey 0x77
	END
	seg6ext-tc qdisc add dev wan3 root seg6pfc speed 10gbit
}

start_daemon()
{
	printf '%s\n' "serve $PROXY sources 2001:db8:1::/48" "edge $EDGE hosts 2001:db8::/32" \
		>/etc/seg6ext/seg6extd.conf
	systemctl enable --now seg6extd
	timeout 60 sh -c 'until ss -Hltn "sport = 18792" | grep .; do sleep 0.2; done'
}

rdmacast_copies_to_three_receivers()
{
	local n pids=() packets

	systemctl is-active seg6extd
	systemctl reload seg6extd
	rm -f copy?
	head -c 1000000 /dev/urandom >original
	for n in 2 3 4; do
		timeout 120 rdmacast recv "copy$n" --bind "2001:db8:$n::2" &
		pids+=($!)
	done
	timeout 60 sh -c 'until ss -Hltn "sport = 18791" | sed -n 3p | grep .; do sleep 0.2; done'
	timeout 120 rdmacast send original --bind 2001:db8:1::2 --proxy "$PROXY" \
		--to 2001:db8:2::2,2001:db8:3::2,2001:db8:4::2
	for n in 2 3 4; do
		wait "${pids[n - 2]}"
		cmp original "copy$n"
	done
	packets=$(seg6ext-ip -s -6 route show "$EDGE" table 100 | grep -oP 'packets \K[0-9]+')
	((packets >= 1000000 / 1024))
}

save()
{
	seg6ext-state save
	[[ $(stat -c %a "$SAVED") == 600 ]]
	cp "$SAVED" saved
	view | tee before
	grep 'rkey 0x0*77' before
}

restored_state_equals_saved()
{
	view | diff -u before -
}

# There are more parameters now, and "ip sr save" prints routes and states a group's size.
state_of_the_release_is_whole()
{
	cmp saved "$SAVED"
	view | sed -E 's/ size [0-9]+//' >after
	[[ -s before && -z $(grep -vxFf after before | tee /dev/stderr) ]]
}

sids_exist_before_frr()
{
	grep "^$EDGE .*encap" /run/routes-before-frr
}

bad_line_fails_the_unit_but_not_the_rest()
{
	seg6ext-ip -6 route del "$PROXY"
	echo 'route add nonsense' >/etc/seg6ext/00-bad.batch
	systemctl restart seg6ext && return 1
	systemctl is-failed seg6ext
	journalctl --sync
	journalctl -b -u seg6ext | grep '00-bad.batch:1: '
	journalctl -b -u seg6ext | grep 'errors: 1$'
	restored_state_equals_saved
}

unload_keeps_the_saved_file()
{
	seg6ext-state unload
	[[ ! -d $PARAMETERS ]]
	seg6ext-state save && return 1
	cmp saved "$SAVED"
}

run()
{
	local test status

	for test; do
		(set -ex; "$test") >output 2>&1
		status=$?
		if ((status)); then
			{ tail -n 20 output; journalctl -b -u seg6ext -o cat -n 10; } | sed 's/^/# /'
			printf 'not '
		fi
		echo "ok $PHASE boot: ${test//_/ }"
	done
}

cd /root || exit
case $PHASE in
first)	run unit_loads_the_module takes_a_plan_and_a_windows_file configure start_daemon \
	    rdmacast_copies_to_three_receivers save ;;
second)	run unit_loads_the_module restored_state_equals_saved rdmacast_copies_to_three_receivers \
	    sids_exist_before_frr bad_line_fails_the_unit_but_not_the_rest \
	    unload_keeps_the_saved_file ;;
upgraded)
	run unit_loads_the_module state_of_the_release_is_whole start_daemon \
	    rdmacast_copies_to_three_receivers ;;
*)	exit 1 ;;
esac
echo finished
