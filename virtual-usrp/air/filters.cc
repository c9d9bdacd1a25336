// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/filters.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::air {
namespace {

using std::numbers::pi;

/// This is a linear-phase half-band filter, designed by least squares as UHD's were.
class HalfBand {
public:
    /// `passband_edge` is in cycles a sample of the faster side. `taps` is 3 more than a multiple
    /// of 4.
    HalfBand(int taps, double passband_edge) {
        // The gain is 1/2 + sum of w[k] cos(2 pi f (2k + 1)), and should be 1 over the passband.
        const int count = (taps + 1) / 4;
        const auto mean_cosine = [&](int lag) {
            const double angle = 2 * pi * passband_edge * lag;
            return lag == 0 ? 1.0 : std::sin(angle) / angle;
        };
        Eigen::MatrixXd gram(count, count);
        Eigen::VectorXd wanted(count);
        for (int i = 0; i < count; ++i) {
            wanted(i) = mean_cosine(2 * i + 1);
            for (int j = 0; j < count; ++j) {
                gram(i, j) = mean_cosine(2 * (i - j)) + mean_cosine(2 * (i + j + 1));
            }
        }
        weights_ = gram.ldlt().solve(wanted);
    }

    /// `rate_hz` is the sample rate on the filter's faster side.
    FilterSection running_at(double rate_hz) const {
        return [weights = weights_, rate_hz](double frequency_hz) {
            std::complex<double> wave = std::polar(1.0, 2 * pi * frequency_hz / rate_hz);
            const std::complex<double> turn = wave * wave;
            double gain = 0.5;
            for (const double weight : weights) {
                gain += weight * wave.real();
                wave *= turn;
            }
            return gain;
        };
    }

private:
    Eigen::VectorXd weights_;
};

/// `rate_hz` is the sample rate on the filter's faster side.
FilterSection cic(int order, std::int64_t ratio, double rate_hz) {
    return [=, length = static_cast<double>(ratio)](double frequency_hz) {
        const double angle = pi * std::remainder(frequency_hz / rate_hz, 1.0);
        return angle == 0.0 ? 1.0
                            : std::pow(std::sin(length * angle) / length / std::sin(angle), order);
    };
}

FilterSection third_order_butterworth(double corner_hz) {
    return [=](double frequency_hz) {
        const std::complex<double> s(0.0, frequency_hz / corner_hz);
        return std::exp(2.0 * s) / ((1.0 + s) * (1.0 + s + s * s));
    };
}

FilterSection single_pole(double corner_hz) {
    return [=](double frequency_hz) {
        const std::complex<double> s(0.0, frequency_hz / corner_hz);
        return std::exp(s) / (1.0 + s);
    };
}

/// Gives the FPGA's half-bands for a divisor, from the host's side on. Lengths and passbands are
/// those in hb47.coe, hb63.coe, hb_dec.v and small_hb_dec.v.
std::vector<HalfBand> fpga_half_bands(Family family, Direction direction, std::int64_t divisor) {
    std::size_t count = 0;
    while (count < (family == Family::rfnoc ? 3U : 2U) && divisor % (2 << count) == 0) {
        ++count;
    }
    if (family == Family::n2xx) {
        const HalfBand large(31, 0.7 / 4);
        const HalfBand small(7, 0.75 / 8);
        // With one half-band in use, UHD picks the large one to receive and the small one to
        // transmit.
        return count == 2 ? std::vector{large, small}
                          : std::vector(count, direction == Direction::rx ? large : small);
    }
    std::vector sections(count, HalfBand(47, 0.21));
    if (count == 3 && direction == Direction::rx) {
        sections.front() = HalfBand(63, 0.22);
    }
    return sections;
}

/// This says which of the AD9361's filters one direction uses. Those that change the rate by three
/// are flat over the band, and are left out.
struct Ad9361Chain {
    int fir_taps = 127;
    bool has_hb1 = true;
    bool has_hb2 = true;
    bool has_hb3 = false;
};

/// This follows _setup_rates in ad9361_device.cpp.
Ad9361Chain ad9361_chain(bool is_rx, double clock_hz) {
    if (clock_hz <= 20e6) {
        return {.has_hb3 = true};
    }
    if (clock_hz < 23e6) {
        return {.has_hb2 = is_rx};
    }
    if (clock_hz < 41e6) {
        return {.has_hb3 = is_rx};
    }
    if (clock_hz <= 58e6) {
        return {.fir_taps = is_rx ? 127 : 95, .has_hb1 = is_rx, .has_hb2 = false};
    }
    return {.fir_taps = is_rx ? 127 : 63, .has_hb1 = is_rx, .has_hb2 = is_rx, .has_hb3 = !is_rx};
}

void add_ad9361(bool is_rx, double clock_hz, std::vector<FilterSection>& sections) {
    const Ad9361Chain chain = ad9361_chain(is_rx, clock_hz);
    double rate_hz = 2 * clock_hz;
    sections.push_back(HalfBand(chain.fir_taps, 0.9 / 4).running_at(rate_hz));
    if (chain.has_hb1) {
        sections.push_back(HalfBand(15, 1.0 / 8).running_at(rate_hz *= 2));
    }
    if (chain.has_hb2) {
        sections.push_back(HalfBand(7, 1.0 / 16).running_at(rate_hz *= 2));
    }
    if (chain.has_hb3) {
        // Its taps are binomial coefficients, which makes it a CIC filter.
        sections.push_back(cic(is_rx ? 4 : 2, 2, 2 * rate_hz));
    }
    // UHD asks for the widest analog band, and the driver narrows that to the master clock.
    const double half_band_hz = std::min(clock_hz / 2, is_rx ? 28e6 : 20e6);
    sections.push_back(third_order_butterworth((is_rx ? 1.4 : 1.6) * half_band_hz));
    sections.push_back(single_pole((is_rx ? 2.5 : 5.0) * half_band_hz));
}

}  // namespace

std::vector<FilterSection> model_filters(const Model& model, Direction direction,
                                         double master_clock_hz, std::int64_t divisor) {
    std::vector<FilterSection> sections;
    for (const HalfBand& half_band : fpga_half_bands(model.family, direction, divisor)) {
        divisor /= 2;
        sections.push_back(half_band.running_at(master_clock_hz / static_cast<double>(divisor)));
    }
    if (divisor > 1) {
        sections.push_back(cic(4, divisor, master_clock_hz));
    }
    if (model.family == Family::b2xx) {
        add_ad9361(direction == Direction::rx, master_clock_hz, sections);
    }
    return sections;
}

}  // namespace securend::air
