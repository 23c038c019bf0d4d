#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: run.sh [matrix] [ENVIRONMENT...] [-- TEST...]
#
# Runs the built tests in each environment: "host", or a guest of the tables below.
# "matrix" stands for the guests of 6.1 and 6.12 that the default list leaves out, to save time.
# A TEST is a name such as layout_test. The whole TAP goes to build/logs/.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../scripts/lib.sh"

readonly INTEL=vendor=GenuineIntel,family=6 AMD=vendor=AuthenticAMD
readonly POOL='hugepagesz=1G hugepages=1:1 hugepagesz=2M hugepages=16'
# Guests with no PMU: kernel, levels, CPUID, PTI, and the newest compiler whose build of the
# tool they run, if any. GUEST-parallel runs selftests/parallel/, whose tests need two CPUs at once.
declare -A guests=(
	[5.10-4]="5.10 4 $INTEL,model=85 on"
	[5.10-short]="5.10 4 $INTEL,model=85 on"
	[5.10-5]="5.10-la57 5 $AMD,family=25,model=1 off"
	[6.1-4]="6.1 4 $INTEL,model=85 on"
	[6.1-5]="6.1 5 $AMD,family=25,model=1 off"
	[6.12-4]="6.12 4 $INTEL,model=151 off"
	[6.12-5]="6.12 5 $INTEL,model=143 on"
	[6.1-cgroup-v1]="6.1 4 $INTEL,model=85 off"
	[6.1-postgres]="6.1 4 $INTEL,model=85 off"
	[6.12-postgres]="6.12 4 $INTEL,model=85 off"
	[6.1-rounds]="6.1 4 $INTEL,model=85 off"
	[6.12-rounds]="6.12 5 $INTEL,model=143 off"
	[newest-rounds]="newest 4 $INTEL,model=143 off gcc"
	[newest]="newest 5 $INTEL,model=143 on gcc"
	[rt]="rt 4 $AMD,family=25,model=1 off clang"
	[debug]="debug 5 $INTEL,model=143 on"
)
# The tests of advise --apply depend on the kernel alone, so one guest of each kernel runs them.
# The one for cgroup v1 needs a guest that has never used cgroup v2. Folios need 6.12 or later.
# "rt" has no THP, which those and the tests of advice and hidden memory are about.
readonly APPLY_ENVIRONMENTS='6.1-4 6.12-5 newest'
# Guests with the emulated PMU: kernel, PMU, their tests in selftests/pmu/, and more options.
declare -A pmu_guests=(
	[5.10-skylake]="5.10 skylake counts,samples,stacks,bystanders,no_root"
	[5.10-5-ice-lake]="5.10-la57 ice-lake counts --levels 5"
	[5.10-zen]="5.10 zen counts,samples,stacks,commands,no_root"
	[6.1-skylake]="6.1 skylake counts,samples,stacks,bystanders"
	[6.1-skylake-slow]="6.1 skylake neighbours"
	[6.1-ice-lake]="6.1 ice-lake counts,bystanders"
	[6.1-sapphire-rapids]="6.1 sapphire-rapids counts,samples,bystanders"
	[6.1-hybrid]="6.1 alder-lake counts,bystanders"
	[6.1-zen]="6.1 zen counts,verdict,bystanders"
	[6.12-skylake]="6.12 skylake counts,bystanders --pti"
	[6.12-ice-lake]="6.12 ice-lake counts,service,stacks,bystanders"
	[6.12-sapphire-rapids]="6.12 sapphire-rapids counts,released,verdict,no_root"
	[6.12-services]="6.12 sapphire-rapids shares,advise_service"
	[6.12-hybrid]="6.12 alder-lake counts,commands,no_root"
	[6.12-zen]="6.12 zen counts,samples,stacks,bystanders"
	[6.12-zen-slow]="6.12 zen neighbours,commands,guest"
	[filtered]="6.12 ice-lake,filtered self_test"
	[no-address]="6.12 sapphire-rapids,no-address self_test"
	[filtered-e-cores]="6.12 alder-lake,filtered=2 self_test"
	[unknown-cpu]="6.12 ice-lake,model=0xfe self_test"
	[unknown-hybrid]="6.1 alder-lake,model=0xaa self_test"
	[haswell]="6.12 haswell self_test,bystanders --smt"
	[page-idle-pmu]="page-idle ice-lake self_test --no-module"
	[debug-pmu]="debug sapphire-rapids commands,stacks"
)
# Guests with no module and no PMU, which run selftests/moduleless/ on parallel CPUs: the kernel.
declare -A moduleless_guests=([clear-refs]=6.12 [page-idle]=page-idle)
# Small guests, which run the tests of stalls: the kernel. The debug one has no fentry.
declare -A stall_guests=([5.10-stalls]=5.10 [6.1-stalls]=6.1 [6.12-stalls]=6.12
	[newest-stalls]=newest [debug-stalls]=debug)

# programs SOURCE...: the built tests of these source files that were asked for.
programs() {
	local source name

	for source; do
		name=$(basename "${source%.*}")
		[[ -e $source && (${#chosen[@]} = 0 || " ${chosen[*]} " = *" $name "*) ]] || continue
		if [[ $source = *.c ]]; then echo "$BUILD/${source%.c}"; else echo "$source"; fi
	done
}

# in_guest OPTION...: runs the caller's tests.
in_guest() {
	[ ${#tests[@]} != 0 ] || return 0
	selftests/runner/guest.sh "$@" --timeout "${TIMEOUT:-2400}" \
		env ${STRESS_WALKS:+STRESS_WALKS=$STRESS_WALKS} selftests/runner/suite.sh "${tests[@]}" 2>&1 ||
		echo "# broken: the guest gave status $?"
}

run_with_pmu() {
	local kernel pmu names options sources tests

	read -r kernel pmu names options <<<"${pmu_guests[$1]}"
	IFS=, read -ra sources <<<"$names"
	sources=("${sources[@]/#/selftests/pmu/}")
	mapfile -t tests < <(programs "${sources[@]/%/_test.c}")
	read -ra options <<<"$options"
	in_guest --kernel "$kernel" --pmu "$pmu" "${options[@]}"
}

# guest_sources ENVIRONMENT: the tests of a guest with no PMU.
guest_sources() {
	local source

	for source in selftests/{guest,destructive}/*_test.*; do
		[[ $1 != *-postgres || $source = */postgres_* ]] || continue
		[[ $1 != 5.10-short || $source =~ /(old_kernel|pagemap|qemu|sources)_ ]] || continue
		# These hardly depend on the levels, so 6.1 has them in the matrix's guest alone.
		[[ $1 != 6.1-4 || ! $source =~ /(advise_|top_|share_|doctor_|tlb_|model_|cli_) ]] || continue
		case $source in
		*/postgres_*) [[ $1 = *-postgres ]] ;;
		*/stalls_*) false ;;
		*/old_kernel_*) [[ $1 = 5.10-* ]] ;;
		*/pagemap_*) [[ $1 =~ ^(5.10-.*|6.1-5|6.12-5|newest)$ ]] ;;
		*/apply_cgroup_v1_*) [ "$1" = 6.1-cgroup-v1 ] ;;
		*/apply_typed_*) [[ $1 =~ ^(6.1-5|6.12-4|newest)$ ]] ;;
		*/apply_bystanders_*) [[ $1 =~ ^(6.1-5|6.12-5|newest)$ ]] ;;
		*/folios_* | */capture_*) [[ $1 = 6.12-5 || $1 = newest ]] ;;
		*/apply_*) [[ " $APPLY_ENVIRONMENTS " = *" $1 "* ]] ;;
		*/advise_files_*) [[ ! $1 =~ ^(rt|6.1-cgroup-v1|6.12-5)$ ]] ;;
		*/advise_*) [[ $1 != rt && $1 != 6.1-cgroup-v1 ]] ;;
		*/without_thp_*) [[ $1 = 6.12-4 || $1 = rt ]] ;;
		*/hidden_* | */charge_*) [[ $1 =~ ^(5.10-4|6.1-4|6.12-5|newest)$ ]] ;;
		*/cgroup_sets_* | */nodes_* | */shmem_swap_*) [[ $1 =~ ^(5.10-4|6.1-4|6.12-5|newest|rt)$ ]] ;;
		*) [ "$1" != 6.1-cgroup-v1 ] ;;
		esac || continue
		echo "$source"
	done
}

parallel_sources() {
	local source

	for source in selftests/parallel/*_test.*; do
		# It takes a minute of both CPUs, so "make test" leaves it to the other targets.
		[[ $1 = 6.12-5-parallel && $source = */accessed_* ]] || echo "$source"
	done
}

run_without_pmu() {
	local kernel levels cpu pti compiler sources tests options=()

	read -r kernel levels cpu pti compiler <<<"${guests[${1%-parallel}]}"
	if [[ $1 = *-parallel ]]; then
		options=(--parallel --pmu none)
		mapfile -t sources < <(parallel_sources "$1")
		mapfile -t tests < <(programs "${sources[@]}")
	elif [[ $1 = *-rounds ]]; then
		mapfile -t tests < <(programs selftests/host/rounds_test.c)
	else
		mapfile -t sources < <(guest_sources "$1")
		mapfile -t tests < <(programs "${sources[@]}")
	fi
	[ -z "$compiler" ] || options+=(--tool "$BUILD/newest-$compiler/pagewalk")
	in_guest --kernel "$kernel" --levels "$levels" --cpu "$cpu" --numa "${options[@]}" \
		--append "$POOL pti=$pti numa_balancing=disable"
}

run_without_module() {
	local source sources tests

	for source in selftests/moduleless/*_test.c; do
		[[ $source = */page_idle_* && $1 != page-idle ]] || sources+=("$source")
	done
	mapfile -t tests < <(programs "${sources[@]}")
	in_guest --kernel "${moduleless_guests[$1]}" --no-module --parallel --pmu none --numa \
		--append "$POOL numa_balancing=disable"
}

run_stalls() {
	local tests memory=640M

	[ "$1" != debug-stalls ] || memory=1G
	mapfile -t tests < <(programs selftests/{host/stalls,guest/stalls_pressure}_test.c)
	# With ERMS, pages are cleared a byte at a time, which emulated takes as long as compaction.
	in_guest --kernel "${stall_guests[$1]}" --cpu erms=off --append "mem=$memory"
}

run_in() {
	local tests

	echo "# environment: $1"
	if [ "$1" = host ]; then
		mapfile -t tests < <(programs selftests/{unit,host}/*_test.*)
		PATH=$BUILD:$PATH selftests/runner/suite.sh "${tests[@]}"
	elif [[ -v pmu_guests[$1] ]]; then
		run_with_pmu "$1"
	elif [[ -v stall_guests[$1] ]]; then
		run_stalls "$1"
	elif [[ -v moduleless_guests[$1] ]]; then
		run_without_module "$1"
	else
		run_without_pmu "$1"
	fi
}

# In each list the longest come first, and the parallel ones last.
readonly USUAL=(host 6.12-5 6.1-4 6.12-zen 6.1-skylake 6.12-sapphire-rapids 6.12-stalls 5.10-short
	6.1-cgroup-v1 6.12-5-parallel)
readonly MATRIX=(6.12-4 6.1-5 6.12-services 6.1-stalls 6.{1,12}-{rounds,postgres} 6.12-zen-slow
	6.1-{sapphire-rapids,zen,hybrid,ice-lake,skylake-slow} 6.12-{hybrid,ice-lake,skylake}
	filtered{,-e-cores} haswell no-address unknown-{cpu,hybrid} 6.{1,12}-4-parallel clear-refs)

[ "${1:-}" != matrix ] || set -- "${MATRIX[@]}" "${@:2}"
environments=()
while [ $# != 0 ] && [ "$1" != -- ]; do
	[[ $1 = host || -v guests[${1%-parallel}] || -v pmu_guests[$1] || -v moduleless_guests[$1] ||
		-v stall_guests[$1] ]] ||
		die "there is no environment '$1': choose from host ${!guests[*]} ${!pmu_guests[*]} ${!moduleless_guests[*]} ${!stall_guests[*]}"
	environments+=("$1")
	shift
done
[ ${#environments[@]} != 0 ] || environments=("${USUAL[@]}")
chosen=("${@:2}")
BUILD=$(realpath "$BUILD")
cd "$TOP"
mkdir -p "$BUILD/logs"
logs=()
# A guest seldom keeps two CPUs busy, so guests run side by side, except the parallel ones.
for environment in "${environments[@]}"; do
	logs+=("$BUILD/logs/$environment.tap")
	[ "$(jobs -pr | wc -l)" -lt "$(nproc)" ] || wait -n || true
	[[ $environment != *-parallel && ! -v moduleless_guests[$environment] ]] || wait
	run_in "$environment" | tee "${logs[-1]}" |
		sed -uE "/^(# +(RUN|OK|Starting|PASSED|Totals)|TAP |1\.\.)/d; s/^/[$environment] /" &
done
wait
awk -f "$TOP/selftests/runner/tally.awk" "$TOP/selftests/runner/expected-skips" "${logs[@]}"
