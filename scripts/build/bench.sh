#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# bench.sh [PART...]: run the named benchmarks, or all.  Results stay in build/out.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$TOP"

PARTS=(instructions time memory contention report hotspots job loss rivals groups follow mpi push)

bench_instructions()
{
	scripts/vm/run --icount -- selftests/bench/packets.py instructions 2 1
}

# A system call in UML is a switch between host processes, whose cost varies
# far more when they are on different CPUs.
run_natively()
{
	local cpu

	cpu=$(taskset -cp $$ | grep -oE '[0-9]+$')
	scripts/build/module.sh uml >/dev/null
	taskset -c "$cpu" scripts/vm/run --kernel uml --timeout 3600 -- "$@"
}

bench_time()
{
	run_natively selftests/bench/packets.py time 16 30
}

bench_memory()
{
	scripts/vm/run -- selftests/bench/memory.py
}

bench_contention()
{
	scripts/vm/run -- selftests/bench/contention.py
}

bench_report()
{
	selftests/bench/report.py
}

bench_hotspots()
{
	scripts/vm/run --icount -- selftests/bench/hotspots.py mt_1024 replicate unrelated_configured
}

bench_job()
{
	scripts/vm/run -- selftests/bench/job.py
}

bench_loss()
{
	run_natively selftests/bench/loss.py
}

bench_rivals()
{
	run_natively selftests/bench/rivals.py
}

bench_groups()
{
	run_natively selftests/bench/groups.py
}

bench_follow()
{
	run_natively selftests/bench/follow.py ${TOPOLOGY:+"$TOPOLOGY"}
}

bench_mpi()
{
	run_natively selftests/bench/broadcast.py
}

bench_push()
{
	local dir=build/out/push

	run_natively selftests/bench/push.py
	make -s -C selftests ../build/bin/workers
	mkdir -p "$dir"
	head -c 512M /dev/urandom >"$dir/file"
	build/bin/workers "$dir/file" "$dir/copy"
	rm -r "$dir"
}

(($#)) || set -- "${PARTS[@]}"
for part; do
	[[ " ${PARTS[*]} " == *" $part "* ]] || die "unknown part '$part'; choose from: ${PARTS[*]}"
done
scripts/build/packages.sh selftests bench
for part; do
	say "bench: $part"
	"bench_$part"
done
