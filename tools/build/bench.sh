#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# bench.sh [PART...]: run the named benchmarks, or all.  Results stay in build/out.
set -euo pipefail
# shellcheck source=tools/build/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$TOP"

PARTS=(instructions time memory contention report hotspots job)

bench_instructions()
{
	tools/vm/run --icount -- selftests/bench/packets.py instructions 2 1
}

# A system call in UML is a switch between host processes, whose cost varies
# far more when they are on different CPUs.
bench_time()
{
	local cpu

	cpu=$(taskset -cp $$ | grep -oE '[0-9]+$')
	tools/build/module.sh uml >/dev/null
	taskset -c "$cpu" tools/vm/run --kernel uml -- selftests/bench/packets.py time 16 30
}

bench_memory()
{
	tools/vm/run -- selftests/bench/memory.py
}

bench_contention()
{
	tools/vm/run -- selftests/bench/contention.py
}

bench_report()
{
	selftests/bench/report.py
}

bench_hotspots()
{
	tools/vm/run --icount -- selftests/bench/hotspots.py mt_1024 replicate unrelated_configured
}

bench_job()
{
	tools/vm/run -- selftests/bench/job.py
}

(($#)) || set -- "${PARTS[@]}"
for part; do
	[[ " ${PARTS[*]} " == *" $part "* ]] || die "unknown part '$part'; choose from: ${PARTS[*]}"
done
tools/build/packages.sh selftests bench
for part; do
	say "bench: $part"
	"bench_$part"
done
