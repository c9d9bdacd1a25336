// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/paper/setting_draw.h"

#include "controller/scenario/checks.h"
#include "tests/paper/trial.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::testing {
namespace {

using scenario::Scenario;

/// Two radios, which are calibrated once and serve many settings.
struct Bench {
    const char* model;
    air::ClockKind clock;
    double sample_rate_hz;
    double snr_db;
    double velocity_factor;
    bool realistic;
};

constexpr std::array kBenches{Bench{"x310", air::ClockKind::shared, 25e6, 20, 1.0, true},
                              Bench{"x310", air::ClockKind::free, 10e6, 10, 1.0, true},
                              Bench{"b210", air::ClockKind::shared, 20e6, 30, 1.0, true},
                              Bench{"x310", air::ClockKind::shared, 100e6, 20, 1.0, false},
                              Bench{"n210", air::ClockKind::shared, 25e6, 10, 0.66, false},
                              Bench{"n210", air::ClockKind::shared, 25e6, 30, 1.0, false}};

double fraction_of(std::uint64_t bits) {
    return std::ldexp(static_cast<double>(bits >> 11U), -53);
}

Scenario bench_scenario(std::size_t index, bool with_carol) {
    const Bench& bench = kBenches.at(index);
    Scenario scenario;
    // A short field makes a trial cheap, and no radio has a fault that an echo would show.
    scenario.radio.sample_rate_hz = bench.sample_rate_hz;
    scenario.radio.waveform.ranging_chips = 256;
    scenario.radio.check_echo = false;
    scenario.protocol = {
        .reply_delay_ms = 2.0, .rounds = 1, .velocity_factor = bench.velocity_factor};
    scenario.air = {.seed = static_cast<std::int64_t>(index), .snr_db = bench.snr_db};
    for (const char* name : {"alice", "bob", "carol"}) {
        scenario::VirtualRadio radio{.model = bench.model, .clock = bench.clock};
        radio.imperfections.realistic = bench.realistic;
        scenario.nodes.push_back({name,
                                  {10.0 * static_cast<double>(scenario.nodes.size()), 0.0, 1.0},
                                  {.args = "type=virtual", .simulated = radio}});
    }
    scenario.nodes.resize(with_carol ? 3 : 2);
    return scenario;
}

void draw_protocol(Genes& genes, Scenario& scenario) {
    constexpr std::array kKinds{"cr-tl", "cr-t", "cr-tl", "b-tl", "b-t", "b-tl"};
    const bool synchronised = scenario.clocks_synchronised();
    scenario.protocol.kind = kKinds.at(genes.below("protocol", synchronised ? 6 : 3));
    scenario.protocol.double_sided = !synchronised || genes.chance("double sided", 0.6);
    scenario.protocol.range_m = genes.log_between("range", 5, 300);
    if (genes.chance("has tolerance", 0.6)) {
        scenario.protocol.tolerance_m = genes.log_between("tolerance", 0.1, 5);
    }
    scenario.air.adversary_velocity_factor =
        genes.chance("slow adversary", 0.5) ? scenario.protocol.velocity_factor : 1.0;
    scenario.radio.check_shape = genes.chance("checks the shape", 0.3);
    if (genes.chance("other snr", 0.5)) {
        scenario.air.snr_db = genes.between("snr", 0, 40);
    }
}

/// The opener and the length of a slot move the outer frames' weights from 0 to ½.
void draw_group(Genes& genes, DrawnSetting& setting) {
    scenario::ProtocolSection& rules = setting.scenario.protocol;
    rules.kind = rules.kind.ends_with("tl") ? "cr-tl" : "cr-t";
    rules.double_sided = true;
    rules.group = true;
    rules.slot_ms = genes.log_between("slot", 2, 60);
    setting.round = 1 + genes.below("opener", 3);
}

void draw_nodes(Genes& genes, Scenario& scenario) {
    const double reach_m = genes.log_between("reach", 0.02, scenario.protocol.range_m);
    for (scenario::Node& node : scenario.nodes) {
        const std::string& name = node.name;
        node.position_m = genes.near(name + " place", {}, reach_m);
        node.device.simulated->clock_ppm = genes.between(name + " ppm", -20, 20);
        if (genes.chance(name + " errs", 0.15)) {
            node.errors = {.location_m = genes.near(name + " error", {}, 1.0),
                           .location_age_s = genes.between(name + " age", 0, 1),
                           .clock_ns = genes.between(name + " clock", -3, 3)};
        }
        if (genes.chance(name + " states an error", 0.1)) {
            node.position_error_m = genes.between(name + " stated error", 0, 2);
        }
        if (genes.chance(name + " moves", 0.08)) {
            node.device.simulated->velocity_m_s = genes.near(name + " velocity", {}, 10.0);
        }
    }
}

/// The weights with which evenly spaced copies extrapolate a signal, by Lagrange's formula, to
/// `advance` spacings before the first of them.
std::vector<double> predictor_weights(std::size_t copies, double advance) {
    std::vector<double> weights(copies, 1.0);
    for (std::size_t own = 0; own < copies; ++own) {
        for (std::size_t other = 0; other < copies; ++other) {
            const auto place = static_cast<double>(other);
            weights[own] *=
                other == own ? 1.0 : (advance + place) / (place - static_cast<double>(own));
        }
    }
    return weights;
}

/// Most are rooms with an exponential tail, and some are the worst filter that a few taps make.
std::string draw_taps(Genes& genes, double sample_ns) {
    const std::size_t count = 2 + genes.below("taps", 7);
    const double spacing_ns = sample_ns * genes.log_between("tap spacing", 0.05, 1.5);
    const bool predicts = genes.chance("taps predict", 0.3);
    const std::vector<double> weights =
        predictor_weights(count, genes.log_between("tap advance", 0.2, 5));
    std::string text = "delay_ns,re,im\n";
    for (std::size_t tap = 0; tap < count; ++tap) {
        const std::string name = fmt::format("tap {} ", tap);
        const auto place = static_cast<double>(tap);
        const std::complex<double> gain =
            predicts ? weights[tap]
                     : std::polar(genes.between(name + "level", 0.05, 1) * std::exp(-place / 3),
                                  genes.between(name + "phase", 0, 2 * std::numbers::pi));
        text += fmt::format("{},{},{}\n", place * spacing_ns, gain.real(), gain.imag());
    }
    return text;
}

void draw_links(Genes& genes, const ScratchFolder& folder, DrawnSetting& setting) {
    Scenario& scenario = setting.scenario;
    scenario::Link link{.from = "alice", .to = "bob", .both_ways = false, .up = false};
    link.nlos_m = genes.chance("has detour", 0.1) ? genes.log_between("detour", 0.1, 30) : 0.0;
    if (genes.chance("has taps", 0.2)) {
        link.taps_file =
            folder.write("taps.csv", draw_taps(genes, 1e9 / scenario.radio.sample_rate_hz));
    }
    scenario.air.links = {link, link};
    std::swap(scenario.air.links[1].from, scenario.air.links[1].to);
    if (scenario.policy().method() != protocol::Method::one_way &&
        genes.chance("link changes", 0.4)) {
        constexpr std::array<std::array<bool, 4>, 4> kPatterns{{{true, false, false},
                                                                {true, false, false},
                                                                {false, true, false},
                                                                {true, true, false}}};
        setting.change = {kPatterns.at(genes.below("link pattern", kPatterns.size())),
                          genes.chance("relays pause", 0.6)};
        if (scenario.protocol.group) {
            // One of the two middle frames is always down, or an accept would be true.
            const std::size_t middle = 1 + genes.below("middle frame", 2);
            for (std::size_t frame = 0; frame < 4; ++frame) {
                setting.change->is_down.at(frame) =
                    frame == middle || genes.chance(fmt::format("frame {} is down", frame), 0.25);
            }
        }
    } else if (genes.chance("one way is up", 0.4)) {
        scenario.air.links.at(genes.below("way that is up", 2)).up = true;
    }
}

scenario::Attack draw_attack(Genes& genes, const std::string& name, double sample_ns,
                             bool in_groups) {
    using enum scenario::Tactic;
    if (genes.chance(name + "treats frames whole", 0.25)) {
        constexpr std::array kTactics{delay, delay, drop, decode, replay};
        constexpr std::array kFrames{"beacon", "challenge", "response", "final", "authenticator"};
        constexpr std::array kGroupFrames{"first-pass", "first-pass", "second-pass", "second-pass",
                                          "report"};
        return {.tactic = kTactics.at(genes.below(name + "tactic", kTactics.size())),
                .frames = {(in_groups ? kGroupFrames : kFrames)
                               .at(genes.below(name + "frame", kFrames.size()))},
                .hold_ns = genes.log_between(name + "hold", 1, 1e5)};
    }
    constexpr std::array kTactics{guess, filter, early_detect};
    scenario::Attack attack{
        .tactic = kTactics.at(genes.below(name + "way to reshape", kTactics.size())),
        .advance_ns = std::min(1000.0, sample_ns * genes.log_between(name + "advance", 0.5, 16)),
        .look_ns = sample_ns * genes.between(name + "look", 0, 1.5),
        .snr_db = std::min(60.0, genes.between(name + "snr", 20, 90)),
        .boost_db = std::min(20.0, genes.between(name + "boost", 0, 30))};
    if (attack.tactic != guess) {
        attack.fit_band = genes.between(name + "band", 0.5, 1.6);
        attack.copy_gain =
            genes.chance(name + "adds a path", 0.5) ? genes.between(name + "path", -1, 1) : 0.0;
        attack.hold_ns = sample_ns * genes.between(name + "lag of the path", 0, 3);
    }
    // A radio's filters ring before a pulse, so there is something to read before it begins.
    if (attack.tactic == early_detect) {
        attack.look_ns -= sample_ns * genes.between(name + "look ahead", 0, 1) *
                          std::min(12.0, attack.advance_ns / sample_ns);
    }
    return attack;
}

/// Most stand at the nodes, which is the worst for the protocol. Delays count from the fastest.
scenario::Relay draw_relay(Genes& genes, const Scenario& scenario) {
    const double sample_ns = 1e9 / scenario.radio.sample_rate_hz;
    scenario::Relay relay{.name = fmt::format("relay{}", scenario.relays.size())};
    const std::string name = relay.name + " ";
    if (!scenario.relays.empty()) {
        // The carrier turns once in 0.4 ns, so this draws the copy's phase too.
        relay.delay_ns = sample_ns * genes.log_between(name + "lag", 0.01, 600);
    }
    relay.gain_db =
        genes.chance(name + "has gain", 0.6) ? genes.between(name + "gain", -15, 20) : 0;
    if (genes.chance(name + "shifts", 0.1)) {
        relay.carrier_shift_hz = genes.between(name + "shift", -1e5, 1e5);
    }
    const double reach_m = genes.chance(name + "at the nodes", 0.85)
                               ? 1e-3
                               : genes.log_between(name + "reach", 0.1, 30);
    for (const scenario::Node& node : std::span(scenario.nodes).first(2)) {
        relay.ends.push_back({genes.near(name + node.name, node.position_m, reach_m), {node.name}});
    }
    // A relay that leaves the direction alone which is up gives each frame only one way to arrive.
    const bool one_is_up = std::ranges::any_of(scenario.air.links, &scenario::Link::up);
    relay.one_way = genes.chance(name + "one way", one_is_up ? 0.6 : 0.02);
    if (scenario.air.links[0].up) {
        std::swap(relay.ends[0], relay.ends[1]);
    }
    if (genes.chance(name + "attacks", scenario.relays.empty() ? 0.25 : 0.03)) {
        relay.attack = draw_attack(genes, name, sample_ns, scenario.protocol.group);
    }
    return relay;
}

/// Copies of random gain and phase hardly ever predict a signal, so these are made to.
void form_predictor(Genes& genes, Scenario& scenario) {
    const double turn_ns = 1e9 / scenario.center_freq_hz();
    const double spacing_ns =
        1e9 / scenario.radio.sample_rate_hz * genes.log_between("predictor spacing", 0.1, 2);
    const std::vector<double> weights =
        predictor_weights(scenario.relays.size(), genes.log_between("predictor advance", 0.2, 5));
    double sum = 0.0;
    for (const double weight : weights) {
        sum += std::abs(weight);
    }
    // Any louder, and the copies would exceed what the allowance assumes.
    const double level_db = std::min(0.0, 59.9 - *scenario.air.snr_db - 20 * std::log10(sum));
    const scenario::Relay first = scenario.relays.front();
    for (std::size_t i = 0; i < weights.size(); ++i) {
        const double turns = std::round(static_cast<double>(i) * spacing_ns / turn_ns);
        scenario.relays[i] = {.name = scenario.relays[i].name,
                              .delay_ns = turn_ns * (turns + (weights[i] < 0 ? 0.5 : 0.0)),
                              .one_way = first.one_way,
                              .gain_db = level_db + 20 * std::log10(std::abs(weights[i])),
                              .ends = first.ends};
    }
}

void draw_relays(Genes& genes, Scenario& scenario) {
    const std::size_t count =
        genes.chance("one relay", 0.6) ? 1 : 2 + genes.below("more relays", 7);
    while (scenario.relays.size() < count) {
        scenario.relays.push_back(draw_relay(genes, scenario));
    }
    if (count > 1 && genes.chance("relays predict", 0.4)) {
        form_predictor(genes, scenario);
    } else if (count > 1 && !scenario.has_attacks() && genes.chance("relays chain", 0.1)) {
        scenario.relays[0].ends[1].reaches = {scenario.relays[1].end_name(0)};
    }
}

/// Whether the direct signal meets a relay's copy, or multipath, only because the link changes.
bool needs_changing_links(const DrawnSetting& setting) {
    return setting.change &&
           (!setting.change->relays_pause || setting.scenario.air.links[0].taps_file);
}

/// Makes the fastest relay only just slower than what is stated, or now and then faster.
void move_to_the_edge(Genes& genes, DrawnSetting& setting) {
    const controller::Evidence evidence{&**setting.calibration};
    const controller::Guarantee stated = guarantee_of(setting.scenario, evidence);
    std::optional<protocol::BlindSpot> spot = stated.blind_spot();
    const double share = genes.chance("outside the blind spot", 0.93)
                             ? 1.0 + genes.log_between("margin", 1e-5, 0.1)
                             : genes.between("share of the blind spot", 0, 1);
    const std::vector<scenario::Relay> relays = setting.scenario.relays;
    for (const auto& edge : {spot, stated.reshaping}) {
        for (std::size_t i = 0; edge && i < relays.size(); ++i) {
            setting.scenario.relays[i].delay_ns =
                relays[i].delay_ns + 1e9 * share * edge->any_frame_s;
        }
        setting.guarantee = guarantee_of(setting.scenario, evidence);
        if (setting.is_guaranteed() || share < 1.0) {
            break;
        }
    }
}

}  // namespace

double Genes::between(const std::string& name, double low, double high) {
    const auto [place, is_new] = values_.try_emplace(name);
    if (is_new) {
        // This is SplitMix64's mixing, applied to the seed and to each letter in turn.
        std::uint64_t bits = seed_;
        for (const char letter : name + '\n') {
            bits += 0x9E3779B97F4A7C15U + static_cast<std::uint8_t>(letter);
            bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
            bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
            bits ^= bits >> 31U;
        }
        place->second = fraction_of(bits);
    }
    return low + (high - low) * place->second;
}

double Genes::log_between(const std::string& name, double low, double high) {
    return std::exp(between(name, std::log(low), std::log(high)));
}

bool Genes::chance(const std::string& name, double probability) {
    return between(name, 0, 1) < probability;
}

std::size_t Genes::below(const std::string& name, std::size_t count) {
    return static_cast<std::size_t>(between(name, 0, static_cast<double>(count)));
}

scenario::Position Genes::near(const std::string& name, scenario::Position centre_m,
                               double reach_m) {
    for (std::size_t axis = 0; axis < centre_m.size(); ++axis) {
        centre_m[axis] += between(name + "xyz"[axis], -reach_m, reach_m);
    }
    return centre_m;
}

Genes Genes::mutated(std::mt19937_64& random) const {
    Genes child = *this;
    for (std::uint64_t left = 1 + random() % 4; left > 0; --left) {
        const auto index = static_cast<std::ptrdiff_t>(random() % child.values_.size());
        double& value = std::next(child.values_.begin(), index)->second;
        const double reach = std::pow(1e-3, fraction_of(random()) * fraction_of(random()));
        value = std::clamp(value + reach * (2 * fraction_of(random()) - 1), 0.0, 1.0 - 1e-9);
    }
    return child;
}

bool DrawnSetting::is_guaranteed() const {
    return needs_changing_links(*this) ? guarantee.nd1_if_links_change : guarantee.nd1;
}

DrawnSetting SettingDrawer::draw(Genes& genes) {
    const std::size_t bench = genes.below("bench", kBenches.size());
    DrawnSetting setting{.scenario = bench_scenario(bench, in_groups_),
                         .calibration = &calibrations_[bench]};
    if (!calibrations_[bench]) {
        calibrations_[bench] = calibration_for(setting.scenario, measurements_, true);
    }
    draw_protocol(genes, setting.scenario);
    if (in_groups_) {
        draw_group(genes, setting);
    }
    draw_nodes(genes, setting.scenario);
    draw_links(genes, folder_, setting);
    draw_relays(genes, setting.scenario);
    move_to_the_edge(genes, setting);
    scenario::check_scenario(setting.scenario);
    return setting;
}

}  // namespace securend::testing
