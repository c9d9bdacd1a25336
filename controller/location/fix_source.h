// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/location/fix.h"

#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace securend::controller {

/// A satellite receiver. One thread at a time asks it.
class FixSource {
public:
    virtual ~FixSource() = default;

    /// Never waits. The result is empty while the receiver is out of reach or has no fix in three
    /// dimensions. A source with a thread of its own ages its fixes by the host's clock, and any
    /// other by `elapsed_s`.
    virtual std::optional<Fix> latest(double elapsed_s) = 0;
};

inline constexpr const char* kDefaultGpsdAddress = "localhost:2947";

/// Watches the gpsd at "HOST:PORT" or "[IPV6]:PORT" from a thread of its own, and connects again
/// whenever it is lost. Throws InputError if the address has another form.
std::unique_ptr<FixSource> gpsd_fixes(const std::string& address);

/// What is wrong with the form of an address, if anything. It looks nothing up.
std::optional<std::string> fault_in_gpsd_address(const std::string& address);

/// `read_gga` gives the receiver's latest GGA sentence. Nothing, or an exception, means no fix.
/// If it `may_block`, a thread calls it until the source is destroyed. Otherwise `latest` calls it,
/// which keeps a virtual run repeatable.
std::unique_ptr<FixSource> nmea_fixes(std::function<std::optional<std::string>()> read_gga,
                                      bool may_block);

}  // namespace securend::controller
