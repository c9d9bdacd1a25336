// SPDX-License-Identifier: GPL-3.0-or-later
// One file for every block, since each that includes pybind11 and GNU Radio is slow to build.
#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/frame_encoder.h>
#include <gnuradio/securend/toa_detector.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;
using namespace gr::securend;

namespace {

template <typename Block, typename... Bases>
using BlockClass = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_physical_layer(py::module& module) {
    BlockClass<toa_detector, gr::sync_block>(
        module, "toa_detector", "Finds frames in complex samples. Message output: bursts.")
        .def(py::init(&toa_detector::make), py::arg("sample_rate"),
             py::arg("ranging_chips") = kDefaultRangingChips,
             py::arg("false_alarm_probability") = kDefaultFalseAlarmProbability);

    BlockClass<frame_decoder>(module, "frame_decoder",
                              "Decodes and times frames. Message input: bursts; output: frames.")
        .def(py::init(&frame_decoder::make), py::arg("sample_rate"),
             py::arg("ranging_chips") = kDefaultRangingChips,
             py::arg("false_path_probability") = kDefaultFalsePathProbability);

    BlockClass<frame_encoder, gr::sync_block>(
        module, "frame_encoder", "Makes timed, length-tagged bursts. Message input: frames.")
        .def(py::init(&frame_encoder::make), py::arg("sample_rate"), py::arg("tick_rate"),
             py::arg("ranging_chips") = kDefaultRangingChips);
}

}  // namespace

PYBIND11_MODULE(securend_python, module) {
    py::module::import("gnuradio.gr");  // Registers the base classes.
    bind_physical_layer(module);
}
