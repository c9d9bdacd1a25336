# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenarios for hardware go through doctor, calibrate and run, as their guide says.

Only their device strings are changed, to those of virtual radios that follow the wall clock.
securend drives these as it drives hardware, so a busy host makes bursts late. A step that suffers
from that is repeated on a slower air. A wrong distance or verdict fails the test at any speed.
"""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

PROGRAM = os.environ["SECUREND_PROGRAM"]
SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios/hardware"
LIGHT_M_S = 299_792_458.0
VELOCITY_FACTOR = 0.66
SPEEDS = (0.5, 0.15, 0.04)


def radio(model, name, x_m=0.0, **more):
    """Gives a device string. Its large packets spare the host most of its thread switches."""
    arguments = {"model": model, "name": name, "x_m": x_m, "realistic": "true",
                 "recv_frame_size": 100_000, **more}
    return "type=virtual," + ",".join(f"{key}={value}" for key, value in arguments.items())


def on_cables(model, length_m, clock="free"):
    """The virtual air has the speed of light, so the radios stand farther apart than on cables."""
    return {"node.alice": radio(model, "alice", clock=clock, snr_db=25),
            "node.bob": radio(model, "bob", length_m / VELOCITY_FACTOR, clock=clock)}


class Rehearsal(unittest.TestCase):
    scenario = ""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.starts = 0

    def attempts(self, command, devices, *words, settings=()):
        """Yields the command's result at each speed, and fails when none is left."""
        for speed in SPEEDS:
            self.starts += 1
            air = f",stream_speed={speed},noise_seed={self.starts}"
            done = subprocess.run(
                [PROGRAM, command, SCENARIOS / self.scenario, "--json", *words, "--set", *settings,
                 *(f"{owner}.device={device}{air}" for owner, device in devices.items())],
                cwd=self.folder, text=True, capture_output=True)
            self.assertIn(done.returncode, (0, 1), done.stderr)
            yield done
            print(f"{command} fell short at speed {speed}:\n{done.stdout}{done.stderr}")
        self.fail(f"{command} worked at no speed")

    def prepare(self, devices):
        """Calibrates the bench, and gives the doctor's verdicts on a new start of its radios."""
        for done in self.attempts("calibrate", devices, "--measurements", "16",
                                  "--noise-seconds", "0.05", "--out", "cal.json"):
            if done.returncode == 0:
                break
        self.calibration = f"calibration={self.folder / 'cal.json'}"
        for done in self.attempts("doctor", devices, "--rounds", "2", settings=[self.calibration]):
            if done.returncode == 0:
                findings = json.loads(done.stdout)["findings"]
                passed = {finding["check"] for finding in findings if finding["status"] == "ok"}
                self.assertLessEqual({"device", "clipping", "signal", "passband", "reply-delay",
                                      "calibration", "loopback"}, passed)
                return passed

    def expect_run(self, devices, reasons, distance_m, within_m, settings=()):
        """Runs all rounds. `reasons` holds the one reason that each protocol must give."""
        wanted = {(protocol, verifier) for protocol in reasons for verifier in ("alice", "bob")}
        for done in self.attempts("run", devices, "--out", "run", "--force",
                                  settings=[self.calibration, *settings]):
            if done.returncode != 0:
                continue
            lines = (self.folder / "run/decisions.jsonl").read_text().splitlines()
            measured = [one for one in map(json.loads, lines) if one["distance_m"] is not None]
            for one in measured:
                self.assertEqual(one["reason"], reasons[one["protocol"]], one)
                self.assertAlmostEqual(one["distance_m"], distance_m, delta=within_m)
            accepts = [one for one in map(json.loads, lines) if one["verdict"] == "accept"]
            self.assertEqual(accepts, [one for one in measured if one["reason"] == "ok"])
            if (2 * len(measured) > len(lines)
                    and {(one["protocol"], one["verifier"]) for one in measured} == wanted):
                return


class B210Cable(Rehearsal):
    scenario = "b210-cable.toml"

    def test_free_clocks_range_the_cable(self):
        devices = on_cables("b210", 10)
        devices["node.bob"] += ",clock_ppm=2"
        self.prepare(devices)
        self.expect_run(devices, {"cr-tl": "ok"}, 10, 0.1)

    def test_every_scenario_is_rehearsed(self):
        self.assertEqual({path.name for path in SCENARIOS.iterdir()},
                         {case.scenario for case in Rehearsal.__subclasses__()})


class X310SharedReference(Rehearsal):
    scenario = "x310-shared-reference.toml"

    def test_beacons_range_the_cable(self):
        devices = on_cables("x310", 10, "shared")
        self.assertLessEqual({"lock", "pps", "clocks"}, self.prepare(devices))
        self.expect_run(devices, {"b-tl": "ok"}, 10, 0.1)


class CableRelay(Rehearsal):
    scenario = "cable-relay.toml"

    def test_ten_more_metres_fool_cr_t_and_not_cr_tl(self):
        self.prepare(on_cables("b210", 2))
        self.expect_run(on_cables("b210", 12), {"cr-t": "ok", "cr-tl": "longer-than-locations"},
                        12, 0.1, ["relay.mallory.enabled=true", "air.link.0.up=false"])


class SdrRelayOverTheAir(Rehearsal):
    scenario = "sdr-relay-over-the-air.toml"

    @staticmethod
    def rooms(apart_m):
        """Gives each node a relay's end beside it. The levels follow from gains and distances."""
        return {"node.alice": radio("b210", "alice"),
                "node.bob": radio("b210", "bob", apart_m),
                "relay.mallory.ends.0": radio("b210", "mallory-1", y_m=1),
                "relay.mallory.ends.1": radio("b210", "mallory-2", apart_m, y_m=1)}

    def test_the_relay_fools_naive_and_not_cr_t(self):
        self.prepare(self.rooms(5))
        # 10 km stand for the wall between the rooms. The relay's radios add microseconds.
        self.expect_run(self.rooms(10e3), {"naive": "ok", "cr-t": "beyond-range"},
                        10e-3 * LIGHT_M_S, 100e-6 * LIGHT_M_S, ["relay.mallory.enabled=true"])


if __name__ == "__main__":
    unittest.main()
