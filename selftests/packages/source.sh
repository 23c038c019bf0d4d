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
	git clone "file://$PWD/pagewalk.git" /tmp/clone
	make -C /tmp/clone install-dkms
	grep -x 'PACKAGE_VERSION="[0-9.]*"' /usr/src/pagewalk-*/dkms.conf
	make -C /tmp/clone uninstall uninstall-dkms
	nothing_is_left
}

run_checks starts_with_no_checkout clone_installs main_job_loads_the_module uninstall_removes_all
