#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# "pagewalk summary" beside smaps on an ordinary process: Redis with two million keys. As root.
set -euo pipefail

work=$(mktemp -d)
redis-server --port 0 --unixsocket "$work/socket" --save '' --enable-debug-command yes >/dev/null &
pid=$!
trap 'kill $pid; rm -r "$work"' EXIT
until redis-cli -s "$work/socket" debug populate 2000000 key 150 >/dev/null 2>&1; do
	kill -0 $pid && sleep 0.1
done

pagewalk summary $pid | sed -n 1p
hyperfine -N --warmup 3 --runs 50 --export-json "$work/times" --style none \
	"pagewalk summary $pid" "cat /proc/$pid/smaps"
jq -r '.results[] | "\(.median * 10000 | round / 10) ms, the median of \(.command)"' "$work/times"
