# SPDX-License-Identifier: GPL-2.0
#
# Print the commands that restore (verb=replace) or delete (verb=del) our routes
# and nexthops.  The input is lines of "ip -oneline", each after its family and
# its kind: first single nexthops, then their groups, then routes.

BEGIN {
	OURS = " encap (mt|rgb|mrh|seg6local action End\\.(MT|Replicate|RGB|X\\.PFC)) "
	STATUS = "^(dead|linkdown|offload|trap|unresolved|rt_offload|rt_trap|rt_offload_failed)$"
	TAKES_NAME = "^(dev|oif|deliver|table|lookup|proto)$"
}

# Words @from to @to, less those that only report.
function words(from, to,    i, text)
{
	for (i = from; i <= to; i++) {
		if ($i ~ TAKES_NAME) {
			text = text " " $i " " $(++i)
		} else if ($i == "segs" && $(i + 2) == "[") {
			# A stock seg6 path beside ours is shown as "segs 2 [ A B ]".
			text = text " segs " $(i += 3)
			while ($(++i) != "]" && i < to)
				text = text "," $i
		} else if ($2 == "nexthop" && ($i == "scope" || $i == "unbalanced_time")) {
			i++
		} else if ($i !~ STATUS) {
			text = text " " $i
		}
	}
	return text
}

# The position of a keyword, or 0.
function find(keyword,    i)
{
	for (i = 3; i <= NF; i++) {
		if ($i == keyword)
			return i
		if ($i ~ TAKES_NAME)
			i++
	}
	return 0
}

function value(keyword)
{
	return find(keyword) ? $(find(keyword) + 1) : ""
}

function keep_nexthop(id)
{
	if (!(id in kept) && verb == "replace")
		print nexthop[id]
	kept[id] = 1
}

# The kernel shows the paths of a route's nexthop object, but refuses them beside its id.
function route_by_id(    nhid, last, dev, text)
{
	nhid = find("nhid")
	last = find("nexthop") ? find("nexthop") - 1 : NF
	dev = find("dev")
	if (!dev || dev > last)
		return words(3, last)
	text = words(dev + 2, last)
	sub(/ onlink/, "", text)
	return words(3, nhid + 1) (find("tos") ? " tos " value("tos") : "") text
}

{
	gsub(/\\\t/, " ")
	ip = $1 == "any" ? "ip" : "ip " $1
}

$2 == "nexthop" {
	nexthop[$4] = ip " nexthop replace" words(3, NF)
	if ($0 ~ OURS) {
		ours[$4] = 1
		keep_nexthop($4)
		if (verb == "del")
			print "ip nexthop del id " $4
	} else if ($5 == "group") {
		count = split($6, members, "/")
		for (n = 1; n <= count; n++) {
			sub(/,.*/, "", members[n])
			if (members[n] in ours)
				ours[$4] = 1
		}
		if (!($4 in ours))
			next
		# A group cannot be restored without its stock members.
		for (n = 1; n <= count; n++)
			keep_nexthop(members[n])
		keep_nexthop($4)
	}
	next
}

# A route goes with its nexthop object, and one that expires is not meant to last.
find("nhid") ? verb == "del" || !(value("nhid") in ours) : $0 !~ OURS { next }
find("expires") && verb == "replace" { next }

{
	text = find("nhid") ? route_by_id() : words(3, NF)
	sub(/ expires -?[0-9]+sec/, "", text)
	# Routes that differ only in their paths would replace each other.
	prefix = $3 ~ /^(default$|.*[.:])/ ? $3 : $4
	key = $1 SUBSEP prefix SUBSEP value("from") SUBSEP value("tos") SUBSEP value("table") \
	      SUBSEP value("metric")
	print ip " route " (verb == "replace" && seen[key]++ ? "append" : verb) text
}
