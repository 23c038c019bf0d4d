#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: toolchain.sh
#
# Unpacks the newest gcc, clang, libraries and kernel headers of Debian's archive into
# the cache, and prints the directory. Its bin/ has gcc, clang, bpftool and pkg-config.
# Those, and the programs that they link, run on the unpacked C library, with no chroot.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

readonly LIBS=usr/lib/x86_64-linux-gnu
readonly LOADER=$LIBS/ld-linux-x86-64.so.2

# highest NAME: the package NAME-N with the highest N. The plain NAME lags behind.
highest() {
	apt-cache pkgnames "$1-" | grep -xE "$1-[0-9]+" | sort -V | tail -n 1
}

# Makes each program use the loader and the libraries beside it. Unlike DT_RUNPATH, DT_RPATH
# also holds for what those libraries need, unless they have a DT_RUNPATH, as LLVM's do.
relocate_programs() {
	local program

	find usr/{bin,sbin,libexec} usr/lib/{llvm,linux-kbuild}-* -type f -executable |
		while read -r program; do
			patchelf --print-interpreter "$program" &>/dev/null || continue
			patchelf --force-rpath --set-rpath "$PWD/$LIBS" "$program"
			patchelf --set-interpreter "$PWD/$LOADER" "$program"
		done
}

# Makes kbuild find the common headers, and the compiler that built the kernel.
relocate_headers() {
	sed -i -e "s|/usr/src/|$PWD&|" -e "1i export PATH := $PWD/usr/bin:\$(PATH)" \
		usr/src/linux-headers-*-amd64/Makefile
	sed -i "/CROSS_COMPILE = /s|= |&$PWD/usr/bin/|" usr/src/linux-headers-*-amd64/.kernelvariables
}

# wrap NAME COMMAND: bin/NAME runs COMMAND among the unpacked programs and libraries alone.
wrap() {
	printf '#!/bin/sh\nPATH=%s LD_LIBRARY_PATH=%s %s "$@"\n' "$PWD/usr/bin" "$PWD/$LIBS" "$2" >"bin/$1"
	chmod +x "bin/$1"
}

fetch_toolchain() {
	local link="-Wl,--dynamic-linker=$PWD/$LOADER,--disable-new-dtags,-rpath=$PWD/$LIBS" packages

	note "unpacking $gcc, $clang and the newest libraries into $PWD"
	mapfile -t packages < <(cut -d_ -f1 <<<"$files")
	unpack_debs . "${packages[@]}"
	ln -s usr/lib usr/lib64 .
	relocate_programs
	relocate_headers
	mkdir bin
	wrap gcc "exec $gcc --sysroot=$PWD $link"
	# For BPF, clang would not look for asm/ there, and would take this machine's.
	wrap clang "exec $clang --sysroot=$PWD -idirafter $PWD/usr/include/x86_64-linux-gnu \
		--start-no-unused-arguments $link --end-no-unused-arguments"
	wrap pkg-config "PKG_CONFIG_SYSROOT_DIR=$PWD PKG_CONFIG_LIBDIR=$PWD/$LIBS/pkgconfig exec pkgconf"
	ln -s ../usr/sbin/bpftool bin/
}

export LC_ALL=C
APT_CONFIG=$("$TOP/scripts/other-lists.sh" newest)
export APT_CONFIG
gcc=$(highest gcc)
clang=$(highest clang)
libraries=$("$TOP/scripts/deps.sh" --names build | grep -e '-dev$')
# shellcheck disable=SC2086
files=$(apt-get -qq --print-uris --no-install-recommends install "$gcc" "$clang" bpftool pkgconf \
	$libraries linux-headers-amd64 linux-headers-rt-amd64 | cut -d' ' -f2 | sort) ||
	die "the newest packages in Debian's archive do not fit together; apt's message is above"
cached_version toolchain "$files" fetch_toolchain
