#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: postgres.sh DIRECTORY [OPTION...]
#
# Becomes a PostgreSQL server, so its PID is the postmaster's, and prints a line once that takes
# connections. DIRECTORY is made if need be, and holds the data, the log and the only socket:
#	psql -h DIRECTORY -U postgres
# The options are the server's, such as -c shared_buffers=256MB. Root runs it as nobody, who must
# be able to reach DIRECTORY.
set -eu

dir=$1
shift
bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
user=()
mkdir -p "$dir"
cd "$dir"
if [ "$(id -u)" = 0 ]; then
	chown 65534:65534 .
	user=(setpriv --reuid 65534 --regid 65534 --clear-groups --pdeathsig keep)
fi
[ -d data ] ||
	"${user[@]}" "$bin/initdb" --no-sync --no-locale --auth trust --username postgres data >log
(
	until "$bin/pg_isready" --quiet --host "$PWD" --username postgres; do
		# A zombie would still take a signal.
		grep -qs "^State:.[^Z]" /proc/$$/status || { cat log >&2 && exit 1; }
		sleep 0.1
	done
	echo ready
) &
exec "${user[@]}" "$bin/postgres" -D data -k "$PWD" -c listen_addresses= -c fsync=off "$@" >>log 2>&1
