#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: other-lists.sh newest|bullseye [--update]
#
# Prints an APT_CONFIG under which apt offers another release of Debian, and takes nothing for
# installed. "newest" is the highest version in unstable and experimental. The machine's own lists
# never name these suites. Only --update changes the lists, so one run sees one kernel.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

case ${1:-} in
newest) suites=(sid experimental) ;;
bullseye) suites=(bullseye) ;;
*) die "usage: other-lists.sh newest|bullseye [--update]" ;;
esac
readonly DIR=$CACHE/$1-lists

configure() {
	local mirror suite

	need_package_lists
	# shellcheck disable=SC2016
	mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
		'Release: bookworm' 'Component: main' | sed -n 1p)
	[ -n "$mirror" ] || die "these packages come from Debian's mirror, and apt has none"
	mkdir -p lists/partial
	for suite in "${suites[@]}"; do echo "deb $mirror $suite main"; done >sources.list
	printf 'Package: *\nPin: release a=experimental\nPin-Priority: 500\n' >preferences
	printf '%s "%s";\n' Dir::Etc::SourceList "$DIR/sources.list" Dir::Etc::SourceParts - \
		Dir::Etc::Preferences "$DIR/preferences" Dir::Etc::PreferencesParts /dev/null \
		Dir::State::Lists "$DIR/lists" Dir::State::status /dev/null Dir::Cache "$DIR" \
		APT::Sandbox::User "$(id -un)" >config
	# A container turns the binary cache off, and each query then takes seconds. This
	# file is read after the machine's settings.
	echo 'Dir::Cache::pkgcache "pkgcache.bin";' >apt.conf
	echo "Dir::Etc::main \"$DIR/apt.conf\";" >>config
	update
}

update() {
	APT_CONFIG=$DIR/config apt-get -qq --error-on=any update ||
		die "cannot get the lists of Debian's ${suites[*]}"
}

[[ ${2:-} != --update || ! -e $DIR/.complete ]] || update >&2
cached "$1-lists" configure >&2
echo "$DIR/config"
