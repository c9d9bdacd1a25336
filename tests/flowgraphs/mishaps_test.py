# SPDX-License-Identifier: GPL-3.0-or-later
"""Nodes on virtual radios, in flowgraphs with calibration files and with users' mistakes."""

import itertools
import os
import statistics
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pmt
from gnuradio import blocks, gr, securend, uhd

# No load makes a test wait this long. A flowgraph is stopped as soon as it has shown enough.
PATIENCE_S = 120
AIRS = itertools.count()

Decision = dict[str, Any]


class Pair:
    """alice verifies bob, who is 30 m away. Both are told of a 200 MHz master clock."""

    def __init__(self, rate: float = 2e6, model: str = "x310", before_alice: Any = None,
                 **settings: Any) -> None:
        self.graph, self.store = gr.top_block(), blocks.message_debug()
        self.sources, self.nodes = {}, {}
        air = f"air=mishap{os.getpid()}x{next(AIRS)}"
        for name, peers, x_m in ("alice", ["bob"], 0), ("bob", [], 30):
            device = f"type=virtual,{air},name={name},model={model},x_m={x_m}"
            stream = uhd.stream_args("fc32", channels=[0])
            source = self.sources[name] = uhd.usrp_source(device, stream)
            sink = uhd.usrp_sink(device, stream, "packet_len")
            for radio in source, sink:
                radio.set_samp_rate(rate)
                radio.set_center_freq(2.45e9, 0)
            node = self.nodes[name] = securend.node(
                name, rate, 200e6, protocol="cr-t", peers=peers, interval_s=0.6, reply_delay_ms=20,
                **settings)
            between = [before_alice] if before_alice and name == "alice" else []
            self.graph.connect(source, *between, node, sink)
            self.graph.msg_connect(node, "command", source, "command")
            self.graph.msg_connect(sink, "async_msgs", node, "async_msgs")
            self.graph.msg_connect(node, "decisions", self.store, "store")
        self.seen = 0

    def __enter__(self) -> "Pair":
        self.graph.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.graph.stop()
        self.graph.wait()

    def next(self, count: int, wanted: Callable[[Decision], bool] = bool) -> list[Decision]:
        """Waits for that many more decisions of the wanted kind."""
        found: list[Decision] = []
        others = []
        deadline = time.monotonic() + PATIENCE_S
        while len(found) < count:
            if time.monotonic() > deadline:
                raise AssertionError(f"there were only {others}")
            if self.seen == self.store.num_messages():
                time.sleep(0.01)
                continue
            pdu = self.store.get_message(self.seen)
            self.seen += 1
            decision = pmt.to_python(pmt.car(pdu))
            decision["words"] = bytes(pmt.u8vector_elements(pmt.cdr(pdu))).decode()
            (found if wanted(decision) else others).append(decision)
        return found


def has_distance(decision: Decision) -> bool:
    return decision["distance_m"] is not None


class Mishaps(unittest.TestCase):
    def test_the_master_clock_comes_from_the_radio(self) -> None:
        with Pair(model="b210") as pair:
            distances_m = [decision["distance_m"] for decision in pair.next(8, has_distance)]
        # Bursts that start off the 32 MHz ticks would each be up to 4.7 m out.
        self.assertLess(statistics.stdev(distances_m), 0.3)

    def test_a_rate_that_the_radio_cannot_give_is_named(self) -> None:
        with Pair(rate=3e6) as pair:
            for decision in pair.next(2):
                self.assertEqual(decision["reason"], "wrong-sample-rate")
                self.assertIn(str(int(200e6 / 67)), decision["words"])

    def test_a_block_that_drops_tags_is_named(self) -> None:
        with Pair(before_alice=blocks.tag_gate(gr.sizeof_gr_complex, False)) as pair:
            for decision in pair.next(2):
                self.assertEqual(decision["reason"], "bad-time-tags")
                self.assertIn("no rx_time tags", decision["words"])

    def test_a_node_recovers_when_its_time_is_set_back_under_a_queued_burst(self) -> None:
        pair = Pair()
        sent = blocks.tag_debug(gr.sizeof_gr_complex, "", "tx_time")
        sent.set_display(False)
        sent.set_save_all(True)
        pair.graph.connect(pair.nodes["alice"], sent)
        radio = pair.sources["alice"]
        with pair:
            # A loaded host can miss the 20 ms for which a burst waits, and then tries again.
            deadline = time.monotonic() + PATIENCE_S
            while radio.get_time_now().get_full_secs() < 1e9 and time.monotonic() < deadline:
                radio.set_time_now(uhd.time_spec(3600.0))
                pair.next(1, has_distance)
                bursts = sent.num_tags()
                while sent.num_tags() == bursts and time.monotonic() < deadline:
                    time.sleep(0.0005)
                radio.set_time_now(uhd.time_spec(0.0))
                pair.next(1, lambda after: has_distance(after) and after["time"][0] // 3600 != 1)
            self.assertAlmostEqual(radio.get_time_now().get_real_secs(), time.time(),
                                   delta=PATIENCE_S)


class CalibrationFile(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        bench = Path(__file__).resolve().parents[2] / "flowgraphs/bench.toml"
        cls.file = Path(folder.name, "bench.json")
        subprocess.run([os.environ["SECUREND_PROGRAM"], "calibrate", bench, "--measurements", "32",
                        "--noise-seconds", "0", "--out", cls.file], check=True, capture_output=True)

    def test_a_node_is_calibrated_for_as_long_as_its_radio_is_set_as_in_the_file(self) -> None:
        with Pair(calibration_file=self.file, check_shape=True) as pair:
            for decision in pair.next(2, lambda decision: decision["verdict"] == "accept"):
                self.assertAlmostEqual(decision["distance_m"], 30.0, delta=0.3)
                self.assertLess(decision["shape_score_db"], -20)
            radio = pair.sources["alice"]
            gain_db = radio.get_gain()
            radio.set_gain(gain_db - 3)
            [refused] = pair.next(1, lambda decision: decision["reason"] == "uncalibrated")
            self.assertIn("rx_gain_db of alice", refused["words"])
            self.assertEqual(pair.next(1, has_distance)[0]["verdict"], "reject")
            radio.set_gain(gain_db)
            pair.next(1, lambda decision: decision["verdict"] == "accept")

    def test_another_radio_is_not_taken_for_the_calibrated_one(self) -> None:
        with Pair(model="b210", calibration_file=self.file) as pair:
            [decision] = pair.next(1, has_distance)
        self.assertEqual(decision["reason"], "uncalibrated")
        self.assertIn("does not fit alice", decision["words"])

    def test_a_file_that_cannot_fit_is_refused_at_once(self) -> None:
        figures = securend.calibration(tx_delay_ns=1, rx_delay_ns=1, echo_ns=2, tolerance_m=1)
        for cause, rate, settings in (
                ("sample_rate of alice is 4000000", 4e6, {}),
                ("ranging_chips is 512", 2e6, {"ranging_chips": 512}),
                ("not both", 2e6, {"calibration": figures}),
                ("cannot be read", 2e6, {"calibration_file": "missing.json"}),
                ("need a calibration_file", 2e6, {"calibration_file": "", "check_shape": True})):
            with self.assertRaisesRegex(ValueError, cause):
                securend.node("alice", rate, 200e6, protocol="cr-t",
                              **{"calibration_file": self.file, **settings})


if __name__ == "__main__":
    unittest.main()
