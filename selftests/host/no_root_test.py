#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""As nobody, on real programs: the same sizes as smaps and root, and the same fix."""
import json
import os
import re
import shutil
import signal
import subprocess
import unittest
from pathlib import Path
from typing import Any

from lib import SCRATCH, TOP, main, needs_root, output_of

NOBODY = ["setpriv", "--reuid", "65534", "--regid", "65534", "--clear-groups"]
PTRACE_ONLY = ["setpriv", "--bounding-set", "-all,+sys_ptrace"]
ROOT = ["env"]
MIB = 1 << 20
THP = Path("/sys/kernel/mm/transparent_hugepage/enabled")
needs_madvise = unittest.skipUnless(THP.exists() and "[madvise]" in THP.read_text(),
                                    "needs THP set to madvise")
needs_events = unittest.skipUnless(
    int(Path("/proc/sys/kernel/perf_event_paranoid").read_text()) <= 2,
    "needs perf_event_paranoid at 2")


def setUpModule() -> None:
    """The build may be in a folder that nobody cannot reach."""
    SCRATCH.chmod(0o777)
    for name in ("pagewalk", "without_scan"):
        shutil.copy(str(shutil.which(name)), SCRATCH)
    shutil.copy(TOP / "selftests/programs/runtimes/Service.java", SCRATCH)
    os.environ["PATH"] = f"{SCRATCH}:{os.environ['PATH']}"
    os.chdir(SCRATCH)


def json_of(*command: object) -> Any:
    return json.loads(output_of(*command))


def as_nobody(*words: object) -> Any:
    return json_of(*NOBODY, "pagewalk", "--json", *words)


def sizes(summary: Any) -> tuple[int, int]:
    """The tables map [vvar], which smaps and pagemap leave out on most kernels."""
    vvar = sum(row["resident_bytes"] for row in summary["mappings"]
               if row["mapping"].startswith("[vvar"))
    return summary["resident_bytes"] - vvar, summary["pages"]["2M"] * 2 * MIB


def fix_lines(*command: object) -> str:
    return str(re.findall(r"(?m)^Fix .*\n(?: .*\n)*", output_of(*command))[0])


@needs_root
class NoRoot(unittest.TestCase):
    def start(self, *command: object) -> "subprocess.Popen[bytes]":
        """Returns once the program has printed a line."""
        process = subprocess.Popen([str(word) for word in command], stdin=subprocess.PIPE,
                                   stdout=subprocess.PIPE, bufsize=0)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.send_signal, signal.SIGCONT)
        self.addCleanup(process.terminate)
        assert process.stdout and process.stdout.readline()
        return process

    def perl(self, program: str) -> "subprocess.Popen[bytes]":
        return self.start(*NOBODY, "perl", "-e", f"$| = 1; {program}; <STDIN>")

    def expect_same_sizes(self, pid: int) -> int:
        """Stops the process, and returns its huge bytes."""
        os.kill(pid, signal.SIGSTOP)
        os.waitpid(pid, os.WUNTRACED)

        def by_smaps() -> tuple[int, ...]:
            text = re.sub(r"(?s)\[vvar.*?VmFlags", "", Path(f"/proc/{pid}/smaps").read_text())
            return tuple(sum(map(int, re.findall(rf"(?m)^(?:{keys}): +(\d+)", text))) << 10
                         for keys in ("Rss", r"AnonHugePages|\w+PmdMapped"))

        # khugepaged may collapse a range meanwhile.
        before = by_smaps()
        found = [sizes(json_of(*way, "pagewalk", "summary", "--json", pid))
                 for way in (ROOT, NOBODY, [*NOBODY, "without_scan"])]
        after = by_smaps()
        for pair in found:
            for low, value, high in zip(before, pair, after):
                self.assertIn(value, range(low, high + 1))
        return before[1]

    def expect_same_fix(self, *target: object) -> None:
        words = ("pagewalk", "advise", "-d", 0, *target)
        for way in (NOBODY, [*NOBODY, "without_scan"]):
            self.assertEqual(fix_lines(*words), fix_lines(*way, *words))

    @needs_madvise
    def test_a_jvm_before_and_after_its_fix(self) -> None:
        pid = self.start(*NOBODY, "java", "-Xmx512m", "Service.java").pid
        self.expect_same_sizes(pid)
        self.expect_same_fix(pid)
        variable = fix_lines(*NOBODY, "pagewalk", "advise", "-d", 0, pid).split()[-1]
        pid = self.start(*NOBODY, "env", variable, "java", "-Xmx512m", "Service.java").pid
        self.assertGreater(self.expect_same_sizes(pid), 100 * MIB)

    def test_postgresql(self) -> None:
        pid = self.start("postgres.sh", SCRATCH / "pg", "-c", "shared_buffers=64MB").pid
        output_of("psql", "-h", SCRATCH / "pg", "-U", "postgres", "-Xc",
                  "CREATE TABLE t AS SELECT repeat('a', 900) FROM generate_series(1, 30000);"
                  "CREATE EXTENSION pg_prewarm; SELECT pg_prewarm('t'); CHECKPOINT")
        self.expect_same_sizes(pid)
        self.expect_same_fix("--tree", pid)
        ours, roots = (next(row["resident_bytes"] for row in found["by_label"]
                            if row["label"] == "shared buffers")
                       for found in (as_nobody("summary", "--tree", pid),
                                     json_of("pagewalk", "summary", "-J", "--tree", pid)))
        self.assertAlmostEqual(ours, roots, delta=MIB)

    def test_what_needs_root_is_null_or_refused(self) -> None:
        pid = self.perl('$x = "a" x 4e7; print "\\n"').pid
        output_of(*NOBODY, "pagewalk", "record", "-d", 0, pid, "-o", "a.pw")
        for found in (as_nobody("summary", pid), json_of("pagewalk", "summary", "-J", "a.pw")):
            for key in ("accessed_bytes", "dirty_bytes", "tables", "table_bytes", "node_bytes"):
                self.assertIsNone(found[key], key)
            self.assertIsNone(found["mappings"][0]["pte_tables"])
        self.assertEqual(output_of(*NOBODY, "pagewalk", pid).count("Root would add"), 1)
        self.assertIn("Pages: none changed", output_of("pagewalk", "diff", "a.pw", pid))
        for words, cause in ((f"{os.getpid()}", "belongs to another user"),
                             (f"tree {pid}", "as root"), ("share a.pw", "real page tables"),
                             ("model a.pw", "real page tables"),
                             (f"map {pid} --has W", "real page tables"),
                             (f"advise {pid} --apply", "as root"), (f"try {pid}", "as root"),
                             ("try --user root -- true", "only root")):
            result = subprocess.run([*NOBODY, "pagewalk", *words.split()], text=True,
                                    capture_output=True, check=False)
            self.assertEqual((result.returncode, result.stdout), (1, ""), words)
            self.assertIn(cause, result.stderr)

    def test_cap_sys_ptrace_alone(self) -> None:
        pid = self.start("perl", "-e", '$| = 1; $x = "a" x 4e7; print "\\n"; <STDIN>').pid
        found = json_of(*PTRACE_ONLY, "pagewalk", "summary", "-J", pid)
        self.assertEqual(found["source"], "pagemap")
        self.assertEqual(sizes(found), sizes(json_of("pagewalk", "summary", "-J", pid)))

    @needs_events
    @needs_madvise
    def test_faults_of_a_command_and_its_child(self) -> None:
        script = 'exit(!wait) if fork; vec($x, 2**25, 8) = 1; select undef, undef, undef, 1'
        found = as_nobody("tlb", "-e", "page-faults", "--", "perl", "-e", script)
        faults = next(event for event in found["events"] if event["name"] == "page-faults")
        perf = subprocess.run([*NOBODY, "perf", "stat", "-x,", "-e", "page-faults:u", "perl", "-e",
                               script], text=True, capture_output=True, check=True).stderr
        self.assertAlmostEqual(faults["count"], int(perf.split(",")[0]), delta=30)
        self.assertEqual(faults["count"], faults["samples"]["taken"] + faults["samples"]["lost"])

    def test_the_working_set_by_mapping(self) -> None:
        pid = self.perl('vec($cold, 2**26, 8) = vec($hot, 2**24, 8) = 1; print "\\n";'
                        'index($hot, "b") while 1').pid
        found = as_nobody("wss", pid, "--clear-refs", "-d", 1)
        self.assertAlmostEqual(sum(row["accessed_bytes"] for row in found["mappings"]
                                   if row["kind"] != "file"), 16 * MIB, delta=5 * MIB)
        self.assertIsNone(found["dirty_bytes"])

    @needs_madvise
    def test_try_as_nobody_and_with_user(self) -> None:
        script = ('open F, ">>who"; print F "$< $> $( $ENV{USER}\\n"; vec($x, 2**26, 8) = 1;'
                  'select undef, undef, undef, 0.5')
        for words in ([*NOBODY, "env", "USER=nobody", "pagewalk", "try"],
                      ["pagewalk", "try", "--user", "nobody"]):
            Path("who").unlink(missing_ok=True)
            found = json_of(*words, "-J", "-r", 3, "--", "perl", "-e", script)
            self.assertGreater(found["fixed"]["huge_share"], 0.8)
            for line in Path("who").read_text().splitlines():
                self.assertRegex(line, "^(65534 )+nobody$")


if __name__ == "__main__":
    main()
