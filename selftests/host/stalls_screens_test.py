#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""Stalls of real programs: in pagewalk stalls, in a recording, and beside advice and trials."""
import json
import os
import re
import signal
import subprocess
import time
import unittest
from pathlib import Path
from typing import Any

from lib import SCRATCH, TOP, main, output_of
from lib.following import Case, thp_mode

DATA = TOP / "selftests/data"
os.environ["COLUMNS"] = "80"
# It writes to each 2M of its memory while a child shares that.
FORKER = ('$x = "a" x 2**28; for (1 .. 3) { sleep 100, exit unless $p = fork;'
          'substr($x, $_ * 2**21, 1, "b") for 0 .. 127; kill 9, $p; wait }')


def kind_of(found: Any, kind: str) -> Any:
    return next(row for row in found["stalls"] if row["kind"] == kind)


class Stalls(Case):
    def watch(self, *words: object) -> "subprocess.Popen[bytes]":
        """Returns once the tool waits, in ppoll()."""
        tool = self.spawn("pagewalk", *words, "-d", "60m")
        call = Path(f"/proc/{tool.pid}/syscall")
        self.wait_until(tool, lambda: call.read_text().startswith("271 "))
        return tool

    def result(self, tool: "subprocess.Popen[bytes]") -> str:
        tool.send_signal(signal.SIGINT)
        text = tool.communicate()[0].decode()
        self.assertEqual(tool.returncode, 0)
        return text

    def test_the_fork_of_redis_is_that_of_its_own_clock(self) -> None:
        def redis(*words: object) -> str:
            return output_of("redis-cli", "-s", SCRATCH / "sockets/server", *words)

        pid = self.serve(b"PING\r\n", "redis-server", "--port", 0, "--save", "", "--dir", SCRATCH,
                         "--enable-debug-command", "yes", "--unixsocket")
        redis("debug", "populate", 50000, "key", 8000)
        tools = [self.watch("stalls", pid, "-J", "-i", 0.1), self.watch("stalls", pid),
                 self.watch("record", pid, "-o", SCRATCH / "redis.pw")]
        logged = []
        for _ in range(3):
            began = time.time()
            redis("bgsave")
            usec = re.findall(r"latest_fork_usec:(\d+)", redis("info"))[0]
            logged.append((began, time.time(), int(usec) / 1e6))
            self.wait_until(tools[0], lambda: "rdb_bgsave_in_progress:0" in redis("info"))
        live, screen, _ = map(self.result, tools)
        for found in map(json.loads, (live, output_of("pagewalk", "stalls", "-J",
                                                      SCRATCH / "redis.pw"))):
            forks = sorted((row for row in found["worst"] if row["kind"] == "fork"),
                           key=lambda row: float(row["at"]))
            self.assertEqual((kind_of(found, "fork")["count"], len(forks)), (3, 3))
            for row, (began, ended, _) in zip(forks, logged):
                self.assertTrue(began < row["at"] < ended)
            shares = sorted(row["seconds"] / log[2] for row, log in zip(forks, logged))
            self.assertTrue(0.8 < shares[-1] <= 1.01, shares)
        # Ctrl-C may come before the interval of the last fork has ended.
        intervals = json.loads(live)["intervals"]
        covered = sum(ended < intervals[-1]["at"] for _, ended, _ in logged)
        self.assertIn(sum(kind_of(row, "fork")["count"] for row in intervals),
                      range(max(covered, 1), 4))
        self.assertLessEqual(len(screen.splitlines()), 23, screen)
        self.assertLessEqual(max(map(len, screen.splitlines())), 80, screen)
        command = re.findall(r"(?m)^ +(pagewalk advise \d+)$", screen)[0]
        self.assertIn("Redis and Valkey avoid THP", output_of(*command.split(), "-d", 0))

    @unittest.skipUnless(thp_mode() == "madvise", "needs THP set to madvise")
    def test_advise_and_try_give_the_price_of_a_fork(self) -> None:
        text = " ".join(output_of("pagewalk", "advise", "--", "perl", "-e", FORKER).split())
        self.assertRegex(text, r"shorten its fork \(now [\d.]+ ms\), but .* dearer \(now .* each\)")
        found = json.loads(output_of("pagewalk", "try", "-J", "-r", 2, "--", "perl", "-e", FORKER))
        for side in ("baseline", "fixed"):
            self.assertEqual(kind_of(found[side], "fork")["count"], 3)
            self.assertGreater(kind_of(found[side], "copy-on-write")["count"], 3 * 128)
        self.assertEqual(kind_of(found["baseline"], "huge-fault")["count"], 0)
        self.assertGreater(kind_of(found["fixed"], "huge-fault")["count"], 100)

    def test_a_recording_keeps_them_and_min_can_be_raised(self) -> None:
        def stalls(*words: object) -> Any:
            return json.loads(output_of("pagewalk", "stalls", "-J", DATA / "stalls.pw", *words))

        self.assertEqual((stalls()["cause"], len(stalls()["worst"])), ("fork", 2))
        self.assertEqual(stalls("--min", 1)["worst"], [])
        self.assertEqual(stalls("--min", 1)["stalls"], stalls()["stalls"])
        for row in stalls()["stalls"]:
            if row["reason"]:
                self.assertEqual((row["count"], row["seconds"]), (None, None))
            else:
                self.assertEqual(sum(bucket["count"] for bucket in row["histogram"]), row["count"])

    def test_refusals_name_the_cause(self) -> None:
        pid = self.start("heap", 1)
        output_of("pagewalk", "record", "-d", 0, pid, "-o", SCRATCH / "layout.pw")
        cases: list[tuple[int, str, list[object]]] = [
            (1, "holds no stalls: record it again", [DATA / "redis.pw"]),
            (1, "holds no stalls: --duration is 0", [SCRATCH / "layout.pw"]),
            (1, "needs root", [pid, "--source", "pagemap"]),
            (2, "give more than 0", [pid, "-d", 0]),
            (2, "not a length of time", [pid, "--min", "1ns"])]
        for status, cause, words in cases:
            result = subprocess.run(["pagewalk", "stalls", *map(str, words)], text=True,
                                    capture_output=True, check=False)
            self.assertEqual((result.returncode, result.stdout), (status, ""))
            self.assertIn(cause, result.stderr)


main()
