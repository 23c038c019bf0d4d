#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: lint-layers.sh [DIRECTORY]
#
# Checks the tool's sources against the rules of docs/architecture.md, and prints each breach.
set -euo pipefail
cd "${1:-$(dirname "$0")/../userspace}"

# A folder of the core may include those before it. A feature may include the core.
readonly CORE=(util output proc label pagetable symbols profile measure/{pmu,follow,accessed,stalls,stacks} measure
	inspect capture/file capture advice apply views/{layout,stacks,tlb,stalls,advice} cli)
readonly FEATURES=(layout tlb stalls advise try check share top doctor model record report)

# forbid RULE PATTERN [EXCEPT]: no line may match, except in files whose paths match EXCEPT.
forbid() {
	grep -rnE --include='*.[ch]' "$2" . | cut -c 3- | grep -vE "^(${3:-:})" |
		awk -v rule="$1" '{ print $0 " (" rule ")" }' || true
}

# only_includes FOLDER ALLOWED...
only_includes() {
	local allowed

	allowed=$(IFS='|' && echo "$*")
	grep -HnE '^#include "[a-z]+/' "$1"/*.[ch] | grep -vE "\"(module|bpf|$allowed)/[^/]*\"" |
		sed 's,$, (it may not include that folder),' || true
}

breaches() {
	local folder i

	for i in "${!CORE[@]}"; do
		# The file format is one stage with its parent folder.
		folder=${CORE[i]}
		only_includes "$folder" "${CORE[@]:0:i}" "${folder%/file}"
	done
	for folder in "${FEATURES[@]}"; do
		only_includes "$folder" "${CORE[@]}"
	done
	find . -name '*.[ch]' -printf '%h\n' | cut -c 3- | sort -u |
		grep -vxF "$(printf '%s\n' "${CORE[@]}" "${FEATURES[@]}")" |
		sed 's,$, (it is in neither list of lint-layers.sh),' || true

	forbid "only capture/ reads recordings" '^#include "capture/(file/|parts)' capture/
	forbid "only capture/ and the choice of a target know live from recorded" \
		'\b(SOURCE_RECORDING|source_is_live|capture_is_recorded)\b' \
		'capture/|cli/commands.c|pagetable/source.h'
	forbid "only pagetable/ tests the bits of an entry" '\bPW_BIT_' pagetable/
	forbid "decide by a label's kind, and not its text" \
		'(!strcmp|strstr|string_starts)\(.*label.*\.text|label.*\.text.* [!=]= 0' label/
	forbid "use proc/mapped_file.h" '\bmincore\([a-z]|O_PATH.*vma_link' proc/mapped_file.c
	forbid "use pagetable/physical.h" '"/proc/kcore"|copier_read_page\(' 'pagetable/(physical|copier)'
	forbid "use process_thread_stack_pointer()" '%d/syscall"' proc/process.c
	forbid "use VECTOR or DEFINE_VECTOR" '^\s+size_t room;$' 'model/lines.h'
}

! breaches | grep .
