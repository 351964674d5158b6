# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Adding up results, for the scripts that run tests from the top of the checkout.

LOGS=build/out
passed=0 failed=0 skipped=0

# tally LOG STATUS: add up a run.  One that went wrong outside any test, such
# as by a crash or a kernel warning, counts as a failure.
tally()
{
	local pass fail skip problem

	read -r pass fail skip problem < <(awk -f scripts/build/ktap.awk "$1")
	(($2 == 0 || fail)) || problem="exit status $2"
	if [[ $problem ]]; then
		echo "# FAILED: $problem; see $1"
		fail=$((fail + 1))
	fi
	passed=$((passed + pass)) failed=$((failed + fail)) skipped=$((skipped + skip))
}

# Print the result line, and fail if a test did.
finish()
{
	local summary="$passed passed, $failed failed"

	((skipped == 0)) || summary+=", $skipped skipped"
	echo "$summary" | tee "$LOGS/summary"
	((failed == 0))
}
