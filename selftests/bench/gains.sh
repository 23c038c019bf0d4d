#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: gains.sh [same | rates | WORKLOAD...]
#
# "pagewalk try PID" and the ceiling against the truth. As root, with THP set to madvise.
exec "$(dirname "$0")/gains/gains.py" "$@"
