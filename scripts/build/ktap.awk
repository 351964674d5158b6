# SPDX-License-Identifier: GPL-2.0
#
# Read a KTAP log and print "PASSED FAILED SKIPPED [PROBLEM]".  The counts come
# from the unindented "# Totals:" lines: KUnit prints one for each suite, and
# selftests/run one at the end.

/^1\.\.[0-9]+/	{ planned += substr($1, 4) }
/^(not )?ok /	{ results++ }
/^ *not ok /	{ saw_failure = 1 }

/^# Totals: / {
	for (i = 3; i <= NF; i++) {
		split($i, field, ":")
		total[field[1]] += field[2]
	}
}

END {
	if (!planned)
		problem = "no test plan"
	else if (results != planned)
		problem = (results + 0) " results for a plan of " planned
	else if (saw_failure && !total["fail"])
		problem = "a failure is missing from the totals"
	else if (total["pass"] + total["fail"] + total["skip"] == 0)
		problem = "no totals"
	print total["pass"] + 0, total["fail"] + 0, total["skip"] + 0, problem
}
