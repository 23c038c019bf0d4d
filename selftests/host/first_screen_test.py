#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""Real programs get their answer at the top of one screen, and its rows add up to smaps."""
import json
import os
import re
import subprocess
import unittest
from pathlib import Path

from lib import SCRATCH, TOP, main, needs_root, output_of

SOURCES = TOP / "selftests/programs/runtimes"
THP = Path("/sys/kernel/mm/transparent_hugepage/enabled")
UNITS = {"K": 1 << 10, "M": 1 << 20, "G": 1 << 30}
os.environ["COLUMNS"] = "80"


@needs_root
@unittest.skipUnless(THP.exists() and "[madvise]" in THP.read_text(), "needs THP set to madvise")
class FirstScreen(unittest.TestCase):
    def start(self, ready: str, *command: object) -> int:
        """Returns once the program has printed a line with those words."""
        process = subprocess.Popen([str(word) for word in command], text=True,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.STDOUT)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.terminate)
        assert process.stdout
        self.assertTrue(any(ready in line for line in process.stdout))
        return process.pid

    def screen(self, *words: object) -> str:
        text = output_of("pagewalk", *words)
        self.assertLessEqual(len(text.splitlines()), 23, text)
        self.assertLessEqual(max(map(len, text.splitlines())), 80, text)
        return text

    def advise(self, *words: object) -> str:
        """Returns the first eight lines."""
        text = self.screen("advise", *words)
        self.assertNotRegex(text, r"START|SIZE\b.*\)|<100%")
        top = "".join(text.splitlines(keepends=True)[:8])
        self.assertRegex(top, r"(?m)^(Fix  |Nothing to do)")
        return top

    def test_postgresql(self) -> None:
        SCRATCH.chmod(0o755)
        pid = self.start("ready", "postgres.sh", SCRATCH / "pg", "-c", "shared_buffers=64MB")
        output_of("psql", "-h", SCRATCH / "pg", "-U", "postgres", "-Xc",
                  "CREATE TABLE t AS SELECT repeat('a', 900) FROM generate_series(1, 30000);"
                  "CREATE EXTENSION pg_prewarm; SELECT pg_prewarm('t'); CHECKPOINT")
        top = self.advise("--tree", pid, "-d", 0)
        self.assertIn("Problem  shared buffers", top)
        self.assertIn("huge_pages=try (the default) in postgresql.conf", top)

    def test_mariadb(self) -> None:
        (SCRATCH / "maria").mkdir()
        (SCRATCH / "fill.sql").write_text(
            "CREATE DATABASE d;\nUSE d;\n"
            "CREATE TABLE t SELECT repeat('a', 7000) v FROM seq_1_to_10000;\n"
            f"SELECT 1 INTO OUTFILE '{SCRATCH}/filled';\n")
        pid = self.start("ready for connections", "mariadbd", "--no-defaults", "--user=root",
                         f"--datadir={SCRATCH}/maria", f"--socket={SCRATCH}/maria.socket",
                         "--skip-networking", "--skip-grant-tables", "--innodb-log-file-size=8M",
                         "--innodb-buffer-pool-size=128M", f"--init-file={SCRATCH}/fill.sql")
        self.assertTrue((SCRATCH / "filled").exists())
        top = self.advise(pid, "-d", 0)
        self.assertIn("Problem  InnoDB buffer pool", top)
        self.assertIn("large_pages=ON", top)
        found = json.loads(output_of("pagewalk", "summary", "--json", pid))
        pool, = (row for row in found["by_label"] if row["kind"] == "innodb-buffer-pool")
        # The kernel may merge it with the log's buffers.
        self.assertIn(pool["size"] >> 20, range(128, 192))

    def test_jvm(self) -> None:
        pid = self.start("", "java", "-Xmx512m", SOURCES / "Service.java")
        self.assertIn(" JAVA_TOOL_OPTIONS=-XX:+UseTransparentHugePages\n",
                      self.advise(pid, "-d", 0))

    def test_node(self) -> None:
        pid = self.start("ready", "node", "--expose-gc", SOURCES / "service.js", SCRATCH / "v8")
        self.assertRegex(self.advise(pid, "-d", 0), r"(Problem|Memory) +V8 heap")
        self.screen("tlb", pid, "-d", 0.1)
        self.screen("advise", pid, "-d", 0, "--dry-run")

    def test_the_printed_apply_does_what_it_says(self) -> None:
        pid = self.start("0x", "heap", 64)
        size, command = re.findall(r"move the (\d+) MiB (?:.*\n)+? +pagewalk (.*)",
                                   self.advise(pid, "-d", 0))[0]
        self.assertIn(f"moved {size} MiB", self.screen(*command.split(), "-d", 0))
        self.assertRegex(Path(f"/proc/{pid}/smaps_rollup").read_text(),
                         f"AnonHugePages: +{int(size) << 10} kB")

    def test_redis_and_the_sum_of_its_rows(self) -> None:
        socket = SCRATCH / "redis.socket"
        pid = self.start("eady to accept", "redis-server", "--port", 0, "--unixsocket", socket,
                         "--save", "", "--enable-debug-command", "yes", "--dir", SCRATCH)
        output_of("redis-cli", "-s", socket, "debug", "populate", 300000, "key", 200)
        self.assertRegex(self.advise(pid, "-d", 0), r"Nothing to do.*\nMemory +Redis data")
        rows = re.findall(r"(?m)^ *([\d.]+)([KMG]) +\S+% (?:fix|leave)",
                          self.screen("advise", pid, "-d", 0))
        rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
        self.assertAlmostEqual(sum(float(size) * UNITS[unit] for size, unit in rows) / 1024
                               / int(re.findall(r"Rss: +(\d+)", rollup)[0]), 1, delta=0.02)

    def test_a_build(self) -> None:
        (SCRATCH / "Makefile").write_text(f"all:\n\t@g++ -O2 -c {SOURCES}/service.cc\n")
        self.advise("--", "make", "-s", "-C", SCRATCH)

    def test_doctor(self) -> None:
        self.assertIn("\nWorks    reading page tables", self.screen("doctor"))


if __name__ == "__main__":
    main()
