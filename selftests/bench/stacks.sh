#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# What --stacks costs the target, beyond tlb alone, and the tool's memory while stacks never repeat.
set -euo pipefail

bench_overhead --stacks

callers churn &
target=$!
trap 'kill $target' EXIT
pagewalk tlb --stacks --event page-faults --duration 1000m "$target" >/dev/null &
tool=$!
for ((minute = 1; minute <= ${MINUTES:-4}; minute++)); do
	sleep 60
	awk -v minute=$minute '/^VmRSS/ { printf "after %d min: %d MiB\n", minute, $2 / 1024 }' \
		/proc/$tool/status
done
kill -INT $tool
wait $tool
