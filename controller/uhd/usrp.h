// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/radio_error.h"
#include "controller/testbed/site.h"

#include <chrono>
#include <memory>

namespace gr {
class basic_block;
class top_block;
}  // namespace gr

namespace securend::controller {

/// One USRP, real or virtual, behind stock gr-uhd. Calls throw RadioError if the device has gone.
class Usrp {
public:
    /// Opens the device and sets it up. Throws RadioError, also for what the device cannot do.
    Usrp(const site::Open& common, const site::RadioRequest& radio, const std::string& device_args);
    ~Usrp();

    const std::string& name() const { return name_; }
    const calibration::RadioSetting& setting() const { return setting_; }

    /// Has `connect_source` feed a listener too.
    void add_listener(std::shared_ptr<SampleListener> listener);

    /// Waits until the listener, if there is one, has had that many samples.
    bool await_listener(std::uint64_t samples, std::chrono::seconds patience) const;

    /// Feeds a block with what is received between start_stream and stop_stream.
    void connect_source(gr::top_block& graph,
                        const std::shared_ptr<gr::basic_block>& receiver) const;

    /// Feeds a block's port with the sink's transmit reports.
    void connect_reports(gr::top_block& graph, const std::shared_ptr<gr::basic_block>& reader,
                         const std::string& port);

    std::shared_ptr<gr::basic_block> source() const;
    /// It takes timed bursts with the length tag "packet_len".
    std::shared_ptr<gr::basic_block> sink() const;

    /// Retunes to a hop, and returns before the synthesisers have locked. It throws
    /// std::invalid_argument for a carrier outside the span with which the radio was opened.
    void tune(double center_freq_hz);
    bool is_tuned() const;

    void start_stream();
    /// Returns once the samples that were under way have come.
    void stop_stream();

    /// Opens the radio again if it was unplugged and has returned. Call it often.
    void look_for_return(double elapsed_s);
    bool is_lost() const;
    /// Whether it has been taken back, and needs its clock set and its stream started.
    bool is_back() const;

    /// This is always true for a free clock, which has nothing to lock to.
    bool reference_locked() const;
    bool is_on_gps() const { return reference_ == air::ClockKind::gpsdo; }
    bool gps_locked() const;
    std::int64_t gps_time_s() const;

    /// The GPSDO's latest GGA sentence. A real device may take a second over it.
    std::optional<std::string> gps_sentence() const;

    Timestamp time_now() const;
    Timestamp time_last_pps() const;
    void set_time_next_pps(const Timestamp& time);
    void set_time_now(const Timestamp& time);

private:
    struct Blocks;

    std::string name_;
    /// This is true if the radio is on a virtual air that waits for it.
    bool is_paced_;
    air::ClockKind reference_;
    calibration::RadioSetting setting_;
    double next_look_s_ = 0.0;
    double hop_span_hz_;
    std::unique_ptr<Blocks> blocks_;
};

}  // namespace securend::controller
