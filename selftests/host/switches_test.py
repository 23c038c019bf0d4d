#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""Follows the steps of advise to the letter for real runtimes, and asks smaps if they worked."""
import json
import os
import re
import subprocess
import unittest
from pathlib import Path
from typing import Any

from lib import SCRATCH, TOP, main, needs_root, output_of

Row = dict[str, Any]
SOURCES = TOP / "selftests/programs/runtimes"
MIB = 1 << 20
THP = Path("/sys/kernel/mm/transparent_hugepage/enabled")
MODE = THP.read_text().partition("[")[2].partition("]")[0] if THP.exists() else "never"
MALLOC = ("heap", "malloc-arena", "malloc-mmap")
STRINGS = "kept = [str(i) for i in range(1500000)]; print(flush=True); input()"


def setUpModule() -> None:
    output_of("g++", "-pthread", "-o", SCRATCH / "service", SOURCES / "service.cc")


def advise(target: object) -> Row:
    result: Row = json.loads(output_of("pagewalk", "advise", "--json", "-d", 0, target))
    return result


def rows_of(found: Row, *kinds: str) -> list[Row]:
    return [row for row in found["advice"] if row["kind"] in kinds]


def variables(rows: list[Row]) -> dict[str, str]:
    return {step["name"]: step["value"] for row in rows for step in row["steps"]
            if step["kind"] == "environment"}


def offered(rows: list[Row]) -> set[str]:
    """The kinds of all steps, with those of the alternatives."""
    return {step["kind"] for row in rows for steps in (row["steps"], *row["alternatives"])
            for step in steps}


def huge_bytes(pid: int) -> int:
    smaps = Path(f"/proc/{pid}/smaps").read_text()
    return sum(int(size) << 10 for size in re.findall(r"^AnonHugePages: +(\d+)", smaps, re.M))


@needs_root
@unittest.skipIf(MODE == "never", "needs THP set to madvise or always")
class Case(unittest.TestCase):
    def start(self, *command: object, **environment: str) -> int:
        """Returns once the program has printed a line."""
        process = subprocess.Popen([str(word) for word in command], env=os.environ | environment,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.DEVNULL)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        assert process.stdout
        self.assertTrue(process.stdout.readline())
        return process.pid

    def follow(self, kinds: tuple[str, ...], *command: object, **present: str) -> dict[str, str]:
        """Returns the variables that were advised for memory of these kinds."""
        pid = self.start(*command, **present)
        found, before = advise(pid), huge_bytes(pid)
        rows = [row for row in rows_of(found, *kinds) if row["recommended"]]
        steps = variables(rows)
        advised = sum(row["size"] for row in rows if variables([row]))
        for row in rows:
            for name, value in variables([row]).items():
                self.assertEqual(value, steps[name])
                self.assertRegex(row["fix"], f"{name}='?{re.escape(value)}")
        self.assertLessEqual(steps.items(), variables([{"steps": found["environment"]}]).items())
        self.assertLessEqual(offered(rows), {"environment", "apply"})
        # Under "always", much is in huge pages from the start.
        self.assertGreater(advised + (before if MODE == "always" else 0), 20 * MIB)
        self.doCleanups()

        pid = self.start(*command, **present | steps)
        gained = huge_bytes(pid) - (before if MODE == "madvise" else 0)
        print(f"# {self.id()}: {gained // MIB} MiB huge, for {advised // MIB} advised", flush=True)
        self.assertGreaterEqual(gained, 0.7 * advised)
        self.assertEqual(variables(rows_of(advise(pid), *kinds)), {})
        return steps


class Switches(Case):
    def test_hotspot(self) -> None:
        output_of("javac", "-d", SCRATCH, SOURCES / "Service.java")
        command = ("java", "-Xmx512m", "-XX:-UsePerfData", "-cp", SCRATCH, "Service")
        steps = self.follow(("java-heap",), *command, JAVA_TOOL_OPTIONS="-Xss2m")
        if MODE == "madvise":
            self.assertEqual(steps, {"JAVA_TOOL_OPTIONS": "-Xss2m -XX:+UseTransparentHugePages"})
        found = advise(self.start("java", "-XX:+UseTransparentHugePages", *command[1:]))
        self.assertNotIn("JAVA_TOOL_OPTIONS", variables(found["advice"]))

    def test_cpython(self) -> None:
        self.follow(("python-arena", *MALLOC), "/usr/bin/python3", "-c", STRINGS)

    def test_glibc_with_one_thread(self) -> None:
        self.follow(MALLOC, "heap", 64)

    def test_glibc_with_threads(self) -> None:
        present = "glibc.malloc.perturb=0:glibc.malloc.top_pad=4096:glibc.malloc.tcache_count=7"
        steps = self.follow(MALLOC, SCRATCH / "service", SCRATCH / "uses", GLIBC_TUNABLES=present)
        self.assertRegex(steps["GLIBC_TUNABLES"],
                         "^glibc.malloc.perturb=0:glibc.malloc.tcache_count=7:")

    def test_glibc_with_blocks_of_one_megabyte(self) -> None:
        self.follow(MALLOC, "/usr/bin/python3", "-c",
                    "kept = [b'x' * 1000000 for i in range(200)]; print(flush=True); input()")

    def test_jemalloc(self) -> None:
        self.follow(("jemalloc",), SCRATCH / "service", SCRATCH / "uses",
                    LD_PRELOAD="libjemalloc.so.2", MALLOC_CONF="metadata_thp:disabled")

    def test_mimalloc(self) -> None:
        self.follow(("mimalloc",), SCRATCH / "service", SCRATCH / "uses",
                    LD_PRELOAD="libmimalloc.so.2")

    def test_a_tunable_is_for_mallocs_memory_alone(self) -> None:
        found = advise(self.start(SCRATCH / "service", SCRATCH / "uses"))
        self.assertEqual(variables(rows_of(found, "anonymous", "bss", "thread-stack", "file")), {})

    def test_a_fix_in_force_is_not_repeated(self) -> None:
        """The program grows the heap behind malloc's back."""
        tunables = "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=67108864"
        script = ("import ctypes; libc = ctypes.CDLL(None); libc.sbrk.restype = ctypes.c_void_p\n"
                  "for i in range(1000): ctypes.memset(libc.sbrk(65536), 1, 65536)\n"
                  "print(flush=True); input()")
        pid = self.start("/usr/bin/python3", "-c", script, GLIBC_TUNABLES=tunables,
                         PASSWORD="swordfish")
        output_of("pagewalk", "record", pid, "-d", 0, "-o", SCRATCH / "heap.pw")
        for found in (advise(pid), advise(SCRATCH / "heap.pw")):
            heap = max(rows_of(found, "heap"), key=lambda row: int(row["tlb_entries"]))
            self.assertEqual(variables([heap]), {})
            self.assertIn("GLIBC_TUNABLES as set now did not reach this memory", heap["fix"])
        kept = subprocess.run(["zstd", "-dc", SCRATCH / "heap.pw"], capture_output=True,
                              check=True).stdout
        self.assertIn(tunables.encode(), kept)
        self.assertNotIn(b"swordfish", kept)

    def test_a_command_that_exits_at_once(self) -> None:
        output_of("env", "GLIBC_TUNABLES=glibc.malloc.perturb=0", "pagewalk", "advise", "--json",
                  "-o", SCRATCH / "advice", "--method", "none", "--", "/usr/bin/python3", "-c",
                  "import os, time; time.sleep(0.2); k = [str(i) for i in range(1500000)];"
                  "os._exit(0)")
        found = json.loads((SCRATCH / "advice").read_text())
        steps = variables([{"steps": found["environment"]}])
        self.assertEqual(steps["PYTHONMALLOC"], "malloc")
        self.assertRegex(steps["GLIBC_TUNABLES"], "^glibc.malloc.perturb=0:")
        self.assertNotIn("apply", offered(found["advice"]))


class NoSwitch(Case):
    def check(self, found: Row, kinds: tuple[str, ...], words: str) -> None:
        rows = rows_of(found, *kinds)
        self.assertLessEqual(offered(rows), {"apply"})
        self.assertTrue(MODE == "always" or any(words in row["fix"] for row in rows), rows)
        for row in rows:
            self.assertEqual(row["recommended"], bool(row["steps"]))

    def test_go(self) -> None:
        output_of("env", f"GOCACHE={SCRATCH}/go", "go", "build", "-o", SCRATCH / "go-service",
                  SOURCES / "service.go")
        pid = self.start(SCRATCH / "go-service", SCRATCH / "stats")
        found = advise(pid)
        self.check(found, ("go-heap", "go-runtime"), "Go has no switch")
        self.assertEqual(found["environment"], [])
        advised = sum(row["size"] for row in rows_of(found, "go-heap") if row["recommended"])
        output_of("pagewalk", "advise", pid, "-d", 0, "--apply")
        self.assertGreaterEqual(huge_bytes(pid), 0.7 * advised)

    def test_node(self) -> None:
        command = ("node", "--expose-gc", SOURCES / "service.js", SCRATCH / "v8")
        pid = self.start(*command)
        found = advise(pid)
        self.check(found, ("v8-heap",), "node has no switch")
        small = [int(rss) << 10 for size, rss in
                 re.findall(r"^Size: +(\d+) kB\n.*\n.*\nRss: +(\d+)",
                            Path(f"/proc/{pid}/smaps").read_text(), re.M) if size == "256"]
        group, = (row for row in rows_of(found, "v8-heap") if row["mappings"] > 1)
        self.assertGreater(len(small), 200)
        self.check_near(group["mappings"], len(small))
        self.check_near(group["tlb_entries"] << 12, sum(small))
        self.assertRegex(output_of("pagewalk", "advise", pid, "-d", 0, "-n", 0),
                         r" \d{3} x (256K )?V8 heap")
        text = [row for row in found["advice"] if "NODE_OPTIONS" in variables([row])]
        if text:
            fixed = self.start(*command, **variables(text))
            # node copies its code, so this does not depend on how the page cache holds it.
            self.assertGreater(huge_bytes(fixed), huge_bytes(pid) + 8 * MIB)
            self.assertNotIn("NODE_OPTIONS", variables(advise(fixed)["advice"]))

    def check_near(self, value: int, least: int) -> None:
        """V8's other small mappings are in the group too."""
        self.assertTrue(0.95 * least <= value <= 1.2 * least, (value, least))

    def test_zgc_heap_is_not_waste(self) -> None:
        found = advise(self.start("java", "-XX:+UseZGC", "-Xms900m", "-Xmx900m",
                                  SOURCES / "Service.java"))
        self.assertTrue(rows_of(found, "java-heap"))
        self.assertEqual([row for row in found["waste"] if "REMOVE" in row["fix"]], [])

    def test_asan(self) -> None:
        output_of("g++", "-pthread", "-fsanitize=address", "-o", SCRATCH / "asan",
                  SOURCES / "service.cc")
        found = advise(self.start(SCRATCH / "asan", SCRATCH / "uses"))
        self.check(found, ("asan-heap", "asan-shadow"), "ASan replaces malloc()")
        self.assertEqual(found["environment"], [])

    def test_redis(self) -> None:
        socket = SCRATCH / "redis.socket"
        pid = self.start("redis-server", "--port", 0, "--unixsocket", socket, "--save", "",
                         "--enable-debug-command", "yes", "--dir", SCRATCH)
        output_of("sh", "-c", f"until redis-cli -s {socket} ping; do sleep 0.1; done")
        output_of("redis-cli", "-s", socket, "debug", "populate", 200000, "key", 200)
        found = advise(pid)
        rows = [row for row in found["advice"] if row["kind"] != "file"]
        self.assertEqual(offered(rows), set())
        self.assertFalse(any(row["recommended"] for row in rows))
        self.assertTrue(any("avoid THP on purpose" in row["fix"] for row in rows))


if __name__ == "__main__":
    main()
