# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the manual's Python example. Arguments: the source folder, and the folder of securend."""

import csv
import os
import statistics
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(sys.argv[1])
EXAMPLE = ROOT / "docs/examples/relay_series.py"
LIGHT_M_NS = 0.299792458


class Example(unittest.TestCase):
    def test_the_manual_shows_it_whole(self):
        code = EXAMPLE.read_text("utf-8").split("\n", 1)[1]
        self.assertIn(code, (ROOT / "docs/lab-experiment.md").read_text("utf-8"))

    def test_each_relay_adds_its_delay_and_the_figure_is_drawn(self):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name) / "series"
            variables = {"PATH": sys.argv[2] + os.pathsep + os.environ["PATH"],
                         "MPLCONFIGDIR": name, "SECUREND_CACHE": name + "/cache"}
            subprocess.run([sys.executable, EXAMPLE, ROOT / "scenarios/fast-relay.toml", folder],
                           check=True, env=os.environ | variables)
            self.assertTrue((folder / "relays.pdf").read_bytes().startswith(b"%PDF"))
            for delay_ns, verdict in [(1, "accept"), (6, "reject")]:
                text = (folder / f"relay-{delay_ns}ns.csv").read_text("utf-8-sig")
                rows = list(csv.DictReader(text.splitlines()))
                self.assertEqual({(row["verdict"], row["path"]) for row in rows},
                                 {(verdict, "relayed")})
                self.assertAlmostEqual(statistics.mean(float(row["error_m"]) for row in rows),
                                       delay_ns * LIGHT_M_NS, delta=0.05)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
