#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# How much faster "pagewalk model" reads a trace than lackey writes it, and in how much memory.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# best_of RUNS COMMAND...: the least seconds of CPU, and that run's peak KiB.
best_of() {
	local run

	for ((run = 0; run < $1; run++)); do
		command time -f '%U %S %M' -o "$work/time" "${@:2}" >"$work/out"
		awk '{ print $1 + $2, $3 }' "$work/time"
	done | sort -n | sed -n 1p
}

# compare LABEL COMMAND...
compare() {
	local writing reading pages walks

	writing=$(best_of 2 valgrind --tool=lackey --trace-mem=yes --log-file="$work/trace" "${@:2}")
	reading=$(best_of 5 pagewalk model --json --trace "$work/trace")
	pages=$(grep -oP '"traced_pages": \K\d+' "$work/out")
	walks=$(grep -oP '"tlb": .*?"walks":\K\d+' "$work/out")
	echo "$(wc -l <"$work/trace") $pages $walks $writing $reading" | awk -v label="$1" '{
		printf "%-20s %9d %6d %8d %6.2fs %6.2fs %5.1fx %6.1fM\n",
			label, $1, $2, $3, $4, $6, $4 / $6, $7 / 1024
	}'
}

seq 20000 >"$work/numbers"
echo "Simulating a trace, against writing it (CPU time; the target is 10x)"
printf '%-20s %9s %6s %8s %7s %7s %6s %7s\n' PROGRAM LINES PAGES WALKS LACKEY MODEL RATIO MEMORY
compare "gzip" gzip -1 -c "$work/numbers"
compare "random in 16 MiB" scatter 4096 400000
compare "the same, 4x longer" scatter 4096 1600000
compare "random in 256 MiB" scatter 65536 1600000
