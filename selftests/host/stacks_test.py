#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""Stacks, allocation sites and variables, against perf, pprof, flamegraph.pl and the source."""
import json
import os
import re
import subprocess
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from lib import SCRATCH, TOP, main, output_of
from lib.browser import Browser, make_report
from lib.following import MIB, Case

SOURCES = TOP / "selftests/programs/sites"
COMPILERS = {"c": ["gcc", "-O2", "-pthread"], "cc": ["g++", "-O2"], "rs": ["/usr/bin/rustc", "-O"]}
FLAMEGRAPH = "/usr/share/perl5/Devel/NYTProf/flamegraph.pl"
FAULTS = ("--event", "page-faults")
ODD = r"odd; <img src=x> \x1b[2J\xff 7"
os.environ["COLUMNS"] = "80"


@cache
def built(language: str, *flags: str) -> Path:
    path = SCRATCH / f"sites-{language}{''.join(flags)}"
    output_of(*COMPILERS[language], *flags, SOURCES / f"sites.{language}", "-o", path)
    return path


def compiled(text: str, *flags: str) -> Path:
    headers = "string", "sys/mman", "sys/shm", "time", "unistd"
    (SCRATCH / "own.c").write_text("".join(f"#include <{name}.h>\n" for name in headers) +
                                   "#define MAP(size) mmap(0, size, 3, 34, -1, 0)\n" + text)
    output_of("gcc", "-O2", "-g", "-fno-builtin", *flags, SCRATCH / "own.c", "-o", SCRATCH / "own")
    return SCRATCH / "own"


def line_of_index(language: str) -> int:
    lines = (SOURCES / f"sites.{language}").read_text().splitlines()
    return next(i for i, line in enumerate(lines, 1) if re.search(r"/[/*] the index", line))


def result_of(command: str, *words: object) -> Any:
    """By way of a file, as the target has stdout."""
    output_of("pagewalk", command, "-J", "-o", SCRATCH / "out.json", *words)
    return json.loads((SCRATCH / "out.json").read_text())


def faults_of(*command: object) -> Any:
    return result_of("tlb", "--stacks", *FAULTS, "--", *command)


@cache
def callers() -> Path:
    output_of("pagewalk", "record", "--stacks", "-o", SCRATCH / "callers.pw", "--", "callers")
    return SCRATCH / "callers.pw"


def total_faults(found: Any) -> int:
    return int(next(row["count"] for row in found["events"] if row["name"] == "page-faults"))


def folded(*words: object) -> dict[str, int]:
    lines = output_of("pagewalk", *words, "--format", "folded").splitlines()
    return {line.rpartition(" ")[0]: int(line.rpartition(" ")[2]) for line in lines}


class Sites(Case):
    def expect_site(self, region: Any, function: str, how: str, mib: int) -> None:
        first = region["allocated_by"][0]
        self.assertEqual((first["stack"][-1], first["how"]), (function, how), region)
        self.assertAlmostEqual(first["bytes"] / MIB, mib, delta=0.15 * mib)

    def test_hottest_region_names_its_allocator_with_no_pmu(self) -> None:
        for language, function, *words in (("c", "build_index", "whole"),
                                           ("cc", "store::build_index"),
                                           ("rs", "sites::build_index")):
            found = result_of("tlb", "--stacks", "--method", "accessed-bit", "--clear-refs", "--",
                              built(language, "-g"), 2, *words)
            first = found["regions"][0]["allocated_by"][0]
            self.assertEqual((first["stack"][-1], Path(first["file"]).name, first["line"]),
                             (function, f"sites.{language}", line_of_index(language)))
            self.assertFalse(first["stack_is_cut"])
            self.assertIn(True, (row["stack"][-1].endswith("load_archive")
                                 for region in found["regions"] for row in region["allocated_by"]))

    def test_one_vma_is_a_row_for_each_site(self) -> None:
        for way, how in ("whole", "mmap"), ("nodes", "brk"), ("thread", "mprotect"):
            index, archive, *_ = faults_of(built("c", "-g"), 0, way)["regions"]
            self.expect_site(index, "build_index", how, 48)
            self.expect_site(archive, "load_archive", how, 16)

    def test_a_pool_is_divided_by_first_touches_with_no_debug_information(self) -> None:
        index, archive, *_ = faults_of(built("c", "-static"), 0, "pool")["regions"]
        self.expect_site(index, "carve_index", "first-touch", 48)
        self.expect_site(archive, "carve_archive", "first-touch", 16)
        self.assertIsNone(index["allocated_by"][0]["line"])

    def test_older_memory_says_so(self) -> None:
        pid = self.start(built("c", "-g"), 600, "whole")
        region = result_of("tlb", pid, "--stacks", "--method", "none", "-d", 0.1)["regions"][0]
        self.assertEqual([(row["how"], row["stack"]) for row in region["allocated_by"]],
                         [("before", [])])
        self.assertEqual(region["site"], "older than the measurement")

    def test_variables_need_no_stacks(self) -> None:
        region = result_of("tlb", *FAULTS, "--", built("c", "-g"), 0, "bss")["regions"][0]
        self.assertEqual([(row["name"], row["size"], round(row["share"], 2))
                          for row in region["variables"]],
                         [("hot_table", 48 * MIB, 0.75), ("cold_table", 16 * MIB, 0.25)])
        self.assertIsNone(region["allocated_by"])

    def test_a_constant_table_is_named_with_no_measurement(self) -> None:
        program = compiled("""const volatile char table[8 << 20] __attribute__((section(".rodata")))
            = {1}; int main(void) { for (int i = 0; i < 8 << 20; i += 4096) table[i]; }""")
        region = result_of("tlb", "-d", 0, "--", program)["regions"][0]
        self.assertEqual([(row["name"], row["share"]) for row in region["variables"]],
                         [("table", None)])

    def test_a_block_that_was_moved_is_not_given_to_its_next_reader(self) -> None:
        program = compiled("""void *mremap(void *, size_t, size_t, int, ...);
            char *grow(void) { char *p = mremap(MAP(32 << 20), 32 << 20, 48 << 20, 1);
            memset(p + (32 << 20), 1, 16 << 20); return p; }
            int main(void) { return !!memchr(grow(), 1, 32 << 20); }""", "-O0")
        self.expect_site(faults_of(program)["regions"][0], "grow", "mremap", 48)

    def test_a_segment_is_not_given_to_what_was_mapped_there_before(self) -> None:
        program = compiled("""void scratch(void) { munmap(MAP(32 << 20), 32 << 20); }
            int main(void) { scratch(); int id = shmget(IPC_PRIVATE, 32 << 20, 0600);
            char *p = shmat(id, 0, 0); shmctl(id, IPC_RMID, 0); memset(p, 1, 32 << 20); }""", "-O0")
        self.expect_site(faults_of(program)["regions"][0], "main", "shmat", 32)

    def test_a_symbol_of_any_size_leaves_a_recording_readable(self) -> None:
        program = compiled(r"""asm(".bss; big: .zero 1 << 22; .type big, @object;"
            ".size big, 1 << 58; .text"); extern char big[];
            int main(void) { memset(big, 1, 1 << 22); }""")
        output_of("pagewalk", "record", "-o", SCRATCH / "big.pw", "--", program)
        self.assertEqual(result_of("tlb", SCRATCH / "big.pw")["regions"][0]["variables"], [])

    def test_a_fix_in_code_says_where(self) -> None:
        program = compiled("""int main(void) { char *p = MAP(64 << 20);
            madvise(p, 64 << 20, MADV_NOHUGEPAGE); memset(p, 1, 64 << 20); return p[9] - 1; }""")
        output_of("pagewalk", "record", "--stacks", "-o", SCRATCH / "own.pw", "--", program)
        text = " ".join(output_of("pagewalk", "advise", "-v", "-d", 0, SCRATCH / "own.pw").split())
        self.assertIn("in main, own.c:7: madvise() it with MADV_HUGEPAGE", text)
        self.assertNotIn("madvise(0x", text)


class Stacks(Case):
    def test_top_stacks_agree_with_perf(self) -> None:
        data = SCRATCH / "perf.data"
        output_of("perf", "record", "-qN", "-e", "page-faults:u", "-c", 37, "--call-graph", "dwarf",
                  "-o", data, "callers")
        theirs = Counter(tuple(line.split(None, 1)[1] for line in sample.splitlines()[1:3])
                         for sample in subprocess.run(
                             ["perf", "script", "-i", data, "-F", "comm,ip,sym", "--no-inline"],
                             capture_output=True, errors="backslashreplace", check=True
                         ).stdout.strip().split("\n\n"))
        ours: Counter[tuple[str, ...]] = Counter()
        for row in result_of("tlb", *FAULTS, callers())["stacks"]:
            ours[tuple(row["stack"][:-3:-1])] += row["events"]
        self.assertEqual({stack for stack, _ in ours.most_common(5)},
                         {stack for stack, _ in theirs.most_common(5)})
        for stack, count in theirs.most_common(5):
            self.assertAlmostEqual(ours[stack] / ours.total(), count / theirs.total(), delta=0.05)

    def test_whole_stacks_are_whole_and_cut_ones_are_marked(self) -> None:
        rows = [row for row in result_of("tlb", *FAULTS, callers())["stacks"]
                if row["stack"][-1:] == ["touch"] and len(row["stack"]) > 1]
        self.assertEqual({(row["stack"][-2], row["stack"][0], row["stack_is_cut"]) for row in rows
                          if row["share"] > 0.02 and not row["stack"][-2].startswith("odd")},
                         {("often", "_start", False), ("seldom", "_start", False),
                          ("handler", "_start", False), ("descend", "descend", True)})
        self.assertIn("interrupted",
                      next(row["stack"] for row in rows if "handler" in row["stack"]))
        self.assertRegex("\n".join(folded("tlb", *FAULTS, callers())), r"callers;\[cut\];descend;")

    def test_code_that_cannot_be_unwound_is_cut_and_the_vdso_is_not(self) -> None:
        program = compiled(r"""asm("leaf: push %rbp; xor %ebp, %ebp; movb $1, (%rdi); pop %rbp;"
            "ret; .size leaf, . - leaf; .type leaf, @function"); void leaf(char *);
            int main(void) { char *p = MAP(1 << 20); madvise(p, 1 << 20, MADV_NOHUGEPAGE);
            for (int i = 0; i < 16; i++) leaf(p + (i << 12));
            return clock_gettime(CLOCK_MONOTONIC, (struct timespec *)(p + (16 << 12))); }""")
        rows = [row for row in faults_of(program)["stacks"] if row["label"] == "anonymous"]
        self.assertEqual({(row["stack"][0], row["stack_is_cut"]) for row in rows
                          if row["stack"][-1] == "leaf" or "clock_gettime" in str(row["stack"])},
                         {("leaf", True), ("_start", False)})

    def test_jit_frames_have_the_names_of_the_perf_map(self) -> None:
        script = ("function inner(a) { for (let i = 0; i < a.length; i += 4096) a[i] = 1; }"
                  "function outer() { inner(new Uint8Array(1 << 26)); }"
                  "for (const end = Date.now() + 500; Date.now() < end;) outer();")
        found = faults_of("sh", "-c", f"cd {SCRATCH} && exec node --perf-basic-prof"
                          f" --interpreted-frames-native-stack -e '{script}'")
        os.unlink(f"/tmp/perf-{found['pid']}.map")
        self.assertRegex(";".join(found["stacks"][0]["stack"]), r"node::Start;.*(outer|inner)")

    def test_stalls_have_stacks_that_add_up_to_their_time(self) -> None:
        found = result_of("stalls", "--stacks", "--min", "100us", "--", "perl", "-e",
                          '$x = "a" x 2**27; fork ? wait : exec "true"')
        fork = next(row for row in found["worst"] if row["kind"] == "fork")
        self.assertRegex(";".join(fork["stack"]), "main;perl_run;.*Perl_pp_fork")
        self.assertAlmostEqual(sum(folded("stalls", callers()).values()) / 1e9,
                               result_of("stalls", callers())["lost_seconds"], delta=1e-5)

    def test_a_recording_has_no_bytes_of_a_stack(self) -> None:
        plain = subprocess.run(["zstd", "-dc", callers()], capture_output=True, check=True).stdout
        self.assertEqual((plain.count(b"seldom"), plain.count(b"zyxwvuts")), (1, 0))

    def test_what_cannot_work_says_why(self) -> None:
        for cause, *words in (("holds no stacks", "--stacks", TOP / "selftests/data/redis.pw"),
                              ("leave out --json", "--format", "pprof", "-J", callers()),
                              ("no format 'svg'", "--format", "svg", callers()),
                              ("more than 0", "--stacks", "-d", 0, os.getpid()),
                              ("needs BPF", "--stacks", "--source", "pagemap", os.getpid())):
            result = subprocess.run(["pagewalk", "tlb", *map(str, words)], capture_output=True,
                                    text=True, check=False)
            self.assertEqual((result.returncode > 0, result.stdout), (True, ""))
            self.assertIn(str(cause), result.stderr)


class Exports(Case):
    def test_flamegraph_reads_folded_stacks(self) -> None:
        total = total_faults(result_of("tlb", callers()))
        output_of("pagewalk", "tlb", *FAULTS, callers(), "--format", "folded", "-o", SCRATCH / "f")
        picture = ElementTree.fromstring(output_of("perl", FLAMEGRAPH, SCRATCH / "f"))
        titles = [title.text or "" for title in picture.findall(".//{*}title")]
        self.assertIn(f"all ({total:,} samples, 100%)", titles)
        # It turns angle brackets into round ones by itself.
        for name in r"odd\x3b (img src=x) \x1b[2J\xff 7", "[anonymous, 4K]":
            self.assertIn(name, [title.rpartition(" (")[0] for title in titles])

    def test_pprof_reads_its_format(self) -> None:
        def pprof(*words: object) -> str:
            return output_of("go", "tool", "pprof", *words, SCRATCH / "p")

        total = total_faults(result_of("tlb", callers()))
        output_of("pagewalk", "tlb", *FAULTS, callers(), "--format", "pprof", "-o", SCRATCH / "p")
        self.assertRegex(pprof("-top", "-lines"), rf"(?s)Type: page-faults.* of {total} total.*"
                         r"touch .*callers\.c:\d+")
        self.assertIn(ODD, pprof("-traces"))
        self.assertRegex(pprof("-tags"), r"(?s)label: .*: anonymous.*page_size: .*: 4K")
        output_of("pagewalk", "stalls", callers(), "--format", "pprof", "-o", SCRATCH / "p")
        self.assertIn(f"of {sum(folded('stalls', callers()).values())}ns total",
                      pprof("-top", "-unit", "ns"))

    def test_flame_graph_follows_the_selection(self) -> None:
        page = Browser()
        self.addCleanup(page.quit)

        def frames() -> list[str]:
            return list(page.driver.execute_script(
                "return [...document.querySelectorAll('.frame')].map(e => e.title)"))

        page.open(make_report("callers", callers()))
        page.find("#flame-all").click()
        self.assertIn(f"{total_faults(result_of('tlb', callers())):,} page faults in the whole",
                      page.text("#flame-note"))
        self.assertIn(ODD, [title.rpartition(": ")[0] for title in frames()])
        page.with_text(".frame", "seldom").click()
        self.assertEqual([title.partition(":")[0] for title in frames()[-3:]],
                         ["main", "seldom", "touch"])
        page.select_mapping("ld-linux")
        self.assertNotIn("touch", [title.partition(":")[0] for title in frames()])
        page.select_mapping(result_of("tlb", *FAULTS, callers())["regions"][0]["start"])
        self.assertRegex(" ".join(frames()), r"often: [67]\d")
        self.assertEqual((page.texts("img"), page.driver.get_log("browser")), ([], []))


if __name__ == "__main__":
    main()
