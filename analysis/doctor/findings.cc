// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/doctor/findings.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::doctor {
namespace {

namespace reason = protocol::reason;

/// A real converter clips ahead of filters that round its flat tops off.
constexpr double kHighestPeak_dbfs = -1.0;
constexpr double kWantedPeak_dbfs = -10.0;
constexpr double kLeastSnr_db = 3.0;
constexpr double kWantedSnr_db = 20.0;
constexpr double kLargestShareLost = 0.1;
/// Samples that wait in buffers make the count a little short.
constexpr double kLeastShareDelivered = 0.97;
/// No two radios' own delays differ by this much.
constexpr double kLargestUncalibratedOffset_ns = 20e3;

double median(std::vector<double> values) {
    std::ranges::sort(values);
    return values[values.size() / 2];
}

Finding with_problem(Finding finding, const std::string& more_text, std::string remedy) {
    finding.status = Status::problem;
    finding.text += more_text;
    finding.remedy = std::move(remedy);
    return finding;
}

Finding skipped(Finding finding, const std::string& more_text) {
    finding.status = Status::skipped;
    finding.text += more_text;
    return finding;
}

}  // namespace

Finding judge_device(const std::string& radio, const calibration::RadioSetting& setting,
                     double wanted_rate_hz, const NodeReading& node, Radios kind) {
    Finding finding{
        .check = "device",
        .subject = radio,
        .text = fmt::format("{}{}, serial {}, {:.9g} MS/s, master clock {:.9g} MHz",
                            kind == Radios::real ? "" : "virtual ", setting.model, setting.serial,
                            setting.sample_rate_hz / 1e6, setting.master_clock_hz / 1e6),
        .figures = {{"sample_rate_hz", setting.sample_rate_hz},
                    {"master_clock_hz", setting.master_clock_hz}}};
    if (std::abs(setting.sample_rate_hz - wanted_rate_hz) > 1.0) {
        finding.text += fmt::format(" (its nearest rate to {:.9g})", wanted_rate_hz / 1e6);
    }
    if (node.faults.contains(reason::kHostLost)) {
        return with_problem(finding, "; its agent stopped answering",
                            "check the network, and what `securend agent` printed on its host");
    }
    if (node.faults.contains(reason::kRadioSilent)) {
        return with_problem(finding, "; it stopped answering",
                            "check its power supply and its USB or Ethernet cable");
    }
    if (node.faults.contains(reason::kLostPacket) ||
        node.faults.contains(reason::kUnconfirmedBurst)) {
        return with_problem(finding,
                            "; bursts were lost on the way to it, or not confirmed in time",
                            "give it a USB 3 or Ethernet port of its own, and check the MTU");
    }
    return finding;
}

Finding judge_lock(const std::string& radio, const calibration::RadioSetting& setting,
                   const NodeReading& node) {
    Finding finding{"lock", radio, Status::ok,
                    fmt::format("locked to its {} reference", setting.reference)};
    if (node.faults.contains(reason::kReferenceUnlocked)) {
        return with_problem(finding, ", but lost the lock during the checks",
                            "check the 10 MHz cable and its level, or the GPS antenna");
    }
    return finding;
}

Finding judge_rate(const std::string& radio, double sample_rate_hz, const StreamReading& stream,
                   double duration_s, Radios kind) {
    const double delivered_hz = static_cast<double>(stream.samples) / duration_s;
    Finding finding{"rate",
                    radio,
                    Status::ok,
                    fmt::format("{:.4g} MS/s for {:.2g} s", delivered_hz / 1e6, duration_s),
                    {},
                    {{"delivered_hz", delivered_hz},
                     {"gaps", static_cast<double>(stream.gaps)},
                     {"steps_back", static_cast<double>(stream.steps_back)}}};
    if (stream.steps_back > 0) {
        return with_problem(finding, ", and its time stepped back",
                            "check that no other program sets its time, and that its PPS is clean");
    }
    const double share = delivered_hz / sample_rate_hz;
    if (stream.gaps == 0 && share < kLeastShareDelivered && kind == Radios::rehearsed) {
        return skipped(finding, fmt::format(", no overflow; the virtual air runs at {:.2g} of real "
                                            "time, so this says nothing about the host",
                                            share));
    }
    if (stream.gaps > 0 || share < kLeastShareDelivered) {
        return with_problem(
            finding,
            stream.gaps > 0
                ? fmt::format(", with lost samples (overflows or steps of its time: {})",
                              stream.gaps)
                : fmt::format(", which is only {:.0f}% of its rate", 100 * share),
            "lower sample_rate; on USB add num_recv_frames=256 to its device and use a USB 3 port; "
            "on Ethernet raise net.core.rmem_max; set the CPU governor to performance");
    }
    finding.text += kind == Radios::lock_step
                        ? " of air time, no overflow; a virtual air waits for a slow host"
                        : ", no overflow";
    return finding;
}

Finding judge_clipping(const std::string& radio, const StreamReading& stream) {
    Finding finding{.check = "clipping", .subject = radio};
    if (!std::isfinite(stream.noise_power)) {
        return skipped(finding, "it delivered too few samples");
    }
    if (stream.peak == 0.0F) {
        return with_problem(finding, "every sample is zero",
                            "raise rx_gain_db, and check rx_antenna");
    }
    const double peak_dbfs = 20 * std::log10(stream.peak);
    const double noise_dbfs = 10 * std::log10(std::max(stream.noise_power, 1e-15F));
    finding.text = fmt::format("peak {:.1f} dBFS, noise {:.0f} dBFS", peak_dbfs, noise_dbfs);
    finding.figures = {{"peak_dbfs", peak_dbfs}, {"noise_dbfs", noise_dbfs}};
    if (peak_dbfs > kHighestPeak_dbfs) {
        return with_problem(
            finding, "; the receiver clips",
            fmt::format("lower rx_gain_db or tx_gain_db by at least {:.0f} dB, or add attenuation; "
                        "its own transmitter may be the loudest that it hears",
                        peak_dbfs - kWantedPeak_dbfs));
    }
    return finding;
}

Finding judge_signal(const std::string& verifier, const std::string& peer,
                     const LinkReading& link) {
    Finding finding{.check = "signal",
                    .subject = verifier + " to " + peer,
                    .figures = {{"exchanges", static_cast<double>(link.tried)},
                                {"measured", static_cast<double>(link.snr_db.size())}}};
    if (link.snr_db.empty() && link.lost == 0) {
        return skipped(finding, "radio faults spoiled every exchange");
    }
    if (link.snr_db.empty()) {
        return with_problem(
            finding,
            link.lost_after_answer > 0
                ? fmt::format("{} answers, but no exchange is completed", peer)
                : fmt::format("{} hears nothing from {}", peer, verifier),
            "check antennas or cables (out at TX/RX, in at RX2) and attenuators, then raise "
            "tx_gain_db or rx_gain_db in steps of 10 dB");
    }
    const double snr_db = finding.figures["snr_db"] = median(link.snr_db);
    finding.text = fmt::format("{} of {} exchanges measured, SNR {:.1f} dB", link.snr_db.size(),
                               link.tried, snr_db);
    const bool lossy =
        static_cast<double>(link.lost) > kLargestShareLost * static_cast<double>(link.tried);
    if (snr_db < kLeastSnr_db || (lossy && snr_db < kWantedSnr_db / 2)) {
        return with_problem(
            finding, "; the signal is weak",
            fmt::format("raise tx_gain_db, or take out attenuation, by about {:.0f} dB",
                        kWantedSnr_db - snr_db));
    }
    if (lossy) {
        return with_problem(finding, "; strong frames are being lost",
                            "look for interference, and try another center_freq");
    }
    return finding;
}

Finding judge_reply_delay(const std::vector<Trial>& trials, Radios kind) {
    const Trial& own = trials.front();
    Finding finding{.check = "reply-delay", .figures = {{"reply_delay_ms", own.reply_delay_ms}}};
    std::optional<double> safe_ms;
    for (const Trial& trial : trials) {
        if (trial.late == 0) {
            safe_ms = std::min(safe_ms.value_or(trial.reply_delay_ms), trial.reply_delay_ms);
            finding.figures["smallest_safe_ms"] = *safe_ms;
        }
    }
    if (own.late > 0) {
        return with_problem(
            finding,
            fmt::format("{} of {} bursts were late at Δ = {:.3g} ms", own.late, own.sent,
                        own.reply_delay_ms),
            safe_ms ? fmt::format(
                          "none was at {:.3g} ms; set reply_delay_ms = {:.3g}, or unload the host",
                          *safe_ms, std::min(2 * *safe_ms, 1000.0))
                    : "no longer Δ helped; lower sample_rate, or unload the host");
    }
    if (trials.size() == 1) {
        finding.text = fmt::format("no late burst at Δ = {:.3g} ms; no shorter one was tried",
                                   own.reply_delay_ms);
        finding.figures.erase("smallest_safe_ms");
        return finding;
    }
    finding.text = fmt::format("Δ is {:.3g} ms, and the smallest without a late burst {:.3g} ms",
                               own.reply_delay_ms, *safe_ms);
    if (kind == Radios::lock_step && trials.back().late == 0) {
        finding.text += "; that is only the frames' length, since a virtual air waits for the host";
    } else if (kind == Radios::rehearsed) {
        finding.text += "; real radios need more, for their link and if the air was slowed";
    } else if (2 * *safe_ms > own.reply_delay_ms) {
        finding.remedy = fmt::format("for a margin, set reply_delay_ms = {:.3g}", 2 * *safe_ms);
    }
    return finding;
}

Finding judge_loopback(const std::string& radio, const NodeReading& node,
                       const std::optional<protocol::RadioDelays>& delays) {
    Finding finding{.check = "loopback", .subject = radio};
    const bool expected = delays && delays->echo_s;
    if (node.echoes_ns.empty()) {
        finding.text = "it does not hear its own frames";
        return expected ? with_problem(finding, ", though it did when it was calibrated",
                                       "restore the wiring, or calibrate again")
                        : skipped(finding, ", so a change of its delay would go unnoticed");
    }
    const double echo_ns = finding.figures["echo_ns"] = median(node.echoes_ns);
    finding.text = fmt::format("its own frames come back after {:.2f} ns", echo_ns);
    if (!expected) {
        return skipped(finding, "; no calibration says what that should be");
    }
    const double change_ns = finding.figures["change_ns"] = echo_ns - 1e9 * *delays->echo_s;
    const double limit_ns = finding.figures["limit_ns"] = 1e9 * delays->echo_limit_s;
    finding.text +=
        fmt::format(", {:+.2f} ns from the calibration (limit {:.2f})", change_ns, limit_ns);
    if (std::abs(change_ns) > limit_ns) {
        return with_problem(finding, "; its delay has changed",
                            "let it warm up, check its cables, and run `securend calibrate` again; "
                            "if it changes at each start, use `securend run --calibrate`");
    }
    return finding;
}

Finding judge_clocks(const protocol::NodeSettings& one, const protocol::NodeSettings& other,
                     const LinkReading& at_one, const LinkReading& at_other, double limit_ns) {
    Finding finding{.check = "clocks", .subject = one.name + " and " + other.name};
    const std::string remedy =
        "feed both the same PPS through cables of equal length, and run `securend calibrate` "
        "again; cr-t and cr-tl do not depend on it";
    if (at_one.tof_ns.empty() || at_other.tof_ns.empty()) {
        return with_problem(finding, "challenges get through, but beacons do not come in time",
                            remedy);
    }
    // The flight is the same both ways, and an offset counts once with each sign.
    double offset_ns = (median(at_other.tof_ns) - median(at_one.tof_ns)) / 2;
    const bool calibrated = one.delays && other.delays;
    if (calibrated) {
        offset_ns -= 1e9 *
                     (one.delays->transmit_s + other.delays->receive_s - other.delays->transmit_s -
                      one.delays->receive_s) /
                     2;
        finding.figures["limit_ns"] = limit_ns;
    }
    finding.figures["offset_ns"] = offset_ns;
    finding.text =
        fmt::format("the clock of {} is {:.2f} ns {} that of {}", other.name, std::abs(offset_ns),
                    offset_ns < 0 ? "behind" : "ahead of", one.name);
    finding.text += calibrated ? fmt::format(" (limit {:.2f})", limit_ns)
                               : ", uncalibrated, so with the radios' own delays in it";
    if (std::abs(offset_ns) > (calibrated ? limit_ns : kLargestUncalibratedOffset_ns)) {
        return with_problem(finding, "", remedy);
    }
    return calibrated ? finding : skipped(finding, "");
}

}  // namespace securend::doctor
