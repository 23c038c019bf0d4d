# SPDX-License-Identifier: GPL-2.0-only
# Usage: awk -f tally.awk expected-skips LOG...
#
# Counts TAP results. A program that ends short of its plan or with a bad
# status, and a skip that is not expected, each count as a failure.

function failure(what) {
	failed++
	print "FAILED: " place "/" program ": " what
}

FILENAME == ARGV[1] {
	if (NF && !/^#/)
		expected[$0]
	next
}
/^# place: / { place = $3; program = "" }
/^# program: / { program = $3; plan = -1; seen = 0; before = failed }
/^1\.\.[0-9]+/ { plan = substr($1, 4) + 0 }
/^not ok / { seen++; failure($0) }
/^ok .*# SKIP/ {
	seen++
	for (pattern in expected) {
		if (place "/" program ": " $0 ~ pattern) {
			skipped++
			print "skipped: " place "/" program ": " $0
			next
		}
	}
	failure("unexpected skip: " $0)
	next
}
/^ok / { seen++; passed++ }
/^# status: / && failed == before && ($3 != 0 || seen != plan) {
	failure("status " $3 " after " seen " of " plan " tests")
}
/^# broken: / { failure(substr($0, 11)) }

END {
	printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped
	exit failed || !passed
}
