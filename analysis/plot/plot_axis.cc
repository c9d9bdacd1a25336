// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/plot/plot_axis.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace securend::plot {
namespace {

constexpr double kSlack = 1e-9;
constexpr double kLargest = 1e300;

double round_step(double at_least) {
    const double decade = std::pow(10.0, std::floor(std::log10(at_least)));
    for (const double factor : {1.0, 2.0, 5.0}) {
        if (factor * decade >= at_least * (1 - kSlack)) {
            return factor * decade;
        }
    }
    return 10 * decade;
}

std::string with_minus_sign(std::string number) {
    return number.starts_with('-') ? "−" + number.substr(1) : std::move(number);
}

std::string power_of_ten(int exponent) {
    return fmt::format(R"(10<tspan dy="-5" font-size="9">{}</tspan>)",
                       with_minus_sign(std::to_string(exponent)));
}

std::string linear_label(double value, double step, double largest) {
    const int last_digit = static_cast<int>(std::floor(std::log10(step) + kSlack));
    if (value == 0) {
        return "0";
    }
    if (largest < 1e6 && largest >= 1e-3) {
        return with_minus_sign(fmt::format("{:.{}f}", value, std::max(0, -last_digit)));
    }
    const int exponent = static_cast<int>(std::floor(std::log10(largest) + kSlack));
    return with_minus_sign(fmt::format("{:.{}f}×{}", value / std::pow(10.0, exponent),
                                       std::max(0, exponent - last_digit), power_of_ten(exponent)));
}

}  // namespace

Ruler::Ruler(const Axis& axis, std::span<const double> values, int tick_count)
    : log_(axis.scale == Scale::log) {
    double least = std::numeric_limits<double>::infinity();
    double most = -least;
    for (const double value : values) {
        if (can_show(value)) {
            least = std::min(least, warped(value));
            most = std::max(most, warped(value));
        }
    }
    if (least > most) {
        least = 0;
        most = 1;
    }
    const bool fixed_low = axis.min && can_show(*axis.min);
    const bool fixed_high = axis.max && can_show(*axis.max);
    low_ = fixed_low ? warped(*axis.min) : least;
    high_ = fixed_high ? warped(*axis.max) : most;

    const bool flat = high_ - low_ <= 1e-12 * std::abs(low_) + 1 / kLargest;
    const double centre = fixed_high && !fixed_low ? high_ : low_;
    const double room = log_ || std::abs(centre) < 1 / kLargest ? 1 : 0.1 * std::abs(centre);
    if (flat) {
        low_ = fixed_low && !fixed_high ? centre : centre - room;
        high_ = fixed_high && !fixed_low ? centre : centre + room;
    } else {
        const double margin = 0.04 * (high_ - low_);
        low_ -= fixed_low ? 0 : margin;
        high_ += fixed_high ? 0 : margin;
    }

    if (!log_) {
        add_linear_ticks(low_, high_, tick_count);
    } else if (high_ - low_ < 0.9) {
        add_linear_ticks(std::pow(10.0, low_), std::pow(10.0, high_), tick_count);
    } else {
        add_log_ticks(tick_count);
    }
}

void Ruler::place(double from_px, double to_px) {
    from_px_ = from_px;
    to_px_ = to_px;
}

bool Ruler::can_show(double value) const {
    return std::abs(value) < kLargest && (!log_ || value > 1 / kLargest);
}

bool Ruler::covers(double value) const {
    const double slack = kSlack * (high_ - low_);
    return can_show(value) && warped(value) >= low_ - slack && warped(value) <= high_ + slack;
}

double Ruler::pixel(double value) const {
    const double share = log_ && value <= 0 ? -1 : (warped(value) - low_) / (high_ - low_);
    return from_px_ + std::clamp(share, -100.0, 100.0) * (to_px_ - from_px_);
}

double Ruler::warped(double value) const {
    return log_ ? std::log10(value) : value;
}

void Ruler::add_linear_ticks(double low, double high, int tick_count) {
    const double step = round_step((high - low) / tick_count);
    const double first = std::ceil(low / step - kSlack);
    const double last = std::floor(high / step + kSlack);
    const double largest = std::max(std::abs(first), std::abs(last)) * step;
    for (int i = 0; first + i <= last && i <= tick_count; ++i) {
        const double value = (first + i) * step;
        ticks_.push_back({value, linear_label(value, step, largest)});
    }
}

void Ruler::add_log_ticks(int tick_count) {
    const int stride = static_cast<int>(std::ceil((high_ - low_) / (tick_count + 1)));
    const bool plain = low_ > -3 && high_ < 5;
    const bool label_between = plain && high_ - low_ < 2.3;
    for (int exponent = static_cast<int>(std::floor(low_)); exponent <= high_ + kSlack;
         ++exponent) {
        for (int digit = 1; digit <= (stride == 1 ? 9 : 1); ++digit) {
            const double value = digit * std::pow(10.0, exponent);
            const bool labelled =
                digit == 1 ? exponent % stride == 0 : label_between && (digit == 2 || digit == 5);
            if (!covers(value)) {
                continue;
            }
            const std::string label = plain ? fmt::format("{:g}", value) : power_of_ten(exponent);
            ticks_.push_back({value, labelled ? label : ""});
        }
    }
}

}  // namespace securend::plot
