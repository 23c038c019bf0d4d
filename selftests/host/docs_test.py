#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""The manual's links, the messages that it quotes, and its examples on recordings."""
import os
import re
import unittest
from pathlib import Path

from lib import TOP, main, output_of

PAGES = [*TOP.glob("*.md"), *TOP.glob("docs/*.md")]
os.environ["TZ"] = "UTC"


def prose_of(page: Path) -> str:
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors_of(page: Path) -> list[str]:
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose_of(page), re.M)]


class Docs(unittest.TestCase):
    def test_links_lead_to_files_and_headings(self) -> None:
        links = [(page, page.parent / (name or page.name), anchor)
                 for page in PAGES
                 for name, anchor in re.findall(r"]\(([^:#)]*)#?([^:)]*)\)", prose_of(page))]
        self.assertTrue(links)
        self.assertEqual([f"{page.name}: {path.name}#{anchor}" for page, path, anchor in links
                          if not path.exists() or anchor and anchor not in anchors_of(path)], [])

    def test_readme_links_every_page(self) -> None:
        readme = prose_of(TOP / "README.md")
        self.assertEqual([page.name for page in TOP.glob("docs/*.md")
                          if f"(docs/{page.name})" not in readme], [])

    def test_examples_on_recordings_are_what_is_printed(self) -> None:
        examples = re.findall(r"^\$ (?:build/)?(pagewalk .*selftests/data/.*)\n((?s:.*?))^```",
                              "".join(page.read_text() for page in PAGES), re.M)
        self.assertTrue(examples)
        for command, shown in examples:
            printed = output_of("env", "-C", TOP, "COLUMNS=80", *command.split())
            for part in re.split(r"^\.\.\.\n", shown, flags=re.M):
                self.assertIn(part, printed)

    def test_troubleshooting_quotes_the_source(self) -> None:
        paths = [TOP / "Makefile", TOP / "scripts/deps.sh", *TOP.glob("userspace/**/*.[ch]")]
        # Joins string literals that continue on the next line.
        source = re.sub(r'"\n\s*"', "", "".join(path.read_text() for path in paths))
        tables = re.findall(r"^\| Message \|.*\n(?:\|.*\n)+",
                            prose_of(TOP / "docs/troubleshooting.md"), re.M)
        messages = re.findall(r"^\| `(.*?)` \|", "".join(tables), re.M)
        self.assertTrue(messages)
        self.assertEqual([message for message in messages if not re.search(
            ".*".join(map(re.escape, message.strip("…").split("…"))), source)], [])


if __name__ == "__main__":
    main()
