// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/device_time.h"

#include <complex>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

/// This header is all that the UHD module knows of an air. Arguments and results are plain data.
namespace securend::air {

enum class Direction { rx, tx };

enum class Setting { master_clock, rx_rate, tx_rate, rx_frequency, tx_frequency, rx_gain, tx_gain };

enum class Source { clock, time };

struct RadioInfo {
    std::string name;
    std::string model;
    std::string serial;
    std::vector<std::string> clock_sources;
    std::vector<std::string> time_sources;
    bool has_gpsdo = false;
    std::size_t rx_packet_samples = 0;
    /// For an air that other processes can join, this says which air it is and who keeps its time.
    std::string whereabouts;
};

struct ClockStatus {
    DeviceTime now;
    DeviceTime last_pps;
    bool ref_locked = false;
    bool rx_lo_locked = true;
    bool tx_lo_locked = true;
};

/// This is a GPS receiver's latest report.
struct GpsReading {
    std::int64_t time_s = 0;
    /// Without a fix, what follows means nothing.
    bool has_fix = false;
    double latitude_deg = 0.0;
    double longitude_deg = 0.0;
    /// The height is above the WGS 84 ellipsoid.
    double height_m = 0.0;
    double hdop = 0.0;
    double east_m_s = 0.0;
    double north_m_s = 0.0;
};

struct StreamCommand {
    enum class Mode { start, stop, count_and_done, count_and_more };
    Mode mode = Mode::start;
    std::int64_t samples = 0;
    std::optional<DeviceTime> time;
};

struct Received {
    /// After `unplugged` the port is of no more use, and the radio must be opened anew.
    enum class Status { ok, timeout, overflow, late_command, broken_chain, unplugged };
    Status status = Status::timeout;
    std::size_t samples = 0;
    DeviceTime time;
    bool starts_burst = false;
    bool ends_burst = false;
};

struct Report {
    /// A host in lock-step gets a heartbeat in place of a time-out. See PacedAir::release.
    enum class Kind { burst_ack, underflow, time_error, heartbeat };
    Kind kind = Kind::burst_ack;
    DeviceTime time;
};

/// This is thrown when the radio does not answer.
struct RadioGone : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A port is one radio as its host sees it. Any thread may call it, and bad values throw
/// std::invalid_argument. Once an air in another process is out of reach, calls throw RadioGone.
/// But gr-uhd hangs or aborts if starting or stopping throws, so the streams only fall silent, and
/// `info` and `get` remember.
class RadioPort {
public:
    virtual ~RadioPort() = default;

    virtual RadioInfo info() = 0;

    /// Frequency and gain wait for `time`, on the models that have timed commands for them.
    virtual void set(Setting setting, double value, std::optional<DeviceTime> time) = 0;
    virtual double get(Setting setting) = 0;

    virtual void select(Source source, const std::string& name) = 0;
    virtual std::string selected(Source source) = 0;

    /// The next three throw RadioGone while the radio has vanished.
    virtual ClockStatus clock_status() = 0;
    virtual void set_time(DeviceTime time, bool at_next_pps) = 0;
    /// `fresh` waits for the next second to begin, unless the host is in lock-step.
    virtual GpsReading gps(bool fresh) = 0;

    virtual void open_stream(Direction direction) = 0;
    virtual void close_stream(Direction direction) = 0;

    virtual void command(const StreamCommand& command) = 0;
    /// Gives consecutive samples, or else one error.
    virtual Received receive(std::span<std::complex<float>> samples, double timeout_s) = 0;

    /// Returns how many samples were taken. The burst ends only if all were.
    virtual std::size_t send(std::span<const std::complex<float>> samples,
                             std::optional<DeviceTime> time, bool ends_burst, double timeout_s) = 0;
    virtual std::optional<Report> next_report(double timeout_s) = 0;
};

/// These are UHD's device arguments, by key.
using Arguments = std::map<std::string, std::string>;

/// Gives the addresses of the radios that `hint` could mean. One radio always has the same address.
std::vector<Arguments> find_radios(const Arguments& hint);

/// Throws std::invalid_argument if the arguments name no radio that can be opened.
std::shared_ptr<RadioPort> open_radio(const Arguments& arguments);

/// Gives true to the first caller only, so that two copies of the module register one device type.
bool claim_device_type();

}  // namespace securend::air
