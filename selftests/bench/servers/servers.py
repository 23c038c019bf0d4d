#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""The cases of servers.sh. They change the machine's settings, so they are for a guest."""
import json
import os
import re
import shutil
import signal
import sys
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lib import SCRATCH, TOP, main, output_of
from lib.following import (MIB, THP, Case, Change, advise, huge_bytes, memory_taken, screen,
                           take_steps)

FILL = ["create database d;", "create table d.t (k serial, v varchar(2000));",
        "insert into d.t (v) values (repeat('x', 2000));",
        *["insert into d.t (v) select v from d.t;"] * 16]
# It touches one page in each 2M of its heap.
SPARSE_GO = """package main
import ("fmt"; "time")
var kept = make([]byte, 256<<20)
func main() {
    for at := 0; at < len(kept); at += 2 << 20 { kept[at] = 1 }
    fmt.Println(); time.Sleep(time.Hour)
}"""


def needs(program: str) -> Callable[[Any], Any]:
    return unittest.skipUnless(shutil.which(program), f"needs {program}")


class Servers(Case):
    def setUp(self) -> None:
        (THP / "enabled").write_text("madvise")
        (THP / "khugepaged/max_ptes_none").write_text("511")
        Path("/proc/sys/vm/nr_hugepages").write_text("0")

    def start_sql(self, server: str, change: Change, *options: str) -> int:
        home = Path(tempfile.mkdtemp(dir=SCRATCH))
        self.addCleanup(shutil.rmtree, home)
        (home / "data").mkdir()
        (home / "fill").write_text("\n".join([*FILL, f"select 1 into outfile '{home}/done';\n"]))
        (home / "my.cnf").write_text("\n".join([
            "[mysqld]", "user=root", "skip-networking", f"datadir={home}/data",
            f"socket={home}/socket", f"secure-file-priv={home}", "innodb-buffer-pool-size=256M",
            *options, *change.config, ""]))
        command = (server, f"--defaults-file={home}/my.cnf")
        if server == "mysqld":
            output_of(*command, "--initialize-insecure")
        process = self.spawn(*command, f"--init-file={home}/fill", **change.variables)
        self.wait_until(process, (home / "done").exists)
        return process.pid

    @needs("mariadbd")
    def test_mariadb(self) -> None:
        self.follow("innodb-buffer-pool",
                    lambda change: self.start_sql("mariadbd", change, "skip-grant-tables"))

    @needs("mysqld")
    def test_mysql(self) -> None:
        """Without these options, malloc has more of so small a server's memory than InnoDB has."""
        self.follow("innodb-buffer-pool", lambda change: self.start_sql(
            "mysqld", change, "performance-schema=OFF", "mysqlx=OFF", "disable-log-bin"))

    def start_mongod(self) -> int:
        home = Path(tempfile.mkdtemp(dir=SCRATCH))
        log = home / "log"
        log.touch()
        process = self.spawn("mongod", "--dbpath", home, "--logpath", log, "--logappend")
        self.wait_until(process, lambda: "Waiting for connections" in log.read_text())
        # It frees what its start needed only some seconds later.
        taken = 0
        while abs(taken - (taken := memory_taken(process.pid))) > MIB:
            time.sleep(10)
        return process.pid

    @needs("mongod")
    def test_mongodb(self) -> None:
        if re.search(r"version v[1-7]\.", output_of("mongod", "--version")):
            self.expect_left(self.start_mongod(), "WiredTiger cache", "makers advise against THP")
        else:
            self.follow("tcmalloc", lambda _: self.start_mongod())

    @needs("valkey-server")
    def test_valkey(self) -> None:
        pid = self.serve(b"debug populate 200000 key 200\r\n", "valkey-server", "--port", 0,
                         "--save", "", "--enable-debug-command", "yes", "--unixsocket")
        self.expect_left(pid, "Valkey data in jemalloc", "avoid THP on purpose")

    @needs("ruff")
    def test_ruff(self) -> None:
        source = SCRATCH / "large.py"
        source.write_text("".join(f"def f{i}(a):\n    return a + {i}\n" for i in range(60000)))
        found = json.loads(output_of("pagewalk", "try", "--json", "--runs", 2, "--", "ruff",
                                     "check", "--no-cache", "--exit-zero", source))
        print(f"# {found['fixed_command']}: {found['fixed']['huge_share']:.0%} huge", flush=True)
        self.assertIn("_RJEM_MALLOC_CONF=thp:always", found["fixed_command"])
        self.assertGreater(found["fixed"]["huge_share"], 0.7)

    def apply(self, kind: str, pid: int) -> None:
        os.kill(pid, signal.SIGSTOP)
        fix = advise(pid)["fix"]
        self.assertEqual((fix["kind"], fix["steps"][0]["kind"]), (kind, "apply"))
        output_of("sh", "-c", fix["steps"][0]["value"] + " -d 0")
        huge = huge_bytes(pid)
        print(f"# {self.id()}: {huge // MIB} MiB huge, for {fix['bytes'] // MIB} advised")
        self.assertGreater(huge, 0.8 * fix["bytes"])

    @needs("pandoc")
    def test_haskell(self) -> None:
        (SCRATCH / "wait.lua").write_text("function Meta() print(); io.flush(); io.read() end")
        (SCRATCH / "large.md").write_text("some *text* [here](there)\n\n" * 50000)
        self.apply("haskell-heap", self.start("pandoc", "-f", "commonmark", "--lua-filter",
                                              SCRATCH / "wait.lua", SCRATCH / "large.md"))

    @needs("erl")
    def test_erlang(self) -> None:
        script = ("T = ets:new(t, []), [ets:insert(T, {I, I}) || I <- lists:seq(1, 1000000)],"
                  "io:nl(), timer:sleep(infinity).")
        self.apply("erlang-heap", self.start("erl", "-noshell", "-eval", script))

    def build_go(self, source: Path) -> Path:
        if "go1.19" in output_of("go", "version"):
            self.skipTest("needs a Go that has disablethp")
        output_of("env", f"GOCACHE={SCRATCH}/go", "go", "build", "-o", SCRATCH / "program", source)
        (THP / "enabled").write_text("always")
        return SCRATCH / "program"

    @needs("go")
    def test_go_under_always(self) -> None:
        (SCRATCH / "sparse.go").write_text(SPARSE_GO)
        program = self.build_go(SCRATCH / "sparse.go")
        pid = self.start(program)
        self.assertEqual(advise(pid)["waste"][0]["kind"], "huge-pages")
        self.assertIn("in Go heap", screen(pid))
        change = take_steps(output_of("pagewalk", "advise", "-d", 0, pid))
        self.assertEqual(change.variables, {"GODEBUG": "disablethp=1"})
        self.assertLess(huge_bytes(self.start(program, **change.variables)), 16 * MIB)
        self.doCleanups()

        program = self.build_go(TOP / "selftests/programs/runtimes/service.go")
        self.follow("go-heap", lambda fix: self.start(program, SCRATCH / "stats",
                                                      **change.variables | fix.variables))


if __name__ == "__main__":
    if "PAGEWALK_GUEST" not in os.environ:
        sys.exit("servers.py: run servers.sh, which makes a guest for this")
    main()
