#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The main job on a real program. "make demo" runs this in a throwaway guest.
set -euo pipefail

[ -n "${PAGEWALK_GUEST:-}" ] || { echo "run 'make demo', which boots a guest for this" >&2 && exit 2; }
export COLUMNS=80
socket=/tmp/redis.sock

show() {
	printf '\n$ %s\n' "$*"
	eval "$*"
}

echo "In a QEMU guest ($PAGEWALK_ACCELERATOR, no PMU), Linux $(uname -r), module loaded."
echo "Filling redis-server with 500,000 keys, which redis-benchmark then reads."
# As redis advises; it also leaves the TLB something to miss on.
echo madvise >/sys/kernel/mm/transparent_hugepage/enabled
redis-server --port 0 --unixsocket $socket --save '' --enable-debug-command yes >/dev/null &
pid=$!
until redis-cli -s $socket ping &>/dev/null; do sleep 0.1; done
redis-cli -s $socket debug populate 500000 key 200 >/dev/null
redis-benchmark -s $socket -l -q -c 4 -P 64 -r 500000 get key:__rand_int__ >/dev/null &

cd /sys/kernel/debug/pagewalk
show "echo $pid > /sys/kernel/debug/pagewalk/attach"
show "head -n 5 $pid/ranges"
show "head -n 10 $pid/tables"
show "pagewalk summary redis-server --sort -RSS | sed -n 1,10p"
# Field 48 of stat is the address of the program's arguments.
address=$(printf '0x%x' "$(cut -d' ' -f48 /proc/$pid/stat)")
show "pagewalk translate redis-server $address"
show "pagewalk tlb redis-server --duration 5 --limit 5"
show "pagewalk advise redis-server"
show "pagewalk advise redis-server --apply"
