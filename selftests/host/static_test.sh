#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The static binary, in a guest that has nothing else but busybox.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../scripts/lib.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work"/root/{bin,dev,etc,proc,sys,tmp}
cp /bin/busybox "$work/root/bin/"
cp "$BUILD/pagewalk-static" "$work/root/bin/pagewalk"
echo 'guest:x:1000:1000::/tmp:/bin/sh' >"$work/root/etc/passwd"
cat >"$work/root/init" <<'END'
#!/bin/busybox sh
set -e
export PATH=/bin
/bin/busybox --install -s /bin
mount -t proc proc /proc && mount -t sysfs sysfs /sys && mount -t devtmpfs dev /dev
chmod 1777 / /tmp
mkfifo /tmp/full
su guest -c 'exec dd if=/dev/zero bs=64M count=1' >/tmp/full &
pid=$!
exec 3</tmp/full
head -c 1 <&3 >/dev/null
pagewalk advise "$pid" -d 0 | sed 's/^/root: /'
su guest -c "pagewalk advise $pid -d 0" | sed 's/^/user: /'
pagewalk tlb -v -e page-faults -- dd if=/dev/zero of=/dev/null bs=4M count=1 | sed 's/^/tlb: /'
pagewalk record "$pid" -d 0 -o /tmp/dd.pw && pagewalk report /tmp/dd.pw | head -c 15 && echo
pagewalk try --user guest -r 3 -- sh -c 'id -un >/tmp/who' >/dev/null; echo "ran as $(cat /tmp/who)"
poweroff -f
END
chmod -R a+rx "$work/root"
(cd "$work/root" && find . | cpio --quiet -o -H newc) >"$work/initrd"
timeout 300 qemu-system-x86_64 -m 1G -cpu max -nodefaults -nic none -display none -no-reboot \
	-kernel "$("$TOP/scripts/kernel.sh" 6.12)/vmlinuz" -initrd "$work/initrd" -serial "file:$work/console" \
	-append 'console=ttyS0 quiet panic=-1 no_timer_check cryptomgr.notests transparent_hugepage=madvise'

number=0 status=0
# expect NAME PATTERN
expect() {
	number=$((number + 1))
	if grep -qE "$2" "$work/console"; then
		echo "ok $number $1"
	else
		status=1
		echo "not ok $number $1"
	fi
}

echo 1..5
expect advice_by_bpf '^root: Problem .* 64(\.[0-9])? MiB in 4K pages'
expect advice_by_pagemap '^user: Problem .* 64(\.[0-9])? MiB in 4K pages'
expect faults '^tlb: Faults +1,[0-9]{3} page faults'
expect report '^<!(DOCTYPE|doctype) html>'
expect another_user '^ran as guest'
[ $status = 0 ] || sed 's/^/# /' "$work/console"
exit $status
