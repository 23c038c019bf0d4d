# SPDX-License-Identifier: GPL-2.0-only
"""Does what the first screen of advise says, word for word, and asks smaps whether that worked."""
import json
import os
import re
import shlex
import socket
import subprocess
import time
import unittest
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lib import SCRATCH, needs_root, output_of

MIB = 1 << 20
THP = Path("/sys/kernel/mm/transparent_hugepage")
UNITS = {"KiB": 1 << 10, "MiB": MIB, "GiB": 1 << 30}
# Two starts of one program differ by this much.
NOISE = 8 * MIB


@dataclass
class Change:
    """What a start needs in order to have the fix."""
    variables: dict[str, str] = field(default_factory=dict)
    arguments: list[str] = field(default_factory=list)
    config: list[str] = field(default_factory=list)


def thp_mode() -> str:
    file = THP / "enabled"
    return file.read_text().partition("[")[2].partition("]")[0] if file.exists() else "never"


def smaps_sum(pid: int, *keys: str) -> int:
    text = Path(f"/proc/{pid}/smaps_rollup").read_text()
    sizes = re.findall(rf"^(?:{'|'.join(keys)}): +(\d+)", text, re.M)
    return sum(map(int, sizes)) << 10


def huge_bytes(pid: int) -> int:
    return smaps_sum(pid, "AnonHugePages", "Private_Hugetlb", "Shared_Hugetlb")


def memory_taken(pid: int) -> int:
    pool = int(Path("/proc/sys/vm/nr_hugepages").read_text()) * 2 * MIB
    return smaps_sum(pid, "Anonymous") + pool


def advise(pid: int) -> Any:
    return json.loads(output_of("pagewalk", "advise", "--json", "-d", 0, pid))


def screen(pid: int, *flags: str) -> str:
    """On one line, so that no wrapping matters."""
    return " ".join(output_of("pagewalk", "advise", "-d", 0, pid, *flags).split())


def take_steps(text: str) -> Change:
    """Types the commands of the fix, and returns what it says of the restart."""
    fix = re.search(r"^Fix.*\n(?: .*\n)*", text.replace("\\\n", ""), re.M)
    assert fix, text
    change = Change()
    for line in map(str.strip, fix[0].splitlines()):
        if line.startswith("echo "):
            output_of("sh", "-c", line)
        elif re.match(r"\w+=", line):
            name, _, value = shlex.split(line)[0].partition("=")
            change.variables[name] = value
    words = " ".join(fix[0].split())
    change.arguments = re.findall(r"with (\S+) added to its command line", words)
    change.config = re.findall(r"set (\w+=\w+) in my.cnf", words)
    return change


@needs_root
class Case(unittest.TestCase):
    def spawn(self, *command: object, **variables: str) -> "subprocess.Popen[bytes]":
        process = subprocess.Popen([str(word) for word in command], env=os.environ | variables,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.DEVNULL)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def start(self, *command: object, **variables: str) -> int:
        """Returns once the program has printed a line."""
        process = self.spawn(*command, **variables)
        assert process.stdout
        self.assertTrue(process.stdout.readline())
        return process.pid

    def wait_until(self, process: "subprocess.Popen[bytes]", is_ready: Callable[[], bool]) -> None:
        while not is_ready():
            self.assertIsNone(process.poll())
            time.sleep(0.05)

    def serve(self, request: bytes, *command: object, **variables: str) -> int:
        """Starts a server whose last argument is to be its socket, and waits for one answer."""
        path = SCRATCH / "sockets/server"
        path.parent.mkdir(exist_ok=True)
        SCRATCH.chmod(0o755)
        path.parent.chmod(0o777)
        path.unlink(missing_ok=True)
        process = self.spawn(*command, path, **variables)
        with socket.socket(socket.AF_UNIX) as client:
            self.wait_until(process, lambda: not client.connect_ex(str(path)))
            client.sendall(request)
            self.assertTrue(client.recv(100))
        return process.pid

    def follow(self, kind: str, start: Callable[[Change], int]) -> Change:
        pid = start(Change())
        fix, before = advise(pid)["fix"], memory_taken(pid)
        text = output_of("pagewalk", "advise", "-d", 0, pid)
        self.assertEqual(fix and fix["kind"], kind, text)
        cost = re.search(r"^Cost +about ([\d.]+) (\w+)", text, re.M)
        stated = float(cost[1]) * UNITS[cost[2]] if cost else 0
        change = take_steps(text)
        self.doCleanups()

        pid = start(change)
        huge, taken = huge_bytes(pid), memory_taken(pid) - before
        print(f"# {self.id()}: {huge // MIB} MiB huge, for {fix['bytes'] // MIB} advised;"
              f" it took {taken // MIB} MiB more, for {stated // MIB:.0f} stated", flush=True)
        self.assertGreater(fix["bytes"], 20 * MIB)
        self.assertGreaterEqual(huge, 0.8 * fix["bytes"])
        self.assertLessEqual(taken, max(2 * stated, NOISE))
        self.assertLessEqual(stated, max(2 * taken, NOISE))
        return change

    def expect_left(self, pid: int, memory: str, reason: str) -> None:
        text = screen(pid)
        self.assertIn("Nothing to do: it is meant to run in 4K pages", text)
        self.assertIn(f"Memory {memory}", text)
        self.assertIn(reason, text)
