#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""make install and uninstall, the man page and completion, all in scratch directories."""
import os
import re
import shutil
import subprocess
import unittest
from pathlib import Path

import pexpect

from lib import BUILD, SCRATCH, TOP, commands, flags_of, help_section, main, output_of

PREFIX = SCRATCH / "a prefix"


def make(*arguments: str) -> str:
    return output_of("env", "-u", "MAKEFLAGS", "make", "-s", "-C", TOP, *arguments)


def files_in(root: Path) -> set[str]:
    return {str(path.relative_to(root)) for path in root.rglob("*") if not path.is_dir()}


def setUpModule() -> None:
    make("install", f"PREFIX={PREFIX}")


class Install(unittest.TestCase):
    def test_prefix_has_a_tool_that_runs(self) -> None:
        self.assertEqual(output_of(PREFIX / "bin/pagewalk", "--version"),
                         output_of("pagewalk", "--version"))

    def test_dkms_takes_kernels_from_5_10_on(self) -> None:
        pattern = output_of("bash", "-c", '. "$0"; echo "$BUILD_EXCLUSIVE_KERNEL"',
                            TOP / "packaging/dkms.conf").strip()
        releases = ["4.18.0-553.el8", "5.1.21", "5.4.0-216-generic", "5.10.0-32-amd64",
                    "5.14.0-503.11.1.el9_5.x86_64", "6.0.19", "6.12.9", "10.0"]
        self.assertEqual([name for name in releases if re.match(pattern, name)], releases[3:])

    def test_manual_is_whole(self) -> None:
        self.assertEqual(files_in(PREFIX / "share/doc/pagewalk/docs"),
                         files_in(TOP / "docs") - {"pagewalk.1.scd"})

    def test_destdir_takes_all_and_uninstall_only_that(self) -> None:
        root, build = SCRATCH / "staged here", SCRATCH / "build"
        kernel = Path(output_of(TOP / "scripts/kernel.sh", "6.12").strip())
        release = (kernel / "release").read_text().strip()
        # Copies, which make takes as they are: "make test-packages" builds from nothing.
        build.mkdir()
        for name in ("pagewalk", "pagewalk.1", "kernel-6.12/pagewalk.ko"):
            shutil.copy(BUILD / name, build)
        settings = (f"DESTDIR={root}", "PREFIX=/usr", f"KDIR={kernel}/build", f"BUILD={build}",
                    "-o", "module", "-o", f"{build}/pagewalk", "-o", f"{build}/pagewalk.1")
        (root / "usr/bin").mkdir(parents=True)
        (root / "usr/bin/other").touch()
        make("install", *settings)
        self.assertEqual({name for name in files_in(root) if "/doc/pagewalk/" not in name}, {
            "usr/bin/other", "usr/bin/pagewalk", "usr/share/man/man1/pagewalk.1",
            "usr/share/bash-completion/completions/pagewalk",
            "usr/share/zsh/site-functions/_pagewalk", f"lib/modules/{release}/updates/pagewalk.ko"})
        make("uninstall", *settings)
        self.assertEqual(files_in(root), {"usr/bin/other"})

    def test_kernels_runner_runs_the_selftests(self) -> None:
        root = SCRATCH / "kselftests"
        root.mkdir()
        (root / "kselftest-list.txt").write_text("mm:other\n")
        for _ in range(2):
            make("install-selftests", f"KSFT_INSTALL_PATH={root}")
        listed = output_of(root / "run_kselftest.sh", "--list").split()
        self.assertEqual(len(listed), len(set(listed)))
        self.assertLessEqual({"mm:other", "pagewalk:layout_test"}, set(listed))
        result = output_of(root / "run_kselftest.sh", "--test", "pagewalk/unit:entry_test")
        self.assertRegex(result, r"# # Totals: pass:[1-9]\d* fail:0")
        self.assertRegex(result, r"(?m)^ok 1 selftests: .*entry_test$")

    def test_man_page_has_every_command_flag_and_column(self) -> None:
        result = subprocess.run(["man", "--warnings", "-M", PREFIX / "share/man", "pagewalk"],
                                env=os.environ | {"MANWIDTH": "200"}, capture_output=True,
                                text=True, check=True)
        self.assertEqual(result.stderr, "")
        common, *parts = re.split(r"(?m)^   pagewalk ", result.stdout)
        sections = {part.split()[0]: part for part in parts}
        self.assertEqual(list(sections), commands())
        self.assertIn("tlb", sections)
        for command, section in sections.items():
            for flag in flags_of(command):
                self.assertRegex(common + section, rf"(?m)^ {{7}}(-., )?{flag}( \S+)?$")
            for line in help_section("Columns", command) + help_section("Examples:", command):
                self.assertIn(line, section)


class Completion(unittest.TestCase):
    def test_offers_what_help_lists(self) -> None:
        def offers(*words: str) -> list[str]:
            lines = output_of("pagewalk", "--complete", *words).splitlines()
            return [line.split("\t")[0] for line in lines]

        self.assertEqual(offers(""), commands())
        for command in commands():
            self.assertEqual(offers(command, "--"), flags_of(command))
            if "--sort" in flags_of(command):
                self.assertEqual(offers(command, "--sort", ""),
                                 [line[4:].split()[0] for line in help_section("Columns", command)])

    def check_shell(self, shell: str, setup: str) -> None:
        """Types each line with a Tab. A function in the tool's place then prints its words."""
        home = SCRATCH / shell.split()[0]
        home.mkdir()
        (home / "a recording.pw").touch()
        for name in ("pw: (a;b)", "pw:$(id)"):
            (home / name).symlink_to("/bin/sleep")
            self.addCleanup(self.enterContext(subprocess.Popen([home / name, "600"])).kill)
            (home / name).unlink()
        terminal = pexpect.spawn(shell, cwd=home, encoding="utf-8", timeout=60, env=os.environ | {
            "HOME": str(home), "TERM": "dumb", "XDG_DATA_DIRS": f"{PREFIX}/share"})
        self.addCleanup(terminal.close, force=True)
        terminal.delaybeforesend = None
        terminal.sendline(setup)
        terminal.sendline('pagewalk() { if [ "$1" = --complete ]; then command pagewalk "$@"; '
                          'else printf "<%s>" "" "$@" ""; fi; }; echo "<><"ready"><>"')
        terminal.expect_exact("<><ready><>")
        for typed, words in (
                ("tra", "translate"),
                ("tlb --dur", "tlb><--duration"),
                ("tlb --method acc", "tlb><--method><accessed-bit"),
                ("tlb --method=pe", "tlb><--method=pebs"),
                ("tlb -e itlb-misses,dtlb-l", "tlb><-e><itlb-misses,dtlb-load-misses"),
                ("--source b", "--source><bpf"),
                ("summary --sort -RS", "summary><--sort><-RSS"),
                ("summary --columns +DIRTY,SW", "summary><--columns><+DIRTY,SWAP"),
                ("report a\\ rec", "report><a recording.pw"),
                ("report 1 --output=a\\ r", "report><1><--output=a recording.pw"),
                ("map pw:", "map><pw: (a;b)"),
                ("tlb -- sha256s", "tlb><--><sha256sum")):
            terminal.send(f"pagewalk {typed}\t\n")
            terminal.expect(r"<><(.*?)><>")
            self.assertEqual(terminal.match.group(1), words)

    def test_bash(self) -> None:
        self.check_shell("bash --norc", ". /usr/share/bash-completion/bash_completion")

    def test_zsh(self) -> None:
        self.check_shell("zsh -f", f"fpath+=('{PREFIX}/share/zsh/site-functions'); "
                         "autoload compinit; compinit -u -D")


if __name__ == "__main__":
    main()
