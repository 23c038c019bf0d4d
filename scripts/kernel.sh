#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: kernel.sh 5.10|5.10-la57|6.1|6.12|newest|rt|page-idle|debug|tools|thpmaps
#
# Puts a guest kernel into the cache and prints its directory, which holds
# vmlinuz, release, build/ (for modules) and, for Debian's kernels, root/.
# "newest" is the highest release in the lists of other-lists.sh, and "rt" is
# the highest with PREEMPT_RT.
# "tools" is the part of the kernel's source that the tests and linters use.
# "thpmaps" holds tools/mm/thpmaps, which folio sizes are checked against.
set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

source=linux-source-6.12

# index_image RELEASE VMLINUZ: makes the image and modules in root/ ready for the guest runner.
index_image() {
	[ -d root/lib/modules ] || ln -sfT usr/lib root/lib
	depmod -b root "$1"
	[ -f "$2" ] || die "the packages of Linux $1 have no $2"
	ln -s "$2" vmlinuz
	echo "$1" >release
}

# Installing the headers would pull a kernel into /boot, so they are unpacked.
fetch_debian() {
	local image release headers

	image=$(depends_on "$1" linux-image-)
	[ -n "$image" ] || die "apt does not know $1: the guests use Debian's kernels"
	release=${image#linux-image-}
	headers=linux-headers-$release
	note "unpacking Linux $release into $PWD"
	unpack_debs root "$image" "$headers" \
		"$(depends_on "$headers" linux-headers-)" \
		"$(depends_on "$headers" linux-kbuild-)"
	sed -i "s| /usr/src/| $PWD/root/usr/src/|" "root/usr/src/$headers/Makefile"
	ln -s "root/usr/src/$headers" build
	index_image "$release" "root/boot/vmlinuz-$release"
}

fetch_bookworm() {
	need_package_lists
	fetch_debian "$1"
}

# Its headers ask for Debian 11's compiler, and this machine's does as well.
fetch_bullseye() {
	APT_CONFIG=$("$TOP/scripts/other-lists.sh" bullseye)
	export APT_CONFIG
	fetch_debian linux-image-amd64
	sed -i 's/gcc-10/gcc/' build/.kernelvariables
}

# fetch_newest RELEASE
fetch_newest() {
	note "unpacking Linux $1 into $PWD"
	unpack_debs root linux-{base,binary,modules}-"$1"
	index_image "$1" "root/lib/modules/$1/vmlinuz"
}

# find_newest NAME METAPACKAGE: prints its name in the cache. The headers need a newer
# compiler and C library, so they are part of the toolchain.
find_newest() {
	local toolchain image release dir

	toolchain=$("$TOP/scripts/toolchain.sh")
	APT_CONFIG=$("$TOP/scripts/other-lists.sh" newest)
	export APT_CONFIG
	image=$(depends_on "$2" linux-image-)
	[ -n "$image" ] || die "Debian's unstable suite has no $2"
	release=${image#linux-image-}
	dir=$(cached_version "$1" "$(apt-cache show --no-all-versions "$image")" fetch_newest "$release")
	ln -sfT "$toolchain/usr/src/linux-headers-$release" "$dir/build"
	echo "${dir##*/}"
}

# extract_source [PATH...]: into the current directory.
extract_source() {
	[ -n "${APT_CONFIG:-}" ] || need_package_lists
	unpack_debs deb "$source"
	tar -x -I 'xz -T0' -f "deb/usr/src/$source.tar.xz" --strip-components=1 \
		--wildcards "${@/#/$source/}"
	rm -r deb
}

fetch_tools() {
	note "unpacking the kselftest harness and checkpatch into $PWD"
	extract_source 'tools/testing/selftests/*kselftest*' \
		tools/perf/pmu-events/arch/x86 scripts/checkpatch.pl \
		scripts/spelling.txt scripts/const_structs.checkpatch
}

fetch_thpmaps() {
	note "unpacking thpmaps into $PWD"
	extract_source tools/mm/thpmaps
}

# build_kernel CONFIG
build_kernel() {
	local lost

	note "building a kernel in $PWD; allow 10 minutes on two cores, or 20 for the debug one"
	mkdir build
	cd build
	extract_source
	echo "$1" >wanted.config
	make -s KCONFIG_ALLCONFIG=wanted.config allnoconfig
	# Kconfig silently drops an option whose dependencies are not met.
	lost=$(grep '^CONFIG' wanted.config | grep -vxFf .config || true)
	[ -z "$lost" ] || die "the kernel's configuration lacks:" "$lost"
	make -s -j"$(nproc)" bzImage modules
	cd ..
	ln -s build/arch/x86/boot/bzImage vmlinuz
	cp build/include/config/kernel.release release
}

export LC_ALL=C
name=kernel-${1:-}
case ${1:-} in
5.10) cached "$name" fetch_bullseye ;;
6.1) cached "$name" fetch_bookworm linux-image-amd64 ;;
6.12) cached "$name" fetch_bookworm linux-image-6.12-amd64 ;;
newest) name=$(find_newest "$name" linux-image-amd64) ;;
rt) name=$(find_newest "$name" linux-image-rt-amd64) ;;
tools) cached "$name" fetch_tools ;;
thpmaps) cached "$name" fetch_thpmaps ;;
page-idle | debug | 5.10-la57)
	if [ "$1" = 5.10-la57 ]; then
		source=linux-source-5.10
		APT_CONFIG=$("$TOP/scripts/other-lists.sh" bullseye)
		export APT_CONFIG
	fi
	# The last line on each option stands.
	config=$(cd "$TOP/selftests/runner" && grep -hE '^(# )?CONFIG' page-idle.config "$1.config" |
		awk -F '[ =]' '{ line[$1 == "#" ? $2 : $1] = $0 } END { for (name in line) print line[name] }' | sort)
	name+=-$(sha256sum <<<"$config" | cut -c1-8)
	cached "$name" build_kernel "$config"
	;;
*) die "usage: kernel.sh 5.10|5.10-la57|6.1|6.12|newest|rt|page-idle|debug|tools|thpmaps" ;;
esac >&2
echo "$CACHE/$name"
