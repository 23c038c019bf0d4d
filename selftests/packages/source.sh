#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# "make install" from a clone, which has what is committed and no more.
# shellcheck source=selftests/packages/checks.sh
. ./checks.sh

# Unoptimised, since the compiler is emulated too.
clone_installs() {
	git clone "file://$PWD/pagewalk.git" /tmp/clone
	make -C /tmp/clone install CFLAGS=-O0
	rm -r /tmp/clone
	[ "$(command -v pagewalk)" = /usr/local/bin/pagewalk ]
	man pagewalk | grep 'pagewalk tlb'
}

uninstall_removes_all() {
	rmmod pagewalk
	git clone "file://$PWD/pagewalk.git" /tmp/clone
	make -C /tmp/clone uninstall
	nothing_is_left
}

dkms_builds_from_the_source() {
	local version

	apt install --yes ./lsb-release_*.deb ./dkms_*.deb
	version=$(sed -n 's/.*dkms install pagewalk\///p' /tmp/clone/docs/install.md)
	make -C /tmp/clone install-dkms
	dkms install "pagewalk/$version"
	modprobe pagewalk
	grep levels /sys/kernel/debug/pagewalk/info
	dkms remove "pagewalk/$version" --all
	make -C /tmp/clone uninstall-dkms
	nothing_is_left
}

run_checks starts_with_no_checkout clone_installs main_job_loads_the_module uninstall_removes_all \
	dkms_builds_from_the_source
