// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/audit.h"
#include "analysis/check/forecast.h"
#include "controller/testbed/locator.h"
#include "results/run-folder/run_folder.h"
#include "tests/protocol/two_nodes.h"
#include "tests/support/exact_calibration.h"
#include "tests/support/files.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

#include <deque>

namespace securend::controller {
namespace {

using protocol::Decision;
using protocol::Verdict;
using scenario::Scenario;
using ::testing::HasSubstr;
using testing::kMetresPerNs;
using testing::two_nodes;

/// On the equator at 10° E, where a degree of longitude is π/180 of WGS 84's 6,378,137 m.
constexpr const char* kOrigin = "location.origin={latitude_deg=0,longitude_deg=10,height_m=0}";

Fix fix_at(double east_m, double error_m, double age_s = 1.0) {
    return {0.0, 10.0 + east_m / (6'378'137.0 * M_PI / 180.0), 1.0, error_m, age_s};
}

TEST(StatedError, IsSignedAndWidensTheBandByBothEnds) {
    for (const char* kind : {"b-tl", "cr-tl"}) {
        for (const auto& [flight_m, reason] :
             std::map<double, std::string>{{23.9, "shorter-than-locations"},
                                           {24.1, "ok"},
                                           {35.9, "ok"},
                                           {36.1, "longer-than-locations"}}) {
            protocol::testing::TwoNodes pair(kind, 30.0);
            pair.flight_s = 1e-9 * flight_m / kMetresPerNs;
            pair.set_policy([](protocol::Policy& policy) { policy.max_location_error_m = 3.0; });
            pair.alice.settings.location_error_m = 2.0;
            pair.bob.settings.location_error_m = 3.0;
            const Decision decision = pair.decide();
            EXPECT_EQ(decision.reason, reason) << kind << " " << flight_m;
            EXPECT_EQ(decision.location_error_m, 5.0);

            Frame signed_frame = pair.sent.back();
            const auto context = pair.bob.settings.signing_context();
            EXPECT_TRUE(is_signed_by(signed_frame, context, pair.bob.key.public_key()));
            signed_frame.payload[signed_frame.payload.size() - 65] ^= 1U;
            EXPECT_FALSE(is_signed_by(signed_frame, context, pair.bob.key.public_key()));
            EXPECT_LE(signed_frame.payload.size(), protocol::kLongestPayloadBytes);
        }
    }
}

TEST(StatedError, CannotPassTheVerifiersLimitOrAdmitANegativeDistance) {
    const auto decide = [](double error_m, double flight_m) {
        protocol::testing::TwoNodes pair("b-tl", 30.0);
        pair.flight_s = 1e-9 * flight_m / kMetresPerNs;
        pair.alice.settings.policy.max_location_error_m = 50.0;
        pair.bob.settings.location_error_m = error_m;
        return pair.decide();
    };
    EXPECT_EQ(decide(50.0, 0.5).reason, "ok");
    EXPECT_EQ(decide(50.0, -1.5).reason, "negative-distance");
    EXPECT_EQ(decide(50.01, 30.0).reason, "no-location");
    EXPECT_EQ(decide(-5.0, 30.0).verdict, Verdict::no_result);
    EXPECT_EQ(decide(NAN, 30.0).verdict, Verdict::no_result);
}

TEST(StatedError, CoversTheRoundingOfItsLocation) {
    protocol::Location far_m{9'000'000.4, -9'000'000.4, 0.0};
    double error_m = 0.1;
    protocol::round_for_signing(far_m, error_m);
    EXPECT_EQ(far_m, (protocol::Location{9e6, -9e6, 0.0}));
    EXPECT_GE(error_m, 0.1 + std::hypot(0.4, 0.4));
}

/// Two real radios. `alice` and `bob` are their keys about places.
Scenario real_pair(const std::string& alice, const std::string& bob, const std::string& more = "") {
    return scenario::parse_scenario(
        "format = 1\nradio = {center_freq = 2.45e9, tx_gain_db = 0}\nprotocol.kind = 'cr-tl'\n"
        "[[node]]\nname = 'alice'\ndevice = 'serial=1'\n" +
            alice + "\n[[node]]\nname = 'bob'\ndevice = 'serial=2'\n" + bob + "\n" + more,
        "s.toml");
}

std::string refusal_of(const std::function<void()>& action) {
    try {
        action();
    } catch (const InputError& error) {
        return error.what();
    }
    return "nothing was refused";
}

constexpr const char* kOnGps = "location_source = 'gpsdo'";
constexpr const char* kAtEquator =
    "position_wgs84 = {latitude_deg=0, longitude_deg=10, height_m=5}";

TEST(Places, Wgs84BecomesMetresFromTheFirstAndSurvivesARoundTrip) {
    const Scenario read = real_pair(
        kAtEquator, "position_wgs84 = {latitude_deg=0, longitude_deg=10.001, height_m=5}");
    for (const Scenario& one : {read, scenario::parse_scenario(to_toml(read), "again.toml")}) {
        EXPECT_EQ(one.nodes[0].position_m, scenario::Position{});
        EXPECT_NEAR(one.nodes[1].position_m[0], 111.3195, 1e-3);
    }
    const Scenario moved = with_settings(read, {{"node.alice.position_wgs84.height_m", "7"}});
    EXPECT_NEAR(moved.nodes[0].position_m[2], 2.0, 1e-6);
}

TEST(Places, KeysThatDoNotFitAreRefusedWithTheirLine) {
    const std::string in_metres = "position_m = [0, 0, 0]";
    const std::vector<std::array<std::string, 3>> cases{
        {"", kOnGps, "s.toml:4: the key 'position_m' is missing"},
        {in_metres + "\n" + kAtEquator, kOnGps, "s.toml:8: give 'position_m' or"},
        {in_metres, kAtEquator, "s.toml:7: 'position_m' stands beside places in WGS 84"},
        {in_metres, kOnGps, "needs the 'origin'"},
        {kAtEquator, kAtEquator, "same place"},
        {"position_wgs84 = {latitude_deg=91, longitude_deg=0, height_m=0}", kOnGps, "-90 to 90"},
        {"position_wgs84 = {latitude_deg=1, longitude_deg=0}", kOnGps, "'height_m' is missing"},
        {kOnGps + std::string("\ngpsd = 'a:1'"), kOnGps, "s.toml:8: 'gpsd' goes with"},
        {"location_source = 'gpsd'\ngpsd = 'a b'", kOnGps, "s.toml:8: the address of a gpsd"},
        {kAtEquator + std::string("\nposition_error_m = 51"), kOnGps, "never have a location"},
        {kAtEquator + std::string("\nmax_speed_m_s = 1"), kOnGps, "needs a 'location_source'"}};
    for (const auto& keys : cases) {
        EXPECT_THAT(refusal_of([&] { real_pair(keys[0], keys[1]); }), HasSubstr(keys[2]));
    }
    EXPECT_THAT(refusal_of([] { two_nodes({"node.bob.location_source=gpsdo"}); }),
                HasSubstr("has no GPSDO"));
    EXPECT_THAT(refusal_of([] {
                    real_pair(kOnGps, kOnGps,
                              "[[change]]\nround = 2\nnode.bob.location_source = 'gpsd'");
                }),
                HasSubstr("cannot change during a run"));
}

TEST(Places, WhatNeedsAPositionRefusesANodeThatHasOnlyFixes) {
    const Scenario unplaced = scenario::with_settings(real_pair(kOnGps, kOnGps), {});
    EXPECT_FALSE(unplaced.nodes[1].has_position);
    EXPECT_THAT(refusal_of([&] { forecast(unplaced, nullptr); }),
                HasSubstr("a forecast needs a position"));
    EXPECT_THAT(refusal_of([&] { testing::calibrated(unplaced); }),
                HasSubstr("a calibration without cables needs a position"));
    const Scenario simulated = two_nodes({kOrigin, "node.bob.location_source=gpsd"});
    EXPECT_THAT(refusal_of([&] { check_burst_scenario(simulated); }), HasSubstr("burst by burst"));
}

TEST(Locator, AddsAgeAndTheDecisionsSpanToTheError) {
    const Scenario scenario =
        two_nodes({kOrigin, "node.bob.location_source=gpsd", "node.bob.position_error_m=0.5",
                   "node.bob.max_speed_m_s=4", "protocol.timeout_ms=100",
                   "protocol.exchanges_per_decision=5"});
    const Whereabouts found = Locator().locate(scenario, 1, fix_at(30, 3.0, 1.5), 0.0);
    EXPECT_NEAR(found.location_m.value()[0], 30.0, 1e-3);
    EXPECT_NEAR(found.error_m, 3.0 + 0.5 + 4 * (1.5 + 1.0), 1e-3);
}

TEST(Locator, APoorFixIsNone) {
    const Scenario scenario = real_pair(kOnGps, kOnGps);
    const std::vector<std::pair<std::optional<Fix>, std::string>> cases{
        {std::nullopt, "no-fix"},
        {Fix{0, 0, 0, 5, 1}, "implausible"},
        {Fix{NAN, 1, 0, 5, 1}, "implausible"},
        {Fix{1, 181, 0, 5, 1}, "implausible"},
        {Fix{1, 1, 1e6, 5, 1}, "implausible"},
        {fix_at(0, 0), "implausible"},
        {fix_at(0, NAN), "implausible"},
        {fix_at(0, 5, -1), "implausible"},
        {fix_at(0, 5, 5.1), "stale"},
        {fix_at(0, 48), "too-coarse"},
        {fix_at(0, INFINITY), "too-coarse"}};
    for (const auto& [fix, cause] : cases) {
        const Whereabouts found = Locator().locate(scenario, 0, fix, 0.0);
        EXPECT_FALSE(found.location_m);
        EXPECT_EQ(found.cause, cause);
    }
}

TEST(Locator, AJumpIsNoneUntilTheNodeCouldHaveGoneThere) {
    const Scenario scenario = real_pair(kOnGps, kOnGps);
    Locator locator;
    EXPECT_EQ(locator.locate(scenario, 0, fix_at(500, 5), 1.0).location_m, scenario::Position{});
    EXPECT_NEAR(locator.locate(scenario, 1, fix_at(530, 5), 1.0).location_m.value()[0], 30, 1e-3);
    // 100 m, less the two errors, take 45 s at 2 m/s.
    EXPECT_EQ(locator.locate(scenario, 1, fix_at(630, 5), 2.0).cause, "jumped");
    EXPECT_EQ(locator.locate(scenario, 1, fix_at(630, 5), 44.9).cause, "jumped");
    EXPECT_TRUE(locator.locate(scenario, 1, fix_at(630, 5), 45.1).location_m);
}

/// Radios that are simulated burst by burst, with receivers that say what a test wants.
class ScriptedSky final : public Testbed {
public:
    using Receiver = std::function<std::optional<Fix>(std::size_t node, std::uint64_t round)>;

    ScriptedSky(Scenario scenario, Receiver receiver, double stall_s)
        : receiver_(std::move(receiver)), stall_s_(stall_s) {
        for (scenario::Node& node : scenario.nodes) {
            node.location_source = scenario::LocationSource::scenario;
        }
        radios_ = open_burst_testbed(scenario, Purpose::run);
        for (Station* station : radios_->stations()) {
            stations_.push_back(&located_.emplace_back(*this, *station, stations_.size()));
        }
    }

    const std::vector<Station*>& stations() override { return stations_; }
    void step() override { radios_->step(); }
    void recover() override {}
    void update(const Scenario& scenario) override { radios_->update(scenario); }
    void begin_round(std::uint64_t round) override { round_ = round; }
    std::vector<RelayedBurst> take_relayed_bursts() override { return {}; }
    void tune(const std::vector<Retune>& retunes) override { radios_->tune(retunes); }
    double elapsed_s() const override { return radios_->elapsed_s(); }
    std::vector<air::RadioTruth> truth() const override { return radios_->truth(); }

private:
    struct Located final : Station {
        Located(ScriptedSky& above, Station& station, std::size_t node)
            : sky(above), inner(station), index(node) {}

        protocol::PublicKey public_key() const override { return inner.public_key(); }
        const calibration::RadioSetting& radio() const override { return inner.radio(); }
        void configure(const protocol::NodeSettings& all) override { inner.configure(all); }
        void assign(const protocol::Task& task) override { inner.assign(task); }
        void commit(const Decision& decision) override { inner.commit(decision); }
        bool idle() override { return inner.idle(); }
        protocol::NodeOutput take_output() override { return inner.take_output(); }
        StationStatus status() override { return inner.status(); }

        std::optional<Fix> fix() override {
            for (const double end_s = sky.elapsed_s() + sky.stall_s_; sky.elapsed_s() < end_s;) {
                sky.step();
            }
            return sky.receiver_(index, sky.round_);
        }

        ScriptedSky& sky;
        Station& inner;
        std::size_t index;
    };

    Receiver receiver_;
    double stall_s_;
    std::unique_ptr<Testbed> radios_;
    std::deque<Located> located_;
    std::vector<Station*> stations_;
    std::uint64_t round_ = 0;
};

struct SkyRun : Observer {
    void on_decision(const Decision& decision) override {
        decisions.push_back(decision);
        reasons[decision.reason] += 1;
    }

    std::vector<Decision> decisions;
    std::map<std::string, int> reasons;
    RunSummary summary;
    audit::Report audited;
};

using Reasons = std::map<std::string, int>;

/// Alice and Bob, 30 m apart, stand still and trust their receivers.
Scenario on_gps(std::vector<std::string> settings) {
    settings.insert(settings.begin(),
                    {kOrigin, "location.max_speed_m_s=0", "node.alice.location_source=gpsd",
                     "node.bob.location_source=gpsd", "node.alice.virtual.clock=shared",
                     "node.bob.virtual.clock=shared"});
    return two_nodes(settings);
}

const calibration::RadioCalibration& sky_calibration() {
    static const auto calibration = testing::calibrated(virtual_bench_of(on_gps({})), 16);
    return calibration;
}

/// Runs and audits. No rule may break unless one of the paper's assumptions did.
SkyRun run_under(const Scenario& scenario, const ScriptedSky::Receiver& receiver,
                 double stall_s = 0.0) {
    const testing::ScratchFolder scratch;
    Experiment experiment(scenario, [&](const Scenario& opened, Purpose) {
        return std::make_unique<ScriptedSky>(opened, receiver, stall_s);
    });
    experiment.use_calibration(sky_calibration());
    RunFolder folder(scratch / "run", IfExists::refuse, {});
    SkyRun run;
    run.summary = experiment.run({&folder, &run}, testing::kNeverStop);
    run.audited = audit::audit_run(scratch / "run");
    for (const audit::Finding& finding : run.audited.findings) {
        EXPECT_THAT(finding.rule, ::testing::StartsWith("ND"));
        EXPECT_FALSE(finding.failed_assumptions.empty()) << finding.rule;
    }
    return run;
}

/// Each errs outward by nearly all that it states, which is the best case for a relay.
std::optional<Fix> worst_honest_fix(std::size_t node, std::uint64_t /*round*/) {
    return node == 0 ? fix_at(-1.99, 2.0) : fix_at(32.99, 3.0);
}

TEST(RunOnFixes, TheBlindSpotCountsTheErrorsTwiceAndIsTight) {
    const SkyRun honest = run_under(on_gps({}), worst_honest_fix);
    EXPECT_EQ(honest.reasons, (Reasons{{"ok", 8}}));
    EXPECT_TRUE(honest.audited.findings.empty());
    const Stage& stage = honest.summary.stages.at(0);
    const double blind_ns = (1.0 + 2 * 5.0 + stage.short_error_m) / kMetresPerNs;
    EXPECT_NEAR(1e9 * stage.guarantee.blind_spot().value().every_frame_s, blind_ns, 0.01);
    EXPECT_NEAR(honest.decisions[0].fastest_relay_caught_ns.value(), 4 * blind_ns, 0.05);

    const auto relayed = [](double delay_ns) {
        return run_under(on_gps({"air.link.0.up=false", "relay.mallory.enabled=true",
                                 "relay.mallory.delay_ns=" + std::to_string(delay_ns)}),
                         worst_honest_fix);
    };
    EXPECT_EQ(relayed(blind_ns).reasons, (Reasons{{"longer-than-locations", 8}}));
    EXPECT_EQ(relayed(0.9 * blind_ns).reasons, (Reasons{{"ok", 8}}));
}

TEST(RunOnFixes, WithoutAFixTlProtocolsGiveNoResultAndTProtocolsGoOn) {
    const auto bob_loses_it = [](std::size_t node, std::uint64_t round) -> std::optional<Fix> {
        if (node == 1 && round == 2) {
            return std::nullopt;
        }
        return fix_at(30.0 * static_cast<double>(node), 2.0, node == 1 && round == 3 ? 6.0 : 1.0);
    };
    for (const std::string kind : {"b-t", "b-tl", "cr-t", "cr-tl"}) {
        const SkyRun run = run_under(on_gps({"protocol.kind=" + kind}), bob_loses_it);
        ASSERT_EQ(run.decisions.size(), 8U);
        for (const Decision& decision : run.decisions) {
            const bool lost = kind.ends_with("tl") && (decision.round == 2 || decision.round == 3);
            EXPECT_EQ(decision.reason, lost ? "no-location" : "ok") << kind << decision.round;
            EXPECT_EQ(decision.verdict, lost ? Verdict::no_result : Verdict::accept);
        }
    }
}

TEST(RunOnFixes, EachDecisionHasItsOwnFixes) {
    int asked = 0;
    const SkyRun run =
        run_under(on_gps({"protocol.rounds=1"}), [&](std::size_t node, std::uint64_t round) {
            asked += round > 0 ? 1 : 0;
            return fix_at(30.0 * static_cast<double>(node), asked);
        });
    EXPECT_NEAR(run.decisions.at(0).location_error_m.value(), 1 + 2, 1e-3);
    EXPECT_NEAR(run.decisions.at(1).location_error_m.value(), 3 + 4, 1e-3);
    EXPECT_NEAR(run.summary.stages.at(0).guarantee.location_error_m, 7, 1e-3);
}

TEST(RunOnFixes, ADecisionThatOutlastsItsLocationsIsVoid) {
    const SkyRun run =
        run_under(on_gps({"protocol.rounds=1", "protocol.timeout_ms=20"}), worst_honest_fix, 0.03);
    EXPECT_EQ(run.reasons, (Reasons{{"no-location", 2}}));
}

TEST(RunOnFixes, AClockOffsetShowsOnlyBeyondTheLocationsErrorsAndAlsoWithoutAny) {
    const auto coarse = [](std::size_t node, std::uint64_t) {
        return fix_at(node == 0 ? 0.0 : 30.0, 10.0);
    };
    // 10 m short of the fixes one way and 10 m long the other, but the fixes may be 20 m off.
    std::vector<std::string> skewed{"protocol.kind=b-t", "protocol.rounds=1",
                                    "node.bob.errors.clock_ns=33"};
    EXPECT_EQ(run_under(on_gps(skewed), coarse).reasons, (Reasons{{"ok", 2}}));
    skewed.back() = "node.bob.errors.clock_ns=200";
    EXPECT_EQ(run_under(on_gps(skewed), [](auto...) { return std::nullopt; }).reasons,
              (Reasons{{"clocks-disagree", 2}}));
}

TEST(RunOnFixes, ASpooferWhoMovesAFixByTheRelaysDelayWins) {
    // 400 ns are 120 m, and Bob is told from the start that he is that much further off.
    const SkyRun run =
        run_under(on_gps({"air.link.0.up=false", "relay.mallory.enabled=true",
                          "relay.mallory.delay_ns=400", "node.bob.errors.location_m=[120, 0, 0]"}),
                  worst_honest_fix);
    EXPECT_EQ(run.reasons, (Reasons{{"ok", 8}}));
    EXPECT_EQ(run.audited.findings.at(0).failed_assumptions.at(0).name, "accurate-locations");
}

TEST(Forecast, AllowsForStatedErrorsAsTheRunDoes) {
    const std::vector<std::string> relay{"air.link.0.up=false", "relay.mallory.enabled=true"};
    auto surveyed = relay;
    surveyed.insert(surveyed.end(),
                    {"node.alice.position_error_m=4", "node.bob.position_error_m=8"});
    const auto exact = testing::exact_calibration(two_nodes(surveyed));
    const Forecast wide = forecast(two_nodes(surveyed), &exact);
    EXPECT_NEAR(1e9 * wide.guarantee.blind_spot().value().every_frame_s, 25 / kMetresPerNs, 1e-6);
    EXPECT_EQ(wide.links[0].outcome, PairForecast::Outcome::accept);
    EXPECT_NEAR(1e9 * wide.links[0].edge_s.value(), 13 / kMetresPerNs, 1e-6);

    const Forecast fixes = forecast(on_gps(relay), &exact);
    EXPECT_NEAR(1e9 * fixes.guarantee.blind_spot().value().every_frame_s, 201 / kMetresPerNs, 1e-6);
    EXPECT_EQ(fixes.links[0].outcome, PairForecast::Outcome::borderline);
    EXPECT_EQ(forecast(on_gps({}), nullptr).links[0].outcome, PairForecast::Outcome::accept);
}

}  // namespace
}  // namespace securend::controller
