// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/input_error.h"
#include "controller/location/fix_source.h"
#include "controller/location/local_frame.h"
#include "controller/location/nmea.h"
#include "tests/support/files.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sched.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cmath>
#include <csignal>
#include <fstream>
#include <future>
#include <thread>

namespace securend::controller {
namespace {

using namespace std::chrono_literals;

/// The example that descriptions of NMEA 0183 have long used: 48° 7.038' N, 11° 31' E.
constexpr const char* kMunichGga = "GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,";

std::string sentence(const std::string& fields) {
    unsigned sum = 0;
    for (const char letter : fields) {
        sum ^= static_cast<unsigned char>(letter);
    }
    return fmt::format("${}*{:02X}\r\n", fields, sum);
}

std::string munich_with(const std::string& part, const std::string& replacement) {
    std::string fields = kMunichGga;
    return sentence(fields.replace(fields.find(part), part.size(), replacement));
}

bool comes_true(const std::function<bool()>& condition) {
    for (const auto end = std::chrono::steady_clock::now() + 60s;
         std::chrono::steady_clock::now() < end; std::this_thread::sleep_for(20ms)) {
        if (condition()) {
            return true;
        }
    }
    return false;
}

TEST(LocalFrame, MatchesTheTopocentricExampleOfEpsgGuidanceNote7) {
    const auto local_m =
        to_local_m({55, 5, 200}, {53 + 48 / 60.0 + 33.82 / 3600, 2 + 7 / 60.0 + 46.38 / 3600, 73});
    EXPECT_NEAR(local_m[0], -189'013.869, 1e-3);
    EXPECT_NEAR(local_m[1], -128'642.040, 1e-3);
    EXPECT_NEAR(local_m[2], -4'220.171, 1e-3);
}

TEST(LocalFrame, KeepsStraightLinesAcrossThePoleAndTheDateLine) {
    constexpr double kEquator_m = 6'378'137.0;
    const auto pole_m = to_local_m({0, 0, 0}, {90, 0, 0});
    EXPECT_NEAR(pole_m[1], 6'356'752.3142, 1e-3);
    EXPECT_NEAR(pole_m[2], -kEquator_m, 1e-3);
    EXPECT_NEAR(to_local_m({0, 179.9995, 0}, {0, -179.9995, 0})[0], kEquator_m * M_PI / 180e3,
                1e-6);
}

TEST(Gga, GivesThePlaceOverTheEllipsoid) {
    const FixReport report = parse_gga(std::string("$") + kMunichGga + "*47").value();
    EXPECT_NEAR(report.fix.latitude_deg, 48.1173, 1e-9);
    EXPECT_NEAR(report.fix.longitude_deg, 11 + 31 / 60.0, 1e-9);
    EXPECT_NEAR(report.fix.height_m, 592.3, 1e-9);
    EXPECT_NEAR(report.fix.error_m, 10.8, 1e-9);
    EXPECT_EQ(report.time_s, 12 * 3600 + 35 * 60 + 19);

    const Fix mirrored = parse_gga(munich_with("N,01131.000,E", "S,01131.000,W")).value().fix;
    EXPECT_EQ(mirrored.latitude_deg, -report.fix.latitude_deg);
    EXPECT_EQ(mirrored.longitude_deg, -report.fix.longitude_deg);
    EXPECT_NEAR(parse_gga(munich_with("46.9", "-34.2")).value().fix.height_m, 511.2, 1e-9);
    EXPECT_TRUE(parse_gga(munich_with("GP", "GN")));
    EXPECT_TRUE(parse_gga(munich_with("E,1,", "E,4,")));
}

TEST(Gga, AnythingLessThanAMeasuredFixInThreeDimensionsIsNone) {
    const std::vector<std::pair<std::string, std::string>> faults{
        {"E,1,", "E,0,"},     {"E,1,", "E,6,"},     {"E,1,", "E,7,"},     {"E,1,", "E,8,"},
        {"E,1,", "E,,"},      {",08,", ",03,"},     {",08,", ",,"},       {"0.9", "0.0"},
        {"0.9", ""},          {"0.9", "-1"},        {"545.4", ""},        {"545.4", "nan"},
        {"545.4", "inf"},     {"545.4", "5e2"},     {"545.4,M", "9,F"},   {"46.9", ""},
        {"4807.038", "4860"}, {"4807.038", "9100"}, {"4807", "-4807"},    {"01131", "18131"},
        {",N,", ",E,"},       {",N,", ",,"},        {"123519", "243519"}, {"123519", ""},
        {"GGA", "RMC"},       {"M,,", "M"}};
    for (const auto& [part, replacement] : faults) {
        EXPECT_FALSE(parse_gga(munich_with(part, replacement))) << part << " -> " << replacement;
    }
    const std::string whole = std::string("$") + kMunichGga + "*47";
    for (std::size_t i = 0; i < whole.size(); ++i) {
        EXPECT_FALSE(parse_gga(whole.substr(0, i))) << i;
        std::string flipped = whole;
        flipped[i] ^= 1;
        EXPECT_FALSE(parse_gga(flipped)) << flipped;
    }
}

TEST(FixKeeper, AReportThatWasHeldUpOrRepeatedIsAsOldAsItIs) {
    FixKeeper keeper(true);
    keeper.note(FixReport{{}, 86'398}, 100.0);
    keeper.note(FixReport{{}, 86'398}, 100.5);
    EXPECT_FALSE(keeper.latest(100.5));
    keeper.note(FixReport{{}, 86'399}, 101.0);
    EXPECT_NEAR(keeper.latest(101.25).value().age_s, 1.25, 1e-3);
    // Midnight's fix comes 7 s late, and then again a day later.
    keeper.note(FixReport{{}, 0}, 109.0);
    EXPECT_NEAR(keeper.latest(109.0).value().age_s, 8.0, 1e-3);
    keeper.note(FixReport{{}, 8}, 110.0);
    EXPECT_NEAR(keeper.latest(110.0).value().age_s, 1.0, 1e-3);
    keeper.note(FixReport{{}, 2}, 111.0);
    EXPECT_NEAR(keeper.latest(111.0).value().age_s, 8.0, 1e-2);
    keeper.note(FixReport{{}, 2}, 111.0 + 86'400);
    EXPECT_NEAR(keeper.latest(111.0 + 86'400).value().age_s, 86'408.0, 1e-2);
    keeper.note(std::nullopt, 112.0 + 86'400);
    EXPECT_FALSE(keeper.latest(112.0 + 86'400));
}

TEST(FixKeeper, AHostClockThatGainsDoesNotAgeFixes) {
    FixKeeper keeper(false);
    double now_s = 0.0;
    for (int second = 0; second < 200'000; second += 10) {
        now_s = second * (1 + 100e-6);
        keeper.note(FixReport{{}, std::fmod(second, 86'400)}, now_s);
    }
    EXPECT_NEAR(keeper.latest(now_s).value().age_s, 1.0, 1e-6);
}

TEST(GpsdoSensor, OnVirtualRadiosAgesByAirTime) {
    std::optional<std::string> gga = sentence(kMunichGga);
    const auto source = nmea_fixes([&] { return gga.value(); }, false);
    EXPECT_EQ(source->latest(3.0).value().age_s, 1.0);
    EXPECT_EQ(source->latest(23.0).value().age_s, 21.0);
    gga.reset();
    EXPECT_FALSE(source->latest(23.0));
}

TEST(GpsdoSensor, OneThatBlocksHoldsNobodyUpAndItsFixGrowsOld) {
    std::promise<void> release;
    const std::shared_future<void> released = release.get_future();
    std::atomic<int> reads = 0;
    const auto source = nmea_fixes(
        [&] {
            if (++reads > 2) {
                released.wait();
            }
            return munich_with("123519", reads == 1 ? "123519" : "123520");
        },
        true);
    EXPECT_TRUE(
        comes_true([&] { return reads == 3 && source->latest(0.0).value_or(Fix{}).age_s > 1.5; }));
    release.set_value();
}

TEST(GpsdAddress, IsHostAndPort) {
    for (const char* good : {"localhost", "127.0.0.1:1", "[::1]:65535", "a-b.example:2947"}) {
        EXPECT_FALSE(fault_in_gpsd_address(good)) << good;
    }
    for (const char* bad : {"", ":2947", "a:", "a:0", "a:65536", "a:-1", "a:http", "::1:2947",
                            "[]:1", "a b:1", "a:1:/dev/ttyS0"}) {
        EXPECT_TRUE(fault_in_gpsd_address(bad)) << bad;
    }
    EXPECT_THROW(gpsd_fixes(""), InputError);
}

/// The real daemon on a free port of the loopback, fed by gpsfake through a pseudo-terminal.
class Gpsd : public ::testing::Test {
protected:
    void SetUp() override {
        if (::access("/usr/bin/gpsfake", X_OK) != 0) {
            GTEST_SKIP() << "gpsfake is missing; install gpsd and gpsd-clients";
        }
        // gpsd leaves shared memory behind. Where this is allowed, it goes with the test.
        ::unshare(CLONE_NEWIPC);
        sockaddr_in place{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
        socklen_t size = sizeof(place);
        const int probe = ::socket(AF_INET, SOCK_STREAM, 0);
        ASSERT_EQ(::bind(probe, reinterpret_cast<sockaddr*>(&place), size), 0);
        ::getsockname(probe, reinterpret_cast<sockaddr*>(&place), &size);
        ::close(probe);
        port_ = std::to_string(ntohs(place.sin_port));
    }

    void TearDown() override { stop(); }

    /// A receiver at Munich, whose clock reads `first_s` past noon and runs ten times too fast.
    /// With `spell_s`, it has three dimensions and two in turn.
    void start(int first_s, int spell_s = 3600) {
        std::ofstream log(folder_ / "receiver.nmea");
        for (int second = first_s; second < first_s + 900; ++second) {
            const bool three_dimensions = second / spell_s % 2 == 0;
            const std::string time = fmt::format("12{:02}{:02}.00", second / 60, second % 60);
            log << sentence("GPRMC," + time + ",A,4807.038,N,01131.000,E,0.0,0.0,010625,,,A")
                << sentence(three_dimensions ? "GPGSA,A,3,04,05,09,12,24,25,29,31,,,,,1.6,0.9,1.3"
                                             : "GPGSA,A,2,04,05,09,,,,,,,,,,1.6,0.9,1.3")
                << sentence("GPGGA," + time + ",4807.038,N,01131.000,E,1," +
                            (three_dimensions ? "08,0.9,545.4,M,46.9,M,," : "03,0.9,,M,,M,,"));
        }
        log.close();
        std::vector<std::string> words{
            "/usr/bin/gpsfake",       "-q", "-1", "-n", "-c", "0.033", "-P", port_,
            folder_ / "receiver.nmea"};
        std::vector<char*> arguments;
        arguments.reserve(words.size() + 1);
        for (std::string& word : words) {
            arguments.push_back(word.data());
        }
        arguments.push_back(nullptr);
        std::string path = "PATH=/usr/sbin:/usr/bin";
        std::string scratch = "TMPDIR=" + (folder_ / "").string();
        // It would tell the host's own bus of these made-up places.
        std::string bus = "DBUS_SYSTEM_BUS_ADDRESS=unix:path=" + (folder_ / "no-bus").string();
        std::array<char*, 4> environment{path.data(), scratch.data(), bus.data(), nullptr};
        posix_spawnattr_t own_group;
        posix_spawnattr_init(&own_group);
        posix_spawnattr_setflags(&own_group, POSIX_SPAWN_SETPGROUP);
        ASSERT_EQ(posix_spawn(&group_, arguments[0], nullptr, &own_group, arguments.data(),
                              environment.data()),
                  0);
        posix_spawnattr_destroy(&own_group);
    }

    /// To gpsfake and its daemon.
    void signal(int number) const {
        if (group_ > 0) {
            ::kill(-group_, number);
        }
    }

    void stop() {
        signal(SIGCONT);
        signal(SIGTERM);
        if (group_ > 0) {
            ::waitpid(std::exchange(group_, 0), nullptr, 0);
        }
    }

    std::unique_ptr<FixSource> connect() const { return gpsd_fixes("127.0.0.1:" + port_); }

private:
    testing::ScratchFolder folder_;
    std::string port_;
    pid_t group_ = 0;
};

TEST_F(Gpsd, GivesFixesAndIsTakenBackAfterItDies) {
    const auto source = connect();
    EXPECT_FALSE(source->latest(0.0));
    start(1800);
    std::optional<Fix> fix;
    ASSERT_TRUE(comes_true([&] { return (fix = source->latest(0.0)).has_value(); }));
    EXPECT_NEAR(fix.value().latitude_deg, 48.1173, 1e-8);
    EXPECT_NEAR(fix.value().longitude_deg, 11 + 31 / 60.0, 1e-8);
    EXPECT_NEAR(fix.value().height_m, 592.3, 1e-3);
    // gpsd takes 19 m for each unit of horizontal dilution, and 23 m for the vertical.
    EXPECT_NEAR(fix.value().error_m, std::hypot(19 * 0.9, 23 * 1.3), 0.01);

    signal(SIGSTOP);
    EXPECT_TRUE(comes_true([&] { return source->latest(0.0).value_or(Fix{}).age_s > 2.0; }));
    stop();
    EXPECT_TRUE(comes_true([&] { return !source->latest(0.0); }));
    start(0);
    EXPECT_TRUE(comes_true([&] {
        fix = source->latest(0.0);
        return fix && fix->age_s < 2.0;
    }));
}

TEST_F(Gpsd, AFixInTwoDimensionsIsNone) {
    const auto source = connect();
    start(0, 15);
    ASSERT_TRUE(comes_true([&] { return source->latest(0.0).has_value(); }));
    EXPECT_TRUE(comes_true([&] { return !source->latest(0.0); }));
    // The daemon was there all along, and the third dimension comes back.
    EXPECT_TRUE(comes_true([&] { return source->latest(0.0).has_value(); }));
}

}  // namespace
}  // namespace securend::controller
