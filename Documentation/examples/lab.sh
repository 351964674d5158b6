# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash

# node NAME N: a router that owns 2001:db8:N::/48, with 2001:db8:N::1 on a dummy sr0.
node()
{
	ip netns add "$1"
	nodes+=("$1")
	ip netns exec "$1" sysctl -qw net.ipv6.conf.all.forwarding=1 \
		net.ipv6.conf.default.accept_dad=0
	ip -n "$1" -batch - <<-END
		link set lo up
		link add sr0 up type dummy
		address add 2001:db8:$2::1/128 dev sr0
	END
}

# wire UPPER LOWER N: a link from 2001:db8:0:N::1 to 2001:db8:0:N::2, whose devices are
# to-LOWER and to-UPPER.  UPPER routes 2001:db8:N::/48 over it, and LOWER everything.
wire()
{
	ip -n "$1" -batch - <<-END
		link add to-$2 up type veth peer name to-$1 netns $2
		address add 2001:db8:0:$3::1/64 dev to-$2
		route add 2001:db8:$3::/48 via 2001:db8:0:$3::2
	END
	ip -n "$2" -batch - <<-END
		link set to-$1 up
		address add 2001:db8:0:$3::2/64 dev to-$1
		route replace ::/0 via 2001:db8:0:$3::1
	END
}

# rdma_host ROUTER NAME PREFIX: a Soft-RoCE host at PREFIX::2.  Soft-RoCE works only in the
# initial namespace, so each host is a device there, with its own table that leads to the proxy.
rdma_host()
{
	local table=$((1000 + ${#hosts[@]}))

	ip -6 -batch - <<-END
		link add $2 up type veth peer name to-$2 netns $1
		address add $3::2/64 dev $2 nodad
		route add 2001:db8:ffff::/48 via $3::1 table $table
		rule add from $3::2 table $table pref 1000
	END
	hosts+=("$2")
	ip -n "$1" -batch - <<-END
		link set to-$2 up
		address add $3::1/64 dev to-$2
	END
	rdma link add "rxe-$2" type rxe netdev "$2"
}

# cable NODE DEVICE NODE DEVICE: a link without addresses.  A node that is new starts empty.
cable()
{
	local name

	for name in "$1" "$3"; do
		[[ -e /run/netns/$name ]] && continue
		ip netns add "$name"
		nodes+=("$name")
		ip netns exec "$name" sysctl -qw net.ipv6.conf.default.accept_dad=0
		ip -n "$name" link set lo up
	done
	ip -n "$1" link add "$2" up type veth peer name "$4" netns "$3"
	ip -n "$3" link set "$4" up
}

# ospf NODE FILE: run FRR's OSPFv3 with this configuration.  Its own files go to /run/frr/NODE.
ospf()
{
	local dir=/run/frr/$1

	install -d -o frr -g frr /run/frr "$dir"
	install -o frr "$2" "$dir/ospf6d.conf"
	ip netns exec "$1" /usr/lib/frr/zebra -d -N "$1" -P 0 -f /dev/null 2>"$1.zebra.log"
	ip netns exec "$1" /usr/lib/frr/ospf6d -d -N "$1" -P 0 -f "$dir/ospf6d.conf"
}

# as_user COMMAND...: run it without any privilege.
as_user()
{
	setpriv --reuid nobody --regid nogroup --clear-groups "$@"
}

# receive GROUP NODE...: each joins on mc-out, and writes the next datagram to NODE.txt.
receive()
{
	local name

	rm -f ./*.txt
	for name in "${@:2}"; do
		ip netns exec "$name" socat -u "UDP6-RECVFROM:5001,ipv6-join-group=[$1]:mc-out" \
			"CREATE:$name.txt" &
	done
	for name in "${@:2}"; do
		until grep -q " $1" <(ip -n "$name" maddress); do sleep 0.1; done
	done
}

# send NODE ADDRESS TEXT: send one datagram, and show what the receivers wrote.
send()
{
	ip netns exec "$1" socat -u - "UDP6-SENDTO:[$2]:5001" <<<"$3"
	wait
	grep -H . ./*.txt | cut -c3-
}

clean_up()
{
	local name table=1000

	for name in "${hosts[@]}"; do
		rdma link delete "rxe-$name"
		ip link del "$name"
		ip -6 rule del table $((table++))
	done
	for name in "${nodes[@]}"; do
		ip netns pids "$name" | xargs -r kill
	done
	for name in "${nodes[@]}"; do
		ip netns del "$name"
	done
	hosts=() nodes=()
}

cd "$(mktemp -d)" && chown nobody . || return
