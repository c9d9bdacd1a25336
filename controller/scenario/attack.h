// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace securend::scenario {

enum class Tactic { delay, drop, decode, replay, guess, filter, early_detect, per_hop };

/// What a tactic does to a frame's waveform. Any change can make the frame seem to come early.
enum class Reshaping { none, filters, reads_chips };

/// What the rest of the project knows of a tactic. controller/adversary carries it out.
struct TacticFacts {
    /// This is the tactic's name in a scenario.
    std::string_view name;
    /// This completes a sentence that begins with the relay's name.
    std::string_view deed;
    /// This is false if the relay never sends on the frame that it has just heard.
    bool forwards = true;
    Reshaping reshaping = Reshaping::none;
};

/// The rows are in the order of Tactic.
inline constexpr std::array kTactics{
    TacticFacts{"delay", "holds frames"},
    TacticFacts{"drop", "drops frames", false},
    TacticFacts{"decode", "decodes frames"},
    TacticFacts{"replay", "replays frames", false},
    TacticFacts{"guess", "reads chips", true, Reshaping::reads_chips},
    TacticFacts{"filter", "filters the signal", true, Reshaping::filters},
    TacticFacts{"early-detect", "reads chips", true, Reshaping::reads_chips},
    TacticFacts{"per-hop", "treats each hop apart"}};

/// What the tactic `per_hop` does to the frames on one carrier. Other hops are forwarded as they
/// are.
struct HopMove {
    /// Hops count from 0, from the lowest carrier up.
    std::size_t index = 0;
    double hold_ns = 0.0;
    double gain_db = 0.0;
    double phase_deg = 0.0;
    bool drop = false;
};

/// What a relay that tells frames apart does with them.
struct Attack {
    Tactic tactic = Tactic::delay;
    /// The relay picks frames of these types, or all if there is none. It forwards the others as
    /// they are.
    std::vector<std::string> frames;
    double hold_ns = 0.0;
    double advance_ns = 0.0;
    /// The relay sees this much of a chip's pulse before it commits to a guess.
    double look_ns = 0.0;
    /// The relay hears frames with this SNR.
    double snr_db = 40.0;
    /// The level of its guesses, over that of the frame that it forwards. For `filter` and
    /// `early_detect`, the most power that it may send, over that of a relay that only forwards.
    double boost_db = 0.0;
    /// The width of the band over which it imitates an honest frame, as a share of the pulse's.
    std::optional<double> fit_band;
    /// The signed amplitude of a second path that it imitates, `hold_ns` after a forwarded copy.
    double copy_gain = 0.0;
    /// While this is false, the relay forwards every frame as it is.
    bool enabled = true;
    std::vector<HopMove> hops{};

    const TacticFacts& facts() const { return kTactics.at(static_cast<std::size_t>(tactic)); }
    Reshaping reshaping() const { return enabled ? facts().reshaping : Reshaping::none; }
    bool reshapes() const { return reshaping() != Reshaping::none; }
};

}  // namespace securend::scenario
