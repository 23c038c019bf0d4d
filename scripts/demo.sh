#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Shows pagewalk's main commands on a real program. "make demo" runs this in a throwaway guest.
set -euo pipefail

[ -n "${PAGEWALK_GUEST:-}" ] || { echo "run 'make demo', which boots a guest for this" >&2 && exit 2; }
export COLUMNS=80

show() {
	printf '\n$ %s\n' "$*"
	eval "$*"
}

# is_measuring PID: whether pagewalk waits, in rt_sigtimedwait() or ppoll().
is_measuring() {
	[[ $(cut -d' ' -f1 "/proc/$1/syscall") =~ ^(128|271)$ ]]
}

# Redis is stopped while the two tools start and end, so that both see the same misses.
measure_beside_perf() {
	local events=dTLB-load-misses:u,dTLB-store-misses:u tool perf

	kill -STOP "$pid"
	mkfifo /tmp/control /tmp/answer
	perf stat -e $events -p "$pid" -D -1 --control fifo:/tmp/control,/tmp/answer \
		-o /tmp/perf.txt 2>/dev/null &
	perf=$!
	env --default-signal=INT pagewalk tlb redis-server -v --duration 60 --limit 4 >/tmp/tlb.txt &
	tool=$!
	until is_measuring $tool; do sleep 0.05; done
	echo enable >/tmp/control && read -r </tmp/answer
	kill -CONT "$pid" && sleep 8 && kill -STOP "$pid"
	kill -INT $tool $perf
	wait $tool $perf || true
	kill -CONT "$pid"
	printf '\n$ %s\n' "perf stat -e $events -p $pid &" && grep -a dTLB /tmp/perf.txt
	printf '$ %s\n' "pagewalk tlb redis-server -v --duration 60 --limit 4    # ended with Ctrl-C" && cat /tmp/tlb.txt
	printf '%s\n' '' "Both are EMULATED counts of the same misses: Redis was stopped while the tools" \
		"started and ended. pagewalk's are exact; perf's are scaled up from the share of" \
		"the time, in brackets, that pagewalk left it a counter."
}

echo "In a QEMU guest with an EMULATED PMU ($PAGEWALK_PMU): Linux $(uname -r), module loaded."
echo "The misses are QEMU's page walks. The kernel's own driver counts and samples them:"
dmesg | grep -o 'Performance Events.*'
echo "Filling redis-server with 500,000 keys, which redis-benchmark then reads."
echo "Its program is labelled redis-check-rdb, as Debian's redis-server is a link to that file."
coproc { exec scripts/busy.sh redis; }
pid=$COPROC_PID
read -ru "${COPROC[0]}"

show "cd /sys/kernel/debug/pagewalk"
show "echo $pid > attach"
show "head -n 5 $pid/ranges"
show "head -n 10 $pid/tables"
show "pagewalk summary redis-server --limit 3"
# Field 48 of stat is the address of the program's arguments.
address=$(printf '0x%x' "$(cut -d' ' -f48 "/proc/$pid/stat")")
show "pagewalk translate redis-server $address"
measure_beside_perf
show "pagewalk advise redis-server"
kill "$pid"
wait "$pid" || true

printf '%s\n' '' "Redis wants no huge pages, so xz is next. It compresses a stream. The emulator's" \
	"cycles follow the host's speed, so the gain that is estimated means little."
coproc { exec "$OLDPWD/scripts/busy.sh" xz; }
read -ru "${COPROC[0]}"
show "pagewalk advise xz"
show "pagewalk advise xz --apply"
