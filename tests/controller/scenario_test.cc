// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/iq_file.h"
#include "controller/scenario/air_spec.h"
#include "controller/scenario/demo_scenario.h"
#include "controller/scenario/scenario_file.h"
#include "controller/testbed/keys.h"
#include "results/run-folder/records.h"
#include "tests/support/files.h"

#include <gmock/gmock.h>

namespace securend::scenario {
namespace {

namespace fs = std::filesystem;
using securend::testing::ScratchFolder;
using ::testing::HasSubstr;
using ::testing::StartsWith;

// The tests below count on these line numbers.
constexpr const char* kPair = R"(format = 1
[protocol]
kind = "cr-tl"
range_m = 100
[[node]]
name = "alice"
position_m = [0, 0, 1]
device = "type=virtual"
[[node]]
name = "bob"
position_m = [30, 0, 1]
device = "type=virtual"
virtual = { model = "x310" }
[[relay]]
name = "mallory"
kind = "analog"
delay_ns = 40
ends = [{ position_m = [1, 0, 1], reaches = ["alice"] },
        { position_m = [29, 0, 1], reaches = ["bob"] }]
[[air.link]]
from = "alice"
to = "bob"
)";

std::string edited(const std::string& from, const std::string& to) {
    std::string text = kPair;
    return from.empty() ? text + to : text.replace(text.rfind(from), from.size(), to);
}

std::string error_of(const std::function<void()>& action) {
    try {
        action();
    } catch (const InputError& error) {
        return error.what();
    }
    return "no error";
}

TEST(Scenario, MistakesAreNamedWithFileLineAndCause) {
    for (const auto& [from, to, message] : std::vector<std::array<std::string, 3>>{
             {"range_m", "rnage_m", "s.toml:4: unknown key 'rnage_m'; did you mean 'range_m'?"},
             {"position_m = [30", "postion_m = [30", "s.toml:11: unknown key 'postion_m'"},
             {"model =", "modle =", "s.toml:13: unknown key 'modle'"},
             {"[protocol]", "[protocl]", "s.toml:2: unknown key 'protocl'"},
             {"delay_ns = 40\n", "", "s.toml:14: the key 'delay_ns' is missing"},
             {"format = 1", "", "s.toml:1: the key 'format' is missing"},
             {"format = 1", "format = 2", "s.toml:1: 'format' must be 1 for this version"},
             {"100", "\"far\"", "s.toml:4: 'range_m' must be a number, not \"far\""},
             {"100", "-5", "s.toml:4: 'range_m' must be from 0.001 to 1e+07, not -5"},
             {"100", "nan", "s.toml:4: 'range_m' must be from"},
             {"100", "true", "s.toml:4: 'range_m' must be a number"},
             {"100", "100 m", "s.toml:4: "},
             {"range_m = 100", "rounds = 2.5", "s.toml:4: 'rounds' must be a whole number"},
             {"range_m = 100", "double_sided = 1",
              "s.toml:4: 'double_sided' must be true or false"},
             {"range_m = 100", "reply_delay_ms = 0.05", "s.toml:4: 'reply_delay_ms' must be over"},
             {"cr-tl", "cr-lt", "s.toml:3: unknown kind 'cr-lt'; did you mean"},
             {"cr-tl", "b-t",
              "s.toml:3: b-t needs synchronised clocks, and that of alice runs free"},
             {"name = \"bob\"", "name = \"alice\"", "s.toml:10: duplicate name 'alice'"},
             {"\"mallory\"", "\"bob\"", "s.toml:15: duplicate name 'bob'"},
             {"name = \"bob\"", "name = \"../b\"", "s.toml:10: a name has"},
             {"[30, 0, 1]", "[30, 0]", "s.toml:11: 'position_m' must be [x, y, z]"},
             {"[30, 0, 1]", "[0, 0, 1]", "s.toml:11: bob is in the same place as alice"},
             {"type=virtual", "", "s.toml:12: bob needs a device"},
             {"type=virtual", "type=b200", "s.toml:12: virtual and real radios"},
             {"x310", "x999", "s.toml:13: unknown model 'x999'"},
             {"[\"bob\"]", "[\"bbo\"]", "s.toml:19: there is no node 'bbo'; did you mean 'bob'?"},
             {"\"analog\"", "\"sdr\"", "s.toml:18: mallory-1 needs a device"},
             {"to = \"bob\"", "to = \"alice\"", "s.toml:22: a link joins two different nodes"},
             {"", "[[air.link]]\nfrom = 'bob'\nto = 'alice'", "s.toml:23: duplicate link"},
             {"", "[[change]]\nround = 2\nrelay.malory.enabled = false",
              "s.toml:23: with relay.malory.enabled = false: there is no 'malory'"},
             {"", "[air]\nname = '../lab'", "s.toml:24: an air's name must be"},
             {"", "[[change]]\nround = 2\nair.name = 'lab'", "s.toml:23: the air's name cannot"},
             {"", "[[change]]\nround = 2\nradio.sample_rate = 5e6", "s.toml:23: radios, "},
             {"", std::string(100000, '.'), "s.toml:23: a key has more than 64 parts"}}) {
        const std::string text = edited(from, to);
        EXPECT_THAT(error_of([&] { parse_scenario(text, "s.toml"); }), StartsWith(message));
    }
}

TEST(Scenario, ARealRadioNeedsFrequencyAndGainStated) {
    const auto real_with = [](std::vector<Setting> settings) {
        settings.push_back({"node.alice.device", "'type=b200,serial=1'"});
        settings.push_back({"node.bob.device", "'type=b200,serial=2'"});
        return error_of([&] { parse_scenario(kPair, "s.toml", settings); });
    };
    EXPECT_THAT(real_with({{"radio.center_freq", "2.45e9"}}), HasSubstr("transmits only once"));
    EXPECT_THAT(real_with({{"radio.tx_gain_db", "10"}}), HasSubstr("transmits only once"));
    EXPECT_EQ(real_with({{"radio.center_freq", "2.45e9"}, {"radio.tx_gain_db", "10"}}), "no error");
}

TEST(Scenario, WordsAndNumbersMayBeSpeltLoosely) {
    const std::string clean = to_toml(parse_scenario(kPair, "s.toml"));
    for (const auto& [from, to] : {std::pair{"cr-tl", "CR_TL"},
                                   {"cr-tl", "CR/TL"},
                                   {"x310", "X310"},
                                   {"100", "1e2"},
                                   {"format = 1", "format = 1.0"}}) {
        EXPECT_EQ(to_toml(parse_scenario(edited(from, to), "s.toml")), clean) << to;
    }
}

TEST(Scenario, TheSelectedClockIsWiredUnlessSaidOtherwise) {
    const Scenario scenario =
        parse_scenario(edited("virtual = {", "clock = 'shared'\nvirtual = {"), "s.toml");
    EXPECT_EQ(air_spec_of(scenario).radios.at(1).clock, air::ClockKind::shared);
}

TEST(Scenario, SettingsReachAnyKey) {
    const Scenario scenario = parse_scenario(kPair, "s.toml",
                                             {parse_setting("protocol.kind = naive"),
                                              {"node.bob.position_m.1", "4.5"},
                                              {"relay.0.ends.1.reaches", "['alice', 'bob']"},
                                              {"air.snr_db", "3"}});
    EXPECT_EQ(scenario.protocol.kind, "naive");
    EXPECT_EQ(scenario.nodes[1].position_m, (Position{30, 4.5, 1}));
    EXPECT_EQ(scenario.relays[0].ends[1].reaches.size(), 2U);
    EXPECT_EQ(scenario.air.snr_db, 3.0);
    EXPECT_EQ(error_of([&] { with_settings(scenario, {{"air.snr", "3"}}); }),
              "with air.snr = 3: unknown key 'snr'; did you mean 'snr_db'?");
}

TEST(Scenario, EveryExampleLoadsAndSurvivesBeingWritten) {
    std::size_t examples = 0;
    for (const auto& entry : fs::recursive_directory_iterator(SECUREND_SCENARIOS)) {
        if (entry.path().extension() == ".toml") {
            const std::string resolved = to_toml(load_scenario(entry.path()));
            EXPECT_EQ(to_toml(parse_scenario(resolved, "elsewhere/s.toml")), resolved)
                << entry.path();
            ++examples;
        }
    }
    EXPECT_GE(examples, 5U);
}

TEST(Scenario, TapsAreFoundBesideItAndTheirMistakesNamed) {
    const ScratchFolder folder;
    const auto file = folder.write("s.toml", edited("", "taps_file = 'room.csv'"));
    const auto taps_error = [&] { return error_of([&] { air_spec_of(load_scenario(file)); }); };
    EXPECT_THAT(taps_error(),
                HasSubstr("s.toml:23: " + (folder / "room.csv").string() + ": cannot be read"));
    folder.write("room.csv", "delay_ns,re,im\n-5,1,0\n");
    EXPECT_THAT(taps_error(), HasSubstr("tap 1 has delay_ns = -5"));
    folder.write("room.csv", "delay_ns,re,im\n0,1,0\n50,0,-0.5\n");
    const air::AirSpec spec = air_spec_of(load_scenario(file));
    ASSERT_EQ(spec.links.size(), 2U);
    EXPECT_EQ(spec.links[1].taps.at(1).gain, std::complex(0.0, -0.5));
}

TEST(IqFile, ReadsEachDatatypeAndStopsAtTheLastWholeSample) {
    using namespace std::string_literals;
    const ScratchFolder folder;
    for (const auto& [datatype, bytes] :
         std::map<std::string, std::string>{{"ci8", "\x40\xE0"s},
                                            {"ci16_le", "\x00\x40\x00\xE0"s},
                                            {"ci16_be", "\x40\x00\xE0\x00"s},
                                            {"cf32_le", "\x00\x00\x00\x3F\x00\x00\x80\xBE"s},
                                            {"cf32_be", "\x3F\x00\x00\x00\xBE\x80\x00\x00"s}}) {
        IqFile file(folder.write("iq", bytes + "x"), datatype);
        EXPECT_TRUE(file.is_truncated());
        EXPECT_EQ(file.read(0, 9), (std::vector{std::complex(0.5F, -0.25F)})) << datatype;
    }
}

TEST(Keys, FilesMatchAndAreGuarded) {
    using namespace controller;
    const ScratchFolder folder;
    const protocol::PublicKey key = generate_key_files("zoë", folder.path());
    EXPECT_EQ(read_signing_key(folder / "zoë.key").key.public_key(), key);
    EXPECT_EQ(read_trusted_keys(folder / "zoë.pub").at("zoë"), key);
    EXPECT_THAT(error_of([&] { generate_key_files("zoë", folder.path()); }),
                HasSubstr("exists already"));
    EXPECT_THAT(error_of([&] { read_trusted_keys(folder / "zoë.key"); }),
                ::testing::EndsWith(":1: expected 'securend-public-key 1 <64 hex digits> <name>'"));

    const std::string hex = protocol::to_hex(key);
    const auto list = folder.write("list", "# lab\nsecurend-public-key 1 " + hex +
                                               " a\nsecurend-public-key 1 " + hex + " b\n");
    EXPECT_THAT(error_of([&] { read_trusted_keys(list); }),
                HasSubstr(":3: 'b' has the key of 'a'"));
    fs::permissions(folder / "zoë.key", fs::perms::group_read, fs::perm_options::add);
    EXPECT_THAT(error_of([&] { read_signing_key(folder / "zoë.key"); }), HasSubstr("chmod 600"));
}

TEST(Keys, RealRadiosNeverDrawFromTheSeed) {
    Scenario scenario = controller::demo_scenario();
    const auto nonce = [&] {
        return controller::entropy_for(scenario, controller::Purpose::run, "n").draw<Seed>();
    };
    EXPECT_EQ(nonce(), nonce());
    scenario.nodes[0].device.args = "type=b200";
    EXPECT_NE(nonce(), nonce());
}

TEST(Records, ADecisionReadsBackWithItsTimeExact) {
    protocol::Decision decision{3,
                                "cr-tl",
                                "alice",
                                "b\"ob",
                                protocol::Verdict::reject,
                                "longer-than-locations",
                                Timestamp(1'800'000'000, 0.123456789012),
                                140.1,
                                42.0,
                                30.0,
                                {29.0, 31.0}};
    decision.frames = {{"challenge", true, decision.time - 0.04}};
    const std::string line = controller::to_json_line(decision);
    EXPECT_THAT(
        line,
        StartsWith(
            R"({"round":3,"protocol":"cr-tl","verifier":"alice","peer":"b\"ob","verdict":"reject",)"));
    const protocol::Decision back = controller::decision_from_json(line, "d", 1);
    EXPECT_EQ(back.time, decision.time);
    EXPECT_EQ(controller::to_json_line(back), line);
    EXPECT_THAT(error_of([&] { controller::decision_from_json(line.substr(0, 50), "d", 7); }),
                StartsWith("d:7: this is not JSON"));
}

}  // namespace
}  // namespace securend::scenario
