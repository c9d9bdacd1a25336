# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds the manual to the tree. Arguments: the source folder, then each library with its links."""

import re
import sys
import unittest
from pathlib import Path

ROOT = Path(sys.argv[1])
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Manual(unittest.TestCase):
    def test_the_architecture_has_the_links_of_the_build(self):
        built = {}
        for line in sys.argv[2:]:
            ours = re.findall(r"gnuradio-securend|(?<=securend-)[\w-]+", line)
            name, *links = [each.removesuffix("-library") for each in ours]
            built[name] = set(links)
        rows = re.findall(r"^\| `([\w-]+)` \|.*?\|.*?\|(.*?)\|",
                          (ROOT / "docs/architecture.md").read_text("utf-8"), re.MULTILINE)
        stated = {name: set(re.findall(r"`(.*?)`", links)) for name, links in rows
                  if name in built or not name.startswith("gui-")}
        self.maxDiff = None
        self.assertEqual(stated, built)

    def test_every_link_leads_somewhere(self):
        self.assertIn(ROOT / "docs/architecture.md", PAGES)
        for page in PAGES:
            for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)",
                                           page.read_text("utf-8")):
                target = page.parent / file if file else page
                with self.subTest(page=page.name, link=f"{file}#{anchor}"):
                    self.assertTrue(target.exists())
                    self.assertTrue(not anchor or anchor in anchors_of(target))

    def test_the_readme_lists_every_page(self):
        readme = (ROOT / "README.md").read_text("utf-8")
        for page in ROOT.glob("docs/*.md"):
            self.assertIn(f"(docs/{page.name})", readme)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
