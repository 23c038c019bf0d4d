#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: deps.sh [--list|--names] GROUP...
#
# Installs the Debian packages that some groups of work need and that are
# missing. With --list, and on other distributions, it only names them.
# --names prints all of the groups' packages, one on a line.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

declare -A groups=(
	[build]="gcc make libc6-dev clang bpftool pkg-config libbpf-dev libjson-c-dev
		libzstd-dev libdw-dev libelf-dev libncurses-dev
		libiberty-dev zlib1g-dev scdoc"
	[guest]="qemu-system-x86 busybox-static cpio kmod xz-utils socat"
	[emulator]="dpkg-dev patch bzip2 meson ninja-build libglib2.0-dev libpixman-1-dev libcap-ng-dev
		libattr1-dev libfdt-dev"
	[bench]="hyperfine jq"
	[demo]="redis-server redis-tools linux-perf"
	[test]="libclang-rt-dev linux-perf zstd
		valgrind gdb strace xfsprogs libjemalloc2 perl tmux prometheus time procps python3-numpy
		redis-server redis-tools systemd libdevel-nytprof-perl"
	[runtimes]="default-jdk-headless nodejs postgresql mariadb-server-core golang-go g++
		libmimalloc2.0 libtcmalloc-minimal4 ruby php-cli memcached rustc"
	[kernels]="patchelf"
	[debug]="flex bison bc pahole libssl-dev"
	[interfaces]="chromium chromium-driver fonts-dejavu-core python3-selenium python3-pil
		python3-pexpect python3-tap bash-completion zsh man-db"
	[deb]="debhelper dh-dkms dpkg-dev lintian"
	[packages]="git patch openssl"
	[lint-web]="eslint node-typescript node-css-tree tidy mypy flake8 zsh"
	[lint]="clang-format clang-tidy shellcheck sparse perl xz-utils kmod git"
)

is_installed() {
	[ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

# Debian would start a daemon that it installs; only the guests need redis.
apt_install() {
	local policy=/usr/sbin/policy-rc.d held=0 status=0

	if [ ! -e $policy ]; then
		printf '#!/bin/sh\nexit 101\n' | as_root install /dev/stdin $policy
		held=1
	fi
	as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get install -qq -y --no-install-recommends "$@" >/dev/null || status=$?
	[ $held = 0 ] || as_root rm $policy
	return $status
}

option=''
[[ ${1:-} != --* ]] || { option=$1 && shift; }
wanted=()
for group; do
	read -rd '' -a packages <<<"${groups[$group]}" || true
	wanted+=("${packages[@]}")
done

if [ "$option" = --names ]; then
	printf '%s\n' "${wanted[@]}"
	exit 0
fi

if ! grep -qx 'VERSION_CODENAME=bookworm' /etc/os-release; then
	note "this is not Debian 12, so nothing is installed. It needs the like of: ${wanted[*]}"
	exit 0
fi

missing=()
for package in "${wanted[@]}"; do
	is_installed "$package" || [[ " ${missing[*]} " = *" $package "* ]] || missing+=("$package")
done
[ ${#missing[@]} != 0 ] || exit 0
if [ "$option" = --list ]; then
	note "missing; as root, run: apt-get install ${missing[*]}"
	exit 0
fi
note "installing ${missing[*]}"
as_root apt-get update -qq
apt_install "${missing[@]}" || die "apt-get could not install them; its message is above"
