// SPDX-License-Identifier: GPL-3.0-or-later
// One file for every block, since each that includes pybind11 and GNU Radio is slow to build.
#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/frame_encoder.h>
#include <gnuradio/securend/node.h>
#include <gnuradio/securend/sdr_relay_end.h>
#include <gnuradio/securend/toa_detector.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

namespace py = pybind11;
using namespace gr::securend;
using namespace py::literals;

namespace {

template <typename Block, typename... Bases>
using BlockClass = py::class_<Block, Bases..., gr::basic_block, std::shared_ptr<Block>>;

constexpr const char* kDetectorDoc = R"(Finds frames in complex samples.

Message output `bursts`, for frame_decoder. Times come from the stream's `rx_time` tags.

Args:
    sample_rate: In samples a second.
    ranging_chips: The length of the ranging field, as at the sender.
    false_alarm_probability: The chance that noise makes a detection, per sample.)";

constexpr const char* kDecoderDoc = R"(Decodes frames, and times each on its secret ranging field.

Message input `bursts`, from toa_detector. Message output `frames`: PDUs whose `kind` is
`reception`, `gap` or `progress`.

Args:
    sample_rate: In samples a second.
    ranging_chips: The length of the ranging field, as at the sender.
    false_path_probability: The bound on the chance that blindly injected chips make an early
        path, per frame.)";

constexpr const char* kEncoderDoc = R"(Makes timed bursts for a USRP sink.

Message input `frames`: PDUs of `kind` `transmission`, with a `time` and a `seed` of 16 bytes.
Each burst has the tags `tx_time` and `packet_len`.

Args:
    sample_rate: In samples a second.
    tick_rate: The radio's master clock rate. A connected USRP's own takes its place.
    ranging_chips: The length of the ranging field.)";

constexpr const char* kCalibrationDoc = R"(What `securend calibrate` measured for one radio.

Args:
    tx_delay_ns: From the radio's entry in the file.
    rx_delay_ns: The same.
    echo_ns: The same. None, only if the file has none, turns off the check of the delays.
    tolerance_m: From the file's `double-sided` method, or `one-way` for beacons.)";

constexpr const char* kNodeDoc = R"(A whole node, between a USRP source and a USRP sink.

Connect the sink's `async_msgs` to the input of that name, and the output `command` to the source.
The sink's length tag is `packet_len`. Message output `decisions`: a PDU for each round.

Args:
    name: As in its key files and in its peers' lists.
    sample_rate: In samples a second.
    tick_rate: The radio's master clock rate. A connected USRP's own takes its place.
    protocol: "cr-tl", "cr-t", "b-tl", "b-t" or "naive".
    peers: Whom to verify, one in each round. Without any, it only answers or sends beacons.
    position_m: (x, y, z), for the protocols that sign locations.
    calibration: A securend.calibration. Without one, it measures ranges and accepts nothing.
    key_file: From `securend keygen`. Without one, the key is a throw-away one.
    trusted_keys: The same. Without one, it trusts the throw-away keys of this process.
    run_id: Text that all nodes share, and that is new whenever their clocks are set. Beacons
        under stored keys need one.
    interval_s: The length of a round.
    range_m: R, for the protocols that sign no location.
    reply_delay_ms: How long after a frame its answer leaves.
    velocity_factor: The signals' speed, as a share of that of light.
    ranging_chips: The length of the ranging field.
    calibration_file: A file from `securend calibrate`, in place of `calibration`. The node finds
        its radio there, and accepts nothing while the radio's settings differ.
    tolerance_m: Takes the place of the file's tolerance.
    check_shape: Rejects frames that do not have the file's shape. All nodes need the same value.
    group: Verifies all peers in each round, which is then a group round. Every node must set it,
        list all the others as its peers, and hear them. Beacon protocols ignore it.)";

constexpr const char* kRelayDoc = R"(One end of a relay, between a USRP source and a USRP sink.

Bursts that it hears leave on the message output `heard`, for the other end's input `carry`.
The sink's length tag is `packet_len`.

Args:
    sample_rate: In samples a second.
    tick_rate: The radio's master clock rate. A connected USRP's own takes its place.
    delay_ms: From a burst's start at the other end to its start at this one. The two radios'
        clocks must agree to well within it.
    ranging_chips: As at the nodes.)";

void bind_physical_layer(py::module& module) {
    BlockClass<toa_detector, gr::sync_block, gr::block>(module, "toa_detector", kDetectorDoc)
        .def(py::init(&toa_detector::make), "sample_rate"_a,
             "ranging_chips"_a = kDefaultRangingChips,
             "false_alarm_probability"_a = kDefaultFalseAlarmProbability);

    BlockClass<frame_decoder, gr::block>(module, "frame_decoder", kDecoderDoc)
        .def(py::init(&frame_decoder::make), "sample_rate"_a,
             "ranging_chips"_a = kDefaultRangingChips,
             "false_path_probability"_a = kDefaultFalsePathProbability);

    BlockClass<frame_encoder, gr::sync_block, gr::block>(module, "frame_encoder", kEncoderDoc)
        .def(py::init(&frame_encoder::make), "sample_rate"_a, "tick_rate"_a,
             "ranging_chips"_a = kDefaultRangingChips);
}

void bind_parties(py::module& module) {
    py::class_<calibration>(module, "calibration", kCalibrationDoc)
        .def(py::init<double, double, std::optional<double>, double>(), py::kw_only(),
             "tx_delay_ns"_a, "rx_delay_ns"_a, "echo_ns"_a, "tolerance_m"_a);

    const node_settings usual;
    BlockClass<node, gr::hier_block2>(module, "node", kNodeDoc)
        .def(py::init([](const std::string& name, double sample_rate, double tick_rate,
                         const std::string& protocol, const std::vector<std::string>& peers,
                         const std::optional<std::array<double, 3>>& position_m,
                         const std::optional<calibration>& measured, const std::string& key_file,
                         const std::string& trusted_keys, const std::string& run_id,
                         double interval_s, double range_m, double reply_delay_ms,
                         double velocity_factor, std::size_t ranging_chips,
                         const std::optional<std::filesystem::path>& calibration_file,
                         std::optional<double> tolerance_m, bool check_shape, bool group) {
                 return node::make({name, sample_rate, tick_rate, protocol, peers, position_m,
                                    measured, key_file, trusted_keys, run_id, interval_s, range_m,
                                    reply_delay_ms, velocity_factor, ranging_chips,
                                    calibration_file.value_or(std::filesystem::path()).string(),
                                    tolerance_m, check_shape, group});
             }),
             "name"_a, "sample_rate"_a, "tick_rate"_a, py::kw_only(), "protocol"_a = usual.protocol,
             "peers"_a = usual.peers, "position_m"_a = py::none(), "calibration"_a = py::none(),
             "key_file"_a = "", "trusted_keys"_a = "", "run_id"_a = "",
             "interval_s"_a = usual.interval_s, "range_m"_a = usual.range_m,
             "reply_delay_ms"_a = usual.reply_delay_ms, "velocity_factor"_a = usual.velocity_factor,
             "ranging_chips"_a = usual.ranging_chips, "calibration_file"_a = py::none(),
             "tolerance_m"_a = py::none(), "check_shape"_a = false, "group"_a = false)
        .def("set_reference_locked", &node::set_reference_locked, "locked"_a.noconvert(),
             py::call_guard<py::gil_scoped_release>(),
             "Passes on a reading of the radio's `ref_locked` sensor. Beacons count only while "
             "readings keep coming, so they need some 50 a second.");

    BlockClass<sdr_relay_end, gr::hier_block2>(module, "sdr_relay_end", kRelayDoc)
        .def(py::init(&sdr_relay_end::make), "sample_rate"_a, "tick_rate"_a, "delay_ms"_a,
             "ranging_chips"_a = kDefaultRangingChips);
}

}  // namespace

PYBIND11_MODULE(securend_python, module) {
    py::module::import("gnuradio.gr");  // Registers the base classes.
    bind_physical_layer(module);
    bind_parties(module);
}
