// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/models.h"

#include "air/paced_air.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

namespace securend::air {
namespace {

/// Above this the X410's FPGA image has no rate converters.
constexpr std::int64_t kWidebandClock_hz = 400'000'000;

Model x310() {
    return {.name = "x310",
            .product = "X310",
            .daughterboard = "UBX",
            .master_clocks_hz = {200'000'000, 184'320'000},
            .frequency_hz = {10e6, 6e9},
            .bandwidth_hz = {160e6, 160e6},
            .transport_bytes_per_s = 800e6,
            .rx = {{0, 31.5, 0.5}, 16, -13, {"TX/RX", "RX2", "CAL"}, "RX2"},
            .tx = {{0, 31.5, 0.5}, 16, -11.5, {"TX/RX", "CAL"}, "TX/RX"},
            .noise_figure_db = 6,
            .delay_ticks = 20};
}

Model n210() {
    Model model = x310();
    model.name = "n210";
    model.product = "N210r4";
    model.family = Family::n2xx;
    model.master_clocks_hz = {100'000'000};
    model.bandwidth_hz = {40e6, 40e6};
    model.transport_bytes_per_s = 125e6;
    model.clock_sources = {"internal", "external", "mimo"};
    model.time_sources = {"none", "external", "mimo"};
    return model;
}

Model b210() {
    return {.name = "b210",
            .product = "B210",
            .daughterboard = "AD9361",
            .family = Family::b2xx,
            .master_clocks_hz = {16'000'000},
            .frequency_hz = {50e6, 6e9},
            .bandwidth_hz = {200e3, 56e6},
            .transport_bytes_per_s = 500e6,
            .rx = {{0, 76, 1}, 38, 5, {"TX/RX", "RX2"}, "RX2"},
            .tx = {{0, 89.75, 0.25}, 80, -75, {"TX/RX"}, "TX/RX"},
            .noise_figure_db = 8,
            .time_sources = {"internal", "external", "none"},
            .fixed_delay_s = 0.1e-6,
            .delay_ticks = 58,
            .retune_s = 5e-3,
            .image_db = -50,
            .phase_noise_deg = 1.0,
            .muted_tail_s = 1.5e-6};
}

Model b205mini() {
    Model model = b210();
    model.name = "b205mini";
    model.product = "B205mini";
    model.daughterboard = "AD9364";
    model.gps_lock_sensor.clear();
    model.single_reference_input = true;
    return model;
}

Model n310() {
    return {.name = "n310",
            .product = "N310",
            .daughterboard = "Magnesium",
            .master_clocks_hz = {125'000'000, 122'880'000, 153'600'000},
            .frequency_hz = {1e6, 6e9},
            .bandwidth_hz = {20e6, 100e6},
            .transport_bytes_per_s = 1.25e9,
            .rx = {{0, 75, 0.5}, 38, 8, {"TX/RX", "RX2", "CAL", "LOCAL"}, "RX2"},
            .tx = {{0, 65, 0.5}, 52, -47, {"TX/RX"}, "TX/RX"},
            .noise_figure_db = 7,
            .time_sources = {"internal", "external", "sfp0"},
            .paired_sources = true,
            .delay_ticks = 60,
            .retune_s = 110e-3,
            .image_db = -55};
}

Model x410() {
    return {.name = "x410",
            .product = "X410",
            .daughterboard = "ZBX",
            .master_clocks_hz = {245'760'000, 250'000'000, 491'520'000, 500'000'000},
            .frequency_hz = {1e6, 8e9},
            .bandwidth_hz = {400e6, 400e6},
            .transport_bytes_per_s = 12.5e9,
            .rx = {{0, 60, 1}, 30, 0, {"TX/RX0", "RX1", "CAL_LOOPBACK", "TERMINATION"}, "RX1"},
            .tx = {{0, 60, 1}, 45, -40, {"TX/RX0", "CAL_LOOPBACK"}, "TX/RX0"},
            .noise_figure_db = 8,
            .clock_sources = {"internal", "external", "mboard", "nsync"},
            .gps_lock_sensor = "gps_lock",
            .paired_sources = true,
            .delay_ticks = 100,
            .image_db = -70,
            .phase_noise_deg = 0.3};
}

const std::vector<Model>& models() {
    // The list is never freed: a radio may still be open, and its threads running, while the
    // process ends.
    static const auto& all =
        *new std::vector<Model>{b205mini(), b210(), n210(), n310(), x310(), x410()};
    return all;
}

}  // namespace

double Range::coerce(double value) const {
    const double clipped = std::clamp(value, low, high);
    return step > 0 ? low + step * std::round((clipped - low) / step) : clipped;
}

std::vector<std::string> model_names() {
    std::vector<std::string> names;
    for (const Model& model : models()) {
        names.push_back(model.name);
    }
    return names;
}

const Model& find_model(const std::string& name) {
    const auto found = std::ranges::find(models(), name, &Model::name);
    if (found == models().end()) {
        throw std::invalid_argument("unknown model \"" + name + "\"; the models are " +
                                    listed(model_names()));
    }
    return *found;
}

std::int64_t checked_master_clock(const Model& model, double rate_hz) {
    if (model.family == Family::b2xx) {
        if (rate_hz >= kB2xxMasterClock_hz.low && rate_hz <= kB2xxMasterClock_hz.high) {
            return std::llround(rate_hz);
        }
        throw std::invalid_argument("the master clock of a " + model.name +
                                    " must be from 5 to 61.44 MHz");
    }
    std::vector<std::string> choices;
    for (const std::int64_t clock_hz : model.master_clocks_hz) {
        if (std::abs(static_cast<double>(clock_hz) - rate_hz) < 1.0) {
            return clock_hz;
        }
        choices.push_back(std::to_string(clock_hz));
    }
    throw std::invalid_argument("the master clock of an " + model.name + " must be one of " +
                                listed(choices) + " Hz");
}

std::int64_t automatic_master_clock(std::int64_t sample_rate_hz) {
    const auto highest_hz = static_cast<std::int64_t>(kB2xxMasterClock_hz.high);
    if (sample_rate_hz > highest_hz) {
        throw std::invalid_argument("a sample rate of " + std::to_string(sample_rate_hz) +
                                    " Hz exceeds the highest master clock, 61.44 MHz");
    }
    const auto room = static_cast<std::uint64_t>(highest_hz / sample_rate_hz);
    const auto factor =
        static_cast<std::int64_t>(std::min<std::uint64_t>(std::bit_floor(room), 512));
    return std::max(sample_rate_hz * (factor == 2 ? 1 : factor),
                    static_cast<std::int64_t>(kB2xxMasterClock_hz.low));
}

std::vector<std::int64_t> divisors(const Model& model, std::int64_t master_clock_hz) {
    if (master_clock_hz > kWidebandClock_hz) {
        return {1};
    }
    // The rate is divided by a CIC filter, and by up to two half-band filters that each halve it
    // again.
    const std::int64_t cic_limit = model.family == Family::rfnoc ? 255 : 128;
    std::vector<std::int64_t> all;
    for (std::int64_t n = model.family == Family::n2xx ? 4 : 1; n <= 4 * cic_limit; ++n) {
        if (n <= cic_limit || (n % 2 == 0 && n <= 2 * cic_limit) || n % 4 == 0) {
            all.push_back(n);
        }
    }
    return all;
}

std::int64_t nearest_divisor(const Model& model, std::int64_t master_clock_hz, double rate_hz) {
    const auto clock_hz = static_cast<double>(master_clock_hz);
    return std::ranges::min(divisors(model, master_clock_hz), {}, [&](std::int64_t divisor) {
        const auto n = static_cast<double>(divisor);
        return std::abs(model.family == Family::rfnoc ? n - clock_hz / rate_hz
                                                      : clock_hz / n - rate_hz);
    });
}

std::int64_t tick_step(const Model& model, std::int64_t master_clock_hz) {
    if (model.name != "x410") {
        return 1;
    }
    return master_clock_hz > kWidebandClock_hz ? 4 : 2;
}

std::string listed(const std::vector<std::string>& names) {
    std::string text;
    for (const std::string& name : names) {
        text += (text.empty() ? "" : ", ") + name;
    }
    return text;
}

}  // namespace securend::air
