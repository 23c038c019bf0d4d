#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""pagewalk report, in headless Chromium, with clicks and keys."""
import io
import itertools
import math
import re
import subprocess
from operator import itemgetter
from pathlib import Path

import pexpect
from PIL import Image, ImageCms
from selenium.webdriver.common.keys import Keys

from lib import SCRATCH, main, needs_root, output_of
from lib.browser import (DATA, Fixture, PageTest, json_of, large_report, make_report,
                         start_browser)

RECORDING = SCRATCH / "small.pw"
page = start_browser()


@needs_root
class Live(PageTest):
    fixture: Fixture
    report: Path
    recorded: Path

    @classmethod
    def setUpClass(cls) -> None:
        cls.fixture = Fixture("small")
        cls.addClassCleanup(cls.fixture.end)
        cls.report = make_report("small", cls.fixture.pid, "--method", "faults", "-d", 0.5)
        output_of("pagewalk", "record", cls.fixture.pid, "-d", 0, "-o", RECORDING)
        cls.recorded = make_report("recorded", RECORDING)

    def setUp(self) -> None:
        self.starts = self.fixture.starts
        page.open(self.report)

    def test_opens_on_the_finding(self) -> None:
        self.assertRegex(page.text("#headline"), r"^100\.0% of page faults are in anonymous memory")
        page.find("#reasons summary").click()
        self.assertIn("which are not TLB misses", page.text("#method"))
        self.assertEqual(page.selected_start(), self.starts["busy"])
        self.assertEqual(page.column("Faults")[:2], ["100%", "–"])

    def test_asks_for_nothing_but_itself(self) -> None:
        page.requests()
        page.open(self.report)
        page.press("c", "w", "t", "+")
        self.assertEqual([url for url in page.requests() if not url.startswith("data:")],
                         [self.report.as_uri()])
        self.assertEqual(re.findall(r"https?://[^\"]*", self.report.read_text()),
                         ["http://www.w3.org/2000/svg"])

    def test_names_stay_text(self) -> None:
        self.assertEqual(page.text("h1").split(" (")[0], '<b id=evil>"&')
        for key, name in (
                ("markup", "<img id=evil src=x onerror=alert(1)><\\/script><!--@DATA@'\"&amp;"),
                ("script", "</script><script id=evil>alert(1)</script>"),
                ("bytes", r"bad\xff\x1b[1m\xe2\x80\xaetxt\xe2\x80\xac")):
            page.select_mapping(self.starts[key])
            page.find("#zoom-to").click()
            page.pointer_at(page.find("#pages")).perform()
            self.assertEqual(page.text("#selected"), f"memfd:{name}")
            self.assertEqual(page.text("#tip b"), f"memfd:{name}")
            self.assertEqual(page.texts("#evil, img"), [])

    def test_mappings_agree_with_smaps(self) -> None:
        smaps = Path(f"/proc/{self.fixture.pid}/smaps").read_text(errors="replace")
        sizes = dict(re.findall(r"(?ms)^0*([0-9a-f]+)-.*?^Rss: +(\d+)", smaps))
        sizes.pop("ffffffffff600000", None)  # [vsyscall] has no tables of the process's.
        page.find("#more").click()
        shown = dict(zip(page.column("Start"), page.column("4K")))
        self.assertEqual(sorted(shown), sorted(sizes))
        for name in ("plain", "half-dirty", "markup"):
            start = self.starts[name]
            self.assertEqual(shown[start], f"{int(sizes[start]) // 4:,}")

    def test_selection_shows_flags(self) -> None:
        page.select_mapping("half-dirty")
        self.assertEqual(page.pairs("#facts")["Dirty"], "8 MiB")
        self.assertEqual({"D" in flags.split() for flags in page.texts("#flags .flags")},
                         {False, True})

    def test_map_draws_pages_where_they_are(self) -> None:
        page.select_mapping("half-dirty")
        page.press(Keys.ENTER)
        page.with_text("#colour-by button", "Dirty").click()
        picture = Image.open(io.BytesIO(page.find("#pages").screenshot_as_png)).convert("RGB")
        for across, colour in ((0.1, "clear"), (0.48, "clear"), (0.52, "set"), (0.9, "set")):
            pixel = picture.getpixel((int(across * picture.width), picture.height // 2))
            self.assertEqual("rgba(%d, %d, %d, 1)" % pixel, page.find(
                f"#legend .{colour}").value_of_css_property("background-color"))

    def test_gaps_are_folded(self) -> None:
        page.select_mapping(self.starts["plain"])
        self.assertGreater(page.find("#map .marker").rect["width"],
                           0.4 * page.find("#map").rect["width"])
        page.select_mapping(self.starts["vast"])
        page.find("#zoom-to").click()
        self.assertIn("20 TiB", page.texts(".fold"))
        self.assertIn("The entry is empty", page.text("#walk"))

    def test_pointer_selects_zooms_and_pans(self) -> None:
        name = "memfd:half-dirty (deleted)"
        page.pointer_at(page.with_text("#names .block", name)).click().perform()
        self.assertEqual(page.selected_start(), self.starts["half-dirty"])
        page.pointer_at(page.with_text("#names .block", name)).double_click().perform()
        self.assertLess(page.share_in_view(), 0.3)
        before = page.find("#map .marker").rect["x"]
        page.pointer_at(page.find("#pages")).click_and_hold().move_by_offset(100, 0) \
            .release().perform()
        self.assertAlmostEqual(page.find("#map .marker").rect["x"], before + 100, delta=2)
        page.pointer_at(page.find("#pages")).click().perform()
        self.assertIn("2 MiB of 16 MiB", page.text("#range"))
        page.find("#zoom-all").click()
        page.driver.execute_cdp_cmd("Input.dispatchMouseEvent", dict(
            type="mouseWheel", deltaX=0, deltaY=-120, modifiers=2, **page.driver.execute_script(
                "const {x, y} = pages.getBoundingClientRect(); return {x: x + 99, y: y + 9}")))
        page.pointer_at(page.find("#pages")).perform()
        self.assertAlmostEqual(page.share_in_view(), 0.5)

    def test_tree_leads_from_the_top_table_down(self) -> None:
        page.pointer_at(page.find("#levels .block")).click().perform()
        self.assertEqual(page.text("#selected"), "PGD table")
        names = []
        for key in [Keys.DOWN] * 6 + [Keys.UP] * 2:
            page.press(key)
            names.append(page.text("#selected"))
        self.assertIn("PUD table", names)
        self.assertEqual(names[-2:], ["PTE table", "PMD table"])
        before = page.selected_start()
        page.press(Keys.RIGHT)
        self.assertEqual(page.text("#selected"), "PMD table")
        self.assertGreater(int(page.selected_start(), 16), int(before, 16))

    def test_keyboard_alone_is_enough(self) -> None:
        for _ in range(30):
            page.press(Keys.TAB)
            if page.driver.switch_to.active_element == page.find("#map"):
                break
        page.press(Keys.RIGHT)
        self.assertEqual(int(page.selected_start(), 16), int(self.starts["busy"], 16) + 8 * 2**20)
        page.press(Keys.LEFT, Keys.DOWN, Keys.RIGHT)
        self.assertEqual(int(page.selected_start(), 16), int(self.starts["busy"], 16) + 2 * 2**20)
        page.press(Keys.ESCAPE, "+", "+", "-")
        self.assertAlmostEqual(page.share_in_view(), 0.5)
        page.press("c", "c", "w")
        self.assertEqual(page.texts("[aria-pressed=true]"), ["Accessed", "Faults"])
        self.assertEqual(page.texts("#names .block"), ["anonymous"])
        page.press("/")
        page.press("half-d", Keys.TAB * (len(page.texts("th")) + 1))
        page.press(Keys.ENTER)
        self.assertEqual(page.selected_start(), self.starts["half-dirty"])
        self.assertIn("memfd:half-dirty (deleted)", page.texts("#names .block"))

    def test_mappings_sort_both_ways(self) -> None:
        page.with_text("th button", "Resident").click()
        self.assertEqual(page.column("Resident")[:2], ["64 MiB", "16 MiB"])
        page.with_text("th button", "Start").click()
        starts = [int(start, 16) for start in page.column("Start")]
        self.assertEqual(starts, sorted(starts))
        page.press(Keys.ENTER)
        self.assertGreater(int(page.column("Start")[0], 16), starts[-1])

    def test_colours_differ_for_colour_blind_readers(self) -> None:
        """By Chromium's simulations, and distance in CIELAB, where 2 is just noticeable."""
        to_lab = ImageCms.buildTransform(ImageCms.createProfile("sRGB"),
                                         ImageCms.createProfile("LAB"), "RGB", "LAB")
        self.addCleanup(page.emulate, "setEmulatedVisionDeficiency", type="none")
        page.driver.execute_script("""
            const all = document.createElement("p");
            all.style.cssText = "position: fixed; top: 0; left: 0; display: flex";
            for (let legend = 0; legend < 3; legend++) {
                for (const swatch of document.querySelectorAll("#legend i")) {
                    const copy = all.appendChild(swatch.cloneNode());
                    copy.style.cssText = "width: 10px; height: 10px; background: var(--fill)";
                    copy.id = "swatch";
                    copy.title = legend;
                }
                document.dispatchEvent(new KeyboardEvent("keydown", {key: "c"}));
            }
            document.body.append(all)""")
        swatches = page.driver.execute_script(
            "return [...document.querySelectorAll('#swatch')].map(e => [e.title, e.className])")
        self.assertEqual(len(swatches), 14)
        for _, vision in itertools.product(range(2), ("protanopia", "deuteranopia", "tritanopia")):
            page.emulate("setEmulatedVisionDeficiency", type=vision)
            page.press("t")
            picture = Image.open(io.BytesIO(page.driver.get_screenshot_as_png())).convert("RGB")
            lab = ImageCms.applyTransform(picture.crop((0, 0, 140, 10)), to_lab)
            colours = [(light / 2.55, a, b) for light, a, b in
                       zip(*(band.crop((0, 5, 140, 6)).tobytes()[5::10] for band in lab.split()))]
            for (one, x), (other, y) in itertools.combinations(zip(swatches, colours), 2):
                if one[0] == other[0]:
                    self.assertGreater(math.dist(x, y), 12, f"{vision}: {one}, {other}")

    def test_follows_light_and_dark(self) -> None:
        def paper() -> int:
            colour = page.find("body").value_of_css_property("background-color")
            return int(re.findall(r"\d+", colour)[0])

        self.addCleanup(page.use_scheme, "light")
        self.assertGreater(paper(), 200)
        page.use_scheme("dark")
        page.open(self.report)
        self.assertLess(paper(), 50)
        page.find("#theme").click()
        self.assertGreater(paper(), 200)

    def test_unmeasured_is_not_zero(self) -> None:
        page.open(self.recorded)
        self.assertIn("Misses were not measured", page.text("#headline"))
        self.assertEqual(page.pairs("#facts")["Misses"], "not measured")
        self.assertNotIn("Misses", page.texts("th"))
        self.assertFalse(page.with_text("#colour-by button", "Misses").is_enabled())

    def test_advice_is_that_of_advise(self) -> None:
        advice = json_of("advise", RECORDING)["advice"]
        plain = next(row for row in advice if row["start"] == f"0x{self.starts['plain']}")
        page.open(self.recorded)
        page.find("#reasons summary").click()
        best = max(advice, key=itemgetter("recommended", "tlb_entries"))
        self.assertIn(best["fix"], page.text("#advice").replace("Fix: ", ""))
        page.select_mapping(self.starts["plain"])
        self.assertIn(plain["fix"], page.text("#own-advice"))
        page.find("#advice button").click()
        self.assertEqual(f"0x{page.selected_start()}", best["start"])

    def test_damaged_file_says_so(self) -> None:
        damaged = SCRATCH / "damaged.html"
        damaged.write_text(re.sub(r'(octet-stream">.{100}).{100}', r"\1", self.report.read_text()))
        page.open(damaged)
        self.assertIn("the file is damaged", page.text("#status"))

    def test_refusals_lose_nothing(self) -> None:
        text, status = pexpect.run(f"pagewalk report {self.fixture.pid}", withexitstatus=True)
        self.assertEqual(status, 2)
        self.assertIn(b"-o FILE.html", text)
        before = self.report.read_bytes()
        result = subprocess.run(["pagewalk", "report", "no-such-process", "-o", self.report],
                                capture_output=True, check=False)
        self.assertEqual((result.returncode, self.report.read_bytes()), (1, before))


class Redis(PageTest):
    """Recorded in a guest, with Accessed-bit sampling and a third of it in huge pages."""
    recording = DATA / "redis.pw"

    def setUp(self) -> None:
        self.tlb = json_of("tlb", self.recording)
        page.open(make_report("redis", self.recording))

    def test_regions_have_the_shares_of_tlb(self) -> None:
        self.assertRegex(page.text("#headline"), r"^[\d.]+% of page walks are in anonymous memory")
        for index, region in enumerate(self.tlb["regions"][:3]):
            page.find(f".region:nth-child({index + 1})").click()
            self.assertEqual(f"0x{page.selected_start()}", region["start"])
            self.assertRegex(page.pairs("#facts")["Misses"], rf"^{region['share']:.1%}, [~>]")

    def test_memory_to_leave_has_no_fix(self) -> None:
        advice = json_of("advise", self.recording)["advice"]
        page.select_mapping(next(row["start"] for row in advice if row["action"] == "leave"))
        self.assertIn("Leave it", page.text("#own-advice"))
        self.assertNotIn("Fix:", page.text("#own-advice"))

    def test_width_follows_the_misses(self) -> None:
        page.with_text("#width-by button", "Misses").click()
        share = page.find("#map .marker").rect["width"] / page.find("#map").rect["width"]
        self.assertAlmostEqual(share, self.tlb["regions"][0]["share"], delta=0.01)

    def test_huge_page_ends_a_level_early(self) -> None:
        self.assertEqual(len(page.texts("#levels .huge")), self.tlb["pages"]["2M"])
        page.pointer_at(page.find("#levels .huge")).click().perform()
        self.assertEqual(page.text("#selected"), "2M page")
        self.assertEqual([step[:3] for step in page.texts(".step")], ["PGD", "PUD", "PMD"])


@needs_root
class Large(PageTest):
    def open(self, kind: str) -> None:
        report = large_report(kind)
        self.assertLess(report.stat().st_size, 5 * 2**20)
        page.open(report)

    def test_64_gib_of_scattered_pages(self) -> None:
        self.open("scattered")
        page.find("#search").send_keys("large")
        self.assertEqual(page.text("#listed"), "25 of 256")
        # Each maps the same pages, though the order of them is kept for the first few alone.
        page.find("#more").click()
        page.find("#more").click()
        self.assertEqual(len(set(page.column("4K"))), 1)
        self.assertRegex(page.column("Resident")[255], r"^1[23]\d MiB")
        starts = sorted(int(start, 16) for start in page.column("Start"))
        for start, is_held in ((starts[0], True), (starts[-1], False)):
            page.search(f"{start + 2**20:x}")
            self.assertEqual("too large to hold" not in page.text("#walk"), is_held)
        self.assertNotIn("physical", page.text("#walk"))
        self.assertNotIn("Resident", page.pairs("#facts"))
        self.assertRegex(page.text("#walk code"), rf"^pagewalk translate \d+ {start + 2**20:x}$")

    def test_60000_mappings(self) -> None:
        self.open("many")
        self.assertRegex(page.pairs("#totals")["mappings"], r"^60,0\d\d$")
        page.select_mapping("segment_59999_")
        page.press(Keys.ENTER)
        self.assertEqual(page.pairs("#facts")["Resident"], "4 KiB")
        self.assertIn("4K frame at physical", page.text("#walk"))
        self.assertTrue(any("segment_59999_" in name for name in page.texts("#names .block")))


if __name__ == "__main__":
    main()
