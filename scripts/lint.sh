#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: lint.sh [FILE...]
#
# Every linter, on these files or on all. "make lint" gives it the compiler's flags.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$TOP"

files=("$@")
[ $# != 0 ] || mapfile -t files < <(find .ci bpf module packaging scripts selftests userspace -type f | sort)
failed=()

# matching PATTERN [EXCEPT]
matching() {
	printf '%s\n' "${files[@]}" | grep -E "$1" | grep -vE "${2:-^$}" || true
}

# check NAME COMMAND...: the files come on stdin.
check() {
	echo "  LINT    $1"
	xargs -r -P "$(nproc)" -n 8 "${@:2}" || failed+=("$1")
}

# Runs clang-tidy, and drops its counts of the warnings that it suppressed in system headers.
tidy() {
	local flags

	mapfile -t flags <"$1"
	clang-tidy --quiet "${@:2}" -- "${flags[@]}" 2> >(grep -v ' generated\.$' >&2)
}

# check_tidy NAME FLAGS
check_tidy() {
	xargs printf '%s\n' <<<"$2" >"$BUILD/lint/$1.flags"
	check "clang-tidy, $1" bash -c 'tidy "$@"' - "$BUILD/lint/$1.flags"
}

# What kbuild gave GCC for the module, less what clang has no use for.
kernel_flags() {
	head -n 1 "$BUILD/lint/module/module/.main.o.cmd" |
		grep -oE -- ' (-I|-include |-D|-nostdinc|-std=|-fshort-wchar|-O2)[^ ]*' |
		sed -E "s,^ (-I|-include )\./, \1$kernel/build/,; s,-I,-isystem ,"
}

export -f tidy
BUILD=$(realpath "$BUILD")
kernel=$(scripts/kernel.sh 6.12)
tools=$(scripts/kernel.sh tools)
mkdir -p "$BUILD/lint"
readonly IN_KERNEL='^module/' IN_QEMU='^selftests/emulator/'
# Ignore checks that need the kernel's own helpers, or misread BPF's settings, json-c's
# names and the macros that expand to types and initialisers. clang-format places the braces.
readonly KERNEL_ONLY=PREFER_DEFINED_ATTRIBUTE_MACRO,STRCPY,STRNCPY,STRLCPY,PREFER_KERNEL_TYPES,\
NEW_TYPEDEFS,VOLATILE,LINE_SPACING,COMPLEX_MACRO,MACRO_WITH_FLOW_CONTROL,EMBEDDED_FUNCTION_NAME,\
STATIC_CONST_CHAR_ARRAY,FUNCTION_ARGUMENTS,FUNCTION_WITHOUT_ARGS,OPEN_BRACE,AVOID_EXTERNS

check clang-format clang-format --dry-run -Werror < <(matching '\.[ch]$')
checkpatch=("$tools/scripts/checkpatch.pl" --quiet --no-summary --file)
check "checkpatch, module" "${checkpatch[@]}" < <(matching "$IN_KERNEL.*\.[ch]$")
check "checkpatch, tool" "${checkpatch[@]}" --ignore $KERNEL_ONLY --typedefsfile scripts/typedefs \
	< <(matching '\.[ch]$' "$IN_KERNEL")
echo "  LINT    layers"
scripts/lint-layers.sh || failed+=(layers)
check shellcheck shellcheck -x < <(matching '\.(sh|bash)$|/init$|^\.ci/run$')
check zsh zsh -n < <(matching '\.zsh$')
[ -z "$(matching '^userspace/report/page/|\.py$')" ] || scripts/lint-web.sh || failed+=(web)
check_tidy tool "$TEST_FLAGS" < <(matching '\.c$' "$IN_KERNEL|$IN_QEMU|^bpf/")
check_tidy emulator "$(cat "$BUILD/emulator/qemu.flags")" < <(matching "$IN_QEMU.*\.c$")
check_tidy bpf "$BPF_FLAGS" < <(matching '^bpf/.*\.c$')
if [ -n "$(matching "$IN_KERNEL")" ]; then
	echo "  LINT    sparse"
	scripts/build-module.sh "$kernel/build" . "$BUILD/lint/module" \
		W=1 KCFLAGS=-Werror C=2 CF=-Wsparse-error -j"$(nproc)" 2>&1 |
		{ ! grep .; } || failed+=(sparse)
	check_tidy module "$(kernel_flags)" < <(matching "$IN_KERNEL.*\.c$")
fi
[ ${#failed[@]} = 0 ] || die "failed: ${failed[*]}"
