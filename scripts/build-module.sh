#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: build-module.sh KDIR SOURCE OUTPUT [MAKE ARGUMENT...]
#
# Builds the module whose Kbuild is in SOURCE. Before 6.13 kbuild writes beside
# the sources, so it is given a tree of links to them in OUTPUT.
set -euo pipefail

kdir=$1
source=$(realpath "$2")
mkdir -p "$3"
output=$(realpath "$3")
shift 3

for file in "$source"/Kbuild "$source"/*.[ch] "$source"/module/*.[ch]; do
	[[ -e $file && $file != *.mod.c ]] || continue
	link=$output/${file#"$source"/}
	[ ! "$link" -ef "$file" ] || continue
	mkdir -p "${link%/*}"
	ln -sf "$file" "$link"
done
# BTF for a module needs a vmlinux, which no headers package has.
make -s -C "$kdir" M="$output" CONFIG_DEBUG_INFO_BTF_MODULES= "$@" modules
