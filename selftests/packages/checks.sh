# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What debs.sh and source.sh share. They run in the kit that run.sh gathers.

[ -n "${PAGEWALK_GUEST:-}" ] || { echo "run 'make test-packages', which boots a guest for this" >&2 && exit 2; }

# run_checks FUNCTION...: each stops at its first failure, and its trace is then shown.
run_checks() {
	local name number=0 status

	echo "# program: ${0##*/}"
	echo "1..$#"
	for name; do
		SECONDS=0
		(set -exo pipefail && "$name") &>/tmp/trace
		status=$?
		[ $status = 0 ] || tail -n 40 /tmp/trace | sed 's/^/# /'
		echo "$([ $status = 0 ] || echo 'not ')ok $((number += 1)) $name # $SECONDS s"
	done
	echo "# status: 0"
}

is_unloaded() {
	[ ! -e /sys/module/pagewalk ]
}

# reads_by SOURCE: and says nothing of it.
reads_by() {
	pagewalk summary --json $$ >/tmp/out 2>/tmp/err
	grep "\"source\": \"$1\"" /tmp/out
	[ ! -s /tmp/err ]
}

# sort touches more pages than QEMU's TLB holds, for as long as it is measured.
main_job_loads_the_module() {
	is_unloaded
	pagewalk tlb --json --duration 5 --output /tmp/out -- \
		sh -c 'seq 400000 | sort --buffer-size 64M --numeric-sort --reverse >/dev/null'
	grep '"source": "module"' /tmp/out
	grep '"method": "accessed-bit"' /tmp/out
	grep -E '"placed": \{"per_second":[1-9]' /tmp/out
	pagewalk tlb $$ --duration 1 | grep 'Accessed bits'
	pagewalk report $$ --duration 0 | grep -c '<title>'
}

nothing_is_left() {
	[ -z "$(find /lib/modules /usr/{,local/}bin /usr/src /var/lib/dkms -maxdepth 4 -name 'pagewalk*' 2>/dev/null)" ]
	if modinfo pagewalk; then false; fi
}

starts_with_no_checkout() {
	[ ! -e "$CHECKOUT/Makefile" ]
	nothing_is_left
	is_unloaded
}
