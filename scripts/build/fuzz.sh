#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# fuzz.sh [PART...]: fuzz parsers on the host, and the module in a VM.
#
#   TIME     seconds for each parser
#   RUNS     instead, that many inputs for each, from its seeds alone: repeatable
#   COUNT    packets and netlink messages, in all
#   SEED     of every random choice
#   KERNEL   for the VM
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/build/tally.sh
. "$TOP/scripts/build/tally.sh"
cd "$TOP"

: "${TIME:=60}" "${RUNS:=}" "${COUNT:=1000000}" "${SEED:=1}" "${KERNEL:=uml-debug}"
OUT=build/fuzz
LIVE=(packets netlink)
PARSERS=(selftests/fuzz/parsers/*.c)
mapfile -t PARSERS < <(basename -s .c "${PARSERS[@]}")

# fuzz_parser NAME
fuzz_parser()
{
	local corpus=$OUT/corpus/$1 log=$LOGS/fuzz-$1.log limit=-max_total_time=$TIME
	local TIMEFORMAT='cpu %0U' status=0

	if [[ $RUNS ]]; then
		corpus=$OUT/seeded/$1 limit=-runs=$RUNS
		rm -rf "$corpus"
	fi
	mkdir -p "$corpus"
	{
		time "$OUT/bin/$1" --seeds="$corpus" "$corpus" "$limit" -seed="$SEED" -reload=0 \
			-max_len=8192 -timeout=60 -close_fd_mask=2 -artifact_prefix="$LOGS/fuzz-$1-"
	} >"$log" 2>&1 || status=$?

	if ((status)); then
		grep -E 'runtime error|ERROR|SUMMARY|Test unit written' "$log" | sed 's/^/# /' || true
		echo "not ok $1 # see $log"
		failed=$((failed + 1))
		return
	fi
	awk -v name="$1" '$2 == "DONE" { runs = substr($1, 2); edges = $4 } $1 == "cpu" {
		print "ok", name, "#", runs, "inputs,", edges, "edges,", $2, "s of CPU" }' "$log"
	passed=$((passed + 1))
}

# fuzz_kernel SUITE[:TEST]...
fuzz_kernel()
{
	local log=$LOGS/fuzz-$KERNEL.log status=0

	scripts/build/packages.sh selftests
	make -s ip >&2
	SEG6EXT_FUZZ_COUNT=$COUNT SEG6EXT_FUZZ_SEED=$SEED \
		scripts/vm/run --kernel "$KERNEL" --timeout $((900 + COUNT / 20)) -- \
		selftests/fuzz/run "$@" | tee "$log" || status=$?
	tally "$log" "$status"
}

for name in TIME COUNT SEED ${RUNS:+RUNS}; do
	[[ ${!name} =~ ^[1-9][0-9]{0,8}$ ]] || die "$name must be from 1 to 999999999, not '${!name}'"
done

parsers=() live=()
(($#)) || set -- parsers live
for part; do
	if [[ $part == parsers ]]; then
		parsers+=("${PARSERS[@]}")
	elif [[ $part == live ]]; then
		live+=("${LIVE[@]}")
	elif [[ " ${PARSERS[*]} " == *" $part "* ]]; then
		parsers+=("$part")
	elif [[ " ${LIVE[*]} " == *" ${part%%:*} "* ]]; then
		live+=("$part")
	else
		die "unknown part '$part'; choose from: parsers ${PARSERS[*]} live ${LIVE[*]}"
	fi
done

unset MAKEFLAGS
mkdir -p "$LOGS"
if ((${#parsers[@]})); then
	scripts/build/packages.sh fuzz
	make -s -j"$(nproc)" -C selftests/fuzz
fi
for parser in "${parsers[@]}"; do
	fuzz_parser "$parser"
done
((${#live[@]} == 0)) || fuzz_kernel "${live[@]}"

finish
