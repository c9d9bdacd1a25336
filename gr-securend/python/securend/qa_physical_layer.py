# SPDX-License-Identifier: GPL-3.0-or-later
"""The three blocks of the physical layer, driven from Python with plain PDUs."""

import pmt
from gnuradio import blocks, gr, gr_unittest, securend

RATE = 25e6
SEED = list(range(16))
PAYLOAD = list(b"hello")


def time_tuple(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def encode(seconds, fraction):
    metadata = pmt.make_dict()
    for key, value in (
        ("kind", pmt.intern("transmission")),
        ("time", time_tuple(seconds, fraction)),
        ("seed", pmt.init_u8vector(len(SEED), SEED)),
    ):
        metadata = pmt.dict_add(metadata, pmt.intern(key), value)
    encoder = securend.frame_encoder(RATE, tick_rate=200e6)
    encoder._post(pmt.intern("frames"), pmt.cons(metadata, pmt.init_u8vector(5, PAYLOAD)))
    encoder._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    sink = blocks.vector_sink_c()
    graph = gr.top_block()
    graph.connect(encoder, sink)
    graph.run()
    return sink.data(), {str(tag.key): tag.value for tag in sink.tags()}


def receive(samples, start):
    tag = gr.tag_utils.python_to_tag((0, pmt.intern("rx_time"), start, pmt.PMT_F))
    source = blocks.vector_source_c(samples, tags=[tag])
    detector = securend.toa_detector(RATE)
    decoder = securend.frame_decoder(RATE)
    store = blocks.message_debug()
    graph = gr.top_block()
    graph.connect(source, detector)
    graph.msg_connect(detector, "bursts", decoder, "bursts")
    graph.msg_connect(decoder, "frames", store, "store")
    graph.run()
    # A stock block may end with messages still in its queue.
    pdus = [store.get_message(i) for i in range(store.num_messages())]
    while store.nmsgs(pmt.intern("store")) > 0:
        pdus.append(store.delete_head_nowait(pmt.intern("store")))
    return [(pmt.to_python(pmt.car(pdu)), pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus]


class qa_physical_layer(gr_unittest.TestCase):
    def test_a_frame_arrives_when_it_was_sent(self):
        samples, tags = encode(1_800_000_000, 0.123456789123)
        self.assertEqual(pmt.to_long(tags["packet_len"]), len(samples))
        messages = receive(samples, tags["tx_time"])
        [(metadata, payload)] = [each for each in messages if each[0]["kind"] == "reception"]
        self.assertEqual(list(payload), PAYLOAD)
        self.assertEqual(list(metadata["seed"]), SEED)
        self.assertEqual(metadata["time"][0], 1_800_000_000)
        self.assertAlmostEqual(metadata["time"][1], 0.123456789123, delta=1e-11)
        self.assertEqual(messages[-1][0]["samples"], len(samples))

    def test_a_bad_setting_is_named(self):
        with self.assertRaisesRegex(ValueError, "ranging_chips"):
            securend.toa_detector(RATE, ranging_chips=3)
        with self.assertRaisesRegex(ValueError, "sample_rate"):
            securend.frame_decoder(float("nan"))
        with self.assertRaisesRegex(ValueError, "tick_rate"):
            securend.frame_encoder(RATE, 1e6)


if __name__ == "__main__":
    gr_unittest.run(qa_physical_layer)
