#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# What being read, and being measured, costs the target. "tcg" is an emulated guest.
set -euo pipefail

bench_stalls 8
selftests/runner/guest.sh --parallel "$(command -v bench_stalls)"
# Each start of the tool patches the kernel, which parallel emulated CPUs may not survive.
selftests/runner/guest.sh --parallel "$(command -v bench_overhead)" --pause
bench_overhead
bench_overhead --stalls
