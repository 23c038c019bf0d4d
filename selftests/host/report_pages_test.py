#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""Single pages of a report, chosen in headless Chromium, against translate and pagemap."""
import re
from typing import Any

from selenium.webdriver.common.keys import Keys

from lib import main, needs_root
from lib.browser import DATA, Fixture, PageTest, json_of, make_report, start_browser

PAGE, HUGE = 2**12, 2**21
page = start_browser()


class WalkTest(PageTest):
    target: object

    def assert_walk(self, address: int) -> Any:
        """Returns what translate says."""
        walk = json_of("translate", self.target, hex(address))["translations"][0]
        outcome = page.text("#walk p")
        self.assertEqual(page.text("#walk-title"), f"Walk of {address:x}")
        self.assertEqual([row.split() for row in page.texts(".step")],
                         [[f"{step['level'].upper()}[{step['index']}]", step["entry"][2:],
                           *step["flags"]] for step in walk["steps"]])
        self.assertEqual(re.findall(r"physical (\w+)", outcome)[-1:],
                         [walk["physical"][2:]] if walk["physical"] else [])
        self.assertEqual("swap" in outcome, walk["state"] == "swap")
        if "swap_offset" in walk:
            self.assertIn(f"area {walk['swap_type']}, slot {walk['swap_offset']:#x}.", outcome)
        if "numa_node" in walk:
            self.assertIn(f"on node {walk['numa_node']}", outcome)
        return walk

    def assert_page(self, address: int) -> Any:
        self.assertEqual(page.text("#range span"), f"{address:x}-{address + PAGE:x}")
        return self.assert_walk(address)

    def assert_each_way(self, start: int) -> None:
        """Chooses pages from the middle of the 2M range at start."""
        page.search(hex(start + 300 * PAGE + 0x123), Keys.ENTER)
        self.assert_page(start + 300 * PAGE)
        # That zooms in to four pages, of which the chosen one is in the middle.
        step = page.find("#map").rect["width"] / 4
        for track, pages in (("#pages", 1), ("#levels > :last-child", -1)):
            page.pointer_at(page.find(track)).move_by_offset(pages * step, 0).click().perform()
            self.assert_page(start + (300 + pages) * PAGE)
        page.press(Keys.LEFT)
        self.assert_page(start + 298 * PAGE)
        page.find("#map").send_keys(Keys.UP)
        self.assertEqual(page.text("#range span"), f"{start:x}-{start + HUGE:x}")
        page.press(Keys.DOWN, Keys.PAGE_DOWN * 8, Keys.RIGHT)
        self.assert_page(start + 257 * PAGE)


@needs_root
class Live(WalkTest):
    def test_pages_have_the_frames_of_pagemap(self) -> None:
        fixture = Fixture("small")
        self.addCleanup(fixture.end)
        start = int(fixture.starts["half-dirty"], 16)
        # Read and written pages, on both sides of a change of flags.
        addresses = [start + index * PAGE for index in (0, 300, 2047, 2048, 2348, 4095)]
        # The kernel may move a page at any time, so its frame is read on both sides.
        before = [fixture.frame_of(address) for address in addresses]
        report = make_report("live", fixture.pid, "-d", 0)
        after = [fixture.frame_of(address) for address in addresses]
        page.open(report)
        for address, *frames in zip(addresses, before, after):
            page.search(f"{address:x}")
            self.assertIn(page.text("#walk p").split(",")[0],
                          [f"4K frame at physical {frame:x}000" for frame in frames])


class Java(WalkTest):
    target = DATA / "java.pw"

    def setUp(self) -> None:
        page.open(make_report("java", self.target))

    def test_page_of_a_pte_table(self) -> None:
        self.assert_each_way(0xf1000000)
        self.assertIn("Misses in the 2 MiB around it", page.pairs("#facts"))

    def test_page_of_a_huge_page(self) -> None:
        self.assert_each_way(0xed000000)

    def test_row_leads_to_the_address_searched_for(self) -> None:
        page.select_mapping("f112c000")
        self.assert_page(0xf112c000)

    def test_search_takes_what_the_tool_prints(self) -> None:
        for text in ("thread stacks", "15 thread stacks"):
            page.search(text)
            self.assertEqual(page.text("#listed"), "15 of 15")
        for row in json_of("tlb", self.target)["by_label"]:
            page.search(row["label"])
            self.assertTrue(page.column("Start"), row["label"])
        page.search("libjvm.so (code)")
        self.assertEqual(page.column("Perm"), ["r-xp"])
        page.search("7fe86dfb")
        self.assertIn("7fe86dfb2000", page.column("Start"))
        for text in ("f112c000-f1400000", " 0xF112C000 - 0xF1400000",
                     "00000000f112c000-00000000f1400000 rw-p 00000000 00:00 0"):
            page.search(text, Keys.ENTER)
            self.assertEqual(page.column("Mapping"), ["Java heap"])
            self.assertEqual(page.text("#range span"), "f112c000-f1400000")
            self.assert_walk(0xf112c000)
        page.search("123456789000", Keys.ENTER)
        self.assertEqual(page.text("#listed"), "No mapping matches")
        self.assert_page(0x123456789000)


class Nodes(WalkTest):
    """Recorded in a guest with two nodes and five levels, from "fixture nodes"."""
    target = DATA / "nodes.pw"

    def setUp(self) -> None:
        self.summary = json_of("summary", self.target)
        page.open(make_report("nodes", self.target))

    def test_each_kind_of_page(self) -> None:
        ranges = sorted(json_of("map", self.target)["ranges"], key=lambda row: int(row["size"]))
        largest = {(row["state"], row["page_size"], "ZERO" in row["flags"]): row for row in ranges}
        self.assertLessEqual({("present", PAGE, False), ("present", PAGE, True),
                              ("present", HUGE, False), ("present", 2**30, False),
                              ("protnone", PAGE, False), ("swap", PAGE, False)}, set(largest))
        for row in largest.values():
            address = int(row["start"], 16) + row["size"] // PAGE * 3 // 5 * PAGE
            page.search(f"{address:x}")
            self.assertEqual(self.assert_page(address)["state"], row["state"])

    def test_1g_page_ends_two_levels_early(self) -> None:
        page.pointer_at(page.find("#levels .giant")).click().perform()
        self.assertEqual(page.text("#selected"), "1G page")
        self.assertEqual(self.assert_walk(int(page.selected_start(), 16))["page_size"], 2**30)
        self.assertEqual(page.column("1G")[0], "1")

    def test_swap_is_that_of_summary(self) -> None:
        swapped = [row for row in self.summary["mappings"] if row["swap_bytes"]]
        self.assertEqual([row["swap_bytes"] for row in swapped], [2**20] * 2)
        for row in swapped:
            page.select_mapping(row["start"])
            self.assertEqual(page.column("Swap"), ["1 MiB"])
            self.assertEqual(page.pairs("#facts")["Swap"], "1 MiB")
            # The last page in swap, and the one after it.
            for index, state in ((383, "swap"), (384, "present")):
                address = int(row["start"], 16) + index * PAGE
                page.search(f"{address:x}")
                self.assertEqual(self.assert_page(address)["state"], state)

    def test_nodes_are_those_of_summary(self) -> None:
        for node, size in self.summary["table_node_bytes"].items():
            self.assertIn(f" {size // 1024} KiB of tables", page.pairs("#nodes")[f"Node {node}"])
        self.assertEqual(page.texts("#remote p"),
                         [row["text"] for row in self.summary["remote_tables"]])
        for node in "01":
            row = next(row for row in self.summary["mappings"]
                       if row["node_bytes"].get(node) == row["resident_bytes"] == 4 * 2**20)
            page.select_mapping(row["start"])
            self.assertEqual(page.column(f"Node {node}"), ["4 MiB"])
            self.assertEqual(self.assert_walk(int(row["start"], 16))["numa_node"], int(node))
            self.assertEqual("where no thread runs" in page.text("#walk"), node == "0")


if __name__ == "__main__":
    main()
