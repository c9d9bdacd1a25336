// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/remote/agent.h"

#include "controller/remote/agent_connection.h"
#include "tests/multi-host/network.h"
#include "tests/support/background.h"

#include <gmock/gmock.h>

#include <cmath>
#include <fstream>

namespace securend::remote {
namespace {

using testing::eventually;
using ::testing::HasSubstr;

std::string error_in(const auto& action) {
    try {
        action();
    } catch (const std::runtime_error& error) {
        return error.what();
    }
    return "no error";
}

site::Open opening(const std::string& device = "type=b200,serial=7") {
    return {.receiver = {.sample_rate_hz = 10e6, .waveform = {1024}},
            .center_freq_hz = 2.45e9,
            .relay_burst_samples = 10'000,
            .key_salt = "salt",
            .radios = {{.name = "bob", .device = device, .tx_gain_db = 30}}};
}

Limits owners_limits() {
    return {{"type=b200,serial=7", "type=virtual"}, {{2400e6, 2483.5e6}}, 40, {"lab-2"}};
}

TEST(Address, NamesAHostAndAPortAndNothingElse) {
    EXPECT_EQ(parse_address(" Lab-2 ", 7340).text(), "lab-2:7340");
    EXPECT_EQ(parse_address("[::1]:80", 7340).text(), "[::1]:80");
    EXPECT_TRUE(parse_address("127.8.0.1:1", 0).is_loopback());
    EXPECT_FALSE(parse_address("127.0.0.1.example", 0).is_loopback());
    for (const char* bad : {"", ":1", "a:", "a:65536", "a:-1", "a:1x", "ipc:///tmp/x", "a;b:1", "*",
                            "::1", "[::1", "[zz]:1", "[]"}) {
        EXPECT_THROW(parse_address(bad, 1), InputError) << bad;
    }
}

TEST(Messages, CarryTimesAndNumbersExactly) {
    const Timestamp time(1'800'000'000, 0.123456789012345678);
    protocol::Decision decision{.round = 7, .peer = "zoë", .time = time, .distance_m = 0.1 + 0.2};
    decision.accepted.shortest_m = -1;
    decision.timed_frame = {{{1, 2, 3}, {0, 255}}, time, {}, {{0.25F, 1.0F}}};
    const Call call = decode_call(encode(Call{UINT64_MAX, 3, site::Commit{1, decision}}));
    const protocol::Decision& copy = std::get<site::Commit>(*call.request).decision;
    EXPECT_EQ(call.session, UINT64_MAX);
    EXPECT_EQ(copy.time, time);
    EXPECT_EQ(copy.peer, "zoë");
    EXPECT_EQ(copy.distance_m, 0.1 + 0.2);
    EXPECT_EQ(copy.accepted.shortest_m, -1);
    EXPECT_EQ(copy.accepted.longest_m, INFINITY);
    EXPECT_EQ(copy.timed_frame->frame, decision.timed_frame->frame);
    EXPECT_EQ(copy.timed_frame->profile, decision.timed_frame->profile);

    const std::string burst = encode(HeardBurst{5, time, {{1, -1}, {0.5F, 0}}});
    EXPECT_EQ(decode_burst(burst)->time, time);
    EXPECT_EQ(decode_burst(burst)->samples[0], phy::Sample(1, -1));
    EXPECT_FALSE(decode_burst(burst + "x"));
    EXPECT_FALSE(decode_burst(encode(HeardBurst{5, time, {{NAN, 0}}})));
}

/// An input that is refused at once would give the fuzzer nothing to start from.
TEST(Messages, TheFuzzersInputsAreMessagesOfThisVersion) {
    int inputs = 0;
    for (const auto& entry : std::filesystem::directory_iterator(SECUREND_FUZZ_INPUTS)) {
        const std::string name = entry.path().filename();
        std::ifstream file(entry.path(), std::ios::binary);
        const std::string bytes(std::istreambuf_iterator<char>(file), {});
        if (name.starts_with("burst")) {
            EXPECT_TRUE(decode_burst(bytes));
        } else if (name.starts_with("answer")) {
            EXPECT_EQ(error_in([&] { decode_answer(bytes); }), "no error") << name;
        } else {
            EXPECT_EQ(error_in([&] { decode_call(bytes); }), "no error") << name;
        }
        ++inputs;
    }
    EXPECT_GE(inputs, 15);
}

TEST(Limits, HoldAControllerToWhatTheOwnerAllows) {
    const auto refusal = [](const auto& change) {
        site::Open open = opening();
        change(open, open.radios[0]);
        return error_in([&] { owners_limits().check(open); });
    };
    EXPECT_EQ(refusal([](auto&, auto& radio) { radio.device = "serial=7, type=B200"; }),
              "no error");
    EXPECT_THAT(refusal([](auto&, auto& radio) { radio.device += ",fpga=image.bin"; }),
                HasSubstr("offers no such device"));
    EXPECT_THAT(refusal([](auto&, auto& radio) { radio.tx_gain_db = 40.5; }),
                HasSubstr("allows 40"));
    EXPECT_THAT(refusal([](auto&, auto& radio) { radio.tx_gain_db.reset(); }), HasSubstr("gain"));
    EXPECT_EQ(refusal([](auto& open, auto&) { open.center_freq_hz = 2405e6; }), "no error");
    EXPECT_THAT(refusal([](auto& open, auto&) { open.center_freq_hz = 2404e6; }),
                HasSubstr("2399 to 2409 MHz"));
    EXPECT_THAT(refusal([](auto& open, auto&) { open.seed.emplace(); }), HasSubstr("takes none"));
    EXPECT_THAT(refusal([](auto&, auto& radio) { radio.name = "../x"; }), HasSubstr("a name has"));

    const auto link = [](const char* address) {
        return error_in([&] {
            owners_limits().check(site::JoinEnds{.action = site::JoinEnds::Action::connect,
                                                 .other_address = address});
        });
    };
    EXPECT_EQ(link("lab-2:9"), "no error");
    EXPECT_THAT(link("lab-3:9"), HasSubstr("--relay-peer lab-3"));
    EXPECT_THAT(link("ipc:///x"), HasSubstr("an address is"));
}

/// Whatever else UHD may open is a real radio, which needs a band and a gain.
TEST(Limits, ADeviceIsVirtualOnlyIfUhdReadsItSo) {
    for (const char* device : {"type=virtual", "Type = Virtual", "air=lab, type = virtual"}) {
        EXPECT_TRUE(names_virtual_device(device)) << device;
    }
    for (const char* device : {"type=virtual,type=b200", "TYPE=virtual,serial=7", "name=virtual",
                               "type=virtual,serial=7,type"}) {
        EXPECT_FALSE(names_virtual_device(device)) << device;
    }
}

/// An agent whose site has no radio, and only counts.
class AgentTest : public ::testing::Test {
protected:
    class CountingSite final : public site::Site {
    public:
        explicit CountingSite(AgentTest& test) : test_(test) {}

        site::Reply handle(const site::Request& request) override {
            if (std::holds_alternative<site::Open>(request)) {
                return {.opened = {{{.sample_rate_hz = 10e6,
                                     .center_freq_hz = 2.45e9,
                                     .tx_gain_db = test_.real_gain_db}}}};
            }
            ++test_.requests;
            eventually([&] { return !test_.hangs; });
            return {.port = test_.requests};
        }
        void silence() override { test_.silenced = true; }

    private:
        AgentTest& test_;
    };

    std::unique_ptr<AgentConnection> opened_link(std::uint16_t port) const {
        auto link = std::make_unique<AgentConnection>(NetworkAddress{"127.0.0.1", port}, desk,
                                                      roof.public_key());
        link->send(opening());
        link->receive();
        return link;
    }

    void TearDown() override {
        hangs = false;
        stop = true;
    }

    std::atomic<std::uint64_t> requests = 0;
    std::atomic<double> real_gain_db = 30;
    std::atomic<bool> hangs = false;
    std::atomic<bool> silenced = false;
    std::atomic<bool> stop = false;
    HostKey desk{protocol::KeySeed{1}};
    HostKey roof{protocol::KeySeed{2}};
    Agent agent{{{"127.0.0.1", 0}, roof, {{desk.public_key(), "desk"}}, owners_limits()},
                [this](const auto&) { return std::make_unique<CountingSite>(*this); },
                [](const std::string&) {}};
    std::jthread serving{[this] { agent.serve(stop); }};
};

TEST_F(AgentTest, CarriesARequestOutOnceHoweverTheConnectionBreaks) {
    testing::SlowLink network(agent.port());
    const auto link = opened_link(network.port());
    network.delay_ms = 20;
    for (std::uint64_t number = 1; number <= 4; ++number) {
        link->send(site::ReadStatus{});
        // Once the answer is lost, and once the request.
        ASSERT_TRUE(number % 2 == 0 || eventually([&] { return requests == number; }));
        network.is_breaking = true;
        EXPECT_EQ(link->receive().port, number);
    }
    EXPECT_EQ(requests, 4U);
    EXPECT_FALSE(silenced);
}

TEST_F(AgentTest, SilencesItsRadiosEvenWhileARequestHangs) {
    auto link = opened_link(agent.port());
    hangs = true;
    link->send(site::ReadStatus{});
    ASSERT_TRUE(eventually([&] { return requests == 1; }));
    EXPECT_FALSE(silenced);
    link.reset();
    EXPECT_TRUE(eventually([&] { return silenced.load(); }));
}

TEST_F(AgentTest, ChecksWhatTheDeviceReallyGave) {
    real_gain_db = 41;
    EXPECT_THAT(error_in([&] { opened_link(agent.port()); }), HasSubstr("of 41"));
    EXPECT_TRUE(eventually([&] { return silenced.load(); }));
}

}  // namespace
}  // namespace securend::remote
