#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: run.sh [PLACE... [-- TEST...]]
#
# Runs the built tests in each place: "host", or a guest of the table below.
# GUEST-parallel runs selftests/parallel/, whose tests need two CPUs at once.
# A TEST is a name such as layout_test. The whole TAP goes to build/logs/.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

readonly INTEL=vendor=GenuineIntel,family=6 AMD=vendor=AuthenticAMD
readonly POOL='hugepagesz=1G hugepages=1:1 hugepagesz=2M hugepages=16'
# Kernel, levels, the CPU that the test PMU plays, its CPUID, and PTI.
declare -A guests=(
	[6.1-4]="6.1 4 skylake $INTEL,model=85 on"
	[6.1-5]="6.1 5 zen $AMD,family=25,model=1 off"
	[6.12-4]="6.12 4 hybrid $INTEL,model=151 off"
	[6.12-5]="6.12 5 sapphire-rapids $INTEL,model=143 on"
	[debug]="debug 5 sapphire-rapids $INTEL,model=143 on"
)

# programs DIR...: the built tests of these source directories that were asked for.
programs() {
	local dir source name

	for dir; do
		for source in "$TOP/$dir"/*_test.*; do
			name=$(basename "${source%.*}")
			[[ -e $source && (${#chosen[@]} = 0 || " ${chosen[*]} " = *" $name "*) ]] || continue
			if [[ $source = *.c ]]; then echo "$BUILD/$dir/$name"; else echo "$source"; fi
		done
	done
}

run_in() {
	local kernel levels pmu cpu pti tests dirs options=()

	echo "# place: $1"
	if [ "$1" = host ]; then
		mapfile -t tests < <(programs selftests/unit selftests/host)
		PATH=$BUILD:$PATH "$TOP/selftests/suite.sh" "${tests[@]}"
		return
	fi
	read -r kernel levels pmu cpu pti <<<"${guests[${1%-parallel}]}"
	dirs=(selftests selftests/final)
	[[ $1 != *-parallel ]] || dirs=(selftests/parallel) options=(--parallel)
	mapfile -t tests < <(programs "${dirs[@]}")
	[ ${#tests[@]} != 0 ] || return 0
	"$TOP/selftests/guest/run.sh" --kernel "$kernel" --levels "$levels" --cpu "$cpu" --numa \
		"${options[@]}" \
		--append "$POOL pti=$pti numa_balancing=disable" --timeout "${TIMEOUT:-1200}" \
		env PAGEWALK_TEST_PMU="$pmu" ${STRESS_WALKS:+STRESS_WALKS=$STRESS_WALKS} \
		selftests/suite.sh "${tests[@]}" 2>&1 ||
		echo "# broken: the guest gave status $?"
}

places=()
while [ $# != 0 ] && [ "$1" != -- ]; do
	[[ $1 = host || -v guests[${1%-parallel}] ]] || die "there is no place '$1': choose from host ${!guests[*]}"
	places+=("$1")
	shift
done
[ ${#places[@]} != 0 ] || places=(host 6.1-4 6.1-5 6.12-4 6.12-5 6.1-4-parallel 6.12-5-parallel)
chosen=("${@:2}")
BUILD=$(realpath "$BUILD")
mkdir -p "$BUILD/logs"
logs=()
# A guest seldom keeps two CPUs busy, so places run side by side, but for the parallel ones.
for place in "${places[@]}"; do
	logs+=("$BUILD/logs/$place.tap")
	[ "$(jobs -pr | wc -l)" -lt "$(nproc)" ] || wait -n || true
	[[ $place != *-parallel ]] || wait
	run_in "$place" | tee "${logs[-1]}" |
		sed -uE "/^(# +(RUN|OK|Starting|PASSED|Totals)|TAP |1\.\.)/d; s/^/[$place] /" &
done
wait
awk -f "$TOP/selftests/tally.awk" "$TOP/selftests/expected-skips" "${logs[@]}"
