#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: suite.sh TEST...
#
# Runs test programs one after another, and says how each ended, for tally.awk.

for test; do
	echo "# program: ${test##*/}"
	start=$SECONDS
	"$test" 2>&1 </dev/null
	echo "# status: $? after $((SECONDS - start)) s"
done
