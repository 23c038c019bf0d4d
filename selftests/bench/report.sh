#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The size of the largest reports, and how long headless Chromium takes to open them. As root.
set -euo pipefail

cd "$(dirname "$0")/../host"
../../scripts/deps.sh interfaces
exec /usr/bin/python3 -B -m lib.time_reports
