#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""pagewalk report of sets of processes, and of those that end, in headless Chromium."""
import os
import re
import signal
import subprocess
import time
from pathlib import Path

from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from lib import SCRATCH, main, needs_root, output_of
from lib.browser import DATA, PageTest, json_of, make_report, start_browser

WAITING_CALLS = ("128", "271")  # rt_sigtimedwait and ppoll
page = start_browser()


class Sets(PageTest):
    several = DATA / "several.pw"

    def assert_shares_add_up(self) -> None:
        """As they are shown, each to a tenth of a point."""
        for opened in (False, True):
            for selector in ("#labels", "#regions", "#programs", "#processes"):
                if opened and page.texts(f"{selector} .rest:enabled") and \
                        page.find(selector).is_displayed():
                    page.find(f"{selector} .rest").click()
                shares = [float(text.strip("<>%")) for text in page.texts(f"{selector} .share")]
                self.assertAlmostEqual(sum(shares), 100, delta=0.1 * len(shares), msg=selector)
        for _ in page.texts("#drawn option"):
            shown = re.findall(r"([\d,.]+)%", page.text("body"))
            self.assertLessEqual(max(float(share.replace(",", "")) for share in shown), 100)
            page.find("h1").click()
            page.press("p")

    def test_build_of_version_1(self) -> None:
        page.open(make_report("build", DATA / "version-1-build.pw"))
        page.find("#reasons summary").click()
        self.assertIn("which are not TLB misses", page.text("#method"))
        self.assertIn("Misses are not placed", page.text("#method"))
        self.assertIn("12 × cc1", page.texts("#programs .member")[0])
        self.assertIn("in 12 × cc1", page.text(".region"))
        self.assert_shares_add_up()

    def test_shared_memory_shows_who_faults_and_leads_to_a_sharer(self) -> None:
        page.open(make_report("several", self.several))
        data = json_of("report", self.several)
        index, pool = next((index, row) for index, row in enumerate(data["regions"])
                           if "memfd:pool" in row["label"])
        row = page.find(f".region:nth-child({index + 1})")
        self.assertRegex(row.text, r"(?s)shared by \d+ .*touch [\d.]+%.* \d+ threads")
        row.click()
        self.assertIn("memfd:pool", page.text("#selected"))
        self.assertEqual(f"0x{page.selected_start()}", pool["on_map"]["start"])
        self.assertEqual(page.find("#drawn").get_property("value"), str(pool["on_map"]["pid"]))
        self.assert_shares_add_up()

    def test_many_processes_say_what_their_shares_are_of(self) -> None:
        """Recorded in a guest, with Accessed-bit sampling: a tree with "backends 60 1" in it."""
        recording = DATA / "crowd.pw"
        tlb = json_of("tlb", recording)
        page.open(make_report("crowd", recording))
        self.assertEqual(page.text("#processes-title"), "By process: share of page walks")
        for row, shown in zip(tlb["by_process"], page.texts("#processes .member")):
            self.assertRegex(shown, rf"(?s)\({row['pid']}\).*\n"
                             rf"{row['counts']['page-faults']:,} page faults?$")
        self.assertIn(f"12 of the {tlb['processes']} processes", page.text("#drawn-note"))
        self.assertEqual(len(set(page.texts("#drawn option"))), 12)
        self.assertEqual(page.texts("#processes .rest .share"), [""])

    def test_search_leads_to_another_process(self) -> None:
        page.open(make_report("crowd", DATA / "crowd.pw"))
        self.assertIn("workload", Select(page.find("#drawn")).first_selected_option.text)
        page.search("bin/dash")
        page.find("#listed button").click()
        self.assertRegex(Select(page.find("#drawn")).first_selected_option.text, r"^sh ")
        self.assertEqual(page.text("#selected"), "dash")
        page.search("large malloc of workload")
        self.assertRegex(page.text("#listed"), r"found in workload \(\d+\)$")

    def test_view_is_kept_in_the_url(self) -> None:
        def view() -> list[object]:
            return [page.find("#drawn").get_property("value"), page.text("#details"),
                    page.find("#search").get_property("value"), page.texts("[aria-pressed=true]"),
                    page.column("Start"), page.texts(".tick"), round(page.share_in_view(), 6)]

        report = make_report("several", self.several)
        page.open(report)
        first = view()
        page.press("p", "c", "c", "w", "w")
        page.with_text("th button", "Size").click()
        page.search("libc", Keys.ENTER)
        for keys in ([], [Keys.DOWN, Keys.DOWN, Keys.RIGHT, "+"]):
            page.find("#map").send_keys("", *keys)
            before = view()
            page.reload()
            self.assertEqual(view(), before)
        self.assertEqual([a == b for a, b in zip(first, before)], [False] * len(first))
        url = page.driver.current_url
        page.open(report)
        page.driver.get(url)
        page.wait_until_painted()
        self.assertEqual(view(), before)
        page.driver.get(f"{report.as_uri()}#pid=x&select=9-1&depth=7&zoom=2_1&width=x&sort=-x")
        page.reload()
        self.assertEqual((page.text("#selected"), page.share_in_view()), ("PGD table", 1))

    @needs_root
    def test_each_drawn_process_has_its_own_mappings(self) -> None:
        script = "sleep 600 & echo $!; exec cat"
        with subprocess.Popen(["sh", "-c", script], stdin=subprocess.PIPE, text=True,
                              stdout=subprocess.PIPE, start_new_session=True) as shell:
            self.addCleanup(os.killpg, shell.pid, signal.SIGKILL)
            programs = {int(next(iter(shell.stdout or []))): "sleep", shell.pid: "cat"}
            while any(Path(f"/proc/{pid}/stat").read_text().split()[1:3] != [f"({name})", "S"]
                      for pid, name in programs.items()):
                time.sleep(0.01)
            page.open(make_report("tree", "--tree", shell.pid, "-d", 0))
            page.with_text("#colour-by button", "Dirty").click()
            for pid, name in programs.items():
                Select(page.find("#drawn")).select_by_visible_text(f"{name} ({pid})")
                maps = Path(f"/proc/{pid}/maps").read_text().splitlines()
                page.search(f"bin/{name}")
                self.assertEqual(sorted(page.column("Start")), [
                    line.split("-")[0] for line in maps if line.endswith(f"bin/{name}")])
                self.assertIn("Dirty", page.texts("[aria-pressed=true]"))


@needs_root
class Ended(PageTest):
    def test_target_that_ends_still_gives_a_report(self) -> None:
        report = SCRATCH / "ended.html"
        with subprocess.Popen(["sleep", "600"]) as sleeper, subprocess.Popen(
                ["pagewalk", "report", str(sleeper.pid), "-d", "600", "-o", report]) as tool:
            # It waits for signals once it is measuring.
            call = Path(f"/proc/{tool.pid}/syscall")
            while tool.poll() is None and call.read_text().split()[0] not in WAITING_CALLS:
                time.sleep(0.01)
            sleeper.kill()
        page.open(report)
        self.assertIn("has exited", page.text("#answer"))
        self.assertIn("main stack", page.column("Mapping"))

    def test_command_names_each_moment(self) -> None:
        page.open(make_report("command", "--method", "faults", "--", "toucher", 2000, 0))
        self.assertRegex(page.text("#moment"), r"^toucher \(\d+\) has ended\..* near its peak")
        self.assertIn("has ended", page.text("#ended"))
        self.assertIn("near its peak", page.text("#list-title"))
        self.assertRegex(page.text(".region"), r"7\.8 MiB at the end, all in 4K pages")

    def test_recorded_command_has_ended(self) -> None:
        recording = SCRATCH / "ended.pw"
        output_of("pagewalk", "record", "--method", "faults", "-o", recording, "--",
                  "toucher", 6000, 0)
        page.open(make_report("recorded", recording))
        self.assertRegex(page.text("#moment"), r"has ended\..* at its end")
        self.assertNotIn("--apply", output_of("pagewalk", "advise", "-v", recording))


if __name__ == "__main__":
    main()
