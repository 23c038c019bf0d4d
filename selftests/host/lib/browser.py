# SPDX-License-Identifier: GPL-2.0-only
"""Reports, and headless Chromium to read them as a person would."""
import json
import os
import subprocess
import unittest
from pathlib import Path
from typing import Any

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from . import SCRATCH, TOP, output_of

DATA = TOP / "selftests/data"


class Fixture:
    """A run of selftests/programs/fixture."""

    def __init__(self, kind: str) -> None:
        self.process = subprocess.Popen(["fixture", kind], stdin=subprocess.PIPE,
                                        stdout=subprocess.PIPE, text=True)
        self.pid = self.process.pid
        self.starts: dict[str, str] = {}
        for line in self.process.stdout or []:
            if line == "\n":
                return
            name, start = line.split()
            self.starts[name] = start
        raise AssertionError(f"fixture {kind} failed")

    def frame_of(self, address: int) -> int:
        """By pagemap."""
        with open(f"/proc/{self.pid}/pagemap", "rb", buffering=0) as pagemap:
            pagemap.seek(address // 4096 * 8)
            return int.from_bytes(pagemap.read(8), "little") % 2**55

    def end(self) -> None:
        self.process.communicate()


def make_report(name: str, *arguments: object) -> Path:
    path = SCRATCH / f"{name}.html"
    output_of("pagewalk", "report", "-o", path, *arguments)
    return path


def json_of(*arguments: object) -> Any:
    return json.loads(output_of("pagewalk", "--json", *arguments))


def large_report(kind: str) -> Path:
    fixture = Fixture(kind)
    try:
        return make_report(kind, fixture.pid, "--duration", 0)
    finally:
        fixture.end()


class Browser:
    def __init__(self) -> None:
        options = webdriver.ChromeOptions()
        # No name resolves, so Chromium itself stays off the network.
        for flag in ("--headless", "--disable-gpu", "--disable-dev-shm-usage",
                     "--window-size=1400,1200", "--no-proxy-server",
                     "--host-resolver-rules=MAP * ~NOTFOUND"):
            options.add_argument(flag)
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")  # It will not start as root with one.
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        self.driver: Any = webdriver.Chrome(service=Service("chromedriver"),
                                            options=options)

    def quit(self) -> None:
        self.driver.quit()

    def open(self, path: Path) -> float:
        """Returns the seconds from the start of loading until it has been painted."""
        self.driver.get(path.as_uri())
        return self.wait_until_painted()

    def reload(self) -> None:
        self.driver.refresh()
        self.wait_until_painted()

    def wait_until_painted(self) -> float:
        WebDriverWait(self.driver, 120, 0.02).until(lambda _: self.text("#status") != "Opening…")
        return float(self.driver.execute_async_script(
            "requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now() / 1e3)))"))

    def find(self, selector: str) -> Any:
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector: str) -> str:
        return str(self.find(selector).text)

    def texts(self, selector: str) -> list[str]:
        return list(self.driver.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText)", selector))

    def pairs(self, selector: str) -> dict[str, str]:
        return dict(zip(self.texts(f"{selector} dt"), self.texts(f"{selector} dd")))

    def column(self, name: str) -> list[str]:
        return self.texts(f"td:nth-child({self.texts('th').index(name) + 1})")

    def with_text(self, selector: str, text: str) -> Any:
        return self.driver.find_elements(By.CSS_SELECTOR, selector)[
            self.texts(selector).index(text)]

    def pointer_at(self, element: Any) -> Any:
        return ActionChains(self.driver, duration=0).move_to_element(element)

    def press(self, *keys: str) -> None:
        self.driver.switch_to.active_element.send_keys(*keys)

    def search(self, *keys: str) -> None:
        self.find("#search").clear()
        self.find("#search").send_keys(*keys)

    def select_mapping(self, search: str) -> None:
        self.search(search)
        self.find("tbody tr").click()

    def selected_start(self) -> str:
        return self.text("#range").split("-")[0]

    def share_in_view(self) -> float:
        return float(self.driver.execute_script(
            "return parseFloat(document.getElementById('window').style.width) / 100"))

    def emulate(self, what: str, **parameters: object) -> None:
        self.driver.execute_cdp_cmd(f"Emulation.{what}", parameters)

    def touch(self, phase: str, *points: tuple[float, float]) -> None:
        self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", {
            "type": f"touch{phase}",
            "touchPoints": [{"id": i, "x": x, "y": y} for i, (x, y) in enumerate(points)]})

    def use_scheme(self, scheme: str) -> None:
        self.emulate("setEmulatedMedia",
                     features=[{"name": "prefers-color-scheme", "value": scheme}])

    def requests(self) -> list[str]:
        """What has been asked for since the last call."""
        events = [json.loads(entry["message"])["message"]
                  for entry in self.driver.get_log("performance")]
        return [event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"]


class PageTest(unittest.TestCase):
    page: Browser

    def tearDown(self) -> None:
        """An exception, or anything that the page's own policy blocked, is logged."""
        self.assertEqual(self.page.driver.get_log("browser"), [])


def start_browser() -> Browser:
    """For the tests of one file."""
    PageTest.page = Browser()
    unittest.addModuleCleanup(PageTest.page.quit)
    return PageTest.page
