#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# What ten times the mappings, files, threads or processes cost each command, and what an hour on
# 512 CPUs costs the sample store. As root. Each figure is the least of three runs.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# cost KIND COUNT LABEL ARGUMENT...: prints the first three, CPU seconds and peak MiB.
cost() {
	for _ in 1 2 3; do
		perf stat -x, -e task-clock --no-inherit -o "$work/clock" \
			pagewalk "${@:4}" >/dev/null 2>"$work/errors" || { cat "$work/errors" >&2 && exit 1; }
		awk -F, '/task-clock/ { print $1 / 1000 }' "$work/clock"
	done | sort -g | head -n 1 >"$work/seconds"
	env time -f %M -o "$work/peak" pagewalk "${@:4}" >/dev/null 2>&1
	echo "$1 $2 $3 $(cat "$work/seconds") $(($(cat "$work/peak") / 1024))"
}

live() {
	local pid set

	coproc { exec grower "$1" "$2"; }
	pid=$COPROC_PID set=(--tree "$COPROC_PID")
	read -ru "${COPROC[0]}"
	for command in summary share; do cost "$@" $command $command "${set[@]}"; done
	cost "$@" top top -b -d 0 "${set[@]}"
	cost "$@" wss wss -d 0.01 --clear-refs "${set[@]}"
	for command in tlb advise report record; do
		cost "$@" $command $command -d 0.1 "${set[@]}" -o "$work/$command"
	done
	cost "$@" dry-run advise -d 0 --dry-run --budget 1M "${set[@]}"
	cost "$@" recording advise "$work/record"
	if [ "$1" != processes ]; then
		for command in map tree model; do cost "$@" $command $command "$pid"; done
		cost "$@" translate translate "$pid" 10000000000
		cost "$@" diff diff "$work/record" "$pid"
	fi
	kill "$pid"
	wait
}

brief() {
	for command in tlb advise report record; do
		cost "$@" $command $command -o "$work/out" -- grower "$@"
	done
}

{
	for count in 3000 30000; do live mappings $count && live files $count; done
	for count in 1000 10000; do live threads $count; done
	for count in 300 3000; do live processes $count; done
	for count in 10000 100000; do brief brief-mappings $count && brief brief-threads $count; done
	for count in 1000 10000; do brief brief-processes $count; done
} | awk '
	{ key = $1 " " $3 }
	key in seconds {
		printf "%-15s %6d %-9s %6.2f s, %4.1f times as much; %4d MiB, %4.1f times\n",
			$1, $2, $3, $4, $4 / seconds[key], $5, $5 / mib[key]
	}
	{ seconds[key] = $4; mib[key] = $5 }'
bench_store
