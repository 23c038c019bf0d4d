#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# pagewalk against the kernel's own ways of reading an address space. As root, with 18 GiB free.
# Each process is read fresh, and then aged: half of its pages, at random, have the Accessed bit.
set -euo pipefail

work=$(mktemp -d)
chmod 755 "$work"
started=()
notes='^pagewalk: \(root would add\|recorded\)'
trap 'kill "${started[@]}" 2>/dev/null || true; wait; rm -r "$work"' EXIT

stop() {
	kill "${started[@]}"
	wait
	started=()
}

# compare TITLE PID [GOAL...]
compare() {
	echo "$1:"
	bench_readers "${@:2}" 2> >(grep -v "$notes" >&2)
}

# hold TITLE GOALS COMMAND...
hold() {
	local goals
	read -ra goals <<<"$2"
	coproc holder { exec "${@:3}"; }
	started=($!)
	read -ru "${holder[0]}"
	compare "$1, fresh" "${started[0]}" "${goals[@]}"
	echo 1 >"/proc/${started[0]}/clear_refs"
	echo >&"${holder[1]}"
	read -ru "${holder[0]}"
	compare "$1, aged" "${started[0]}" "${goals[@]}"
	stop
}

# Each backend reads 10,000 rows at random, and then waits.
postgresql() {
	local server psql=(psql -qAt -h "$work/db" -U postgres)
	local query="select count(t) from rows where id = any(array(
		select (random() * 1000000)::int from generate_series(1, 10000)));"

	coproc holder { exec selftests/programs/postgres.sh "$work/db" -c shared_buffers=1GB \
		-c max_connections=110 -c autovacuum=off -c huge_pages=off -c jit=off; }
	server=$!
	started=("$server")
	read -ru "${holder[0]}"
	"${psql[@]}" -c "create table rows (id int primary key, t text);
		insert into rows select i, repeat('x', 500) from generate_series(1, 1000000) i"
	for i in {1..100}; do
		mkfifo "$work/in$i" "$work/out$i"
		"${psql[@]}" <>"$work/in$i" 1<>"$work/out$i" &
		started+=($!)
	done
	for state in fresh aged; do
		for i in {1..100}; do
			echo "$query" >"$work/in$i"
			read -r <"$work/out$i"
		done
		compare "PostgreSQL with 100 backends, $state" "$server"
		for pid in $(pgrep -P "$server"); do
			echo 1 >"/proc/$pid/clear_refs"
		done
	done
	stop
}

javac -d "$work" selftests/bench/Holder.java
hold "16 GiB of anonymous memory" "12 5 6 3 3" holder anonymous
hold "A JVM with a heap of 512 MiB" "1.5 1 1" java -Xms512m -Xmx512m -cp "$work" Holder
hold "60,000 VMAs" "3 2 2" holder mappings
hold "One memfd, mapped 64 times" "30 5 10 3 3" holder memfd
postgresql
bench_speed native 2> >(grep -v "$notes" >&2)
selftests/runner/guest.sh "$(command -v bench_speed)" guest
