#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# A short, seeded run of the recording fuzzer. RUNS and SEED make a longer or another one.

echo 1..1
fuzzer=$BUILD/fuzz/recording_fuzzer
if [ ! -x "$fuzzer" ]; then
	echo "ok 1 fuzz # SKIP needs the fuzzer, which 'make test' builds"
	exit
fi
corpus=$(mktemp -d)
trap 'rm -r "$corpus"' EXIT
cp "$(dirname "$0")"/../data/*.pw "$corpus"
if "$fuzzer" -seed="${SEED:-1}" -runs="${RUNS:-2000}" -max_len=98304 -rss_limit_mb=1024 \
	-artifact_prefix="$BUILD/fuzz/" "$corpus" >"$BUILD/fuzz/log" 2>&1; then
	echo "ok 1 no_input_upsets_the_recording_reader"
else
	tail -n 40 "$BUILD/fuzz/log" | sed 's/^/# /'
	echo "not ok 1 no_input_upsets_the_recording_reader"
	exit 1
fi
