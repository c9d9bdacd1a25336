// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/burst_air.h"
#include "tests/air/bench.h"
#include "tests/support/files.h"

#include <dlfcn.h>
#include <gmock/gmock.h>
#include <uhd/exception.hpp>

namespace securend::air::test {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using uhd::usrp::multi_usrp;

constexpr auto kAck = uhd::async_metadata_t::EVENT_CODE_BURST_ACK;
constexpr auto kLate = uhd::async_metadata_t::EVENT_CODE_TIME_ERROR;
constexpr auto kUnderflow = uhd::async_metadata_t::EVENT_CODE_UNDERFLOW;
constexpr auto kOverflow = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
constexpr double kProbe_s = kProbeSamples / kRate_hz;
constexpr double kPacket_s = 1996 / kRate_hz;

MATCHER_P2(Is, code, time, "") {
    *result_listener << "code " << arg.event_code << ", off by "
                     << (arg.time_spec - time).get_real_secs() << " s";
    return arg.event_code == code && std::abs((arg.time_spec - time).get_real_secs()) < 1e-12;
}

multi_usrp::sptr open(const std::string& args) {
    load_uhd_module();
    return multi_usrp::make("type=virtual," + args);
}

double coerced_rate(const std::string& args, double rate_hz) {
    const auto usrp = open(args);
    usrp->set_rx_rate(rate_hz);
    return usrp->get_rx_rate();
}

TEST(Device, CoercesRatesAsItsFamilyDoes) {
    EXPECT_DOUBLE_EQ(coerced_rate("model=x310", 30e6), 200e6 / 7);
    EXPECT_DOUBLE_EQ(coerced_rate("model=x310", 140e6), 200e6) << "the nearest divisor";
    EXPECT_DOUBLE_EQ(coerced_rate("model=x310", 200e6 / 257.2), 200e6 / 258);
    EXPECT_DOUBLE_EQ(coerced_rate("model=b210,master_clock_rate=40e6", 28e6), 20e6)
        << "the nearest rate";
    EXPECT_DOUBLE_EQ(coerced_rate("model=n210", 50e6), 25e6);
    EXPECT_DOUBLE_EQ(coerced_rate("model=n210", 1e3), 100e6 / 512);
    EXPECT_DOUBLE_EQ(coerced_rate("model=n310", 25e6), 25e6);
    EXPECT_DOUBLE_EQ(coerced_rate("model=x410", 25e6), 24.576e6);
    EXPECT_DOUBLE_EQ(coerced_rate("model=x410,master_clock_rate=500e6", 25e6), 500e6);

    const auto b210 = open("model=b210");
    for (const auto& [rate_hz, clock_hz] : {std::pair(10e6, 40e6), {25e6, 25e6}, {1e6, 32e6}}) {
        b210->set_rx_rate(rate_hz);
        EXPECT_EQ(b210->get_master_clock_rate(), clock_hz);
    }
    EXPECT_THROW(b210->set_rx_rate(100e6), uhd::value_error);
}

TEST(Device, RefusesWhatTheModelLacks) {
    EXPECT_THROW(open("model=x310,master_clock_rate=100e6"), uhd::value_error);
    EXPECT_THROW(open("model=x300"), uhd::value_error);
    EXPECT_THROW(open("x_m=near"), uhd::value_error);
    EXPECT_THROW(open("clock=free")->set_clock_source("gpsdo"), uhd::value_error);
    EXPECT_THROW(open("model=b205mini")->set_sync_source("external", "external"), uhd::value_error);
    EXPECT_THROW(open("model=n210")->set_time_source("internal"), uhd::value_error);
    EXPECT_THROW(open("model=b210")->set_rx_antenna("RX1"), uhd::value_error);
    const auto x410 = open("model=x410");
    x410->set_rx_antenna("TX/RX");
    EXPECT_EQ(x410->get_rx_antenna(), "TX/RX0");
    x410->set_tx_gain(99);
    EXPECT_EQ(x410->get_tx_gain(), 60);
}

TEST(Device, IsFoundOnceThoughLoadedTwice) {
    load_uhd_module();
    const securend::testing::ScratchFolder folder;
    std::filesystem::copy_file(SECUREND_MODULE_PATH, folder / "copy.so");
    ASSERT_NE(dlopen((folder / "copy.so").c_str(), RTLD_NOW), nullptr);
    EXPECT_EQ(uhd::device::find(uhd::device_addr_t("type=virtual")).size(), 1);
}

TEST(Device, HasNoLockAndNoPpsWithoutTheCable) {
    AirSpec spec = quiet_pair();
    spec.radios[1].clock = ClockKind::free;
    Bench bench(spec);
    bench.synchronise(500);
    bench.air->advance(3600);
    EXPECT_TRUE(bench.alice.usrp->get_mboard_sensor("ref_locked").to_bool());
    EXPECT_EQ(bench.alice.usrp->get_time_last_pps().get_real_secs(), 500 + 3600);
    EXPECT_FALSE(bench.bob.usrp->get_mboard_sensor("ref_locked").to_bool());
    EXPECT_EQ(bench.bob.usrp->get_time_last_pps().get_real_secs(), 0);
}

TEST(Device, TakesGpsTime) {
    AirSpec spec = quiet_pair();
    spec.start_time_s = 1'800'000'000;
    spec.radios[0] = {.name = "alice", .clock = ClockKind::gpsdo, .clock_ppm = 2};
    Bench bench(spec);
    multi_usrp& usrp = *bench.alice.usrp;
    usrp.set_sync_source("gpsdo", "gpsdo");
    bench.air->advance(2.5);
    usrp.set_time_next_pps(usrp.get_mboard_sensor("gps_time").to_real() + 1);
    bench.air->advance(100);
    EXPECT_TRUE(usrp.get_time_last_pps() == uhd::time_spec_t(1'800'000'102, 0.0));
}

std::string sensor(const Host& host, const std::string& name) {
    return host.usrp->get_mboard_sensor(name).value;
}

/// At 46.5 degrees, WGS 84's radii of curvature make a minute 1852.69 m north and 1279.14 m east.
/// Time 1'800'000'000 is 2027-01-15 08:00:00.
TEST(Device, ReportsItsPositionWhileItHasAFix) {
    AirSpec spec = quiet_pair();
    spec.start_time_s = 1'800'000'000;
    spec.origin = {.latitude_deg = -46.5, .longitude_deg = -6.0, .height_m = 400};
    spec.radios[0] = {.name = "alice",
                      .position_m = {127.9, -185.3, 10},
                      .clock = ClockKind::gpsdo,
                      .velocity_m_s = {-10, 0, 0}};
    Bench bench(spec);
    bench.alice.usrp->set_sync_source("gpsdo", "gpsdo");
    EXPECT_EQ(sensor(bench.alice, "gps_gpgga"),
              "$GPGGA,080000.00,4630.1000,S,00559.9000,W,1,09,0.5,363.0,M,47.0,M,,*62");
    EXPECT_EQ(sensor(bench.alice, "gps_gprmc"),
              "$GPRMC,080000.00,A,4630.1000,S,00559.9000,W,19.4,270.0,150127,,*0D");

    bench.air->inject("alice", {FaultKind::lost_lock, 2.0});
    bench.air->advance(1.5);
    EXPECT_EQ(sensor(bench.alice, "gps_gpgga"), "$GPGGA,080001.00,,,,,0,00,,,M,,M,,*41");
    EXPECT_EQ(sensor(bench.alice, "gps_gprmc"), "$GPRMC,080001.00,V,,,,,,,150127,,*16");
    bench.air->advance(1.0);
    EXPECT_EQ(sensor(bench.alice, "gps_locked"), "true");

    spec.radios[0].gps_has_fix = false;
    bench.air->update(spec);
    EXPECT_EQ(sensor(bench.alice, "gps_locked"), "false");
    EXPECT_EQ(sensor(bench.alice, "ref_locked"), "true");
}

TEST(Device, ErrsInPositionAsMuchAsItIsAskedToAndSays) {
    AirSpec spec = quiet_pair();
    spec.radios[0] = {.name = "alice", .clock = ClockKind::gpsdo, .gps_error_m = 6};
    Bench bench(spec);
    constexpr int kFixes = 1000;
    double square_m2 = 0;
    for (int fix = 0; fix < kFixes; ++fix) {
        bench.air->advance(67);
        const std::string sentence = sensor(bench.alice, "gps_gpgga");
        ASSERT_THAT(sentence, ::testing::HasSubstr(",1,09,2.0,"));
        // A minute at the equator is 1842.9 m north and 1855.3 m east.
        square_m2 += std::pow(std::stod(sentence.substr(17)) * 1842.9, 2) +
                     std::pow(std::stod(sentence.substr(29)) * 1855.3, 2);
    }
    EXPECT_NEAR(std::sqrt(square_m2 / kFixes), 6, 0.3);
}

TEST(Device, X410ReportsAnOddTickLate) {
    AirSpec spec = quiet_pair();
    spec.radios[0].model = "x410";
    Bench bench(spec);
    bench.alice.send(Samples(100), uhd::time_spec_t::from_ticks(245'760'001, 245.76e6));
    bench.alice.send(Samples(100), uhd::time_spec_t::from_ticks(246'000'000, 245.76e6));
    const Log log = bench.run(1.1);
    ASSERT_EQ(log.reports.size(), 2);
    EXPECT_EQ(log.reports[0].event_code, kLate);
    EXPECT_EQ(log.reports[1].event_code, kAck);
}

TEST(Device, HearsAcrossRatesAndTuningsButNotOutsideItsBand) {
    Bench bench(quiet_pair());
    bench.alice.usrp->set_tx_rate(10e6);
    bench.alice.usrp->set_tx_freq(uhd::tune_request_t(kCarrier_hz + 11e6, 3e6));
    bench.bob.listen();
    const auto heard = [&](double tone_hz) {
        bench.alice.send(tone(8'000, tone_hz / 10e6), bench.alice.usrp->get_time_now() + 1e-6);
        const Samples all = bench.run(1e-3).runs.at(0).samples;
        return Samples(all.begin() + 5'000, all.begin() + 15'000);
    };
    EXPECT_NEAR(std::abs(component(heard(-2e6), 9e6 / kRate_hz)), 0.2, 1e-3);
    EXPECT_LT(mean_power(heard(3.5e6)), 0.04 * 1e-6);
}

TEST(Device, GivesEveryHostFormat) {
    const auto loop_back = [](const std::string& format, auto full_scale) {
        using Part = decltype(full_scale);
        const auto usrp = open("snr_db=40");
        const auto rx = usrp->get_rx_stream(uhd::stream_args_t(format));
        const auto tx = usrp->get_tx_stream(uhd::stream_args_t(format));
        std::vector<Part> parts(2 * 3'000, full_scale / 2);
        // Far ahead, so that nothing is late on a loaded machine; then the time is brought there.
        uhd::tx_metadata_t burst;
        burst.has_time_spec = burst.end_of_burst = true;
        burst.time_spec = 1000.0;
        tx->send(parts.data(), 3'000, burst);
        uhd::stream_cmd_t command(uhd::stream_cmd_t::STREAM_MODE_NUM_SAMPS_AND_DONE);
        command.num_samps = 2'500;
        command.stream_now = false;
        command.time_spec = 1000.0002;
        rx->issue_stream_cmd(command);
        usrp->set_time_now(999.99);
        uhd::rx_metadata_t metadata;
        EXPECT_EQ(rx->recv(parts.data(), 3'000, metadata, 1.0), 2'500);
        EXPECT_TRUE(metadata.end_of_burst);
        EXPECT_NEAR(std::hypot(parts[4'000], parts[4'001]) / full_scale, 0.2, 0.015) << format;
    };
    loop_back("fc64", 1.0);
    loop_back("fc32", 1.0F);
    loop_back("sc16", std::int16_t{32767});
    loop_back("sc8", std::int8_t{127});
}

TEST(WallClockAir, WaitsForASlowReceiver) {
    const auto usrp = open("name=slow,max_lag_s=1e-3");
    const auto other = open("name=other,x_m=30");
    const auto rx = usrp->get_rx_stream(uhd::stream_args_t("fc32"));
    rx->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS);
    const uhd::time_spec_t began = other->get_time_now();
    Samples buffer(1'000);
    uhd::rx_metadata_t metadata;
    for (int packet = 0; packet < 10; ++packet) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
        EXPECT_EQ(rx->recv(buffer.data(), buffer.size(), metadata), buffer.size());
    }
    EXPECT_LT((other->get_time_now() - began).get_real_secs(), 0.0111);

    // A host that has stopped reading does not hold the others up for ever.
    std::this_thread::sleep_for(std::chrono::milliseconds(2'100));
    rx->recv(buffer.data(), buffer.size(), metadata);
    EXPECT_EQ(metadata.error_code, kOverflow);
}

/// A synchronised bench on which Bob listens, and the delay that he measures without a fault.
class Paced : public ::testing::Test {
protected:
    static AirSpec spec() {
        AirSpec spec = quiet_pair();
        spec.radios[1].clock_ppm = 2;
        return spec;
    }

    Paced() {
        bench.synchronise();
        bench.bob.listen();
        usual_ns = bench.delay_ns();
    }

    void expect_recovery() { EXPECT_NEAR(bench.delay_ns(), usual_ns, 0.002); }

    Bench bench{spec()};
    double usual_ns = 0.0;
};

TEST_F(Paced, AgreesWithTheBurstAirAndFollowsUpdates) {
    BurstAir air(spec(), {});
    const Window window = air.transmit(0, {1, 0.0}, probe()).back();
    Samples samples(window.samples);
    air.render(1, window.start, samples);
    EXPECT_NEAR(probe_delay_ns({1, 0.0}, window.start, samples), usual_ns, 0.002);

    AirSpec moved = spec();
    moved.radios[1].position_m = {30, 40, 0};
    bench.air->update(moved);
    EXPECT_NEAR(bench.delay_ns() - usual_ns, 20 * kNanosecondsPerMetre, 0.002);
    moved.radios.pop_back();
    EXPECT_THROW(bench.air->update(moved), std::invalid_argument);
}

TEST_F(Paced, RoundsToTicksAndAcknowledgesTheEnd) {
    const uhd::time_spec_t tick = bench.alice.usrp->get_time_now() + 100e-6;
    bench.alice.send(probe(), tick + 3e-9);
    const Log log = bench.run(1e-3);
    const Log::Run& run = log.runs.at(0);
    EXPECT_NEAR(probe_delay_ns(plain(tick), plain(run.start), run.samples) - usual_ns, 5, 0.002);
    EXPECT_THAT(log.reports, ElementsAre(Is(kAck, tick + 5e-9 + kProbe_s)));
    EXPECT_NEAR(run.samples.size(), 25'000, 1);
}

TEST_F(Paced, JudgesEachPacketOfALateBurst) {
    const uhd::time_spec_t now = bench.alice.usrp->get_time_now();
    bench.alice.send(probe(), now - 1.5 * kPacket_s);
    EXPECT_THAT(bench.run(1e-3).reports, ElementsAre(Is(kLate, now), Is(kLate, now),
                                                     Is(kAck, now - 1.5 * kPacket_s + kProbe_s)));
}

TEST_F(Paced, ReportsAnUnfinishedBurstLateIfAskedTo) {
    AirSpec slow = spec();
    slow.radios[0].report_delay_s = 5e-3;
    bench.air->update(slow);
    const uhd::time_spec_t time = bench.alice.usrp->get_time_now() + 100e-6;
    bench.alice.send(probe(), time, false);
    EXPECT_THAT(bench.run(5e-3).reports, IsEmpty());
    EXPECT_THAT(bench.run(1e-3).reports, ElementsAre(Is(kUnderflow, time + kProbe_s)));
}

TEST_F(Paced, RetunesAtTheCommandTime) {
    const uhd::time_spec_t time = bench.alice.usrp->get_time_now();
    bench.bob.usrp->set_command_time(time + 400e-6);
    bench.bob.usrp->set_rx_freq(kCarrier_hz + 1e6);
    bench.alice.send(tone(20'000, 0), time + 1e-6);
    const Samples samples = bench.run(1e-3).runs.at(0).samples;
    EXPECT_NEAR(std::abs(component({&samples[8'990], 1'000}, 0)), 0.2, 1e-4);
    EXPECT_NEAR(std::abs(component({&samples[10'010], 1'000}, -1e6 / kRate_hz)), 0.2, 1e-4);
}

TEST_F(Paced, OverflowLeavesAGapOffTheSampleGrid) {
    const uhd::time_spec_t end = bench.run(1e-4).runs.at(0).end();
    bench.air->inject("bob", {FaultKind::overflow, 400e-6});
    const Log log = bench.run(1e-3);
    EXPECT_THAT(log.errors, ElementsAre(kOverflow));
    const double gap = (log.runs.at(0).start - end).get_real_secs() * kRate_hz;
    EXPECT_NEAR(gap, 10'000, 1);
    EXPECT_GT(std::abs(gap - std::round(gap)), 0.1);
    expect_recovery();
}

TEST_F(Paced, LateBurstIsDroppedAndNotAcknowledged) {
    bench.air->inject("alice", {FaultKind::late_burst});
    const uhd::time_spec_t end = bench.send_probe() + kProbe_s;
    const Log log = bench.run(1e-3);
    EXPECT_THAT(log.reports,
                ::testing::AllOf(::testing::SizeIs(4), ::testing::Each(Is(kLate, end))));
    EXPECT_LT(mean_power(log.runs.at(0).samples), 1e-8);
    expect_recovery();
}

TEST_F(Paced, HeadlessBurstLeavesOffTime) {
    bench.air->inject("alice", {FaultKind::headless_burst, 2e-6});
    Samples burst(1996, 0.2F);
    const Samples rest = probe();
    burst.insert(burst.end(), rest.begin(), rest.end());
    const uhd::time_spec_t time = bench.alice.usrp->get_time_now() + 100e-6;
    bench.alice.send(burst, time);
    const Log log = bench.run(1e-3);
    const uhd::time_spec_t left = time + kPacket_s + 2e-6;
    EXPECT_THAT(log.reports, ElementsAre(Is(kLate, left), Is(kAck, left + kProbe_s)));
    const Log::Run& run = log.runs.at(0);
    EXPECT_NEAR(probe_delay_ns(plain(left), plain(run.start), run.samples), usual_ns, 0.002);
    expect_recovery();
}

TEST_F(Paced, UnderflowDelaysTheSecondHalf) {
    bench.air->inject("alice", {FaultKind::underflow, 0.6e-6});
    const uhd::time_spec_t time = bench.send_probe();
    const Log log = bench.run(1e-3);
    EXPECT_THAT(log.reports, ElementsAre(Is(kUnderflow, time + kProbe_s / 2),
                                         Is(kAck, time + kProbe_s + 0.6e-6)));
    const auto positions = pulse_positions(log.runs.at(0).samples);
    EXPECT_NEAR(positions.at(32) - positions.at(31), kPulseSpacing + 15, 0.01);
    expect_recovery();
}

TEST_F(Paced, StalledHostGetsEverythingLater) {
    bench.air->inject("bob", {FaultKind::stalled_host, 1.5e-3});
    bench.air->inject("alice", {FaultKind::stalled_host, 1.5e-3});
    const uhd::time_spec_t time = bench.send_probe();
    const Log stalled = bench.run(1e-3);
    EXPECT_TRUE(stalled.runs.empty() && stalled.reports.empty());
    const Log log = bench.run(1e-3);
    const Log::Run& run = log.runs.at(0);
    EXPECT_NEAR(probe_delay_ns(plain(time), plain(run.start), run.samples), usual_ns, 0.002);
    EXPECT_THAT(log.reports, ElementsAre(Is(kAck, time + kProbe_s)));
}

TEST_F(Paced, LostLockDriftsAndLeavesWholeTicksBehind) {
    bench.air->inject("bob", {FaultKind::lost_lock, 9e-3});
    EXPECT_FALSE(bench.bob.usrp->get_mboard_sensor("ref_locked").to_bool());
    EXPECT_NEAR(bench.delay_ns() - usual_ns, 2e-6 * (100e-6 + kProbe_s / 2) * 1e9, 0.02);
    bench.run(10e-3);
    EXPECT_TRUE(bench.bob.usrp->get_mboard_sensor("ref_locked").to_bool());
    EXPECT_NEAR(bench.delay_ns() - usual_ns, 20, 0.002) << "18 ns of drift, to the nearest tick";
}

TEST_F(Paced, PpsOffsetMovesTheTimeThatIsSetNext) {
    bench.air->inject("bob", {FaultKind::pps_offset, 0, 100e-9});
    expect_recovery();
    bench.bob.rx->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS);
    bench.synchronise();
    bench.bob.listen();
    EXPECT_NEAR(bench.delay_ns() - usual_ns, -100, 0.002);
}

TEST_F(Paced, TimeJumpsAndHardwareDelayShowOnlyInTheMeasurement) {
    bench.air->inject("bob", {FaultKind::time_jump, 0, 3e-6});
    EXPECT_NEAR(bench.delay_ns() - usual_ns, 3'000, 0.002);
    bench.air->inject("bob", {FaultKind::time_jump, 0, -4e-6});
    bench.air->inject("bob", {FaultKind::hardware_delay, 0, 12.3e-9});
    EXPECT_NEAR(bench.delay_ns() - usual_ns, -1'000 + 12.3, 0.002);
    EXPECT_THAT(bench.run(1e-4).errors, IsEmpty());
}

TEST_F(Paced, VanishedRadioIsSilentAndComesBack) {
    bench.send_probe();
    bench.air->inject("alice", {FaultKind::vanish, 1.5e-3});
    EXPECT_THROW(bench.alice.usrp->get_time_now(), uhd::io_error);
    const Log silence = bench.run(2e-3);
    EXPECT_THAT(silence.reports, IsEmpty());
    EXPECT_LT(mean_power(silence.runs.at(0).samples), 1e-8);

    bench.air->inject("bob", {FaultKind::vanish, 1.5e-3});
    EXPECT_TRUE(bench.run(1e-3).runs.empty());
    EXPECT_THAT(bench.run(1e-3).errors, ElementsAre(kOverflow));
    expect_recovery();
}

TEST(PacedAir, GivesTheSameSamplesWhateverTheSteps) {
    AirSpec spec = quiet_pair();
    spec.snr_db = 10;
    spec.ideal_front_ends = false;
    spec.radios[0].clock_ppm = 3;
    spec.links = {{.from = "alice", .to = "bob", .taps = {{0.0, 1.0}, {90.0, 0.5}}}};
    spec.relays = {
        {.name = "mallory", .delay_ns = -1000, .ends = {{{{}, {"alice"}}, {{}, {"bob"}}}}}};
    const auto in_steps = [&](int steps) {
        Bench bench(spec);
        bench.bob.listen();
        bench.alice.send(tone(2'000, 0.1), bench.alice.usrp->get_time_now() + 10e-6);
        for (int step = 0; step < steps; ++step) {
            bench.air->advance(128e-6 / steps);
        }
        return bench.run(0).runs.at(0).samples;
    };
    EXPECT_TRUE(in_steps(1) == in_steps(256));
}

}  // namespace
}  // namespace securend::air::test
