#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: share.sh [PROCESSES [MIB]]
#
# "pagewalk share" beside smaps_rollup, on 100 processes that share 8 GiB. As root.
set -euo pipefail

count=${1:-100} mib=${2:-8192}
# Each process takes 2 KiB of tables for each MiB.
needed=$((mib + count * mib / 512 + 1024))
if [ "$(awk '$1 == "MemAvailable:" { print int($2 / 1024) }' /proc/meminfo)" -lt $needed ]; then
	echo "share.sh: not run: it needs $needed MiB of free memory; give smaller sizes" >&2
	exit 1
fi

# Freeing their tables takes seconds, which would fall on the next benchmark.
end_all() {
	local pid

	kill "$first" && wait
	for pid in "${pids[@]}"; do
		while [[ $(ps -o state= -p "$pid") = [RSD] ]]; do sleep 0.1; done
	done
}

pids=()
coproc { exec backends "$count" "$mib"; }
first=$COPROC_PID
trap end_all EXIT
read -ru "${COPROC[0]}"
mapfile -t pids < <(echo "$first" && pgrep -P "$first")

# timed COMMAND...: the seconds and the peak KiB of the best of three runs.
timed() {
	for _ in 1 2 3; do
		env time -f '%e %M' "$@" 2>&1 >/dev/null
	done | sort -n | head -n 1
}

pagewalk share "${pids[@]}" --limit 2
rollups=("${pids[@]/#//proc/}")
read -r ours peak < <(timed pagewalk share "${pids[@]}")
read -r theirs _ < <(timed cat "${rollups[@]/%//smaps_rollup}")
echo
awk -v ours="$ours" -v peak="$peak" -v theirs="$theirs" 'BEGIN {
	printf "share %.2f s in %.0f MiB, smaps_rollup %.2f s: ratio %.2f\n",
		ours, peak / 1024, theirs, ours / (theirs > 0 ? theirs : 0.01)
}'
