# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph joins a run of `securend`, whose path and scenario are the arguments."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path

import pmt
from gnuradio import analog, blocks, gr, securend, uhd

PROGRAM, SCENARIO = sys.argv[1:]
RATE_HZ = 25e6


def guest(block_type: Callable[..., uhd.usrp_block], *more: str) -> uhd.usrp_block:
    args = "type=virtual,air=lab,name=eve,x_m=10,keeps_level=true"
    radio = block_type(args, uhd.stream_args("fc32"), *more)
    radio.set_samp_rate(RATE_HZ)
    radio.set_center_freq(2.45e9)
    return radio


class Guest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        os.environ["XDG_RUNTIME_DIR"] = str(self.folder)
        self.run_process = subprocess.Popen(self.run_command("run"), stdout=subprocess.DEVNULL)
        self.addCleanup(self.run_process.wait)
        self.addCleanup(self.run_process.kill)
        self.wait_until(lambda: len(self.verdicts()) > 0)

    def run_command(self, out: str) -> list[str]:
        return [PROGRAM, "run", SCENARIO, "--out", str(self.folder / out),
                "--set", "air.name=lab", "protocol.rounds=100000"]

    def wait_until(self, holds: Callable[[], bool]) -> None:
        while not holds():
            self.assertIsNone(self.run_process.poll())
            time.sleep(0.02)

    def verdicts(self) -> list[str]:
        path = self.folder / "run" / "decisions.jsonl"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [json.loads(line)["verdict"] for line in lines]

    def listen(self) -> None:
        heard = blocks.message_debug()
        detector = securend.toa_detector(RATE_HZ)
        graph = gr.top_block()
        graph.connect(guest(uhd.usrp_source), detector)
        graph.msg_connect(detector, "bursts", heard, "store")

        def frames() -> int:
            messages = (pmt.car(heard.get_message(i)) for i in range(heard.num_messages()))
            return sum(str(pmt.dict_ref(m, pmt.intern("kind"), pmt.PMT_NIL)) == "burst"
                       for m in messages)

        graph.start()
        self.wait_until(lambda: frames() >= 8)
        graph.stop()
        graph.wait()

    def test_hears_the_nodes_then_jams_them_and_leaves(self) -> None:
        second = subprocess.run(self.run_command("second"), capture_output=True, check=False)
        self.assertIn(b'an air named "lab" is already running', second.stderr)

        self.listen()
        self.assertEqual(set(self.verdicts()), {"accept"})

        jammer = analog.fastnoise_source_c(analog.GR_GAUSSIAN, 0.7, 1)
        graph = gr.top_block()
        graph.connect(jammer, guest(uhd.usrp_sink, ""))
        graph.start()
        self.wait_until(lambda: self.verdicts()[-1] != "accept")
        graph.stop()
        graph.wait()
        self.wait_until(lambda: self.verdicts()[-1] == "accept")

        self.run_process.send_signal(signal.SIGINT)
        self.run_process.wait()
        audit = subprocess.run([PROGRAM, "audit", self.folder / "run", "--json"],
                               capture_output=True, check=False)
        findings = json.loads(audit.stdout)["findings"]
        self.assertEqual({finding["bug"] for finding in findings}, {False}, findings)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
