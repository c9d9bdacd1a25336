# SPDX-License-Identifier: GPL-3.0-or-later
"""The installed GNU Radio module, as Companion and another project see it."""

import inspect
import itertools
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from pathlib import Path

import yaml

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ["SECUREND_BUILD_DIR"])
CMAKE = os.environ["SECUREND_CMAKE"]
LIGHT_M_S = 299_792_458.0
# No load makes a test wait this long. A flowgraph is stopped as soon as it has shown enough.
PATIENCE_S = 180
NAMES = ["arrival_monitor", "beacons", "challenge_response", "demo", "relay"]


class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.scratch = Path(scratch.name)
        cls.environment = {"PATH": os.environ["PATH"], "HOME": scratch.name}
        cls.call(CMAKE, "--install", BUILD, "--component", "gnuradio", "--prefix", "first")
        # Nothing may remember where it was installed.
        cls.prefix = (cls.scratch / "first").rename(cls.scratch / "moved")

    @classmethod
    def call(cls, *words):
        done = subprocess.run(words, cwd=cls.scratch, env=cls.environment, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        if done.returncode != 0:
            raise AssertionError(f"{words} failed:\n{done.stdout}")
        return done.stdout


class Package(Installed):
    def test_another_project_finds_and_links_it(self):
        self.call(CMAKE, "-S", HERE / "consumer", "-B", "consumer", "-G", "Ninja",
                  f"-DCMAKE_PREFIX_PATH={self.prefix}", "-DCMAKE_BUILD_TYPE=Debug")
        self.call(CMAKE, "--build", "consumer")
        self.assertIn("node toa_detector\n", self.call("consumer/consumer"))

    def test_the_module_needs_nothing_outside_its_folder(self):
        self.call("cp", "-r", HERE.parents[1] / "gr-securend", "alone")
        self.call(CMAKE, "-S", "alone", "-B", "alone/build", "-G", "Ninja")
        # Building it again would take minutes. These are the only paths that could lead outside.
        lib = self.scratch / "alone/lib"
        for source in [*lib.rglob("*.h"), *lib.rglob("*.cc")]:
            for header in re.findall(r'#include "(.*)"', source.read_text()):
                self.assertTrue((lib / header).exists(), f"{source} includes {header}")


class Companion(Installed):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.blocks = cls.prefix / "share/gnuradio/grc/blocks"
        cls.flowgraphs = cls.prefix / "share/securend/flowgraphs"
        [package] = cls.prefix.rglob("gnuradio/securend/__init__.py")
        cls.environment.update(PYTHONPATH=str(package.parents[2]), PYTHONUNBUFFERED="1",
                               GRC_BLOCKS_PATH=str(cls.blocks),
                               UHD_MODULE_PATH=str(BUILD / "uhd-modules"))
        sys.path.insert(0, cls.environment["PYTHONPATH"])

        keys = {name: {"key_file": f"keys/{name}.key", "trusted_keys": "keys/trusted.keys"}
                for name in ("alice", "bob")}
        cls.compiled = cls.call("grcc", *sorted(cls.flowgraphs.glob("*.grc")),
                                cls.variant("stored_keys", **keys),
                                cls.variant("in_a_group",
                                            alice={"group": "True", "peers": "['bob']"},
                                            bob={"group": "True", "peers": "['alice']"}),
                                cls.variant("uncalibrated", alice={"calibrated": "False"}),
                                cls.variant("miscalibrated", alice={"echo_ns": "22000"}))

    @classmethod
    def load(cls, name):
        """A flowgraph, and the parameters of each of its blocks."""
        graph = yaml.safe_load((cls.flowgraphs / f"{name}.grc").read_text())
        return graph, {block["name"]: block["parameters"] for block in graph["blocks"]}

    @classmethod
    def variant(cls, name, **changes):
        """challenge_response.grc, with other parameters for some blocks."""
        graph, blocks = cls.load("challenge_response")
        graph["options"]["parameters"]["id"] = name
        for block, parameters in changes.items():
            blocks[block].update(parameters)
        (cls.scratch / f"{name}.grc").write_text(yaml.safe_dump(graph))
        return f"{name}.grc"

    def run_until(self, script, enough, *arguments, stop=signal.SIGTERM):
        """Runs a compiled flowgraph until its output is enough, and then stops it in order."""
        output = ""
        with subprocess.Popen([sys.executable, script, *arguments], cwd=self.scratch,
                              env=self.environment, text=True, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT) as process:
            watchdog = threading.Timer(PATIENCE_S, process.kill)
            watchdog.start()
            for line in process.stdout:
                output += line
                if enough(output):
                    process.send_signal(stop)
                    break
            output += process.stdout.read()
            process.wait()
            watchdog.cancel()
        self.assertTrue(enough(output), output)
        self.assertEqual(process.returncode, 0, output)
        return output

    def decisions(self, name, wanted, *arguments):
        """Runs until each pattern was printed twice. Gives what was logged with a distance."""
        log = self.scratch / f"{self.id()}.jsonl"
        self.run_until(f"{name}.py", lambda text: all(len(re.findall(w, text)) > 1 for w in wanted),
                       "--log", log, *arguments)
        decisions = [json.loads(line) for line in log.read_text().splitlines()]
        # A loaded host makes replies late, and frames can collide.
        for decision in decisions:
            self.assertEqual(decision["verdict"] == "no-result", decision["distance_m"] is None)
        return [decision for decision in decisions if decision["verdict"] != "no-result"]

    def assert_direct(self, decisions):
        self.assertGreaterEqual(len(decisions), 2)
        for decision in decisions:
            # The tolerance is set to reject one neighbor in a thousand, so the verdict is not sure.
            self.assertAlmostEqual(decision["distance_m"], 30.0, delta=0.3)

    def test_all_five_compile_and_open_only_virtual_radios(self):
        self.assertEqual(sorted(path.stem for path in self.flowgraphs.glob("*.grc")), NAMES)
        self.assertNotRegex(self.compiled, "(?i)warning|error")
        for name in NAMES:
            self.assertTrue((self.scratch / f"{name}.py").exists())
            _, blocks = self.load(name)
            devices = [blocks[b["dev_addr"]]["value"] for b in blocks.values() if "dev_addr" in b]
            self.assertGreaterEqual(len(devices), 3)
            for device in devices:
                self.assertRegex(device, '^"type=virtual,')

    def test_a_signal_ends_each_with_one_wait_and_no_probe_left(self):
        # Two waits hang, and a probe crashes the exit, only now and then. So the causes are sought.
        for name, stop in zip(NAMES, itertools.cycle([signal.SIGINT, signal.SIGTERM])):
            output = self.run_until(HERE / "announce_waits.py", lambda text: "<wait>" in text,
                                    f"{name}.py", stop=stop)
            self.assertEqual(output.count("<wait>"), 1, output)
            self.assertIn("left: ['MainThread'", output)
            self.assertNotIn("_probe", output)

    def test_every_block_has_a_definition_that_makes_it(self):
        from gnuradio import securend
        from mako.template import Template
        classes = dict(inspect.getmembers(securend, inspect.isclass))
        self.assertEqual(sorted(path.name for path in self.blocks.iterdir()),
                         sorted(f"securend_{n}.block.yml" for n in classes if n != "calibration"))
        for path in self.blocks.iterdir():
            block = yaml.safe_load(path.read_text())
            made_class = classes[block["id"].removeprefix("securend_")]
            values = {p["id"]: repr(p["default"]) if re.match("string|file", p["dtype"])
                      else p["default"] for p in block["parameters"]}
            made = eval(Template(block["templates"]["make"]).render(**values),
                        {"securend": securend, "samp_rate": 25e6})
            self.assertIsInstance(made, made_class)
            self.assertIn("Args:", made_class.__doc__)
            self.assertTrue(block["documentation"])

    def test_nodes_find_each_other_in_group_rounds(self):
        self.assert_direct(self.decisions("in_a_group", ["on bob +accept", "on alice +accept"]))

    def test_the_demo_accepts_the_neighbor_and_rejects_the_relayed_node(self):
        decisions = self.decisions("demo", ["on bob +accept", "on carol +reject"])
        self.assert_direct([decision for decision in decisions if decision["peer"] == "bob"])
        for decision in decisions:
            if decision["peer"] == "carol":
                self.assertEqual(decision["reason"], "longer-than-locations")
                # The delay is 20 ms, plus that of the relay's radios and the flight to them.
                self.assertAlmostEqual(decision["distance_m"] / LIGHT_M_S, 20e-3, delta=50e-6)

    def test_the_relay_fools_the_naive_protocol(self):
        decisions = self.decisions("demo", ["on carol +accept"], "--protocol", "naive")
        self.assertEqual({decision["verdict"] for decision in decisions}, {"accept"})

    def test_the_stored_delays_are_what_the_bench_measures(self):
        self.call(BUILD / "bin/securend", "calibrate", self.flowgraphs / "bench.toml",
                  "--measurements", "48", "--noise-seconds", "0", "--out", "bench.json")
        radios = json.loads((self.scratch / "bench.json").read_text())["radios"]
        nodes = [(blocks[radio["name"]], radio)
                 for _, blocks in map(self.load, ("beacons", "challenge_response", "demo"))
                 for radio in radios if radio["name"] in blocks]
        self.assertEqual(len(nodes), 7)
        for node, radio in nodes:
            for key in "tx_delay_ns", "rx_delay_ns", "echo_ns":
                self.assertAlmostEqual(float(node[key]), radio[key], delta=0.15)

    def test_a_pair_with_stored_keys_accept_each_other(self):
        self.call(BUILD / "bin/securend", "keygen", "alice", "bob", "--out", "keys")
        self.assert_direct(self.decisions("stored_keys", ["on bob +accept", "on alice +accept"]))

    def test_beacons_are_accepted(self):
        self.assert_direct(self.decisions("beacons", ["bob on alice +accept"]))

    def test_an_uncalibrated_node_accepts_nothing_even_when_naive(self):
        decisions = self.decisions("uncalibrated", ["alice on bob +reject"], "--protocol", "naive")
        self.assertEqual({d["reason"] for d in decisions if d["verifier"] == "alice"},
                         {"uncalibrated"})

    def test_the_calibration_of_another_radio_gives_no_result(self):
        self.assertEqual(self.decisions("miscalibrated", ["not the calibrated one"]), [])

    def test_the_monitor_prints_arrivals(self):
        output = self.run_until("arrival_monitor.py", lambda text: text.count("time_sigma_ns") > 1)
        self.assertIn("(kind . reception)", output)
        self.assertNotIn("overflows occurred", output)
        self.assertNotIn("progress", output)


if __name__ == "__main__":
    unittest.main()
