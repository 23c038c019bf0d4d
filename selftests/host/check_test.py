#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""pagewalk check: its statuses, its values against /proc, and that its fix meets the limit."""
import json
import os
import re
import subprocess
import unittest
from pathlib import Path
from typing import Any

from lib import SCRATCH, TOP, main, needs_root, output_of

THP = Path("/sys/kernel/mm/transparent_hugepage/enabled")
JAVA = TOP / "selftests/data/java.pw"
FILL = '$x = "a" x 2**26; $| = 1; print "\\n";'
needs_madvise = unittest.skipUnless(THP.exists() and "[madvise]" in THP.read_text(),
                                    "needs THP set to madvise")


def check(*words: object) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(["pagewalk", "check", *map(str, words)], text=True, capture_output=True,
                          check=False)


def limit_of(*words: object) -> Any:
    return json.loads(check("--json", *words).stdout)["limits"][0]


class Check(unittest.TestCase):
    def perl(self, program: str, **variables: str) -> int:
        process = subprocess.Popen(["perl", "-e", program + "<STDIN>"], stdin=subprocess.PIPE,
                                   stdout=subprocess.PIPE, env={**os.environ, **variables})
        self.addCleanup(process.__exit__, None, None, None)
        assert process.stdout and process.stdout.readline()
        return process.pid

    @needs_madvise
    def test_a_missed_limit_has_a_fix_that_meets_it(self) -> None:
        for source in ("", "--source pagemap"):
            result = check(self.perl(FILL), "--min-huge", "80%", "--max-tables", "1G",
                           *source.split())
            self.assertEqual(result.returncode, 3)
            self.assertRegex(result.stdout,
                             r"(?ms)^Missed +--min-huge 80%.*^Why .*^Fix .*^Met +--max-tables")
            fix = dict(re.findall(r"(?m)^ +(\w+)=(\S+)$", result.stdout))
            result = check(self.perl(FILL, **fix), "--min-huge", "80%",
                           *source.split())
            self.assertEqual(result.returncode, 0, result.stdout)
            self.assertNotIn("Fix", result.stdout)

    @needs_root
    @needs_madvise
    def test_tables_are_those_of_the_kernel(self) -> None:
        pid = self.perl(FILL)
        vmpte = int(re.findall(r"VmPTE:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) << 10
        self.assertEqual(limit_of(pid, "--max-tables", 1, "--source", "pagemap")["value"], vmpte)
        # VmPTE leaves out the top table, and a P4D.
        value = limit_of(pid, "--max-tables", 1)["value"]
        self.assertIn(value - vmpte, (4096, 8192, 12288))
        self.assertEqual(check(pid, "--max-tables", value).returncode, 0)
        self.assertEqual(check(pid, "--max-tables", value - 1).returncode, 3)
        self.assertIn(limit_of(pid, "--max-tables", 1, "--label", "large malloc")["value"] // 4096,
                      range(32, 70))
        output_of("pagewalk", "record", "--source", "pagemap", "-d", 0, pid, "-o", SCRATCH / "a.pw")
        self.assertEqual(limit_of(SCRATCH / "a.pw", "--max-tables", 1)["value"], vmpte)

    @needs_madvise
    def test_waste_in_huge_pages(self) -> None:
        pid = self.perl('vec($x, 2**26, 8) = 1; $| = 1; print "\\n";',
                        GLIBC_TUNABLES="glibc.malloc.hugetlb=1")
        limit = limit_of(pid, "--max-waste", "8M", "--source", "pagemap")
        self.assertFalse(limit["passed"])
        self.assertTrue(limit["lower_bound"])
        self.assertIn(limit["value"] >> 20, range(56, 68))
        self.assertIn("zeros", limit["cause"])

    def test_a_label_by_its_text_or_kind_and_none_that_matches(self) -> None:
        share = next(row["huge_share"] for row in
                     json.loads(output_of("pagewalk", "summary", "-J", JAVA))["by_label"]
                     if row["kind"] == "java-heap")
        for label in ("Java heap", "java-heap", "JAVA HEAP"):
            self.assertAlmostEqual(limit_of(JAVA, "--min-huge", "1%", "--label", label)["value"],
                                   share, places=2)
        result = check(JAVA, "--min-huge", "0%", "--label", "Java he")
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertIn("'Java heap'", result.stderr)

    def test_a_command_and_its_own_status(self) -> None:
        script = '$x = "a" x 2**26; select undef, undef, undef, 0.5; exit '
        for limit, own, status in (("1G", 0, 0), ("1K", 0, 3), ("1G", 7, 7), ("1K", 7, 7)):
            result = check("--max-tables", limit, "--", "perl", "-e", f"{script}{own}")
            self.assertEqual(result.returncode, status)
            self.assertRegex(result.stdout, r"perl \(\d+\): 1?\d\d(\.\d)? MiB resident")

    def test_a_peak_that_was_not_seen_is_no_pass(self) -> None:
        result = check("--max-tables", "1G", "--", "perl", "-e",
                       'kill STOP => getppid; 1 until `ps -o s= -p ${\\getppid}` =~ /T/;'
                       'vec($x, 2**27, 8) = 1; undef $x; kill CONT => getppid')
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertIn("too briefly", result.stderr)

    def test_bad_limits(self) -> None:
        for words in ("", "--label=heap", "--max-waste=x", "--max-tables=-1",
                      *(f"--min-huge={text}" for text in
                        ("101%", "0.9", "", "%", ".", "-5%", "nan", "9x", "1.2.3%"))):
            result = check(JAVA, *words.split())
            self.assertEqual((result.returncode, result.stdout), (2, ""), words)


if __name__ == "__main__":
    main()
