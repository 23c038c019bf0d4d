#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""The first screen of pagewalk report, in headless Chromium, on a desktop and on a phone."""
import os

from selenium.webdriver.common.keys import Keys

from lib import main, output_of
from lib.browser import DATA, PageTest, json_of, make_report, start_browser

WIDTH, HEIGHT = 390, 750
REPORTS = {name: make_report(name, DATA / f"{name}.pw")
           for name in ("java", "redis", "several", "nodes", "version-1-build", "stalls")}
page = start_browser()


def words(text: str) -> str:
    return " ".join(text.split())


class Answer(PageTest):
    def test_is_that_of_advise(self) -> None:
        for name, report in REPORTS.items():
            text = output_of("pagewalk", "advise", DATA / f"{name}.pw")
            title, lines, *_ = text.split("\n\n")
            page.open(report)
            self.assertEqual(page.text("h1"), words(title))
            self.assertEqual(" ".join(page.texts("#answer :is(dt, dd:not(:has(code)), code)")),
                             words(lines))
            self.assertIn(page.text("#answer-method"), words(text))

    def test_build_warns_of_what_was_not_seen(self) -> None:
        page.open(REPORTS["version-1-build"])
        self.assertRegex(page.text("#answer"), r"(?s)Note.*\b37 processes")

    def test_made_up_tables_are_not_shown(self) -> None:
        page.open(make_report("pagemap", "--source", "pagemap", "--duration", 0, os.getpid()))
        self.assertIn("Root would add the tree", page.text("#explorer"))
        self.assertNotRegex(page.text("#page"), "Accessed|Dirty|Table tree|physical|Walk of")

    def test_command_can_be_copied(self) -> None:
        page.open(REPORTS["java"])
        page.find("#answer .command button").click()
        page.search(Keys.CONTROL, "v")
        self.assertEqual(page.find("#search").get_property("value"), page.text("#answer code"))

    def test_timeline_has_each_kind_and_marks_each_stall_at_its_time(self) -> None:
        found = json_of("stalls", DATA / "stalls.pw")
        page.open(REPORTS["stalls"])
        self.assertEqual(page.text("#stalls-title"), found["answer"]["title"])
        self.assertEqual(set(page.texts("#timeline > span:not(.number)")),
                         {row["kind"] for row in found["stalls"] if row["seconds"]})
        worst, mark, lane = found["worst"][0], page.find(".stall"), page.find(".lane").rect
        self.assertAlmostEqual((mark.rect["x"] - lane["x"]) / lane["width"],
                               (worst["at"] - found["at"]) / found["seconds"], delta=0.01)
        mark.click()
        self.assertIn(f"at {worst['clock']}: fork", page.text("#stall-chosen"))
        page.open(REPORTS["redis"])
        self.assertFalse(page.find("#stalls").is_displayed())


class Phone(PageTest):
    def setUp(self) -> None:
        self.addCleanup(page.emulate, "clearDeviceMetricsOverride")
        page.emulate("setDeviceMetricsOverride", width=WIDTH, height=HEIGHT, deviceScaleFactor=1,
                     mobile=True)

    def test_fits_with_the_answer_first(self) -> None:
        for name, report in REPORTS.items():
            page.open(report)
            answer = page.find("#answer").rect
            self.assertLess(answer["y"] + answer["height"], HEIGHT, name)
            self.assertEqual(page.driver.execute_script("""
                document.querySelectorAll("details").forEach(folded => folded.open = true);
                document.querySelectorAll(".rest").forEach(rest => rest.click());
                return document.documentElement.scrollWidth"""), WIDTH, name)

    def test_pinch_zooms_about_the_fingers(self) -> None:
        page.open(REPORTS["java"])
        selected = page.text("#range")
        x, y = page.driver.execute_script("""
            pages.scrollIntoView({block: "center"});
            const {x, y} = pages.getBoundingClientRect();
            return [x + 130, y + 30]""")
        page.touch("Start", (x - 25, y), (x + 25, y))
        for reach in (50, 75, 100):
            page.touch("Move", (x - reach, y), (x + reach, y))
        page.touch("End")
        page.wait_until_painted()
        self.assertAlmostEqual(page.share_in_view(), 0.25, delta=0.01)
        self.assertEqual(page.text("#range"), selected)


if __name__ == "__main__":
    main()
