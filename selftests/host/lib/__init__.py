# SPDX-License-Identifier: GPL-2.0-only
"""What the tests in Python share: paths, commands and TAP."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import tap

TOP = Path(__file__).resolve().parents[3]
BUILD = TOP / os.environ.get("BUILD", "build")
os.environ["PATH"] = f"{BUILD}:{BUILD}/selftests/programs:{os.environ['PATH']}:/usr/sbin:/sbin"
os.environ["LC_ALL"] = "C.UTF-8"

_scratch = tempfile.TemporaryDirectory(prefix="pagewalk-test.")
SCRATCH = Path(_scratch.name)

needs_root = unittest.skipUnless(os.geteuid() == 0, "needs root")


def output_of(*command: object) -> str:
    """Runs a command that must succeed."""
    words = [str(word) for word in command]
    result = subprocess.run(words, capture_output=True, text=True, check=False)
    assert result.returncode == 0, f"{words} gave {result.returncode}: {result.stderr}"
    return result.stdout


def help_section(title: str, *command: str) -> list[str]:
    """The lines under a title of --help."""
    text = output_of("pagewalk", *command, "--help")
    part = text.partition(f"\n{title}")[2].partition("\n\n")[0]
    return part.splitlines()[1:]


def commands() -> list[str]:
    return [line.split()[0] for line in help_section("Commands:")]


def flags_of(command: str) -> list[str]:
    return [line[6:].split()[0] for line in help_section("Options:", command)]


def main() -> None:
    runner = tap.TAPTestRunner()
    runner.set_stream(True)
    runner.set_format("{method_name}")
    unittest.main(testRunner=runner)
