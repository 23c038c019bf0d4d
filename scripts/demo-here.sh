#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The first part of "make demo": a live result on this machine, with or without root. It looks only
# at processes of its own, and changes no setting.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
PATH=$(realpath "$BUILD"):$PATH

# shellcheck disable=SC2016
readonly PROGRAM='$| = 1; $key{$_} = "v" x 100 for 1 .. 1e6; print "ready\n"; $x = $key{1 + int rand 1e6} while 1'

# start [VARIABLE...]: sets pid once the table is full.
start() {
	exec {output}< <(exec env "$@" perl -e "$PROGRAM")
	pid=$!
	read -r -u "$output"
}

show() {
	printf '\n$ %s\n' "$*"
	"$@"
}

trap 'kill "$pid"' EXIT
echo "On this machine: a perl process looks up random keys in a large hash."
start
show pagewalk summary "$pid" --limit 3
advice=$(show pagewalk advise "$pid" --duration 0)
echo "$advice"
mapfile -t variables < <(sed -nE 's/^ +([A-Z_]+=[^ ]+)$/\1/p' <<<"$advice")
if [ ${#variables[@]} != 0 ]; then
	printf '\nThe same program, restarted with %s:\n' "${variables[*]}"
	kill "$pid"
	start "${variables[@]}"
fi
# A limit that is missed is a result too.
show pagewalk check "$pid" --min-huge 80% || [ $? = 3 ]
