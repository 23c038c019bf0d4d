#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""Labels of real programs, checked against what each program says of itself."""
import json
import os
import re
import signal
import subprocess
import unittest
from array import array
from collections import Counter
from pathlib import Path
from typing import Any, Callable, Iterator

from lib import SCRATCH, TOP, main, needs_root, output_of

Row = dict[str, Any]
SOURCES = TOP / "selftests/programs/runtimes"
PAGE, MIB = 4096, 1 << 20
PRESENT, FILE, PFN = 1 << 63, 1 << 61, (1 << 55) - 1
# The categories of the JVM's native memory tracking.
JVM_KINDS = {"Java Heap": "java-heap", "GC": "java-gc", "Code": "jit-code",
             "Class": "java-metaspace", "Metaspace": "java-metaspace",
             "Thread Stack": "thread-stack"}


def setUpModule() -> None:
    SCRATCH.chmod(0o755)
    output_of("g++", "-pthread", "-o", SCRATCH / "service", SOURCES / "service.cc")


def summary(target: object) -> Row:
    result: Row = json.loads(output_of("pagewalk", "summary", "--json", target))
    return result


def span(row: Row) -> range:
    return range(int(row["start"], 16), int(row["end"], 16))


def row_at(found: Row, address: int) -> Row:
    row: Row = next(row for row in found["mappings"] if address in span(row))
    return row


def bytes_of(found: Row, label: str, key: str = "resident_bytes") -> int:
    return sum(row[key] for row in found["by_label"] if row["label"] == label)


def anonymous_pages(found: Row) -> Iterator[tuple[Row, int]]:
    """By pagemap, with shared anonymous memory. ZGC maps a frame thrice, which counts once."""
    seen = set()
    with open(f"/proc/{found['pid']}/pagemap", "rb", buffering=0) as pagemap:
        for row in found["mappings"]:
            if not row["resident_bytes"]:
                continue
            has_no_file = row["mapping"].startswith(("/memfd:", "/dev/zero", "/dev/shm", "/SYSV"))
            entries = array("Q", os.pread(pagemap.fileno(), row["size"] // PAGE * 8,
                                          span(row).start // PAGE * 8))
            for address, entry in zip(span(row)[::PAGE], entries):
                is_anonymous = has_no_file or not entry & FILE
                if entry & PRESENT and is_anonymous and entry & PFN not in seen:
                    seen.add(entry & PFN)
                    yield row, address


def is_named_by_kernel(row: Row) -> bool:
    if row["kind"] == "file":
        return bool(row["label"] == Path(row["mapping"]).name)
    return (row["mapping"], row["kind"]) in (("[heap]", "heap"), ("[stack]", "stack"))


@needs_root
class Case(unittest.TestCase):
    def start(self, *command: object) -> "subprocess.Popen[str]":
        """Returns once the program has printed a line."""
        process = subprocess.Popen([str(word) for word in command], text=True,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        assert process.stdout
        self.assertTrue(process.stdout.readline())
        return process

    def check_share(self, name: str, found: Row, is_right: Callable[[Row, int], bool]) -> None:
        """A label that nothing confirms counts as wrong."""
        pages = Counter(is_named_by_kernel(row) or is_right(row, address)
                        for row, address in anonymous_pages(found))
        share = pages[True] / pages.total()
        print(f"# {name}: {share:.1%} of {pages.total() * PAGE / MIB:.0f} MiB", flush=True)
        self.assertGreaterEqual(share, 0.9)


class Java(Case):
    @classmethod
    def setUpClass(cls) -> None:
        output_of("javac", "-d", SCRATCH, SOURCES / "Service.java")

    def check(self, collector: str) -> None:
        pid = self.start("java", f"-XX:+Use{collector}GC", "-Xmx512m",
                         "-XX:NativeMemoryTracking=detail", "-cp", SCRATCH, "Service").pid
        self.addCleanup(Path(f"/tmp/.java_pid{pid}").unlink, missing_ok=True)
        report = output_of("jcmd", pid, "VM.native_memory", "detail")
        totals = report.partition("Virtual memory map:")[0]
        malloc_pages = sum(map(int, re.findall(r"\((?:malloc|arena)=(\d+)KB", totals))) // 4
        tracked = [(range(int(start, 16), int(end, 16)), JVM_KINDS.get(category))
                   for start, end, category in
                   re.findall(r"^\[(\w+) - (\w+)\] reserved .*KB for (.*?)(?: from)?$",
                              report, re.M)]
        os.kill(pid, signal.SIGSTOP)
        os.waitpid(pid, os.WUNTRACED)
        found = summary(pid)

        def kind_at(address: int) -> str | None:
            return next((kind for where, kind in tracked if address in where), None)

        def is_right(row: Row, address: int) -> bool:
            """Of malloc the JVM gives only a total, so no more than that can be confirmed."""
            nonlocal malloc_pages
            if row["kind"].startswith("malloc-") and not kind_at(address):
                malloc_pages -= 1
                return malloc_pages >= 0
            return bool(row["kind"] == kind_at(address))

        self.check_share(collector, found, is_right)
        self.assertEqual((found["runtime"], found["by_label"][0]["label"]),
                         ("HotSpot", "Java heap"))
        for label in ("Java heap", "JVM code cache", "metaspace", "stack of worker-1"):
            rows = [row for row in found["mappings"]
                    if row["label"] == label and row["resident_bytes"]]
            self.assertTrue(rows, label)
            for row in rows:
                self.assertEqual(row["kind"], kind_at(span(row)[row["size"] // 2]), row)

    def test_serial(self) -> None:
        self.check("Serial")

    def test_parallel(self) -> None:
        self.check("Parallel")

    def test_g1(self) -> None:
        self.check("G1")

    def test_zgc(self) -> None:
        self.check("Z")

    def test_shenandoah(self) -> None:
        self.check("Shenandoah")


class Node(Case):
    def start_node(self) -> int:
        """What helper threads leave in their malloc arenas varies, and V8 does not report it."""
        return self.start("node", "--expose-gc", "--single-threaded", SOURCES / "service.js",
                          SCRATCH / "v8").pid

    def test_heap_and_buffer(self) -> None:
        found = summary(self.start_node())
        told = json.loads((SCRATCH / "v8").read_text())
        self.assertEqual(found["runtime"], "node")
        self.assertAlmostEqual(bytes_of(found, "V8 heap") / told["total_physical_size"], 1,
                               delta=0.03)
        self.assertAlmostEqual(bytes_of(found, "large malloc") / told["external_memory"], 1,
                               delta=0.05)
        self.check_share("node", found, lambda row, _: row["kind"] in ("v8-heap", "malloc-mmap"))

    def test_a_busy_heap_is_one_row(self) -> None:
        """One large object takes many faults, and others are unmapped before any walk."""
        script = ("const small = Array.from({length: 300000}, (_, i) => ({i}));"
                  "const large = new Array(8 << 20).fill(0.5);"
                  "for (let i = 0; i < 100; i++)"
                  "  globalThis.brief = new Array(1e5 + i * 999).fill(0.5)")
        file = SCRATCH / "busy.pw"
        output_of("pagewalk", "record", "--method", "faults", "-o", file,
                  "--", "node", "-e", script)
        rows = json.loads(output_of("pagewalk", "tlb", "--json", file))["regions"]
        heaps = [row for row in rows if row["kind"] == "v8-heap"]
        self.assertEqual([row["has_own_range"] for row in heaps], [False])
        self.assertGreater(heaps[0]["share"], 0.8)
        spans = sorted((span(row).start, span(row).stop) for row in rows if row["has_own_range"])
        for (_, end), (start, _) in zip(spans, spans[1:]):
            self.assertLessEqual(end, start)
        self.assertRegex(output_of("pagewalk", "tlb", file, "--columns", "RANGE,LABEL"),
                         r"\n- +[\d,]+ x V8 heap")

    def test_the_answer_is_on_the_first_screen(self) -> None:
        before, after = SCRATCH / "before.pw", self.start_node()
        output_of("pagewalk", "record", self.start_node(), "-d", 0, "-o", before)
        lines = output_of("env", "COLUMNS=80", "pagewalk", "summary", after).splitlines()
        self.assertLessEqual(len(lines), 24)
        heading = next(i for i, line in enumerate(lines) if "SHARE" in line)
        self.assertRegex(lines[heading + 1], r" V8 heap\??$")
        self.assertRegex(output_of("pagewalk", "summary", after), r" \d{3} x (256K )?V8 heap")
        self.assertGreater(len(output_of("pagewalk", "summary", after, "-n", 0).splitlines()),
                           len(summary(after)["mappings"]))
        lines = output_of("env", "COLUMNS=80", "pagewalk", "diff", before, after).splitlines()
        self.assertLessEqual(len(lines), 24)
        self.assertRegex(lines[1], r"^Pages: \d+ MiB mapped, \d+ MiB unmapped")
        for command in ("map", "tree"):
            lines = output_of("pagewalk", command, before, "--limit", 3).splitlines()
            rows = len(output_of("pagewalk", command, before).splitlines()) - len(lines) + 1
            self.assertEqual(lines[-1], f"... and {rows:,} more; --limit 0 lists all.")


class Others(Case):
    def test_go(self) -> None:
        output_of("env", f"GOCACHE={SCRATCH}/go", "go", "build", "-o", SCRATCH / "go-service",
                  SOURCES / "service.go")
        found = summary(self.start(SCRATCH / "go-service", SCRATCH / "stats").pid)
        told = json.loads((SCRATCH / "stats").read_text())
        writable = sum(row["size"] for row in found["mappings"]
                       if row["kind"] == "go-heap" and "w" in row["permissions"])
        self.assertEqual((found["runtime"], found["malloc"]), ("Go", None))
        self.assertEqual(row_at(found, int(told["object"], 16))["label"], "Go heap")
        self.assertAlmostEqual(writable, told["heap"], delta=4 * MIB)
        self.assertTrue(0 < bytes_of(found, "Go runtime") <= told["other"])
        self.check_share("Go", found, lambda row, _: bool(row["kind"] == "go-heap"))

    def check_postgresql(self, memory_type: str) -> None:
        home = SCRATCH / "postgres"
        server = self.start("postgres.sh", home, "-c", "shared_buffers=128MB",
                            "-c", f"shared_memory_type={memory_type}")
        self.addCleanup(server.wait)
        self.addCleanup(server.send_signal, signal.SIGINT)
        psql = ("psql", "-h", home, "-U", "postgres", "-XqAt")
        output_of(*psql, "-c", "CREATE TABLE IF NOT EXISTS t AS SELECT i, repeat('x', 500) "
                  "FROM generate_series(1, 100000) i; CREATE INDEX ON t (i)")
        self.start(*psql, "-c", "SET enable_seqscan = off; SET enable_bitmapscan = off",
                   "-c", "SELECT max(repeat) FROM t WHERE i > 0", "-f", "-")
        backend = output_of(*psql, "-c", "SELECT pid FROM pg_stat_activity WHERE query "
                            "LIKE 'SELECT max%' AND backend_type = 'client backend'")
        size = int(output_of(*psql, "-c", "SELECT sum(allocated_size) FROM pg_shmem_allocations"))
        found = summary(int(backend))
        self.assertEqual(found["runtime"], "PostgreSQL")
        self.assertEqual([found["by_label"][0][key] for key in ("kind", "label")],
                         ["shared-memory", "shared buffers"])
        for process in (found, summary(server.pid)):
            self.assertAlmostEqual(bytes_of(process, "shared buffers", "size"), size, delta=2 * MIB)
        self.assertTrue(bytes_of(found, "dynamic shared memory"))
        self.check_share(f"PostgreSQL, {memory_type}", found,
                         lambda row, _: bool(row["label"] == "shared buffers"))

    def test_postgresql(self) -> None:
        self.check_postgresql("mmap")

    def test_postgresql_with_sysv_memory(self) -> None:
        self.check_postgresql("sysv")

    def test_cpython(self) -> None:
        script = ("import sys; kept = [str(i) for i in range(1000000)];"
                  "open(sys.argv[1], 'w').write(str(id(kept[500000]))); print(flush=True); input()")
        found = summary(self.start("/usr/bin/python3", "-c", script, SCRATCH / "id").pid)
        self.assertEqual((found["runtime"], found["malloc"]), ("CPython", "glibc"))
        self.assertIn("Python arenas", row_at(found, int((SCRATCH / "id").read_text()))["label"])

    def test_guest_ram(self) -> None:
        qemu = self.start("qemu-system-x86_64", "-m", 200, "-S", "-nodefaults", "-display", "none",
                          "-monitor", "stdio")
        assert qemu.stdin and qemu.stdout
        print("gpa2hva 0x100000", file=qemu.stdin, flush=True)
        address = int(next(line for line in qemu.stdout if "Host virtual" in line).split()[-1], 16)
        found = summary(qemu.pid)
        self.assertEqual(row_at(found, address)["kind"], "guest-ram")
        self.assertEqual(bytes_of(found, "guest RAM", "size"), 200 * MIB)


class Threads(Case):
    """service.cc lists each thing that it has filled, and what that is."""

    def start_service(self, *command: object) -> tuple[int, list[tuple[range, str]]]:
        pid = self.start(*command, SCRATCH / "uses").pid
        lines = (line.split(" ", 2) for line in (SCRATCH / "uses").read_text().splitlines())
        return pid, [(range(int(start, 16), int(start, 16) + int(size)), use)
                     for start, size, use in lines]

    def check_uses(self, found: Row, uses: list[tuple[range, str]]) -> None:
        for where, use in uses:
            row = row_at(found, where[len(where) // 2])
            self.assertEqual((row["label"], row["label_is_guess"]), (use, False))

    def test_each_use_has_its_label(self) -> None:
        pid, uses = self.start_service(SCRATCH / "service")
        found = summary(pid)
        by_page = {page: use for where, use in uses for page in where[::PAGE // 2]}
        by_page = {address // PAGE: use for address, use in by_page.items() if use != "anonymous"}
        self.check_uses(found, uses)
        self.check_share("C++", found,
                         lambda row, at: bool(row["label"] == by_page.get(at // PAGE)))
        self.assertAlmostEqual(sum(row["share"] for row in found["by_label"]), 1, delta=1e-4)
        self.assertEqual(sum(row["resident_bytes"] for row in found["by_label"]),
                         found["resident_bytes"])
        self.assertIn(" 11 thread stacks\n", output_of("pagewalk", "summary", pid, "-n", 99)
                      .partition("RANGE")[2])
        self.assertGreaterEqual(bytes_of(found, "stack guards", "mappings"), 10)

    def test_a_recording_keeps_them(self) -> None:
        pid, uses = self.start_service(SCRATCH / "service")
        output_of("pagewalk", "record", pid, "-d", 0, "-o", SCRATCH / "service.pw")
        found = summary(SCRATCH / "service.pw")
        self.check_uses(found, uses)
        self.assertEqual(found["malloc"], "glibc")

    def test_in_a_container(self) -> None:
        """It has its own PIDs, and a program that the host's files do not have."""
        inside = SCRATCH / "inside"
        inside.mkdir()
        script = (f"mount -t tmpfs none {inside} && cp {SCRATCH}/service {inside} && "
                  f'exec {inside}/service "$0"')
        pid, uses = self.start_service("unshare", "--pid", "--kill-child", "--mount-proc",
                                       "sh", "-c", script)
        self.check_uses(summary(int(Path(f"/proc/{pid}/task/{pid}/children").read_text())), uses)

    def check_malloc(self, name: str, kind: str, is_guess: bool, *command: object) -> None:
        pid, uses = self.start_service(*command)
        found = summary(pid)
        self.assertEqual(found["malloc"], name)
        for where, use in uses:
            if use in ("heap", "malloc arena", "large malloc"):
                row = row_at(found, where[len(where) // 2])
                self.assertEqual(row["kind"], kind)
                self.assertTrue(row["label_is_guess"] or not is_guess)
        self.assertFalse([row for row in found["by_label"] if row["kind"].startswith("malloc-")])

    def test_other_mallocs_are_guesses(self) -> None:
        for name, library in (("jemalloc", "libjemalloc.so.2"), ("mimalloc", "libmimalloc.so.2"),
                              ("tcmalloc", "libtcmalloc_minimal.so.4")):
            self.check_malloc(name, name, True, "env", f"LD_PRELOAD={library}", SCRATCH / "service")
            self.doCleanups()

    def test_asan(self) -> None:
        output_of("g++", "-pthread", "-fsanitize=address", "-o", SCRATCH / "asan",
                  SOURCES / "service.cc")
        self.check_malloc("ASan", "asan-heap", False, SCRATCH / "asan")


if __name__ == "__main__":
    main()
