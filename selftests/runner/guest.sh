#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Runs a command as root in a throwaway guest with the module loaded, no network,
# and this machine's files read-only. Its status is the command's; a kernel
# warning or a time-out makes it 125.
#
# Usage: guest.sh [OPTION...] COMMAND...
#   --kernel NAME             (6.12)      one that scripts/kernel.sh knows
#   --memory SIZE             (6G)        --append ARGUMENTS   for the kernel
#   --levels 4|5              (4)         --cpu PROPERTIES     for QEMU's -cpu
#   --timeout SECONDS         (600)       --no-module
#   --numa                    two nodes   --emulate            even with KVM
#   --parallel                emulated CPUs run at once, and not one after the other
#   --pmu MODEL[,OPTION...]   an emulated PMU: selftests/emulator/models.c lists them;
#                             "none" gives the ground truth of misses, and no PMU
#   --pti                     page-table isolation, which --pmu otherwise turns off
#   --tool FILE               another build of pagewalk, which takes the usual one's place
#   --smt                     the two CPUs are threads of one core
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../scripts/lib.sh"

kernel=6.12 levels=4 timeout=600 append='' cpu='' load=1 emulate=0 threads=single
qemu=qemu-system-x86_64 pmu='' topology=sockets=2
memory=6G tool='' machine=()
while [[ ${1:-} = --* ]]; do
	case $1 in
	--kernel) kernel=$2 && shift ;;
	--memory) memory=$2 && shift ;;
	--levels) levels=$2 && shift ;;
	--timeout) timeout=$2 && shift ;;
	--append) append+=" $2" && shift ;;
	--cpu) cpu+=",$2" && shift ;;
	--tool) tool=$(realpath -e "$2") && shift ;;
	--no-module) load=0 ;;
	--emulate) emulate=1 ;;
	--parallel) threads=multi ;;
	--pmu) pmu=$2 && shift ;;
	--pti) append+=" pti=on" ;;
	--smt) topology=threads=2 ;;
	--numa)
		for node in 0 1; do
			machine+=(-object "memory-backend-ram,id=m$node,size=3G"
				-numa "node,memdev=m$node,cpus=$node")
		done
		;;
	*) die "there is no option $1; the top of this script lists them" ;;
	esac
	shift
done
[ $# != 0 ] || die "usage: guest.sh [OPTION...] COMMAND..."

BUILD=$(realpath "$BUILD")
KERNEL=$("$TOP/scripts/kernel.sh" "$kernel")
work=$(mktemp -d)
trap 'jobs -p | xargs -r kill 2>/dev/null; rm -rf "$work"' EXIT

# The emulator changes CPUID's answers, but not its vendor or its highest leaves. Its NMIs are
# so slow that the kernel would lower perf_event_max_sample_rate. The CPUs it emulates would
# get PTI, and with no PCID that empties the TLB at each system call.
use_emulated_pmu() {
	qemu=$BUILD/emulator/qemu emulate=1
	[ -x "$qemu" ] || die "the emulator is not built: run 'make emulator'"
	machine+=(-L /usr/share/qemu -L /usr/share/seabios)
	[[ $append = *pti=on* ]] || append+=" mitigations=off"
	append+=" sysctl.kernel.perf_cpu_time_max_percent=0"
	case $pmu in
	none) ;;
	zen*) export EMULATED_PMU=$pmu && cpu+=,vendor=AuthenticAMD,xlevel=0x8000001b ;;
	*) export EMULATED_PMU=$pmu && cpu+=,vendor=GenuineIntel,level=0x1a ;;
	esac
}

# Only KVM with hardware support boots these kernels, and it cannot offer five
# levels on a CPU that has four.
choose_accelerator() {
	local la57=off

	[ "$levels" = 4 ] || la57=on
	if [ $emulate = 0 ] && [ -w /dev/kvm ] && grep -qwE 'vmx|svm' /proc/cpuinfo &&
		{ [ $la57 = off ] || grep -qw la57 /proc/cpuinfo; }; then
		accelerator=kvm
	else
		accelerator=tcg
	fi
	machine+=(-cpu "max,pmu=off,la57=$la57$cpu" -accel "$accelerator")
	# In parallel, Debian's QEMU 7.2 can crash the kernel when a perf event opens. The one
	# that --pmu uses has that fixed: see fix_qemu() in selftests/emulator/build.sh.
	[ $accelerator = kvm ] || machine[-1]+=,thread=$threads
}

# The modules that 9p needs, numbered in the order in which they load.
copy_modules() {
	local count=10 path

	[ -d "$KERNEL/root" ] || return 0
	modprobe -d "$KERNEL/root" -S "$(cat "$KERNEL/release")" -C /dev/null \
		--show-depends -a virtio_pci 9pnet_virtio 9p |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
		while read -r path; do
			count=$((count + 1))
			xz -dcf "$path" >"$1/$count.ko"
		done
}

make_initramfs() {
	local root=$work/initramfs module=''

	[ $load = 0 ] || module=$BUILD/kernel-$kernel/pagewalk.ko
	mkdir -p "$root"/{bin,modules}
	cp /bin/busybox "$root/bin/"
	cp "$TOP/selftests/runner/init" "$root/"
	copy_modules "$root/modules"
	printf "%s='%s'\n" TOP "$TOP" BUILD "$BUILD" CACHE "$CACHE" KERNEL "$KERNEL" TOOL "$tool" \
		PAGEWALK_MODULE "$module" PAGEWALK_PMU "$pmu" \
		PAGEWALK_LEVELS "$levels" PAGEWALK_ACCELERATOR "$accelerator" >"$root/settings"
	(cd "$root" && find . | cpio --quiet -o -H newc) >"$work/initrd"
}

# A test asks QEMU's monitor by renaming a file of commands to "ask".
serve_monitor() {
	cd "$work/share"
	while sleep 0.2; do
		[ -e ask ] || continue
		# QEMU drops what it has not yet sent when its input ends.
		rm -f answer.part
		# shellcheck disable=SC2094
		{
			cat ask - <<<'info status'
			until grep -qs 'VM status' answer.part; do sleep 0.1; done
		} | socat - "UNIX-CONNECT:$work/monitor" >answer.part
		rm ask
		mv answer.part answer
	done
}

give_up() {
	note "$1. The end of the guest's console:"
	tail -n 150 "$work/console" | tr -d '\r' | sed 's/^/# /' >&2
	exit 125
}

# Linux 5.10 would idle by MWAIT, in which an emulated CPU spins.
[[ $kernel != 5.10* ]] || append+=" idle=halt"
mkdir "$work/share"
printf '%q ' "$@" >"$work/share/command"
[ -z "$pmu" ] || use_emulated_pmu
choose_accelerator
make_initramfs
serve_monitor &

status=0
timeout --foreground "$timeout" "$qemu" "${machine[@]}" -m "$memory" -smp "2,$topology" \
	-nodefaults -nic none -display none -no-reboot \
	-kernel "$KERNEL/vmlinuz" -initrd "$work/initrd" \
	-append "console=ttyS0 loglevel=5 oops=panic panic=-1 no_timer_check cryptomgr.notests tsc=reliable$append" \
	-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
	-virtfs "local,path=$work/share,mount_tag=share,security_model=none" \
	-monitor "unix:$work/monitor,server,nowait" \
	-serial "file:$work/console" -serial stdio </dev/null || status=$?

[ $status != 124 ] || give_up "the guest timed out after $timeout s"
# Lockdep reports any BPF hash map that is updated both in an NMI and outside one. It cannot see that
# htab_lock_bucket() returns -EBUSY where the lock would nest. It checks no more after that report.
perl -0777 -pi -e 's/WARNING: inconsistent lock state(.*\n){1,5}.*\{IN-NMI\} usage.*\n.*\n.*\(&htab->lockdep_key(?s:.*?)<\/TASK>//
	and print STDERR "# lockdep ended at its report of a BPF hash map in an NMI\n"' "$work/console"
if warning=$(grep -aE -m1 -B10 -A90 "$KERNEL_WARNINGS" "$work/console"); then
	echo "$warning" >"$work/console"
	give_up "the guest's kernel warned"
fi
[ -s "$work/share/status" ] || give_up "the guest stopped before its command ended"
exit "$(cat "$work/share/status")"
