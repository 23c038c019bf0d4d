#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""The first screen's fix for real programs: it works and costs what it says, or is not offered."""
import json
import os
import re
import shutil
import unittest
from pathlib import Path
from typing import Any

from lib import BUILD, SCRATCH, TOP, main, output_of
from lib.following import MIB, Case, Change, advise, huge_bytes, screen, thp_mode

SOURCES = TOP / "selftests/programs/runtimes"
LOADER = "/lib64/ld-linux-x86-64.so.2"
HEAP = BUILD / "selftests/programs/heap"
RUBY = "$kept = Array.new(1_500_000, &:to_s); puts; $stdout.flush; sleep"
PHP = ("php", "-n", "-d", "memory_limit=-1", "-r")
PHP_FILL = 'for ($i = 0; $i < 300000; $i++) $kept[] = ["a" => "x$i"];'
STRINGS = "kept = [str(i) for i in range(1500000)]; print(flush=True); input()"
# It frees one block in eight, and has jemalloc give those back.
PURGING = """import ctypes
lib = ctypes.CDLL(None); lib.malloc.restype = ctypes.c_void_p
blocks = [lib.malloc(1 << 16) for _ in range(1600)]
for block in blocks: ctypes.memset(block, 1, 1 << 16)
for block in blocks[::8]: lib.free(ctypes.c_void_p(block))
lib.mallctl(b"arena.4096.decay", None, None, None, 0)
print(flush=True); input()"""

needs_opt_in = unittest.skipIf(thp_mode() != "madvise", "needs THP set to madvise")


def setUpModule() -> None:
    output_of("g++", "-pthread", "-o", SCRATCH / "service", SOURCES / "service.cc")


def summary(pid: int) -> Any:
    return json.loads(output_of("pagewalk", "summary", "--json", pid))


def trial(*command: object) -> Any:
    return json.loads(output_of("pagewalk", "try", "--json", "--runs", 2, "--", *command))


@needs_opt_in
class Switches(Case):
    def test_php(self) -> None:
        script = PHP_FILL + 'echo "\\n"; fgets(STDIN);'
        self.follow("zend-heap", lambda change: self.start(*PHP, script, **change.variables))

    def test_memcached_under_another_name(self) -> None:
        shutil.copy("/usr/bin/memcached", SCRATCH / "cache")
        request = b"".join(b"set k%d 0 0 1000 noreply\r\n%s\r\n" % (i, b"x" * 1000)
                           for i in range(60000)) + b"version\r\n"

        def start(change: Change) -> int:
            self.pid = self.serve(request, SCRATCH / "cache", *change.arguments, "-u", "nobody",
                                  "-m", 256, "-s", **change.variables)
            return self.pid

        self.assertEqual(self.follow("memcached-slabs", start), Change(arguments=["-L"]))
        self.assertIn("its main memory, memcached slabs, is", screen(self.pid))

    def test_the_cost_of_a_tunable_has_the_small_arenas_too(self) -> None:
        script = ("import threading\n"
                  "kept, barrier = [], threading.Barrier(13)\n"
                  "def work(n):\n"
                  "    kept.extend(b'x' * 9000 for _ in range(n)); barrier.wait(); input()\n"
                  "for n in [6000] + [5] * 11: threading.Thread(target=work, args=[n]).start()\n"
                  "barrier.wait(); print(flush=True)")
        self.follow("malloc-arena", lambda change: self.start(
            "/usr/bin/python3", "-c", script, MALLOC_ARENA_MAX="16", **change.variables))

    def test_jemalloc_that_purges(self) -> None:
        def start(change: Change) -> int:
            present = {"LD_PRELOAD": "libjemalloc.so.2",
                       "MALLOC_CONF": "thp:always,dirty_decay_ms:0"}
            return self.start("/usr/bin/python3", "-c", PURGING, **present | change.variables)

        pid = start(Change())
        text = screen(pid, "-v")
        self.assertIn("Why jemalloc gives freed pages back to the kernel", text)
        self.assertNotRegex(text, "NOHUGEPAGE|thp:never")
        self.assertNotIn("did not reach", advise(pid)["advice"][0]["fix"])
        self.assertEqual(self.follow("jemalloc", start).variables,
                         {"MALLOC_CONF": "thp:always,dirty_decay_ms:-1"})

    def test_jemalloc_that_was_told_never(self) -> None:
        self.follow("jemalloc", lambda change: self.start(
            SCRATCH / "service", SCRATCH / "uses",
            **{"LD_PRELOAD": "libjemalloc.so.2", "MALLOC_CONF": "thp:never"} | change.variables))

    def test_an_allocator_that_does_not_replace_malloc(self) -> None:
        output_of("gcc", "-shared", "-o", SCRATCH / "libmimalloc.so.3", "-xc", "/dev/null")
        self.follow("heap", lambda change: self.start(
            HEAP, 64, LD_PRELOAD=f"{SCRATCH}/libmimalloc.so.3", **change.variables))

    def test_an_option_that_the_command_line_overrides(self) -> None:
        text = screen(self.start("/usr/bin/python3", "-B", "-I", "-c", STRINGS), "-v")
        self.assertIn("with -E or -I, Python ignores PYTHONMALLOC", text)
        self.assertNotIn("PYTHONMALLOC=", text)
        text = screen(self.start("java", "-XX:-UseTransparentHugePages", "-XX:-UsePerfData",
                                 SOURCES / "Service.java"), "-v")
        self.assertIn("its command line turns large pages off", text)
        self.assertNotIn("JAVA_TOOL_OPTIONS", text)

    def test_a_glibc_without_the_tunable(self) -> None:
        old = SCRATCH / "ld-2.31.so"
        old.write_bytes(Path(LOADER).read_bytes().replace(b"malloc.hugetlb", b"malloc.unknown"))
        old.chmod(0o755)
        found = advise(self.start(old, HEAP, 64))
        self.assertEqual(found["environment"], [])
        self.assertIn("glibc has a switch from version 2.35", found["advice"][0]["fix"])

    def test_a_setuid_program(self) -> None:
        program = shutil.copy(HEAP, SCRATCH / "setuid")
        os.chown(program, 65534, 65534)
        os.chmod(program, 0o4755)
        found = advise(self.start(program, 64))
        self.assertEqual(found["environment"], [])
        self.assertIn("it is setuid", found["advice"][0]["fix"])


@needs_opt_in
class Trials(Case):
    def expect_found(self, found: Any, name: str, value: str) -> None:
        self.assertIn((name, value), [(step["name"], step["value"]) for step in found["steps"]])
        self.assertGreater(found["fixed"]["huge_share"], 0.7)

    def test_php(self) -> None:
        found = trial(*PHP, PHP_FILL + "usleep(300000);")
        self.expect_found(found, "USE_ZEND_ALLOC_HUGE_PAGES", "1")

    def build(self, *flags: str) -> Path:
        output_of("gcc", "-o", SCRATCH / "pool", *flags, SOURCES / "pool.c")
        return SCRATCH / "pool"

    def test_a_variable_that_only_the_binary_knows(self) -> None:
        found = trial(self.build('-DVARIABLE="POOL_HUGE_PAGES"'))
        self.expect_found(found, "POOL_HUGE_PAGES", "1")
        self.assertEqual(len(found["steps"]), 1)

    def test_the_variable_of_a_jemalloc_that_is_linked_in(self) -> None:
        program = self.build('-DVARIABLE="_RJEM_MALLOC_CONF"', '-DMARKS="<jemalloc>: metadata_thp"')
        self.expect_found(trial(program), "_RJEM_MALLOC_CONF", "thp:always")

    def test_no_flat_denial(self) -> None:
        reason = trial(self.build('-DVARIABLE="POOL_MODE"'))["reason"]
        self.assertRegex(reason, "no variable is known.*POOL_THP_TRACE=1.*'pagewalk try PID'")


@unittest.skipIf(thp_mode() == "never", "needs THP set to madvise or always")
class Names(Case):
    def test_ruby_however_it_was_started(self) -> None:
        for launcher in ((), (LOADER,)):
            pid = self.start(*launcher, "/usr/bin/ruby", "-e", RUBY)
            self.expect_left(pid, "Ruby heap", "Ruby turns THP off for itself on purpose")
            self.assertAlmostEqual(summary(pid)["by_label"][0]["resident_bytes"], 1500000 * 40,
                                   delta=8 * MIB)

    def test_the_ancestor_that_turned_thp_off(self) -> None:
        parent = self.start("ruby", "-e", "system('sh', '-c', 'heap 64; :')")
        pid = parent
        for _ in range(2):
            pid = int(Path(f"/proc/{pid}/task/{pid}/children").read_text())
        self.addCleanup(os.kill, pid, 9)
        self.assertIn(f"in its ancestor ruby ({parent})", screen(pid))

    def test_redis_by_the_name_that_it_runs_under(self) -> None:
        pid = self.serve(b"debug populate 200000 key 200\r\n", "redis-server", "--port", 0,
                         "--save", "", "--enable-debug-command", "yes", "--dir", SCRATCH,
                         "--unixsocket")
        self.expect_left(pid, "Redis data in jemalloc", "avoid THP on purpose")
        labels = [row["label"] for row in summary(pid)["by_label"]]
        self.assertIn("redis-server", labels)
        self.assertNotIn("redis-check-rdb", " ".join(labels))

    def test_mariadb_has_one_label_for_its_pool(self) -> None:
        (SCRATCH / "data").mkdir()
        (SCRATCH / "fill.sql").write_text(
            "create database d;\n"
            "create table d.t as select seq, repeat('x', 2000) v from d.seq_1_to_20000;\n")
        pid = self.serve(b"", "mariadbd", "--no-defaults", "--user=root", "--skip-networking",
                         "--skip-grant-tables", "--innodb-buffer-pool-size=64M",
                         f"--datadir={SCRATCH}/data", f"--init-file={SCRATCH}/fill.sql", "--socket")
        pool = max((row for row in summary(pid)["mappings"] if row["kind"] == "innodb-buffer-pool"),
                   key=lambda row: int(row["resident_bytes"]))
        self.assertGreater(pool["resident_bytes"], 40 * MIB)
        rows = [row for row in advise(pid)["advice"] if pool["start"] <= row["start"] < pool["end"]]
        self.assertEqual({row["label"] for row in rows}, {"InnoDB buffer pool"})
        self.assertRegex(screen(pid), "MariaDB turns THP off for itself.*set large_pages=ON")

    def test_code_that_node_has_moved(self) -> None:
        script = "kept = Array.from({length: 2e6}, (_, i) => ({i})); console.log();"
        pid = self.start("node", "--use-largepages=on", "-e", script + "process.stdin.resume()")
        if not huge_bytes(pid):
            self.skipTest("needs a node that can move its code")
        self.assertIn("node (moved code)", [row["label"] for row in summary(pid)["by_label"]])
        output_of("pagewalk", "tlb", "--method", "faults", "--json", "-o", SCRATCH / "tlb", "--",
                  "node", "--use-largepages=on", "--no-opt", "--no-sparkplug", "-e", script)
        rows = json.loads((SCRATCH / "tlb").read_text())["functions"]
        self.assertGreater(sum(row["share"] for row in rows if row["kind"] == "moved-code"
                               and re.search("v8::|Builtins_", row["name"] or "")), 0.3, rows[:5])
        self.assertLess(sum(row["share"] for row in rows if row["kind"] == "jit-code"), 0.05)

    def test_a_heap_of_go_at_a_random_address_that_holds_stacks(self) -> None:
        output_of("gcc", "-D_GNU_SOURCE", "-o", SCRATCH / "arena", SOURCES / "arena.c")
        self.assertEqual(summary(self.start(SCRATCH / "arena"))["by_label"][0]["label"], "Go heap")


if __name__ == "__main__":
    main()
