#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# lint.sh [CHECK...]: run the named checks, or all, and fail if any did.
set -euo pipefail
# shellcheck source=scripts/build/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$TOP"

CHECKS=(layers generated checkpatch warnings sparse shellcheck flake8 mypy luacheck)

# User space has no strscpy(), u32, BIT() or __packed, and its errnos are positive.
KERNEL_ONLY_ADVICE=STRLCPY,STRCPY,STRNCPY,SSCANF_TO_KSTRTO,PREFER_KERNEL_TYPES
KERNEL_ONLY_ADVICE+=,PREFER_DEFINED_ATTRIBUTE_MACRO,BIT_MACRO,USE_NEGATIVE_ERRNO

# files FIND-TEST...: ours, without what was built.
files()
{
	find . \( -path ./build -o -name .git -o -name __pycache__ \) -prune -o \
		-type f "$@" -printf '%P\n' | sort
}

# scripts SUFFIX INTERPRETER: by name, or by the first line.
scripts()
{
	files -name "*.$1"
	# shellcheck disable=SC2016 # awk expands it
	files ! -name '*.*' |
		xargs awk -v shebang="^#!.*$2" 'FNR == 1 && $0 ~ shebang { print FILENAME }'
}

check_layers()
{
	scripts/build/layers.py
}

check_generated()
{
	local dir=build/lint/uapi source

	source=$(scripts/build/kernel.sh source) || return
	rm -rf "$dir"
	mkdir -p "$dir"
	scripts/build/generate.py "$source" "$dir" || return
	diff -u -x '*.o' -x '.*' kernel/uapi "$dir" && return
	say "kernel/uapi does not match the specification; run 'make generate'"
	return 1
}

check_checkpatch()
{
	local source checkpatch status=0

	source=$(scripts/build/kernel.sh source) || return
	checkpatch=(xargs -r -n8 -P"$(nproc)" "$source/scripts/checkpatch.pl" --file)
	files -name '*.[ch]' -path './kernel/*' ! -path './kernel/uapi/*' ! -name '*.mod.c' \
		! -name compat.h ! -name trace.h ! -name stat_id.h | "${checkpatch[@]}" || status=1
	# These compare versions, have the layout of all trace events, and expand to declarations.
	"${checkpatch[@]}" --ignore LINUX_VERSION_CODE,CONSTANT_COMPARISON <<<kernel/core/compat.h || status=1
	"${checkpatch[@]}" --ignore OPEN_ENDED_LINE,PARENTHESIS_ALIGNMENT <<<kernel/core/trace.h || status=1
	"${checkpatch[@]}" --ignore TRAILING_SEMICOLON,MULTISTATEMENT_MACRO_USE_DO_WHILE \
		<<<kernel/core/stat_id.h || status=1
	files -name '*.[ch]' ! -path './kernel/*' ! -name '*.mod.c' |
		"${checkpatch[@]}" --ignore "$KERNEL_ONLY_ADVICE" || status=1
	return "$status"
}

check_warnings()
{
	build_quietly 6.12 W=1 KCFLAGS=-Werror
}

# Kbuild skips a sparse that it finds too old, and sparse stops checking after
# an error in a header.  So first see it catch a planted mistake.
sparse_works()
{
	local dir=$TOP/build/lint/canary kernel

	kernel=$(scripts/build/kernel.sh "$1") || return
	mkdir -p "$dir"
	echo 'obj-m := canary.o' >"$dir/Kbuild"
	printf '#include <net/ipv6.h>\n__be16 canary(u16 x);\n%s\n' \
		'__be16 canary(u16 x) { return x; }' >"$dir/canary.c"
	make -s -C "$kernel/build" M="$dir" C=2 canary.o 2>&1 |
		grep 'canary.c.*incorrect type' >/dev/null && return
	say "sparse does not check code built against Linux $1"
	return 1
}

check_sparse()
{
	sparse_works 6.12 && build_quietly 6.12 C=2
}

check_shellcheck()
{
	scripts sh '[/ ](ba)?sh' | xargs -r shellcheck
}

check_flake8()
{
	scripts py python | xargs -r flake8
}

check_mypy()
{
	scripts py python | sed '/^selftests\//d' | xargs -r mypy
}

check_luacheck()
{
	files -name '*.lua' | xargs -r luacheck --quiet --no-color
}

(($#)) || set -- "${CHECKS[@]}"
for check; do
	[[ " ${CHECKS[*]} " == *" $check "* ]] ||
		die "unknown check '$check'; choose from: ${CHECKS[*]}"
done
scripts/build/packages.sh lint tools

unset MAKEFLAGS
failures=()
for check; do
	echo "lint: $check"
	"check_$check" || failures+=("$check")
done
((${#failures[@]} == 0)) || die "failed: ${failures[*]}"
