-- SPDX-License-Identifier: GPL-2.0
--
-- Wireshark dissector for End.MT's TLVs, announcements and aggregates, the RGB option, the
-- MRH tree, and probes.  IPv6 lets no plugin into its TLVs or options, so this runs after it,
-- on the headers that it found.  It is one file, so that copying it installs it.

local seg6ext = Proto("seg6ext", "seg6ext")
local mt = Proto("endmt", "End.MT")
local rgb = Proto("rgb6", "RGB Option")
local mrh = Proto("mrh", "Multicast Routing Header")
local probe = Proto("seg6probe", "seg6ext Probe")

seg6ext.prefs.mt_tlv_type = Pref.uint("End.MT TLV type", 124, "As the module's mt_tlv_type")
seg6ext.prefs.mt_memory_tlv_type = Pref.uint("Memory TLV type", 125,
    "As the module's mt_memory_tlv_type")
seg6ext.prefs.mt_epoch_tlv_type = Pref.uint("Epoch TLV type", 126,
    "As the module's mt_epoch_tlv_type")
seg6ext.prefs.rgb_option_type = Pref.uint("RGB option type", 0x7e,
    "As the module's rgb_option_type")
seg6ext.prefs.mrh_routing_type = Pref.uint("MRH routing type", 253,
    "As the module's mrh_routing_type")

local malformed = ProtoExpert.new("seg6ext.malformed", "A router would drop this packet",
    expert.group.MALFORMED, expert.severity.ERROR)
seg6ext.experts = { malformed }

local function complain(item, text)
    item:add_proto_expert_info(malformed, text)
end

-- Iterates over the TLVs or options of a header, which are framed alike: the offset, type
-- and size of each.  The size is nil for one that runs past the end, which is the last.
local function each_tlv(header, offset)
    return function()
        while offset < header:len() and header(offset, 1):uint() == 0 do
            offset = offset + 1 -- Pad1
        end
        if offset >= header:len() then
            return nil
        end
        local start = offset
        local size = start + 2 <= header:len() and 2 + header(start + 1, 1):uint() or nil
        if size and start + size > header:len() then
            size = nil
        end
        offset = size and start + size or header:len()
        return start, header(start, 1):uint(), size
    end
end

---------------------------------------------------------------------------- End.MT

local KIND_NAMES = { [0] = "response", "CNP", "prune", "query", "gap", "stall" }

local mt_field = {
    epoch = ProtoField.uint16("endmt.epoch", "Epoch"),
    announcement = ProtoField.bool("endmt.announcement", "Is an announcement"),
    announced = ProtoField.bool("endmt.announced", "The receivers were announced"),
    edge = ProtoField.ipv6("endmt.edge", "Edge"),
    count = ProtoField.uint8("endmt.count", "Number of receivers"),
    receiver = ProtoField.ipv6("endmt.receiver", "Receiver"),
    qpn = ProtoField.uint24("endmt.qpn", "QPN"),
    va = ProtoField.uint64("endmt.va", "Virtual address", base.HEX),
    rkey = ProtoField.uint32("endmt.rkey", "Remote key", base.HEX),

    boot = ProtoField.uint32("endmt.boot", "Boot id", base.HEX),
    counter = ProtoField.uint64("endmt.counter", "Epoch counter"),
    membership = ProtoField.uint64("endmt.membership", "The receivers are those of epoch"),
    highest = ProtoField.uint24("endmt.highest", "Highest PSN"),
    age = ProtoField.uint16("endmt.age", "Milliseconds for which a repair was kept"),
    direct = ProtoField.bool("endmt.direct", "Edges answer directly", 8, nil, 0x01),
    waiting = ProtoField.bool("endmt.waiting", "The head waits", 8, nil, 0x02),
    report = ProtoField.bool("endmt.report", "The head wants to hear of stalls", 8, nil, 0x04),
    settled = ProtoField.bool("endmt.settled", "Acknowledged already", 8, nil, 0x08),

    first = ProtoField.uint16("endmt.first", "Position of the first receiver"),
    part = ProtoField.uint16("endmt.part", "Receivers in this part"),
    total = ProtoField.uint16("endmt.total", "Receivers in the list"),
    answer = ProtoField.bool("endmt.answer", "Answers a query", 8, nil, 0x01),
    sid = ProtoField.ipv6("endmt.sid", "SID"),
    name = ProtoField.ipv6("endmt.name", "Node name"),

    kind = ProtoField.uint8("endmt.kind", "Kind of aggregate", base.DEC, KIND_NAMES),
    hops = ProtoField.uint8("endmt.hops", "Transit nodes that have merged it"),
    psn = ProtoField.uint24("endmt.psn", "PSN"),
    heard = ProtoField.uint16("endmt.heard", "Receivers that it speaks for"),
    syndrome = ProtoField.uint8("endmt.syndrome", "Syndrome", base.HEX),
    msn = ProtoField.uint24("endmt.msn", "MSN"),
    digest = ProtoField.uint64("endmt.digest", "Digest", base.HEX),
    proxy = ProtoField.ipv6("endmt.proxy", "Proxy"),
    culprit = ProtoField.ipv6("endmt.culprit", "Receiver that the edge waits for"),
    size = ProtoField.uint32("endmt.size", "Size of a copy that did not fit"),
    mtu = ProtoField.uint32("endmt.mtu", "MTU that it did not fit"),
}
mt.fields = mt_field

local SRH_TYPE, IPPROTO_IPV6, IPPROTO_UDP, ROCE_PORT, ANNOUNCEMENT = 4, 41, 17, 4791, 0xc0
local MT_FIXED, MT_ENTRY, MEMORY_FIXED, MEMORY_ENTRY = 24, 20, 20, 12
local EPOCH_SIZE, ROCE_HEADERS, PART_SIZE, ICRC_SIZE = 24, 60, 40, 4
local UDP_AND_BTH, AGGREGATE, AGGREGATE_SIZE, PRUNE, QUERY, STALL = 20, 0xc1, 44, 2, 3, 5

-- Returns the TLV and an item for each receiver, for the memory TLV that may follow.
local function dissect_receivers(tree, tlv)
    if tlv:len() < MT_FIXED then
        return complain(tree, "The End.MT TLV is shorter than its fixed part")
    end
    local count = tlv(20, 1):uint()
    if tlv:len() ~= MT_FIXED + count * MT_ENTRY then
        return complain(tree, "The End.MT TLV's length disagrees with its number of receivers")
    end
    if count == 0 and tostring(tlv(4, 16):ipv6()) == "::" then
        tree:add(mt_field.announced, tlv, true)
        return { tlv = tlv }
    end

    local edge, items = tree:add(mt_field.edge, tlv(4, 16)), { tlv = tlv }
    edge:add(mt_field.count, tlv(20, 1))
    for i = 1, count do
        local entry = tlv(MT_FIXED + (i - 1) * MT_ENTRY, MT_ENTRY)
        items[i] = edge:add(mt_field.receiver, entry(0, 16))
        items[i]:add(mt_field.qpn, entry(16, 3))
    end
    return items
end

local function dissect_memory(tree, tlv, receivers)
    if not receivers or tlv:len() ~= MEMORY_FIXED + #receivers * MEMORY_ENTRY or
        tlv(4, 16):bytes() ~= receivers.tlv(4, 16):bytes() then
        return complain(tree, "The memory TLV does not match the End.MT TLV before it")
    end
    for i, item in ipairs(receivers) do
        local entry = tlv(MEMORY_FIXED + (i - 1) * MEMORY_ENTRY, MEMORY_ENTRY)
        item:add(mt_field.va, entry(0, 8))
        item:add(mt_field.rkey, entry(8, 4))
    end
end

local function dissect_epoch(tree, tlv)
    tree:add(mt_field.direct, tlv(2, 1))
    tree:add(mt_field.waiting, tlv(2, 1))
    tree:add(mt_field.report, tlv(2, 1))
    tree:add(mt_field.settled, tlv(2, 1))
    tree:add(mt_field.highest, tlv(3, 3))
    tree:add(mt_field.age, tlv(6, 2))
    tree:add(mt_field.boot, tlv(8, 4))
    tree:add(mt_field.counter, tlv(12, 6), tlv(12, 6):uint64())
    tree:add(mt_field.membership, tlv(18, 6), tlv(18, 6):uint64())
end

local function dissect_part(tree, inner)
    if inner:len() < ROCE_HEADERS + PART_SIZE + ICRC_SIZE then
        return complain(tree, "The announcement lacks its numbers")
    end
    local part = inner(ROCE_HEADERS, PART_SIZE)
    tree:add(mt_field.first, part(0, 2))
    tree:add(mt_field.part, part(2, 2))
    tree:add(mt_field.total, part(4, 2))
    tree:add(mt_field.answer, part(6, 1))
    tree:add(mt_field.sid, part(8, 16))
    tree:add(mt_field.name, part(24, 16))
end

-- Returns a summary if the UDP datagram is an aggregate.
local function dissect_aggregate(root, udp)
    if udp:len() <= UDP_AND_BTH or udp(2, 2):uint() ~= ROCE_PORT or
        udp(8, 1):uint() ~= AGGREGATE then
        return nil
    end
    local body, tree = udp(UDP_AND_BTH), root:add(mt, udp(8))
    local kind = body(0, 1):uint()
    local has_sid = kind == PRUNE or kind == QUERY or kind == STALL

    tree:add(mt_field.kind, body(0, 1))
    if not KIND_NAMES[kind] or
        body:len() ~= AGGREGATE_SIZE + (has_sid and 16 or 0) + ICRC_SIZE then
        complain(tree, "The aggregate's length does not fit its kind")
        return "End.MT aggregate"
    end
    if KIND_NAMES[kind] == "CNP" then
        tree:add(mt_field.hops, body(1, 1))
    end
    tree:add(mt_field.psn, udp(17, 3))
    tree:add(kind == QUERY and mt_field.first or mt_field.heard, body(2, 2))
    tree:add(mt_field.syndrome, body(4, 1))
    tree:add(mt_field.msn, body(5, 3))
    tree:add(mt_field.boot, body(8, 4))
    tree:add(mt_field.counter, body(14, 6), body(14, 6):uint64())
    tree:add(mt_field.epoch, body(18, 2))
    if kind == STALL then
        tree:add(mt_field.size, body(20, 4))
        tree:add(mt_field.mtu, body(24, 4))
    else
        tree:add(mt_field.digest, body(20, 8))
    end
    tree:add(mt_field.proxy, body(28, 16))
    if has_sid then
        tree:add(kind == STALL and mt_field.culprit or mt_field.sid, body(AGGREGATE_SIZE, 16))
    end
    return "End.MT " .. KIND_NAMES[kind]
end

local function is_announcement(srh, rest)
    return srh(0, 1):uint() == IPPROTO_IPV6 and rest and rest:len() > 48 and
        rest(6, 1):uint() == IPPROTO_UDP and rest(42, 2):uint() == ROCE_PORT and
        rest(48, 1):uint() == ANNOUNCEMENT
end

local function dissect_srh(root, srh, rest)
    local announcement = is_announcement(srh, rest) and true or false
    local first = 8 + 16 * (srh(4, 1):uint() + 1)
    local tree, receivers

    for offset, kind, size in each_tlv(srh, first) do
        local is_epoch = kind == seg6ext.prefs.mt_epoch_tlv_type and offset == first and
            size == EPOCH_SIZE
        local is_memory = kind == seg6ext.prefs.mt_memory_tlv_type
        local ours = is_epoch or is_memory or kind == seg6ext.prefs.mt_tlv_type
        if ours and not tree then
            tree = root:add(mt, srh)
            tree:add(mt_field.epoch, srh(6, 2))
            tree:add(mt_field.announcement, announcement):set_generated()
        end

        if tree and not size then
            complain(tree, "A TLV runs past the end of the SRH")
        elseif is_epoch then
            dissect_epoch(tree, srh(offset, size))
            if announcement then
                dissect_part(tree, rest)
            end
        elseif is_memory then
            receivers = dissect_memory(tree, srh(offset, size), receivers)
        elseif ours then
            receivers = dissect_receivers(tree, srh(offset, size))
        end
    end
    return tree and (announcement and "End.MT announcement" or "End.MT")
end

--------------------------------------------------------------------------- End.RGB

local BSL_NAMES = { "64 bits", "128 bits", "256 bits", "512 bits", "1024 bits" }
local RGB_FIXED = 12

local rgb_field = {
    bift = ProtoField.uint32("rgb6.bift", "BIFT-id", base.DEC, nil, 0xfffff000),
    ttl = ProtoField.uint8("rgb6.ttl", "TTL"),
    version = ProtoField.uint8("rgb6.version", "Version", base.DEC, nil, 0x0f),
    bsl = ProtoField.uint8("rgb6.bsl", "BitString length", base.DEC, BSL_NAMES, 0xf0),
    entropy = ProtoField.uint24("rgb6.entropy", "Entropy", base.HEX, nil, 0x0fffff),
    oam = ProtoField.uint8("rgb6.oam", "OAM", base.DEC, nil, 0xc0),
    bitstring = ProtoField.bytes("rgb6.bitstring", "BitString"),
    bit = ProtoField.uint16("rgb6.bit", "Bit"),
}
rgb.fields = rgb_field

-- Returns the numbers of the bits that are set.  Bit 1 is the last on the wire.
local function dissect_bits(tree, bitstring)
    local item, bits = tree:add(rgb_field.bitstring, bitstring), {}
    for bit = 1, 8 * bitstring:len() do
        local octet = bitstring(bitstring:len() - math.ceil(bit / 8), 1)
        if octet:bitfield(-bit % 8, 1) == 1 then
            item:add(rgb_field.bit, octet, bit)
            bits[#bits + 1] = bit
        end
    end
    return table.concat(bits, ",")
end

local function dissect_rgb(tree, data)
    tree:add(rgb_field.bift, data(0, 4))
    tree:add(rgb_field.ttl, data(3, 1))
    tree:add(rgb_field.version, data(4, 1))
    tree:add(rgb_field.bsl, data(5, 1))
    tree:add(rgb_field.entropy, data(5, 3))
    tree:add(rgb_field.oam, data(8, 1))

    local bsl = data(5, 1):bitfield(0, 4)
    if data(4, 1):bitfield(4, 4) ~= 0 then
        complain(tree, "The RGB option's version is not 0")
    elseif not BSL_NAMES[bsl] or data:len() ~= RGB_FIXED + 4 * 2 ^ bsl then
        complain(tree, "The RGB option's length disagrees with its BSL")
    else
        return "RGB bits " .. dissect_bits(tree, data(RGB_FIXED))
    end
end

local function dissect_options(root, header)
    for offset, kind, size in each_tlv(header, 2) do
        if kind == seg6ext.prefs.rgb_option_type then
            local tree = root:add(rgb, header(offset, size or header:len() - offset))
            if not size or size < 2 + RGB_FIXED then
                complain(tree, "The RGB option is cut short")
                return "RGB"
            end
            return dissect_rgb(tree, header(offset + 2, size - 2)) or "RGB"
        end
    end
end

------------------------------------------------------------------------------- MRH

local mrh_field = {
    version = ProtoField.uint8("mrh.version", "Version", base.DEC, nil, 0xf0),
    b = ProtoField.uint8("mrh.b", "b", base.DEC, { [0] = "List", "Bitmap" }, 0x01),
    sl = ProtoField.uint32("mrh.sl", "SL", base.DEC, nil, 0xffe00000),
    nb = ProtoField.uint32("mrh.nb", "nB", base.DEC, nil, 0x001fe000),
    tree = ProtoField.string("mrh.tree", "Tree"),
    leaves = ProtoField.uint16("mrh.leaves", "Receivers"),
    link = ProtoField.uint16("mrh.link", "Link"),
}
mrh.fields = mrh_field

-- Wireshark refuses trees of items that are much deeper.
local MAX_ITEM_DEPTH = 100

-- Faults unwind the walk as a table, to tell them from mistakes of ours.
local function fault(text)
    error({ text = text })
end

-- Returns the branches of the block at a position (sl, bitmap, count), and its size.
local function read_block(header, at)
    local start, used, branches = header:len() - at.sl, 0, {}

    local function take(bits)
        if used + bits > 8 * at.sl then
            fault("A block runs past the end of the header")
        end
        local first = math.floor(used / 8)
        local value = header(start + first, math.ceil((used + bits) / 8) - first)
            :bitfield(used % 8, bits)
        used = used + bits
        return value
    end

    -- A pointer to a bitmap takes over the bits of the count.
    local function take_pointer(branch, count_bits)
        branch.count = branch.bitmap and 0 or take(count_bits)
        branch.sl = take(branch.bitmap and count_bits + 6 or 6)
        if branch.sl == 0 and (branch.bitmap or branch.count > 0) then
            fault("An entry has branches, but no pointer")
        end
    end

    if at.bitmap then
        local all_leaves = take(1) == 1
        for link = 1, 8 * take(7) do
            branches[#branches + 1] = take(1) == 1 and { link = link, sl = 0 } or nil
        end
        for _, branch in ipairs(all_leaves and {} or branches) do
            if take(1) == 0 then
                branch.bitmap = take(1) == 1
                take_pointer(branch, 3)
            end
        end
    else
        for i = 1, at.count do
            if take(1) == 1 then
                branches[i] = { link = math.floor(take(7) / 4), sl = 0 }
            else
                branches[i] = { bitmap = take(1) == 1 }
                branches[i].link = take(4)
                take_pointer(branches[i], 4)
            end
        end
    end
    return branches, math.ceil(used / 8)
end

-- Adds the links below a position, and returns them in the syntax of "ip route".
local function dissect_block(tree, header, at, walk, depth)
    local branches, size = read_block(header, at)
    local block, listed, texts = header(header:len() - at.sl, math.max(size, 1)), {}, {}

    if #branches == 0 then
        fault("A block has no branches")
    end
    for sl = at.sl - size + 1, at.sl do
        if walk.seen[sl] then
            fault("Two blocks share octets")
        end
        walk.seen[sl] = true
    end

    for i, branch in ipairs(branches) do
        if listed[branch.link] then
            fault("A block names a link twice")
        elseif branch.sl > at.sl - size then
            fault("A pointer does not lead beyond its block")
        end
        listed[branch.link] = true

        local item = tree:add(mrh_field.link, block, branch.link)
        texts[i] = tostring(branch.link)
        if branch.sl == 0 then
            item:append_text(" (leaf)")
            walk.leaves = walk.leaves + 1
        else
            local parent = depth < MAX_ITEM_DEPTH and item or tree
            texts[i] = texts[i] .. "(" ..
                dissect_block(parent, header, branch, walk, depth + 1) .. ")"
        end
    end
    return table.concat(texts, ",")
end

local function dissect_tree(tree, header)
    local word, walk = header(4, 4), { seen = {}, leaves = 0 }
    local at = {
        sl = word:bitfield(0, 11),
        count = word:bitfield(11, 8),
        bitmap = header(3, 1):bitfield(7, 1) == 1,
    }

    if header(3, 1):bitfield(0, 4) ~= 0 then
        fault("The MRH's version is not 0")
    elseif at.sl > header:len() - 8 then
        fault("SL points in front of the tree")
    elseif at.sl == 0 then
        return "MRH leaf"
    end

    local text = dissect_block(tree, header, at, walk, 1)
    tree:add(mrh_field.tree, text):set_generated()
    tree:add(mrh_field.leaves, walk.leaves):set_generated()
    return "MRH to " .. walk.leaves
end

local function dissect_mrh(root, header)
    local tree = root:add(mrh, header)
    tree:add(mrh_field.version, header(3, 1))
    tree:add(mrh_field.b, header(3, 1))
    tree:add(mrh_field.sl, header(4, 4))
    tree:add(mrh_field.nb, header(4, 4))

    local ok, result = pcall(dissect_tree, tree, header)
    if ok then
        return result
    elseif type(result) ~= "table" then
        error(result)
    end
    complain(tree, result.text)
    return "MRH"
end

---------------------------------------------------------------------------- probes

local PROBE_PROTOCOL, PROBE_PORT, PROBE_SIZE, ANSWER_SIZE, MAX_PATH = 253, 18792, 168, 52, 68
local BEHAVIOR_NAMES = { "End.MT", "End.Replicate", "mt", "End.RGB", "rgb", "MRH" }

local probe_field = {
    id = ProtoField.uint32("seg6probe.id", "Id", base.HEX),
    qpn = ProtoField.uint32("seg6probe.qpn", "Group QPN"),
    port = ProtoField.uint16("seg6probe.port", "Port for the answers"),
    quiet = ProtoField.bool("seg6probe.quiet", "Only the root and the ends answer", 8, nil, 0x01),
    source = ProtoField.ipv6("seg6probe.source", "Source whose joins count"),
    link = ProtoField.uint16("seg6probe.link", "Link taken"),

    behavior = ProtoField.uint8("seg6probe.behavior", "Behaviour", base.DEC, BEHAVIOR_NAMES),
    root = ProtoField.bool("seg6probe.root", "From the root", 8, nil, 0x01),
    leaf = ProtoField.bool("seg6probe.leaf", "Traffic would be delivered", 8, nil, 0x02),
    hops = ProtoField.uint16("seg6probe.hops", "Hops"),
    size = ProtoField.uint16("seg6probe.size", "Size of the probe"),
    bfr_id = ProtoField.uint32("seg6probe.bfr_id", "BFR-id"),
    sid = ProtoField.ipv6("seg6probe.sid", "Address at which the probe arrived"),
    node = ProtoField.ipv6("seg6probe.node", "Node name"),
    detail = ProtoField.bytes("seg6probe.detail", "Bits, tree, links or branches"),
}
probe.fields = probe_field

local function starts_with(data, magic, size)
    return data and data:len() >= size and data(0, 4):string() == magic
end

local function dissect_probe(root, header, rest)
    if header(0, 1):uint() ~= PROBE_PROTOCOL or not starts_with(rest, "S6P1", PROBE_SIZE) then
        return nil
    end
    local tree = root:add(probe, rest)
    tree:add(probe_field.id, rest(4, 4))
    tree:add(probe_field.qpn, rest(8, 4))
    tree:add(probe_field.port, rest(12, 2))
    tree:add(probe_field.quiet, rest(14, 1))
    tree:add(probe_field.source, rest(16, 16))
    for i = 1, math.min(rest(15, 1):uint(), MAX_PATH) do
        tree:add(probe_field.link, rest(30 + 2 * i, 2))
    end
    return "probe"
end

local function dissect_answer(root, udp)
    if udp:len() <= 8 or udp(0, 2):uint() ~= PROBE_PORT or
        not starts_with(udp(8), "S6A1", ANSWER_SIZE) then
        return nil
    end
    local body = udp(8)
    local tree = root:add(probe, body)
    tree:add(probe_field.id, body(4, 4))
    tree:add(probe_field.behavior, body(8, 1))
    tree:add(probe_field.root, body(9, 1))
    tree:add(probe_field.leaf, body(9, 1))
    tree:add(probe_field.hops, body(10, 2))
    tree:add(probe_field.size, body(12, 2))
    tree:add(probe_field.bfr_id, body(16, 4))
    tree:add(probe_field.sid, body(20, 16))
    tree:add(probe_field.node, body(36, 16))
    if body:len() > ANSWER_SIZE then
        tree:add(probe_field.detail, body(ANSWER_SIZE))
    end
    return "answer to a probe"
end

------------------------------------------------------------------ finding the headers

local routing_headers = Field.new("ipv6.routing.nxt")
local options_headers = Field.new("ipv6.dstopts.nxt")
local udp_headers = Field.new("udp.srcport")

local function dissect_routing(root, header, rest)
    local kind = header(2, 1):uint()
    if kind == seg6ext.prefs.mrh_routing_type then
        return dissect_mrh(root, header)
    elseif kind == SRH_TYPE then
        return dissect_srh(root, header, rest)
    end
end

local function summarise(pinfo, summary)
    if summary then
        pinfo.cols.info:append(" [" .. summary .. "]")
    end
end

-- A header that the capture cut short is left to IPv6, which says so.
local function dissect_each(fields, dissect, pinfo, root)
    for _, field in ipairs(fields) do
        local tvb, start = field.source, field.offset
        local finish = start + 2 <= tvb:len() and start + 8 + 8 * tvb(start + 1, 1):uint()

        if finish and finish <= tvb:len() then
            local rest = finish < tvb:len() and tvb(finish) or nil
            local header = tvb(start, finish - start)
            summarise(pinfo, dissect(root, header, rest))
            summarise(pinfo, dissect_probe(root, header, rest))
        end
    end
end

function seg6ext.dissector(_, pinfo, root)
    dissect_each({ options_headers() }, dissect_options, pinfo, root)
    dissect_each({ routing_headers() }, dissect_routing, pinfo, root)
    for _, field in ipairs({ udp_headers() }) do
        summarise(pinfo, dissect_aggregate(root, field.source(field.offset)))
        summarise(pinfo, dissect_answer(root, field.source(field.offset)))
    end
end

register_postdissector(seg6ext)
