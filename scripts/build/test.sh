#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# test.sh all|compat|kunit|selftests|debug|kernels [SUITE...]: run tests in VMs and add them up.
# The Makefile sets KERNEL, IPROUTE2 and COMPAT_SUITES; KUNIT_KERNEL may be uml-debug.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/build/tally.sh
. "$TOP/scripts/build/tally.sh"
cd "$TOP"

: "${KERNEL:=6.12}" "${IPROUTE2:=6.1}" "${COMPAT_SUITES:=}" "${KUNIT_KERNEL:=uml}"

kunit_suites()
{
	{ grep -rhoP '\.name\s*=\s*"seg6ext-\K[^"]+' kernel/tests || true; } | sort
}

# has WORD LIST...
has()
{
	[[ " ${*:2} " == *" $1 "* ]]
}

# run_kunit GLOB
run_kunit()
{
	local log=$LOGS/kunit.log status=0

	echo "# KUnit in User Mode Linux"
	: >"$LOGS/console.log"
	# shellcheck disable=SC2016 # the guest expands it
	IPROUTE2='' scripts/vm/run --kernel "$KUNIT_KERNEL" --timeout 900 --no-module \
		--append "kunit.enable=1 kunit.stats_enabled=2 kunit.filter_glob=seg6ext-$1" -- \
		sh -c 'insmod "$SEG6EXT_KO" "$@"' sh ${SCHEDULES:+"tree_schedules=$SCHEDULES"} ||
		status=$?
	sed -n '/sysrq: Power Off/q; /^KTAP version/,$p' "$LOGS/console.log" | tee "$log"
	tally "$log" "$status"
}

# keep_finished_suites LOG: cut it behind the last result, and let each suite's totals count.
keep_finished_suites()
{
	tac "$1" | sed -nE 's/^  # Totals:/# Totals:/; /^(not )?ok /,$p' | tac >"$1.kept"
	mv "$1.kept" "$1"
}

# run_selftests KERNEL IPROUTE2 SUITE...
run_selftests()
{
	local log=$LOGS/selftests-$1.log status attempt finished=0 timeout=3600

	# Each suite has a limit of its own; this one is for a guest that hangs.
	[[ $1 != *debug ]] || timeout=43200
	if (($# == 2)) || [[ " ${*:3}" == *@(releases|rdmacast_faults)* ]]; then
		SEG6EXT_RELEASE=$(scripts/build/release.sh "$1") || (($? == 4))
		export SEG6EXT_RELEASE
	fi
	if (($# == 2)) || [[ " ${*:3}" == *@(services|metrics|push)* ]]; then
		SEG6EXT_SERVICES=$(scripts/build/services.sh)
		export SEG6EXT_SERVICES
	fi
	: >"$log"
	for attempt in 1 2 3; do
		echo "# kselftests on kernel $1 with iproute2 $2"
		status=0
		: >"$LOGS/console.log"
		{
			make -s ip mpi IPROUTE2="$2" >&2 &&
				IPROUTE2=$2 scripts/vm/run --kernel "$1" --timeout "$timeout" -- \
					selftests/run --after "$finished" "${@:3}"
		} | tee -a "$log" || status=$?

		# An emulated CPU can run a stale breakpoint while another patches a
		# static key.  That crash, and only that, gets another attempt.
		grep -qE '(Oops: |\] )int3: ' "$LOGS/console.log" || break
		echo "# Attempt $attempt ended in an int3 oops"
		keep_finished_suites "$log"
		finished=$(grep -cE '^(not )?ok ' "$log" || true)
	done
	tally "$log" "$status"
}

skip()
{
	echo "# SKIP $*"
	skipped=$((skipped + 1))
}

# check_build KERNEL: a build without warnings counts as a test.  Fails unless it passed.
check_build()
{
	local status=0

	scripts/build/kernel.sh "$1" >/dev/null || status=$?
	if ((status == 4)); then
		skip "Linux $1: the mirror does not serve it"
	elif build_quietly "$1" W=1 KCFLAGS=-Werror; then
		echo "# The build for Linux $(<"$CACHE/kernel-$1/release") is clean"
		passed=$((passed + 1))
		return 0
	else
		echo "# FAILED: the build for Linux $1 is not clean"
		failed=$((failed + 1))
	fi
	return 1
}

# run_on_kernel KERNEL SUITE...: also builds for the oldest headers of its series.
run_on_kernel()
{
	check_build "$1" || return 0
	SEG6EXT_KO=$TOP/build/lint/$1/seg6ext.ko run_selftests "$1" "$IPROUTE2" "${@:2}"
	check_oldest "$1"
}

# check_oldest SERIES: unless apt offers only the release that has been built for already.
check_oldest()
{
	local oldest

	oldest=$(scripts/build/kernel.sh "$1-oldest") &&
		cmp -s "$oldest/release" "$CACHE/kernel-$1/release" && return
	check_build "$1-oldest" || true
}

# run_other_kernels SUITE...
run_other_kernels()
{
	run_on_kernel 6.1 "$@"
	run_on_kernel 7.3 "$@"
}

# Narrow the three lists of suites to those named.  A kselftest may be SUITE:TEST.
select_suites()
{
	local all_kunit=("${kunit[@]}") all_selftests=("${selftests[@]}") all_compat=("${compat[@]}")
	local name

	kunit=() selftests=() compat=()
	for name; do
		has "${name#seg6ext-}" "${all_kunit[@]}" || has "${name%%:*}" "${all_selftests[@]}" ||
			die "unknown suite '$name'; choose from:" \
			    "${all_kunit[@]/#/seg6ext-}" "${all_selftests[@]}"
		! has "${name#seg6ext-}" "${all_kunit[@]}" || kunit+=("${name#seg6ext-}")
		! has "${name%%:*}" "${all_selftests[@]}" || selftests+=("$name")
		! has "${name%%:*}" "${all_compat[@]}" || compat+=("$name")
	done
}

what=${1-} kunit=() selftests=() compat=()
has "$what" all compat kunit selftests debug kernels ||
	die "usage: test.sh all|compat|kunit|selftests|debug|kernels [SUITE...]"
[[ $what != debug || $KERNEL == *debug ]] ||
	die "kernel $KERNEL has no checkers; choose debug or uml-debug"
shift
mkdir -p "$LOGS"

if has "$what" all kunit; then
	kunit=('*')
	(($# == 0)) || mapfile -t kunit < <(kunit_suites)
fi
if [[ $what != kunit ]]; then
	scripts/build/packages.sh selftests
	# For the schema of netlink specifications, and the YNL client.
	SEG6EXT_KERNEL_SOURCE=$(scripts/build/kernel.sh source)
	export SEG6EXT_KERNEL_SOURCE
	names=$(selftests/run --list)
	[[ $names ]] || die "selftests/run lists no suites"
	mapfile -t selftests <<<"$names"
fi
! has "$what" all compat || read -ra compat <<<"$COMPAT_SUITES"
[[ $what != compat ]] || selftests=()
(($# == 0)) || select_suites "$@"

if ((${#selftests[@]})); then
	if (($# == 0)); then
		selftests=()	# the guest knows which ones suit its kernel
	elif [[ $what == debug ]]; then
		selftests+=(leaks)
	fi
	if [[ $what == kernels ]]; then
		run_on_kernel 6.12 "${selftests[@]}"
		run_other_kernels "${selftests[@]}"
	else
		run_selftests "$KERNEL" "$IPROUTE2" "${selftests[@]}"
	fi
fi
if ((${#compat[@]})); then
	check_oldest 6.12
	run_other_kernels "${compat[@]}"
fi
for glob in "${kunit[@]}"; do
	run_kunit "$glob"
done

finish
