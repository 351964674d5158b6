#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The test's /etc/seg6ext/setup.sh: four Soft-RoCE hosts, and a router that is their
# head and edge.  Soft-RoCE and the unit both work in the initial namespace, so all
# five share it, and their packets pass through a plain router outside.
#
#   host1 .. host4 ---- [ namespace "wire" ] ---- core: encap mt, End.MT
set -e

[ ! -e /run/netns/wire ] || exit 0
modprobe -a rdma_rxe ib_uverbs
echo 1 >/proc/sys/net/ipv6/conf/all/forwarding
echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad
ip netns add wire
ip netns exec wire sh -c 'cd /proc/sys/net/ipv6/conf
			  echo 1 >all/forwarding; echo 0 >default/accept_dad'

ip -6 -batch - <<END
link add core up type veth peer core netns wire
address add 2001:db8::2/64 dev core
route add 2001:db8::/44 via 2001:db8::1 table 100
END
ip -n wire -6 -batch - <<END
link set core up
address add 2001:db8::1/64 dev core
route add default via 2001:db8::2
END

for n in 1 2 3 4; do
	ip -6 -batch - <<-END
	link add host$n up type veth peer host$n netns wire
	address add 2001:db8:$n::2/64 dev host$n
	route add 2001:db8:f0::1 via 2001:db8:$n::1 table $n
	rule add from 2001:db8:$n::2 iif lo lookup $n
	END
	ip -n wire -batch - <<-END
	link set host$n up
	address add 2001:db8:$n::1/64 dev host$n
	END
	rdma link add "rxe$n" type rxe netdev "host$n"
done
