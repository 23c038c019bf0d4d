#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The Debian packages, from install to purge.
# shellcheck source=selftests/packages/checks.sh
. ./checks.sh

tool_alone_uses_bpf() {
	apt install --yes ./pagewalk_*.deb
	reads_by bpf
	is_unloaded
}

dkms_builds_the_module() {
	apt install --yes ./lsb-release_*.deb ./dkms_*.deb ./pagewalk-dkms_*.deb
	dkms status pagewalk | grep "$(uname -r).*: installed"
	is_unloaded
}

nothing_is_loaded_unasked() {
	pagewalk --version
	pagewalk summary --source bpf $$
	if setpriv --reuid 65534 pagewalk summary $$; then false; fi
	echo 'blacklist pagewalk' >/etc/modprobe.d/test.conf
	reads_by bpf
	is_unloaded
	rm /etc/modprobe.d/test.conf
}

refused_module_falls_back_quietly() {
	echo 'options pagewalk pids=nonsense' >/etc/modprobe.d/test.conf
	if modprobe pagewalk; then false; fi
	reads_by bpf
	rm /etc/modprobe.d/test.conf
}

kernels_runner_runs_the_selftests() {
	kselftests/run_kselftest.sh --test pagewalk:debugfs_test | tee /tmp/out
	grep -E '# Totals: pass:[1-9][0-9]* fail:0 .* skip:0' /tmp/out
	grep -x 'ok 1 selftests: pagewalk: debugfs_test' /tmp/out
}

purge_removes_all() {
	rmmod pagewalk
	dpkg --purge pagewalk pagewalk-dkms
	nothing_is_left
}

run_checks starts_with_no_checkout tool_alone_uses_bpf dkms_builds_the_module \
	nothing_is_loaded_unasked refused_module_falls_back_quietly main_job_loads_the_module \
	kernels_runner_runs_the_selftests purge_removes_all
