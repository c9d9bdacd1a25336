// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/hier_block2.h>
#include <gnuradio/securend/api.h>
#include <gnuradio/securend/defaults.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace gr::securend {

/// What `securend calibrate` measured for one radio, under the names that its file uses.
struct calibration {
    double tx_delay_ns = 0.0;
    double rx_delay_ns = 0.0;
    /// Every timed frame must leak back after this long, which ties the figures to their radio.
    /// Leave it out only if the file does.
    std::optional<double> echo_ns = 0.0;
    double tolerance_m = 0.0;
};

struct node_settings {
    std::string name;
    double sample_rate = 0.0;
    /// The radio's master clock rate. A connected USRP's own takes its place.
    double tick_rate = 0.0;
    std::string protocol = "cr-tl";
    /// Whom to verify, one in each round. Without any, the node only answers or sends beacons.
    std::vector<std::string> peers{};
    /// The protocols that sign locations need this position.
    std::optional<std::array<double, 3>> position_m{};
    /// Without this or a `calibration_file`, the node measures ranges and accepts nothing.
    std::optional<gr::securend::calibration> calibration{};

    /// These files come from `securend keygen`. Without them, the nodes of one process get
    /// throw-away keys and trust each other.
    std::string key_file{};
    std::string trusted_keys{};
    /// Any text that all nodes share, and that is new whenever their clocks are set. Beacons under
    /// stored keys need one, or those of an earlier run could be replayed.
    std::string run_id{};

    /// The length of a round, on the radio's clock.
    double interval_s = 1.0;
    double range_m = 100.0;
    double reply_delay_ms = 10.0;
    double velocity_factor = 1.0;
    std::size_t ranging_chips = kDefaultRangingChips;

    /// A file from `securend calibrate`, in place of `calibration`. The node finds its radio there
    /// by the serial number of its USRP source, and accepts nothing while the radio's settings
    /// differ.
    std::string calibration_file{};
    /// Takes the place of the file's tolerance, as a room may need.
    std::optional<double> tolerance_m{};
    /// Rejects frames that do not have the file's shape. All nodes need the same value.
    bool check_shape = false;
    /// The node verifies all its peers in each round, which is then a group round. Every node must
    /// set this, list all the others as its peers, and hear them. Beacon protocols ignore it.
    bool group = false;
};

/// A whole node between a USRP source and a USRP sink: it receives, answers, sends and decides.
///
/// The stream output is bursts with the length tag `packet_len`. Connect the sink's `async_msgs`
/// to the input of that name, and the output `command` to the source: without them the radio
/// vouches for nothing, and nothing is accepted. `decisions` gives a PDU for each round.
class SECUREND_API node : virtual public gr::hier_block2 {
public:
    using sptr = std::shared_ptr<node>;

    /// Throws std::invalid_argument, naming the setting or the file that is wrong.
    static sptr make(const node_settings& settings);

    /// Passes on a reading of the radio's `ref_locked` sensor. Beacons count only while readings
    /// keep coming, so they need some 50 a second.
    virtual void set_reference_locked(bool locked) = 0;
};

}  // namespace gr::securend
