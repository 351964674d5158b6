# SPDX-License-Identifier: GPL-2.0
#
# From "tc -raw qdisc show", print the commands that restore (verb=replace) or
# delete (verb=del) the seg6pfc qdiscs.  Restoring takes their mq and tbf parents too.

function restore(qdisc)
{
	if (!(qdisc in kind) || done[qdisc]++)
		return
	if (kind[qdisc] !~ /^(seg6pfc|mq|tbf)$/) {
		print "seg6ext-state: warning: the " kind[qdisc] " qdisc above seg6pfc (" qdisc \
		      ") is not saved; add it in a file of your own" >"/dev/stderr"
		return
	}
	restore(parent[qdisc])
	print "tc qdisc replace " place[qdisc] " " kind[qdisc] options[qdisc]
}

$1 == "qdisc" {
	gsub(/\[[0-9a-f]+\]/, "")
	qdisc = "dev " $5 " handle " $3
	kind[qdisc] = $2
	place[qdisc] = "dev " $5 " " ($6 == "root" ? $6 : $6 " " $7) " handle " $3
	if ($6 == "parent")
		parent[qdisc] = "dev " $5 " handle " substr($7, 1, index($7, ":"))
	options[qdisc] = ""
	# tbf's latency is its limit again, rounded.
	for (i = $6 == "root" ? 7 : 8; i <= NF; i++) {
		if ($i == "refcnt" || $i == "lat")
			i++
		else if ($i != "offloaded")
			options[qdisc] = options[qdisc] " " $i
	}
	if ($2 == "seg6pfc")
		ours[++count] = qdisc
}

END {
	for (n = 1; n <= count; n++) {
		if (verb == "del")
			print "tc qdisc del " place[ours[n]]
		else
			restore(ours[n])
	}
}
