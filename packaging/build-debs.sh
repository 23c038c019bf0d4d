#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: build-debs.sh VERSION
#
# Builds the packages into $BUILD and has lintian check them. dpkg writes inside
# and beside the tree, so it is given a copy.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

version=$1
[ "$(dpkg-parsechangelog -l "$TOP/debian/changelog" -S Version)" = "$version" ] ||
	die "debian/changelog does not start with version $version: add an entry for it"
out=$(realpath -m "$BUILD")
work=$out/deb
rm -rf "$work"
mkdir -p "$work/pagewalk"
cd "$TOP"
cp -a Kbuild LICENSE Makefile README.md bpf debian docs module packaging scripts selftests \
	userspace "$work/pagewalk/"

cd "$work/pagewalk"
env -u BUILD -u MAKEFLAGS -u MAKELEVEL -u WERROR dpkg-buildpackage --build=binary --no-sign >../log 2>&1 ||
	{ tail -n 30 ../log >&2 && die "the build failed; $work/log has all of it"; }
lintian --allow-root --fail-on error ../*.changes
mv -v ../*.deb "$out/" | sed "s/.* -> '\(.*\)'/  DEB     \1/"
