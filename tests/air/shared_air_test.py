# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph of stock blocks ranges between radios that share a wall-clock air."""

import gc
import time
import unittest

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd

RATE_HZ = 5e6
SPEED_OF_LIGHT_M_S = 299_792_458.0
START_S = 1_800_000_000
CAPTURED_SAMPLES = 1000
PULSE = 0.9 * np.exp(-((np.arange(400) - 200) / 3.0) ** 2 / 2)


def open_radio(block_type, name, x_m, last_argument):
    args = f"type=virtual,name={name},x_m={x_m},clock=shared,snr_db=80"
    radio = block_type(args, uhd.stream_args("fc32"), last_argument)
    radio.set_samp_rate(RATE_HZ)
    radio.set_center_freq(2.45e9)
    radio.set_clock_source("external")
    radio.set_time_source("external")
    return radio


def tag(key, value):
    return gr.python_to_tag(
        {"offset": 0, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F})


def arrival_s(distance_m):
    """When Bob hears a pulse that Alice sends at START_S + 2, counted from then."""
    sink = open_radio(uhd.usrp_sink, "alice", 0, "packet_len")
    source = open_radio(uhd.usrp_source, "bob", distance_m, True)
    edge = sink.get_time_last_pps()
    while sink.get_time_last_pps() == edge:
        time.sleep(0.005)
    for radio in sink, source:
        radio.set_time_next_pps(uhd.time_spec(START_S, 0.0))
    source.set_start_time(uhd.time_spec(START_S + 2, 0.0))
    send_time = pmt.make_tuple(pmt.from_uint64(START_S + 2), pmt.from_double(0.0))
    tags = [tag("tx_time", send_time), tag("packet_len", pmt.from_long(len(PULSE)))]
    burst = blocks.vector_source_c(PULSE, False, 1, tags)
    head = blocks.head(gr.sizeof_gr_complex, CAPTURED_SAMPLES)
    capture = blocks.vector_sink_c()
    graph = gr.top_block()
    graph.connect(burst, sink)
    graph.connect(source, head, capture)
    # The next call needs these radios closed, or Bob stays where he is. run() and wait() leave a
    # thread behind that may still hold them, so the flowgraph is left to stop as it is destroyed.
    graph.start()
    while len(capture.data()) < CAPTURED_SAMPLES:
        time.sleep(0.005)

    stamp = next(t.value for t in capture.tags() if str(t.key) == "rx_time")
    seconds, fraction = pmt.to_python(stamp)
    power = np.abs(capture.data()) ** 2
    near = np.argmax(power) + np.arange(-15, 16)
    return seconds - (START_S + 2) + fraction + np.average(near, weights=power[near]) / RATE_HZ


class StockBlocks(unittest.TestCase):
    def test_delay_follows_distance(self):
        near_s = arrival_s(0)
        gc.collect()
        self.assertAlmostEqual((arrival_s(300) - near_s) * SPEED_OF_LIGHT_M_S, 300, delta=0.1)


if __name__ == "__main__":
    unittest.main()
