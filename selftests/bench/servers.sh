#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: servers.sh [TEST...]
#
# Follows the printed fix for programs that Debian 12 lacks, or whose fix changes the machine. Each
# runs in a guest, and is skipped unless it is in PATH.
cd "$(dirname "$0")/../.." || exit
exec selftests/runner/guest.sh --no-module --memory 8G --timeout 3600 \
	env PATH="$PATH" PYTHONPATH=selftests/host selftests/bench/servers/servers.py "$@"
