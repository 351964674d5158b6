# SPDX-License-Identifier: ((GPL-2.0 WITH Linux-syscall-note) OR BSD-3-Clause)
---
name: seg6ext
protocol: genetlink-legacy
uapi-header: seg6ext.h
version: 1

doc: >-
  State of the seg6ext module that is not a route, and the attributes that its
  routes carry in RTA_ENCAP. Everything belongs to the caller's network
  namespace.

definitions:
  -
    type: const
    name: max-prefixes
    doc: With the next two, it keeps a route within the page that a dump may offer.
    value: 16
  -
    type: const
    name: max-branches
    value: 64
  -
    type: const
    name: max-responders
    value: 64
  -
    type: const
    name: max-groups
    value: 16384
  -
    type: const
    name: max-receivers
    value: 4096
  -
    type: const
    name: max-edge-receivers
    value: 1024
  -
    type: const
    name: max-ranges
    value: 768
  -
    type: const
    name: max-bifts
    value: 1024
  -
    type: const
    name: max-bift-neighbors
    value: 256
  -
    type: const
    name: max-neighbors
    value: 16384
  -
    type: const
    name: max-channels
    value: 16384
  -
    type: const
    name: max-link
    value: 1016
  -
    type: const
    name: max-tree-len
    value: 3328
  -
    type: const
    name: max-tree-packets
    value: 1024
  -
    type: const
    name: max-tenant
    value: 4095
  -
    type: const
    name: max-segs
    value: 8
  -
    type: const
    name: max-peers
    value: 1024
  -
    type: const
    name: max-learn-rules
    value: 64
  -
    type: const
    name: max-ports
    value: 256
  -
    type: const
    name: max-tenant-rules
    value: 256
  -
    type: const
    name: max-port-tenants
    value: 16
  -
    type: const
    name: service-port
    doc: >-
      TCP to this port of a proxy address goes to the head's own sockets. Local
      UDP to this port of a proxy or group may be a probe.
    value: 18792
  -
    type: const
    name: probe-protocol
    doc: The Next Header of a probe inside a tree; one for experiments.
    value: 253
  -
    type: const
    name: probe-magic
    value: 0x53365031
  -
    type: const
    name: answer-magic
    value: 0x53364131
  -
    type: const
    name: max-probe-path
    value: 68
  -
    type: const
    name: tree-children
    value: 0x80
  -
    type: const
    name: tree-last
    value: 0x40
  -
    type: const
    name: tree-link
    value: 0x3f
  -
    type: struct
    name: prefix
    doc: An IPv6 address, and how many of its bits count.
    members:
      -
        name: addr
        type: binary
        len: 16
        display-hint: ipv6
      -
        name: len
        type: u32
  -
    type: struct
    name: range
    doc: BFR-ids from first to last, inclusive.
    members:
      -
        name: first
        type: u16
      -
        name: last
        type: u16
  -
    type: struct
    name: probe
    doc: What starts the payload of a probe. Padding follows it, up to the size that is tried.
    members:
      -
        name: magic
        type: u32
        byte-order: big-endian
      -
        name: id
        type: u32
        byte-order: big-endian
        doc: Chosen by the sender, and repeated in the answers.
      -
        name: qpn
        type: u32
        byte-order: big-endian
        doc: The End.MT group whose edges are expected, or 0.
      -
        name: port
        type: u16
        byte-order: big-endian
        doc: Where the answers go. The root puts in the UDP source port.
      -
        name: flags
        type: u8
      -
        name: depth
        type: u8
        doc: How many links the path has.
      -
        name: source
        type: binary
        len: 16
        display-hint: ipv6
        doc: The source whose joins count besides those for any source.
      -
        name: path
        type: binary
        len: 136
        doc: The MRH links that the copy has taken, of 16 bits each.
  -
    type: struct
    name: probe-answer
    doc: A UDP answer to a probe. What follows it depends on the behaviour.
    members:
      -
        name: magic
        type: u32
        byte-order: big-endian
      -
        name: id
        type: u32
        byte-order: big-endian
      -
        name: behavior
        type: u8
      -
        name: flags
        type: u8
      -
        name: hops
        type: u16
        byte-order: big-endian
        doc: The routers that the probe has reached, not counting the root.
      -
        name: size
        type: u16
        byte-order: big-endian
        doc: The octets of the IPv6 packet that arrived.
      -
        name: base
        type: u16
        byte-order: big-endian
        doc: How many BFR-ids precede the first bit that follows.
      -
        name: bfr-id
        type: u32
        byte-order: big-endian
        doc: The router's own, or 0.
      -
        name: sid
        type: binary
        len: 16
        display-hint: ipv6
        doc: The address at which the probe arrived.
      -
        name: node
        type: binary
        len: 16
        display-hint: ipv6
        doc: The router's name as an End.MT node.
  -
    type: flags
    name: probe-flags
    name-prefix: seg6ext-probe-
    doc: What a probe asks for.
    entries:
      -
        name: quiet
        doc: Only the root and the leaves answer.
      -
        name: inline
        doc: The root has put it into the sender's own packet, which needs no deliver.
  -
    type: flags
    name: answer-flags
    name-prefix: seg6ext-answer-
    doc: What an answer says.
    entries:
      -
        name: root
        doc: It comes from the root, and says what the tree should reach.
      -
        name: leaf
        doc: Traffic would be delivered here.
      -
        name: bare
        doc: It speaks for a leaf behind a decap link, which is up.
      -
        name: edges
        doc: The addresses that follow are the group's edges, and not branches.
      -
        name: no-group
        doc: The head has no group with the probe's QPN.
      -
        name: falling-back
        doc: The MRH route sends its traffic by its fallback.
  -
    type: flags
    name: flavor
    doc: The flavours of RFC 8986.
    entries:
      -
        name: psp
        doc: Remove the SRH when Segments Left becomes 0.
      -
        name: usp
        doc: Remove an SRH that arrives with Segments Left 0.
      -
        name: usd
        doc: As the last segment, decapsulate IP and forward it.
  -
    type: enum
    name: behavior
    doc: What a route does.
    value-start: 1
    entries:
      -
        name: end-mt
        doc: The edge of an RDMA multicast tree.
      -
        name: end-replicate
        doc: A replication segment (RFC 9524).
      -
        name: mt
        doc: The head of an RDMA multicast tree.
      -
        name: end-rgb
        doc: A BIER router or egress.
      -
        name: rgb
        doc: A BIER ingress.
      -
        name: mrh
        doc: The ingress of a tree in a multicast routing header.
      -
        name: end-x-pfc
        doc: End.X, to a device that obeys tunnelled pauses.
  -
    type: enum
    name: tlvs
    doc: How edges learn their receivers.
    entries:
      -
        name: auto
        doc: Inline until a packet does not fit, then announce.
      -
        name: inline
        doc: Every packet lists the receivers.
      -
        name: announce
        doc: Separate packets list the receivers.
  -
    type: enum
    name: role
    doc: What a node does for a group.
    entries:
      -
        name: head
        doc: Configured with group-add.
      -
        name: transit
        doc: Learned by an End.Replicate SID.
      -
        name: edge
        doc: Learned by an End.MT SID.
  -
    type: enum
    name: waiting
    doc: Why a group cannot acknowledge all that was sent.
    value-start: 1
    entries:
      -
        name: behind
        doc: All are heard, and the one in behind has not confirmed everything.
      -
        name: unheard
        doc: >-
          Receivers have not been heard in this epoch. They are at or below
          those in missing, or else below the responders that were heard.
      -
        name: mismatch
        doc: Enough receivers are heard, but their digest is not the group's.
      -
        name: outdated
        doc: Those in missing answer as release 0.1.0 does, without a digest.
      -
        name: announcement
        doc: The edge has not been told of all its receivers.
  -
    type: enum
    name: event
    doc: What has happened in the network.
    value-start: 1
    entries:
      -
        name: learned
        doc: A SID met a group or a change of it, or a peer was learned.
      -
        name: expired
        doc: A learned group or peer was idle for too long.
      -
        name: stalled
        doc: Data is outstanding and nothing more gets confirmed.
      -
        name: resumed
        doc: A stalled group made progress.
      -
        name: too-big
        doc: A packet did not fit the MTU.
      -
        name: over-limit
        doc: A limit kept a group or a receiver from being learned.
      -
        name: storm
        doc: The watchdog ended a pause, and more are being ignored.
      -
        name: storm-over
        doc: Pauses are obeyed again.
      -
        name: peer-down
        doc: Three probes in a row went unanswered.
      -
        name: peer-up
        doc: A peer answered a probe, for the first time or again.
      -
        name: headroom
        doc: The room above xoff is less than the peers have in flight.
  -
    type: enum
    name: trust
    doc: What gives a packet its priority in the seg6pfc qdisc.
    entries:
      -
        name: dscp
        doc: Its DSCP, by the dscp-map.
      -
        name: pcp
        doc: The priority in its VLAN tag; without a tag, its DSCP.

attribute-sets:
  -
    name: encap
    doc: >-
      The content of RTA_ENCAP when RTA_ENCAP_TYPE is the encap-type of
      info-get. A behaviour refuses the attributes of others. Whatever a dump
      holds may be sent back. The numbers avoid those of the type's owner.
    attributes:
      -
        name: ila-locator
        type: u64
        doc: >-
          In dumps, 0 while the type is ILA's, since readers that take the route
          for ILA fail without it. Ignored in requests.
      -
        name: behavior
        type: u32
        value: 64
        enum: behavior
      -
        name: allow
        type: binary
        multi-attr: true
        struct: prefix
        checks:
          exact-len: 20
        doc: Outer sources to serve. Without it, all.
      -
        name: table
        type: u32
        checks:
          min: 1
        doc: Routing table for the packets that the behaviour sends on.
      -
        name: count
        type: flag
        doc: Keep counters for this route.
      -
        name: counters
        type: nest
        nested-attributes: counters
        doc: In dumps of routes that count. Ignored in requests.
      -
        name: node
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: The node's name in TLVs and responses. Without it, the SID.
      -
        name: upstream
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: Tunnel aggregated responses to this address.
      -
        name: allow-receiver
        type: binary
        multi-attr: true
        struct: prefix
        checks:
          exact-len: 20
        doc: Receivers that TLVs may name. Without it, all.
      -
        name: hmac-require
        type: flag
        doc: Drop packets that lack a valid SRH HMAC.
      -
        name: hmac-key
        type: u32
        checks:
          min: 1
        doc: Sign the SRH with this key of `ip sr hmac`.
      -
        name: cnp-window
        type: u32
        checks:
          min: 1
          max: 1000000
        doc: Microseconds over which CNPs are merged. Without it, 50.
      -
        name: cnp-adaptive
        type: flag
        doc: Let the CNP window follow the congestion.
      -
        name: branch
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        multi-attr: true
        doc: Where copies go. A head without any sends one to each edge of the group.
      -
        name: responder
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        multi-attr: true
        doc: Whose responses are merged. Without it, the branches.
      -
        name: deliver
        type: u32
        checks:
          min: 1
        doc: Index of the device on which decapsulated packets arrive.
      -
        name: bfr-ids
        type: binary
        doc: The egresses, as an array of up to max-ranges struct range.
      -
        name: subdomain
        type: u32
        checks:
          max: 255
        doc: The BIER sub-domain. Without it, 0.
      -
        name: inline
        type: flag
        doc: Put the option into the packet instead of wrapping it.
      -
        name: ttl
        type: u32
        checks:
          min: 1
          max: 255
        doc: The BIER TTL to start with. Without it, 64.
      -
        name: tree
        type: binary
        doc: >-
          Up to max-tree-len octets; the links in depth-first order, the
          siblings ascending. Each is one octet, of 0x80 if the links beyond it
          come next, 0x40 if it has no further sibling, and its number; or 0,
          and the number in two more octets, the high one first.
      -
        name: max-header
        type: u32
        checks:
          min: 8
          max: 2048
        doc: >-
          Split the tree so that no routing header has more octets. Without it,
          what the route's device has to spare beside a datagram of 1280.
      -
        name: narrow
        type: flag
        doc: >-
          Use only 6-bit pointers, for nodes that do not join N-Branches and
          S-Branches+.
      -
        name: packets
        type: u32
        doc: >-
          In dumps, the packets that each datagram becomes. Ignored in requests.
      -
        name: header-sizes
        type: binary
        doc: >-
          In dumps, the routing header sizes of the first 64 of them, as an
          array of u16. Ignored in requests.
      -
        name: nh6
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: The neighbour to forward to.
      -
        name: oif
        type: u32
        doc: Index of its device.
      -
        name: flavors
        type: u32
        enum: flavor
      -
        name: tenant
        type: u32
        checks:
          max: max-tenant
        doc: Of the packets that pass, and of pauses that end here. Without it, 0.
      -
        name: missing-device
        type: string
        checks:
          max-len: 15
        doc: >-
          In dumps, the name of the device of deliver or oif while no device has
          that name. A request with it makes a route that waits for one.
      -
        name: path
        type: binary
        multi-attr: true
        doc: >-
          A branch, and then up to max-segs segments that its copies visit in a
          tunnel, as an array of IPv6 addresses.
      -
        name: context
        type: binary
        multi-attr: true
        struct: prefix
        checks:
          exact-len: 20
        doc: Next SIDs that select where a leaf delivers, by their own routes.
      -
        name: hop-threshold
        type: u32
        checks:
          max: 255
        doc: Drop packets that arrive with a lower hop limit.
      -
        name: bsl
        type: u32
        doc: >-
          The bit string length to send with. Without it, that of the sub-
          domain's table with the lowest id.
      -
        name: repair
        type: u32
        doc: >-
          The octets of memory in which each group may keep requests, to repair
          losses from; 0 for none. The default is 4 MiB.
      -
        name: joined
        type: flag
        doc: Send each datagram to the egresses of its channels, besides any bfr-ids.
      -
        name: fallback
        type: u32
        checks:
          min: 1
        doc: The routing table whose route for the group serves while the tree is broken.
      -
        name: falling-back
        type: flag
        doc: In dumps, while the fallback serves. Ignored in requests.
  -
    name: counters
    doc: Counters of one route.
    attributes:
      -
        name: pad
        type: pad
      -
        name: packets
        type: u64
        doc: Packets served.
      -
        name: bytes
        type: u64
        doc: Their size on arrival, from the IP header on.
      -
        name: errors
        type: u64
        doc: Packets dropped.
  -
    name: info
    doc: Facts about the loaded module.
    attributes:
      -
        name: encap-type
        type: u32
        doc: The lwtunnel encapsulation type that the module borrows.
  -
    name: stat
    doc: One counter of the namespace.
    attributes:
      -
        name: pad
        type: pad
      -
        name: name
        type: string
        doc: Counters of dropped packets start with "drop_".
      -
        name: value
        type: u64
  -
    name: group
    doc: >-
      An RDMA multicast group, as one role of this node sees it. In a group of
      IPv4 hosts, the proxy, the source and the receivers are IPv4-mapped.
    attributes:
      -
        name: pad
        type: pad
      -
        name: proxy
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
      -
        name: qpn
        type: u32
        checks:
          min: 2
          max: 0xffffff
        doc: The designated QPN.
      -
        name: source
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
      -
        name: source-qpn
        type: u32
        checks:
          min: 2
          max: 0xffffff
      -
        name: tlvs
        type: u32
        enum: tlvs
      -
        name: receiver
        type: nest
        multi-attr: true
        nested-attributes: receiver
        doc: The configured receivers of a head.
      -
        name: role
        type: u32
        enum: role
      -
        name: sid
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: The SID that learned the group.
      -
        name: epoch
        type: u32
        doc: >-
          The low 16 bits of the epoch, which are the SRH Tag. It is 0 only
          under a head that knows only the draft.
      -
        name: announced
        type: flag
        doc: The receivers travel in announcements.
      -
        name: size
        type: u32
        doc: >-
          Receivers of the group (head) or of this edge. In a request, how many
          the group is to have: it changes only once further joins have brought
          it to that size.
      -
        name: heard
        type: u32
        doc: Receivers that the responses so far speak for.
      -
        name: highest-psn
        type: u32
        doc: The highest PSN forwarded. Absent before the first.
      -
        name: confirmed-psn
        type: u32
        doc: The PSN last acknowledged upstream. Absent before the first.
      -
        name: idle
        type: u32
        doc: Milliseconds since the last request.
      -
        name: stalled
        type: flag
      -
        name: behind
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: The responder that the group waits for, if one can be named.
      -
        name: congested
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: The responder with the most CNPs in the last window.
      -
        name: cnp-window
        type: u32
        doc: The present CNP window in microseconds.
      -
        name: packet-size
        type: u32
        doc: Size of the last packet that did not fit the MTU.
      -
        name: mtu
        type: u32
        doc: The MTU that it did not fit.
      -
        name: requests
        type: u64
        doc: Requests since the receivers last changed, retransmissions included.
      -
        name: retransmissions
        type: u64
      -
        name: responder
        type: nest
        multi-attr: true
        nested-attributes: responder
      -
        name: more
        type: flag
        doc: >-
          The next message of the dump continues this group's receivers and
          responders.
      -
        name: event
        type: u32
        enum: event
      -
        name: limit-name
        type: string
        doc: The limit that was reached.
      -
        name: limit
        type: u32
        doc: Its value.
      -
        name: waiting
        type: u32
        enum: waiting
        doc: Why the group cannot acknowledge all that was sent. Absent if it can.
      -
        name: missing
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        multi-attr: true
        doc: The first eight of the responders or edges that are at fault.
      -
        name: missing-count
        type: u32
        doc: How many are at fault in all.
      -
        name: stranger
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: A node that answered in this epoch, but that the head does not know.
      -
        name: renewals
        type: u32
        doc: New epochs since the receivers last changed.
      -
        name: direct
        type: flag
        doc: In this epoch only the edges and the head merge, and upstream is not used.
      -
        name: pruned
        type: flag
        doc: The group has no receiver below this node.
      -
        name: draft-size
        type: u32
        doc: The size that an unfinished change has stated.
      -
        name: draft-count
        type: u32
        doc: How many receivers that change has so far.
      -
        name: kept
        type: u32
        doc: Requests that this node keeps for repairs.
      -
        name: kept-bytes
        type: u32
        doc: The memory that they take.
      -
        name: repairs
        type: u64
        doc: Packets that this node has sent from the kept requests.
      -
        name: token
        type: u64
        doc: >-
          Unless it is 0, the secret of a program that manages the group. A
          request with a token is refused with EACCES if the group exists with
          another or none. A group shares no queue pair with another of its proxy
          if either has a token; that is EADDRINUSE. The token is dumped only to
          holders of CAP_NET_ADMIN.
      -
        name: managed
        type: flag
        doc: The group has a token. It is its program's business, and is not saved.
      -
        name: culprit
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: >-
          At the head of a group that is stalled, the receiver that an
          edge has named. Each new one repeats the stalled event.
      -
        name: next-psn
        type: u32
        doc: >-
          Of a managed group whose source has sent, the PSN after its highest.
          It outlasts a change of the receivers, so that a new one can be told.
  -
    name: receiver
    doc: >-
      A receiver of a configured group. va and rkey come together, and are dumped
      only to holders of CAP_NET_ADMIN.
    attributes:
      -
        name: pad
        type: pad
      -
        name: addr
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
      -
        name: edge
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: The SID or node address of the edge that serves it.
      -
        name: qpn
        type: u32
        checks:
          min: 2
          max: 0xffffff
      -
        name: va
        type: u64
        doc: Added to the virtual address of each RDMA WRITE.
      -
        name: rkey
        type: u32
        doc: Replaces the key of each WRITE and SEND with invalidate.
  -
    name: responder
    doc: A receiver or a downstream node whose responses are merged.
    attributes:
      -
        name: addr
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
      -
        name: qpn
        type: u32
        doc: At an edge.
      -
        name: count
        type: u32
        doc: Receivers that it speaks for. 0 until it is heard in this epoch.
      -
        name: psn
        type: u32
        doc: The PSN it confirmed. Absent until it is heard.
      -
        name: lag
        type: u32
        doc: Packets forwarded beyond psn. Absent until it is heard.
      -
        name: last-heard
        type: u32
        doc: Milliseconds since its last ACK or NAK. Absent until it is heard.
      -
        name: naks
        type: u32
        doc: Sequence and fatal NAKs.
      -
        name: rnrs
        type: u32
      -
        name: cnps
        type: u32
      -
        name: slowest
        type: u32
        doc: Milliseconds for which the group waited for it.
      -
        name: syndrome
        type: u32
        doc: AETH syndrome of the NAK that it has outstanding, if any.
      -
        name: pruned
        type: flag
        doc: It has said in this epoch that it has no receivers.
      -
        name: repairs
        type: u32
        doc: Packets that it was sent from the kept requests.
  -
    name: bift
    doc: A bit index forwarding table (RFC 8279), for one set of one sub-domain.
    attributes:
      -
        name: id
        type: u32
        checks:
          max: 0xfffff
        doc: The BIFT-id in packets.
      -
        name: bsl
        type: u32
        doc: 64, 128, 256, 512 or 1024 bits.
      -
        name: subdomain
        type: u32
        checks:
          max: 255
        doc: Without it, 0.
      -
        name: si
        type: u32
        doc: The set, of BFR-ids si * bsl + 1 to (si + 1) * bsl. Without it, 0.
      -
        name: bfr-id
        type: u32
        checks:
          min: 1
          max: 65535
        doc: This node's. It may belong to another set.
      -
        name: managed
        type: flag
        doc: A program keeps it and its neighbours current, so they are not saved.
  -
    name: neighbor
    doc: A BIER neighbour in one table.
    attributes:
      -
        name: bift
        type: u32
        checks:
          max: 0xfffff
      -
        name: sid
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
      -
        name: bfr-ids
        type: binary
        doc: >-
          The egresses reached through it, as an array of struct range.
          Neighbours that share one are equal-cost paths.
      -
        name: counters
        type: nest
        nested-attributes: counters
        doc: Copies for it. They survive a replace.
      -
        name: managed
        type: flag
        doc: In replies, if its table is managed.
  -
    name: channel
    doc: >-
      The egresses that have joined a group, for the routes with joined. It is
      soft state, and never saved.
    attributes:
      -
        name: group
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: An IPv4 address is mapped, here and in source.
      -
        name: source
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: Without it, any source.
      -
        name: subdomain
        type: u32
        checks:
          max: 255
        doc: Without it, 0.
      -
        name: bfr-ids
        type: binary
        doc: The egresses, as an array of up to max-ranges struct range.
  -
    name: fallback
    doc: Which way the traffic of an MRH route with a fallback takes.
    attributes:
      -
        name: group
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: An address that the route serves. One of IPv4 is mapped.
      -
        name: ifindex
        type: u32
        doc: The route's device. Without it, whichever the routing table chooses.
      -
        name: active
        type: flag
        doc: Use the fallback. Without it, the tree.
  -
    name: link
    doc: >-
      A link that trees name by its number. It has via and ifindex, or is local.
      It is deleted with its device.
    attributes:
      -
        name: number
        type: u32
        checks:
          min: 1
          max: max-link
      -
        name: via
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: The neighbour's address on that device.
      -
        name: ifindex
        type: u32
      -
        name: decap
        type: flag
        doc: Where the neighbour is a leaf, send it the bare datagram.
      -
        name: local
        type: flag
        doc: The link means delivery on this node.
      -
        name: counters
        type: nest
        nested-attributes: counters
        doc: Copies for it. They survive a replace.
  -
    name: mrh
    doc: How a namespace treats multicast routing headers.
    attributes:
      -
        name: deliver
        type: u32
        doc: >-
          Index of the device on which decapsulated datagrams arrive; 0 for
          none.
      -
        name: allow
        type: binary
        multi-attr: true
        struct: prefix
        checks:
          exact-len: 20
        doc: Outer sources to serve. A single ::/0 removes the filter.
      -
        name: missing-device
        type: string
        doc: Instead of deliver, that device's name while no device has it.
  -
    name: peer
    doc: >-
      An upstream End.X.PFC SID that is paused by tunnel. It is deleted with its
      device.
    attributes:
      -
        name: pad
        type: pad
      -
        name: sid
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
      -
        name: ifindex
        type: u32
        doc: The device whose queues it feeds.
      -
        name: tenant
        type: u32
        checks:
          max: max-tenant
        doc: Whose queues. Without it, 0.
      -
        name: seg
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        multi-attr: true
        doc: >-
          Up to max-segs segments to visit before the SID, in that order.
          Without any, the tunnel has no SRH.
      -
        name: speed
        type: u64
        doc: >-
          Bits per second at which the peer counts quanta and can send. Without
          it, the speed of the qdisc.
      -
        name: probe
        type: u32
        checks:
          min: 10000
        doc: Microseconds between probes. Without it, none.
      -
        name: dscp
        type: u32
        checks:
          max: 63
        doc: Of the tunnel. Without it, 48.
      -
        name: flowlabel
        type: u32
        checks:
          max: 0xfffff
        doc: Of the tunnel. Without it, 0.
      -
        name: learned
        type: flag
      -
        name: expires
        type: u32
        doc: Milliseconds that a learned peer has left.
      -
        name: unreachable
        type: flag
        doc: Its probes go unanswered.
      -
        name: rtt
        type: u32
        doc: The round trip in microseconds, once measured.
      -
        name: paused
        type: u32
        doc: The priorities that it is being told to pause, one bit each.
      -
        name: pauses
        type: u64
        doc: Frames sent to it that paused a priority.
      -
        name: resumes
        type: u64
        doc: Frames sent to it that resumed one.
  -
    name: learn
    doc: >-
      A rule that makes peers from the SRHs of arriving packets. Its peers get
      its options, and are deleted with it.
    attributes:
      -
        name: pad
        type: pad
      -
        name: prefix
        type: binary
        struct: prefix
        checks:
          exact-len: 20
        doc: Where the End.X.PFC SIDs are.
      -
        name: ifindex
        type: u32
      -
        name: tenant
        type: u32
        checks:
          max: max-tenant
      -
        name: speed
        type: u64
        doc: >-
          Bits per second at which the peer counts quanta and can send. Without
          it, the speed of the qdisc.
      -
        name: probe
        type: u32
        checks:
          min: 10000
        doc: Microseconds between probes. Without it, none.
      -
        name: dscp
        type: u32
        checks:
          max: 63
        doc: Of the tunnel. Without it, 48.
      -
        name: flowlabel
        type: u32
        checks:
          max: 0xfffff
        doc: Of the tunnel. Without it, 0.
      -
        name: timeout
        type: u32
        checks:
          min: 1
          max: 86400000
        doc: >-
          Milliseconds without a packet after which a peer expires. Without it,
          60000.
      -
        name: limit
        type: u32
        checks:
          min: 1
          max: max-peers
        doc: Peers at most. Without it, 64.
  -
    name: port
    doc: >-
      A device that exchanges IEEE 802.1Qbb frames with its neighbour. It is
      deleted with the device.
    attributes:
      -
        name: pad
        type: pad
      -
        name: ifindex
        type: u32
      -
        name: tenant
        type: u32
        checks:
          max: max-tenant
        doc: Whose queues on other devices it feeds. Without it, 0.
      -
        name: rx
        type: u32
        checks:
          max: 1
        doc: 1, the default, to obey its pauses; else 0.
      -
        name: tx
        type: u32
        checks:
          max: 1
        doc: 1, the default, to send it pauses; else 0.
      -
        name: speed
        type: u64
        doc: >-
          Bits per second at which the neighbour counts quanta. Without it, the
          link's.
      -
        name: paused
        type: u32
        doc: The priorities that it is being told to pause, one bit each.
      -
        name: pauses
        type: u64
        doc: Frames sent to it that paused a priority.
      -
        name: resumes
        type: u64
        doc: Frames sent to it that resumed one.
      -
        name: auto-speed
        type: flag
        doc: The speed was not given, and is the link's.
      -
        name: tenants
        type: u32
        multi-attr: true
        checks:
          max: max-tenant
        doc: Instead of tenant, up to max-port-tenants of them.
      -
        name: all-tenants
        type: flag
        doc: Instead of tenant, it feeds the queues of all.
  -
    name: tenant
    doc: >-
      A rule that gives a tenant to packets that passed no End.X.PFC SID. It has
      fwmark or dst. A mark wins over a prefix, and a longer prefix over a
      shorter.
    attributes:
      -
        name: id
        type: u32
        checks:
          max: max-tenant
      -
        name: ifindex
        type: u32
      -
        name: fwmark
        type: u32
      -
        name: dst
        type: binary
        struct: prefix
        checks:
          exact-len: 20
        doc: Of the outermost header. IPv4 is mapped into ::ffff:0:0/96.
  -
    name: queue
    doc: One priority of one tenant in a seg6pfc qdisc. Sizes are in octets.
    attributes:
      -
        name: pad
        type: pad
      -
        name: ifindex
        type: u32
      -
        name: handle
        type: u32
        doc: Of the qdisc. A request needs it only if the device has several.
      -
        name: tenant
        type: u32
        checks:
          max: max-tenant
      -
        name: priority
        type: u32
        checks:
          max: 7
      -
        name: lossless
        type: flag
      -
        name: depth
        type: u32
      -
        name: peak
        type: u32
      -
        name: limit
        type: u32
      -
        name: xoff
        type: u32
        doc: Of a lossless queue.
      -
        name: xon
        type: u32
        doc: Of a lossless queue.
      -
        name: packets
        type: u64
        doc: Dequeued.
      -
        name: bytes
        type: u64
      -
        name: drops
        type: u64
      -
        name: marks
        type: u64
        doc: ECN marks.
      -
        name: pauses-in
        type: u64
        doc: Received, by tunnel or for the whole port; resumes are not counted.
      -
        name: pauses-out
        type: u64
        doc: Sent because of it, to all peers and ports.
      -
        name: time-paused
        type: u64
        doc: Microseconds.
      -
        name: paused
        type: flag
      -
        name: congested
        type: flag
        doc: It has passed xoff, and not yet fallen below xon.
      -
        name: storm
        type: flag
        doc: The watchdog is ignoring its pauses.
  -
    name: pfc
    doc: An event of flow control.
    attributes:
      -
        name: event
        type: u32
        enum: event
      -
        name: ifindex
        type: u32
      -
        name: tenant
        type: u32
        doc: Absent for a storm on the whole port.
      -
        name: sid
        type: binary
        display-hint: ipv6
        checks:
          exact-len: 16
        doc: Of a peer.
      -
        name: priorities
        type: u32
        doc: Of a storm, one bit each.
      -
        name: needed
        type: u32
        doc: Octets that the peers have in flight.
      -
        name: headroom
        type: u32
        doc: Octets between xoff and the limit.
  -
    name: qdisc
    doc: >-
      The content of TCA_OPTIONS for the seg6pfc qdisc. A change keeps what it
      leaves out. Dumps have xoff, xon and ecn only if they are fixed.
    attributes:
      -
        name: pad
        type: pad
      -
        name: speed
        type: u64
        doc: >-
          Bits per second at which quanta are counted. At first, and for 0, the
          link's.
      -
        name: lossless
        type: u32
        checks:
          max: 255
        doc: >-
          The priorities that send pauses, one bit each. At first, priority 3.
      -
        name: dscp-map
        type: binary
        checks:
          exact-len: 64
        doc: >-
          The priority of each DSCP, in 64 octets; 255 keeps the present one. At
          first, DSCP / 8.
      -
        name: limit
        type: u32
        doc: >-
          Octets in a lossless queue. At first, and for 0, 100 ms at speed,
          within 256 KiB and 64 MiB.
      -
        name: xoff
        type: u32
        doc: >-
          Depth that pauses the feeders, and the limit of other queues. At
          first, and for 0, it follows the probes, or is half the limit.
      -
        name: xon
        type: u32
        doc: >-
          Depth that resumes them. At first, and for 0, three quarters of xoff.
      -
        name: ecn
        type: u32
        doc: >-
          Depth above which packets are marked; 0xffffffff for never. At first,
          and for 0, a tenth of ecn-max.
      -
        name: watchdog
        type: u32
        doc: >-
          Microseconds that a pause may last; 0 for no limit. At first, 1000000.
      -
        name: auto-speed
        type: flag
        doc: In dumps, the speed was not given. Ignored in requests.
      -
        name: auto-limit
        type: flag
        doc: In dumps, the limit was not given. Ignored in requests.
      -
        name: ecn-max
        type: u32
        doc: >-
          Depth above which every packet is marked. At first, and for 0, ecn if
          that is fixed, or else half of xoff but at most 1500 KiB.
      -
        name: ecn-probability
        type: u32
        checks:
          max: 100
        doc: >-
          Percentage of packets that are marked just below ecn-max. It rises
          from 0 at ecn. At first, and for 0, 10.
      -
        name: trust
        type: u32
        enum: trust
        doc: At first, dscp.
      -
        name: set-priority
        type: u32
        checks:
          max: 1
        doc: >-
          1 to give each packet its queue's priority as socket priority, and in
          its VLAN tag. At first, 0.
  -
    name: xstats
    doc: The content of TCA_STATS_APP for the seg6pfc qdisc.
    attributes:
      -
        name: queue
        type: nest
        multi-attr: true
        nested-attributes: queue
        doc: The first 12 queues that queue-get would dump.

operations:
  list:
    -
      name: info-get
      doc: Ask which encapsulation type the routes use.
      attribute-set: info
      do:
        reply:
          attributes:
            - encap-type
    -
      name: stat-get
      doc: Get one counter by its name, or dump them all.
      attribute-set: stat
      do:
        request:
          attributes:
            - name
        reply: &stat-reply
          attributes:
            - name
            - value
      dump:
        reply: *stat-reply
    -
      name: group-add
      doc: Configure a group at its head.
      attribute-set: group
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - proxy
            - qpn
            - source
            - source-qpn
            - tlvs
            - receiver
            - size
            - token
    -
      name: group-replace
      doc: Configure a group, whether or not it exists, in a new epoch.
      attribute-set: group
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - proxy
            - qpn
            - source
            - source-qpn
            - tlvs
            - receiver
            - size
            - token
    -
      name: group-del
      doc: Forget a group, configured or learned.
      attribute-set: group
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - proxy
            - qpn
            - token
    -
      name: group-flush
      doc: Forget all groups, configured and learned.
      attribute-set: group
      flags: [uns-admin-perm]
      do: {}
    -
      name: group-join
      doc: Add receivers, in a new epoch.
      attribute-set: group
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - proxy
            - qpn
            - receiver
            - size
    -
      name: group-leave
      doc: Remove receivers, named by addr alone, in a new epoch.
      attribute-set: group
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - proxy
            - qpn
            - receiver
    -
      name: group-get
      doc: >-
        Get the configured group with this key, or with sid the one that this
        SID has learned. A reply that has more holds only the first receivers
        and responders. A dump has all of them, for configured groups and then
        learned ones. It is marked NLM_F_DUMP_INTR if a group changed between
        two of its messages.
      attribute-set: group
      do:
        request:
          attributes:
            - proxy
            - qpn
            - sid
        reply: &group-reply
          attributes:
            - proxy
            - qpn
            - source
            - source-qpn
            - tlvs
            - receiver
            - role
            - sid
            - epoch
            - announced
            - size
            - heard
            - highest-psn
            - confirmed-psn
            - idle
            - stalled
            - behind
            - congested
            - cnp-window
            - packet-size
            - mtu
            - requests
            - retransmissions
            - responder
            - more
            - waiting
            - missing
            - missing-count
            - stranger
            - renewals
            - direct
            - pruned
            - draft-size
            - draft-count
            - kept
            - kept-bytes
            - repairs
            - token
            - managed
            - culprit
            - next-psn
      dump:
        request:
          attributes:
            - proxy
            - qpn
        reply: *group-reply
    -
      name: group-ntf
      doc: Something happened to a group.
      attribute-set: group
      mcgrp: monitor
      event:
        attributes:
          - event
          - proxy
          - qpn
          - role
          - sid
          - epoch
          - announced
          - size
          - heard
          - highest-psn
          - confirmed-psn
          - idle
          - stalled
          - behind
          - congested
          - cnp-window
          - packet-size
          - mtu
          - requests
          - retransmissions
          - waiting
          - missing
          - missing-count
          - stranger
          - renewals
          - direct
          - pruned
          - kept
          - kept-bytes
          - repairs
          - culprit
          - limit-name
          - limit
    -
      name: bift-add
      doc: Add a table.
      attribute-set: bift
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - id
            - bsl
            - subdomain
            - si
            - bfr-id
            - managed
    -
      name: bift-replace
      doc: Add a table, or change it in one step.
      attribute-set: bift
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - id
            - bsl
            - subdomain
            - si
            - bfr-id
            - managed
    -
      name: bift-del
      doc: Delete a table. Its neighbours go with it.
      attribute-set: bift
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - id
    -
      name: bift-flush
      doc: Delete them all.
      attribute-set: bift
      flags: [uns-admin-perm]
      do: {}
    -
      name: bift-get
      doc: Get one by its key, or dump them all.
      attribute-set: bift
      do:
        request:
          attributes:
            - id
        reply: &bift-reply
          attributes:
            - id
            - bsl
            - subdomain
            - si
            - bfr-id
            - managed
      dump:
        reply: *bift-reply
    -
      name: neighbor-add
      doc: Add a neighbour.
      attribute-set: neighbor
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - bift
            - sid
            - bfr-ids
    -
      name: neighbor-replace
      doc: Add a neighbour, or change it in one step.
      attribute-set: neighbor
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - bift
            - sid
            - bfr-ids
    -
      name: neighbor-del
      doc: Delete a neighbour.
      attribute-set: neighbor
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - bift
            - sid
    -
      name: neighbor-flush
      doc: Delete them all.
      attribute-set: neighbor
      flags: [uns-admin-perm]
      do: {}
    -
      name: neighbor-get
      doc: Get one by its key, or dump them all.
      attribute-set: neighbor
      do:
        request:
          attributes:
            - bift
            - sid
        reply: &neighbor-reply
          attributes:
            - bift
            - sid
            - bfr-ids
            - counters
            - managed
      dump:
        reply: *neighbor-reply
    -
      name: link-add
      doc: Add a link.
      attribute-set: link
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - number
            - via
            - ifindex
            - decap
            - local
    -
      name: link-replace
      doc: Add a link, or change it in one step.
      attribute-set: link
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - number
            - via
            - ifindex
            - decap
            - local
    -
      name: link-del
      doc: Delete a link.
      attribute-set: link
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - number
    -
      name: link-flush
      doc: Delete them all.
      attribute-set: link
      flags: [uns-admin-perm]
      do: {}
    -
      name: link-get
      doc: Get one by its key, or dump them all.
      attribute-set: link
      do:
        request:
          attributes:
            - number
        reply: &link-reply
          attributes:
            - number
            - via
            - ifindex
            - decap
            - local
            - counters
      dump:
        reply: *link-reply
    -
      name: mrh-set
      doc: Change the settings that the request has, and keep the others.
      attribute-set: mrh
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - deliver
            - allow
    -
      name: mrh-get
      doc: Get the settings. A dump is empty if there are none.
      attribute-set: mrh
      do:
        reply: &mrh-reply
          attributes:
            - deliver
            - allow
            - missing-device
      dump:
        reply: *mrh-reply
    -
      name: peer-add
      doc: Add a peer. It takes the place of a learned one.
      attribute-set: peer
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - sid
            - ifindex
            - tenant
            - seg
            - speed
            - probe
            - dscp
            - flowlabel
    -
      name: peer-replace
      doc: Add a peer, or change it in one step.
      attribute-set: peer
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - sid
            - ifindex
            - tenant
            - seg
            - speed
            - probe
            - dscp
            - flowlabel
    -
      name: peer-del
      doc: Delete a peer.
      attribute-set: peer
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - sid
            - ifindex
            - tenant
    -
      name: peer-flush
      doc: Delete them all.
      attribute-set: peer
      flags: [uns-admin-perm]
      do: {}
    -
      name: peer-get
      doc: Get one by its key, or dump them all.
      attribute-set: peer
      do:
        request:
          attributes:
            - sid
            - ifindex
            - tenant
        reply: &peer-reply
          attributes:
            - sid
            - ifindex
            - tenant
            - seg
            - speed
            - probe
            - dscp
            - flowlabel
            - learned
            - expires
            - unreachable
            - rtt
            - paused
            - pauses
            - resumes
      dump:
        reply: *peer-reply
    -
      name: learn-add
      doc: Add a rule.
      attribute-set: learn
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - prefix
            - ifindex
            - tenant
            - speed
            - probe
            - dscp
            - flowlabel
            - timeout
            - limit
    -
      name: learn-replace
      doc: Add a rule, or change it in one step.
      attribute-set: learn
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - prefix
            - ifindex
            - tenant
            - speed
            - probe
            - dscp
            - flowlabel
            - timeout
            - limit
    -
      name: learn-del
      doc: Delete a rule.
      attribute-set: learn
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - prefix
            - ifindex
            - tenant
    -
      name: learn-flush
      doc: Delete them all.
      attribute-set: learn
      flags: [uns-admin-perm]
      do: {}
    -
      name: learn-get
      doc: Get one by its key, or dump them all.
      attribute-set: learn
      do:
        request:
          attributes:
            - prefix
            - ifindex
            - tenant
        reply: &learn-reply
          attributes:
            - prefix
            - ifindex
            - tenant
            - speed
            - probe
            - dscp
            - flowlabel
            - timeout
            - limit
      dump:
        reply: *learn-reply
    -
      name: port-add
      doc: Add a port.
      attribute-set: port
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - ifindex
            - tenant
            - rx
            - tx
            - speed
            - tenants
            - all-tenants
    -
      name: port-replace
      doc: Add a port, or change it in one step.
      attribute-set: port
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - ifindex
            - tenant
            - rx
            - tx
            - speed
            - tenants
            - all-tenants
    -
      name: port-del
      doc: Delete a port.
      attribute-set: port
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - ifindex
    -
      name: port-flush
      doc: Delete them all.
      attribute-set: port
      flags: [uns-admin-perm]
      do: {}
    -
      name: port-get
      doc: Get one by its key, or dump them all.
      attribute-set: port
      do:
        request:
          attributes:
            - ifindex
        reply: &port-reply
          attributes:
            - ifindex
            - tenant
            - rx
            - tx
            - speed
            - tenants
            - all-tenants
            - paused
            - pauses
            - resumes
            - auto-speed
      dump:
        reply: *port-reply
    -
      name: tenant-add
      doc: Add a rule.
      attribute-set: tenant
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - id
            - ifindex
            - fwmark
            - dst
    -
      name: tenant-replace
      doc: Add a rule, or change it in one step.
      attribute-set: tenant
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - id
            - ifindex
            - fwmark
            - dst
    -
      name: tenant-del
      doc: Delete a rule.
      attribute-set: tenant
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - id
            - ifindex
            - fwmark
            - dst
    -
      name: tenant-flush
      doc: Delete them all.
      attribute-set: tenant
      flags: [uns-admin-perm]
      do: {}
    -
      name: tenant-get
      doc: Get one by its key, or dump them all.
      attribute-set: tenant
      do:
        request:
          attributes:
            - id
            - ifindex
            - fwmark
            - dst
        reply: &tenant-reply
          attributes:
            - id
            - ifindex
            - fwmark
            - dst
      dump:
        reply: *tenant-reply
    -
      name: queue-get
      doc: Get or dump the queues that have seen a packet or a pause.
      attribute-set: queue
      do:
        request:
          attributes:
            - ifindex
            - handle
            - tenant
            - priority
        reply: &queue-reply
          attributes:
            - ifindex
            - handle
            - tenant
            - priority
            - lossless
            - depth
            - peak
            - limit
            - xoff
            - xon
            - packets
            - bytes
            - drops
            - marks
            - pauses-in
            - pauses-out
            - time-paused
            - paused
            - congested
            - storm
      dump:
        reply: *queue-reply
    -
      name: pfc-ntf
      doc: Something happened to a queue or a peer.
      attribute-set: pfc
      mcgrp: monitor
      event:
        attributes:
          - event
          - ifindex
          - tenant
          - sid
          - priorities
          - needed
          - headroom
    -
      name: group-change-ntf
      doc: A configured group was added or changed. Its receivers are left out.
      notify: group-get
      mcgrp: config
    -
      name: group-del-ntf
      doc: A configured group was deleted.
      notify: group-get
      mcgrp: config
    -
      name: bift-change-ntf
      doc: A table was added or changed.
      notify: bift-get
      mcgrp: config
    -
      name: bift-del-ntf
      doc: A table was deleted.
      notify: bift-get
      mcgrp: config
    -
      name: neighbor-change-ntf
      doc: A neighbour was added or changed.
      notify: neighbor-get
      mcgrp: config
    -
      name: neighbor-del-ntf
      doc: A neighbour was deleted.
      notify: neighbor-get
      mcgrp: config
    -
      name: link-change-ntf
      doc: A link was added or changed.
      notify: link-get
      mcgrp: config
    -
      name: link-del-ntf
      doc: A link was deleted.
      notify: link-get
      mcgrp: config
    -
      name: peer-change-ntf
      doc: A configured peer was added or changed.
      notify: peer-get
      mcgrp: config
    -
      name: peer-del-ntf
      doc: A configured peer was deleted.
      notify: peer-get
      mcgrp: config
    -
      name: learn-change-ntf
      doc: A learn rule was added or changed.
      notify: learn-get
      mcgrp: config
    -
      name: learn-del-ntf
      doc: A learn rule was deleted.
      notify: learn-get
      mcgrp: config
    -
      name: port-change-ntf
      doc: A port was added or changed.
      notify: port-get
      mcgrp: config
    -
      name: port-del-ntf
      doc: A port was deleted.
      notify: port-get
      mcgrp: config
    -
      name: tenant-change-ntf
      doc: A tenant rule was added or changed.
      notify: tenant-get
      mcgrp: config
    -
      name: tenant-del-ntf
      doc: A tenant rule was deleted.
      notify: tenant-get
      mcgrp: config
    -
      name: mrh-change-ntf
      doc: The settings were changed.
      notify: mrh-get
      mcgrp: config
    -
      name: channel-add
      doc: Add a channel.
      attribute-set: channel
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - group
            - source
            - subdomain
            - bfr-ids
    -
      name: channel-replace
      doc: Add a channel, or change it in one step.
      attribute-set: channel
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - group
            - source
            - subdomain
            - bfr-ids
    -
      name: channel-del
      doc: Delete a channel.
      attribute-set: channel
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - group
            - source
            - subdomain
    -
      name: channel-flush
      doc: Delete them all.
      attribute-set: channel
      flags: [uns-admin-perm]
      do: {}
    -
      name: channel-get
      doc: Get one by its key, or dump them all.
      attribute-set: channel
      do:
        request:
          attributes:
            - group
            - source
            - subdomain
        reply: &channel-reply
          attributes:
            - group
            - source
            - subdomain
            - bfr-ids
      dump:
        reply: *channel-reply
    -
      name: channel-change-ntf
      doc: A channel was added or changed.
      notify: channel-get
      mcgrp: config
    -
      name: channel-del-ntf
      doc: A channel was deleted.
      notify: channel-get
      mcgrp: config
    -
      name: fallback-set
      doc: Switch an MRH route to its fallback, or back to its tree.
      attribute-set: fallback
      flags: [uns-admin-perm]
      do:
        request:
          attributes:
            - group
            - ifindex
            - active

mcast-groups:
  list:
    -
      name: monitor
    -
      name: config
