// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/radio.h"
#include "controller/scenario/air_spec.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;

std::string cable(const std::string& from, const std::string& to, const std::string& length_m) {
    return "[[cable]]\nfrom = '" + from + "'\nto = '" + to + "'\nlength_m = " + length_m +
           "\nvelocity_factor = 0.66\n";
}

/// The air's truth, which a calibration never sees.
double hidden_loop_ns(const scenario::Scenario& scenario, std::size_t node) {
    const air::AirSpec spec = scenario::air_spec_of(scenario);
    air::Radio radio(spec, spec.radios[node]);
    radio.set(air::Setting::rx_rate, scenario.radio.sample_rate_hz);
    radio.set(air::Setting::tx_rate, scenario.radio.sample_rate_hz);
    return 1e9 * (radio.delay_s(air::Direction::tx) + radio.delay_s(air::Direction::rx));
}

void expect_hidden_delays(const scenario::Scenario& bench) {
    const auto calibration = calibrated(bench, 60);
    EXPECT_THAT(calibration.warnings, IsEmpty());
    for (std::size_t node = 0; node < bench.nodes.size(); ++node) {
        const calibration::CalibratedRadio& radio = calibration.radios[node];
        EXPECT_NEAR(radio.tx_delay_ns + radio.rx_delay_ns, hidden_loop_ns(bench, node), 0.2);
        EXPECT_LT(radio.loop_sigma_ns.value_or(1), 0.1);
    }
}

TEST(RadioCalibration, RecoversHiddenDelaysFromDistances) {
    expect_hidden_delays(two_nodes({"node.carol.virtual.model=n210"}, kCarol));
}

TEST(RadioCalibration, RecoversHiddenDelaysFromCables) {
    expect_hidden_delays(two_nodes({}, kCarol + cable("alice", "bob", "31") +
                                           cable("carol", "bob", "75") +
                                           cable("alice", "carol", "40")));
}

TEST(RadioCalibration, TwoRadiosGiveTheirSumAndSaySo) {
    const auto calibration = calibrated(two_nodes());
    ASSERT_EQ(calibration.pairs.size(), 1);
    EXPECT_NEAR(calibration.pairs[0].delay_ns,
                (hidden_loop_ns(two_nodes(), 0) + hidden_loop_ns(two_nodes(), 1)) / 2, 0.2);
    EXPECT_FALSE(calibration.radios[0].loop_sigma_ns);
    EXPECT_THAT(calibration.notes, Contains(HasSubstr("not known one by one")));

    ASSERT_EQ(calibration.caught.size(), 2);
    EXPECT_EQ(calibration.caught[0].protocol, "cr-t");
    EXPECT_NEAR(calibration.caught[0].paper_ns, 200 / kMetresPerNs, 1e-6);
    EXPECT_EQ(calibration.caught[1].paper_ns, 0);

    // The virtual air takes a cable's time: 33 m at 0.66 c are as long as 50 m.
    const auto cabled = two_nodes({"protocol.kind=cr-t"}, cable("bob", "alice", "33"));
    EXPECT_NEAR(decisions_of(cabled, calibration).at(0).distance_m.value_or(0), 50, 0.15);
}

TEST(RadioCalibration, RefusesABenchThatWouldPoisonIt) {
    const auto refused = [](const std::vector<std::string>& settings, const std::string& more,
                            const std::string& cause) {
        EXPECT_THAT([&] { calibrated(two_nodes(settings, more)); },
                    ThrowsMessage<InputError>(HasSubstr(cause)));
    };
    refused({"relay.mallory.enabled=true"}, "", "mallory is on");
    refused({"air.link.0.up=false"}, "", "between alice and bob");
    refused({"air.link.0.nlos_m=3"}, "", "between alice and bob");
    refused({"air.link.0.up=false"}, kCarol, "between alice and bob");
    refused({}, kCarol + cable("alice", "bob", "31") + cable("alice", "carol", "40"),
            "cables cannot give the delay between bob and carol");
    refused({}, cable("alice", "bob", "29"), "needs at least 30 m");
    refused({}, cable("alice", "bob", "31") + cable("bob", "alice", "32"), "no other cable");
}

TEST(RadioCalibration, EchoesShowARelayThatNobodyStated) {
    const auto bench = two_nodes();
    const auto site = two_nodes({"relay.mallory.enabled=true", "air.link.0.up=false"});
    struct Site : controller::Testbed {
        explicit Site(const scenario::Scenario& truth)
            : radios(controller::open_burst_testbed(truth, controller::Purpose::calibration)) {}
        const std::vector<controller::Station*>& stations() override { return radios->stations(); }
        void step() override { radios->step(); }
        void recover() override {}
        void tune(const std::vector<controller::Retune>& /*retunes*/) override {}
        void update(const scenario::Scenario& /*stated*/) override {}
        void begin_round(std::uint64_t /*round*/) override {}
        std::vector<controller::RelayedBurst> take_relayed_bursts() override { return {}; }
        double elapsed_s() const override { return radios->elapsed_s(); }
        std::unique_ptr<controller::Testbed> radios;
    };
    const auto calibration = controller::calibrate_radios(
        bench, [&](const auto&, auto) { return std::make_unique<Site>(site); },
        {controller::possible_methods(bench), 16}, [](const auto&, double) {}, kNeverStop);
    EXPECT_THAT(calibration.value().warnings, Contains(HasSubstr("40.0 ns longer than stated")));
}

}  // namespace
}  // namespace securend::testing
