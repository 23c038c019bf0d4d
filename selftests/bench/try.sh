#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: try.sh [same | hyperfine | faults]...
#
# How far "pagewalk try -- COMMAND", and the verdict's share of page faults, can be trusted.
# As root, with THP set to madvise.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# trial COMMAND...: try's JSON. One that timed nothing ends the benchmark.
trial() {
	pagewalk try --json -- "$@" 2>"$work/errors" | jq -e 'if .speedup then . else error(.reason // .error) end'
}

# The command drops the variable, so both sides are the same.
same() {
	for _ in $(seq 20); do
		trial env -u GLIBC_TUNABLES workload 16 300000 |
			jq -r '"\(.result) \(.speedup_low) \(.speedup_high)"'
	done | awk '{ printf "%-14s %.3f to %.3f\n", $1, $2, $3; differ += $1 != "no-difference" }
		END { print differ " of " NR " trials report a difference" }'
}

# hyperfine's interval is the 95% interval of the ratio of its two means.
beside_hyperfine() {
	local command='workload 128 0' fixed

	# shellcheck disable=SC2086
	trial $command >"$work/try"
	fixed=$(jq -r .fixed_command "$work/try")
	hyperfine -N --warmup 1 --runs 10 --export-json "$work/hyperfine" "env $command" "env $fixed" |
		tail -n 2
	jq -rs '.[0] as $ours | .[1].results | (.[0].mean / .[1].mean) as $ratio |
		(map(pow(.stddev / .mean; 2) / (.times | length)) | add | sqrt * 2.262 * $ratio) as $margin |
		[$ours.speedup, $ours.speedup_low, $ours.speedup_high, $ratio, $ratio - $margin, $ratio + $margin] |
		@tsv' "$work/try" "$work/hyperfine" |
		awk '{ printf "try %.2fx (%.2f to %.2f), hyperfine %.2fx (%.2f to %.2f): they %s\n",
			$1, $2, $3, $4, $5, $6, ($2 <= $6 && $5 <= $3 ? "overlap" : "do not overlap") }'
}

# row NAME COMMAND...: for programs whose gain is nearly all in page faults.
row() {
	trial "${@:2}" | jq -r --arg name "$1" '[$name, .verdict.fault_share, .speedup, .speedup_low,
		.speedup_high] | @tsv' |
		awk -F '\t' '{ printf "%-16s faults up to %4.1f%%, saved %5.1f%% (%.1f to %.1f)\n",
			$1, 100 * $2, 100 - 100 / $3, 100 - 100 / $4, 100 - 100 / $5 }'
}

faults() {
	row 'fill 256 MiB' workload 256 0
	row 'Python strings' /usr/bin/python3 -c 'x = [str(i) for i in range(3000000)]'
	row 'scrypt in node' node -e 'crypto.scryptSync("a", "b", 32, { N: 2 ** 17, maxmem: 2 ** 28 })'
}

[ $# != 0 ] || set -- same hyperfine faults
for part; do
	case $part in
	same | faults) "$part" ;;
	hyperfine) beside_hyperfine ;;
	*) echo "try.sh: there is no part '$part'" >&2 && exit 2 ;;
	esac
	echo "Load average: $(cut -d ' ' -f 1 /proc/loadavg)"
done
