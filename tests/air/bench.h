// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/paced_air.h"
#include "tests/air/probe.h"

#include <uhd/usrp/multi_usrp.hpp>

#include <atomic>
#include <mutex>
#include <thread>
#include <utility>

namespace securend::air::test {

inline DeviceTime plain(const uhd::time_spec_t& time) {
    return {time.get_full_secs(), time.get_frac_secs()};
}

/// What came from a radio in one stretch of time.
struct Log {
    /// Consecutive samples, after whatever error came before them.
    struct Run {
        uhd::time_spec_t start;
        Samples samples;

        uhd::time_spec_t end() const {
            return start + static_cast<double>(samples.size()) / kRate_hz;
        }
    };
    std::vector<Run> runs;
    std::vector<uhd::rx_metadata_t::error_code_t> errors;
    std::vector<uhd::async_metadata_t> reports;

    /// Equal for logs that are equal bit for bit.
    std::string digest() const {
        std::string bytes;
        const auto add_time = [&](const uhd::time_spec_t& time) {
            bytes += std::to_string(time.to_ticks(1e12));
        };
        for (const Run& run : runs) {
            add_time(run.start);
            bytes.append(reinterpret_cast<const char*>(run.samples.data()),
                         std::span(run.samples).size_bytes());
        }
        for (const uhd::async_metadata_t& report : reports) {
            add_time(report.time_spec);
        }
        return std::to_string(bytes.size()) + "-" + std::to_string(std::hash<std::string>()(bytes));
    }
};

/// A host that uses UHD directly, and takes all that its radio gives.
class Host {
public:
    explicit Host(const std::string& args) : usrp(uhd::usrp::multi_usrp::make(args)) {
        usrp->set_rx_rate(kRate_hz);
        usrp->set_tx_rate(kRate_hz);
        rx = usrp->get_rx_stream(uhd::stream_args_t("fc32"));
        tx = usrp->get_tx_stream(uhd::stream_args_t("fc32"));
        reader_ = std::jthread([this](const std::stop_token& stop) { read_samples(stop); });
        listener_ = std::jthread([this](const std::stop_token& stop) { read_reports(stop); });
    }

    void send(const Samples& samples, const uhd::time_spec_t& time, bool ends_burst = true) const {
        uhd::tx_metadata_t metadata;
        metadata.start_of_burst = metadata.has_time_spec = true;
        metadata.end_of_burst = ends_burst;
        metadata.time_spec = time;
        tx->send(samples.data(), samples.size(), metadata);
    }

    void listen() const { rx->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS); }

    /// The log since the last call, once it has caught up with the air.
    Log take(const Traffic& traffic) {
        while (samples_ < traffic.samples_delivered || reports_ < traffic.reports_delivered) {
            std::this_thread::yield();
        }
        const std::lock_guard lock(mutex_);
        return std::exchange(log_, {});
    }

    uhd::usrp::multi_usrp::sptr usrp;
    uhd::rx_streamer::sptr rx;
    uhd::tx_streamer::sptr tx;

private:
    void read_samples(const std::stop_token& stop) {
        Samples buffer(3'001);
        while (!stop.stop_requested()) {
            uhd::rx_metadata_t metadata;
            const std::size_t count = rx->recv(buffer.data(), buffer.size(), metadata, 0.01, true);
            const std::lock_guard lock(mutex_);
            if (count > 0) {
                if (log_.runs.empty() ||
                    std::abs((metadata.time_spec - log_.runs.back().end()).get_real_secs()) >
                        1e-12) {
                    log_.runs.push_back({metadata.time_spec, {}});
                }
                Samples& samples = log_.runs.back().samples;
                samples.insert(samples.end(), buffer.data(), buffer.data() + count);
                samples_ += count;
            } else if (metadata.error_code != uhd::rx_metadata_t::ERROR_CODE_TIMEOUT) {
                log_.errors.push_back(metadata.error_code);
            }
        }
    }

    void read_reports(const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            uhd::async_metadata_t report{};
            if (tx->recv_async_msg(report, 0.01) &&
                report.event_code != uhd::async_metadata_t::EVENT_CODE_USER_PAYLOAD) {
                const std::lock_guard lock(mutex_);
                log_.reports.push_back(report);
                ++reports_;
            }
        }
    }

    std::mutex mutex_;
    Log log_;
    std::atomic<std::uint64_t> samples_ = 0;
    std::atomic<std::uint64_t> reports_ = 0;
    std::jthread reader_;
    std::jthread listener_;
};

/// Alice and Bob on a paced air.
struct Bench {
    explicit Bench(const AirSpec& spec)
        : air(PacedAir::create(spec)),
          alice(air->device_args("alice")),
          bob(air->device_args("bob")) {}
    ~Bench() { air->release(); }

    void synchronise(std::int64_t time_s = 1'800'000'000) {
        for (Host* host : {&alice, &bob}) {
            host->usrp->set_sync_source("external", "external");
            host->usrp->set_time_next_pps({time_s, 0.0});
        }
        air->advance(1.0);
    }

    /// Returns what Bob received, and Alice's reports.
    Log run(double duration_s) {
        air->advance(duration_s);
        Log log = bob.take(air->traffic("bob"));
        log.reports = alice.take(air->traffic("alice")).reports;
        return log;
    }

    /// Has Alice send a probe 0.1 ms from now, and returns its time.
    uhd::time_spec_t send_probe() const {
        const uhd::time_spec_t time = alice.usrp->get_time_now() + 100e-6;
        alice.send(probe(), time);
        return time;
    }

    double delay_ns() {
        const uhd::time_spec_t sent = send_probe();
        const Log log = run(1e-3);
        return log.runs.empty() ? NAN
                                : probe_delay_ns(plain(sent), plain(log.runs.back().start),
                                                 log.runs.back().samples);
    }

    std::unique_ptr<PacedAir> air;
    Host alice;
    Host bob;
};

}  // namespace securend::air::test
