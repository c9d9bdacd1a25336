// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/multi-host/lab.h"

#include "controller/remote/wire.h"
#include "controller/testbed/keys.h"
#include "tests/multi-host/network.h"

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include <set>
#include <sstream>

namespace securend::testing {
namespace {

using nlohmann::json;
using ::testing::ContainsRegex;
using ::testing::HasSubstr;

/// A node on a line, 30 m from the last. A low rate keeps the tests quick.
std::string node(const std::string& name, int place, const std::string& host) {
    return fmt::format(
        "[[node]]\nname = \"{}\"\nposition_m = [{}, 0, 1]\ndevice = \"type=virtual\"\n"
        "host = \"{}\"\nvirtual = {{ clock = \"shared\" }}\n",
        name, 30 * place, host);
}

std::string common(const std::string& kind, const std::string& rounds) {
    return fmt::format(
        "[radio]\nsample_rate = 5e6\n[air]\nsnr_db = 25\n"
        "[protocol]\nkind = \"{}\"\ntolerance_m = 5\nrounds = {}\n",
        kind, rounds);
}

std::vector<json> decisions_in(const std::filesystem::path& run) {
    std::vector<json> decisions;
    std::istringstream text(content_of(run / "decisions.jsonl"));
    for (std::string line; std::getline(text, line) && !text.eof();) {
        decisions.push_back(json::parse(line));
    }
    return decisions;
}

/// A run that goes on until the test has seen enough.
class EndlessRun {
public:
    EndlessRun(const Lab& lab, const std::string& nodes, const std::string& kind = "cr-tl")
        : out_(lab.folder / "run"),
          program_({securend_path(), "run", lab.write_scenario(common(kind, "1000000") + nodes),
                    "--out", out_}) {}

    /// Waits for a new decision of that reason.
    ::testing::AssertionResult comes(const std::string& reason, const std::string& verifier,
                                     const std::string& peer) {
        const std::size_t seen = decisions_in(out_).size();
        bool came = false;
        eventually([&] {
            const std::vector<json> all = decisions_in(out_);
            came = std::any_of(all.begin() + static_cast<long>(seen), all.end(), [&](auto& one) {
                return one["reason"] == reason && one["verifier"] == verifier &&
                       one["peer"] == peer;
            });
            return came || program_.has_ended();
        });
        return ::testing::AssertionResult(came) << program_.output();
    }

    /// Stops it, and checks that each whole round has each pair once, and that nobody was fooled.
    std::vector<json> finish(std::size_t nodes) {
        EXPECT_EQ(program_.end_with(SIGINT), 130) << program_.output();
        std::vector<json> decisions = decisions_in(out_);
        std::set<std::tuple<int, std::string, std::string>> seen;
        for (std::size_t i = 0; i < decisions.size(); ++i) {
            const json& one = decisions[i];
            EXPECT_EQ(one["round"], 1 + i / (nodes * (nodes - 1)));
            EXPECT_TRUE(seen.emplace(one["round"], one["verifier"], one["peer"]).second);
        }
        const ProgramResult audit = run_securend({"audit", out_});
        // To the paper, a node whose host is lost has its links down.
        EXPECT_THAT(audit.out,
                    ContainsRegex("every rule hold|ND1 holds;.* assumption: link-up\\."));
        return decisions;
    }

    json summary() const { return json::parse(content_of(out_ / "run.json")); }
    BackgroundProgram& program() { return program_; }

private:
    std::filesystem::path out_;
    BackgroundProgram program_;
};

std::string wormhole(const std::array<std::string, 4>& hosts) {
    return "calibration = \"radios.json\"\n" + common("naive", "4") + node("alice", 0, hosts[0]) +
           node("bob", 1, hosts[1]) +
           fmt::format(R"([[relay]]
name = "mallory"
kind = "sdr"
delay_ns = 5e6
ends = [
  {{ position_m = [1, 0, 1], reaches = ["alice"], device = "type=virtual", host = "{}" }},
  {{ position_m = [29, 0, 1], reaches = ["bob"], device = "type=virtual", host = "{}" }},
]
[[air.link]]
from = "alice"
to = "bob"
up = false
[[change]]
round = 2
protocol.kind = "cr-tl"
[[change]]
round = 3
protocol.kind = "b-t"
[[change]]
round = 4
relay.mallory.enabled = false
air.link.0.up = true
)",
                       hosts[2], hosts[3]);
}

TEST(Lab, TwoNodesAndARelayOnFourHostsGiveTheVerdictsOfOneProcess) {
    Lab lab;
    for (const char* host : {"a", "b", "m1", "m2"}) {
        lab.start_agent(host);
    }
    const auto run = [&](const std::string& name, const std::array<std::string, 4>& hosts) {
        const ProgramResult result =
            run_securend({"run", lab.write_scenario(wormhole(hosts)), "--out", lab.folder / name});
        EXPECT_EQ(result.exit_code, 0) << result.err;
        EXPECT_THAT(result.out, ContainsRegex("Audit: .*ND1 violated"));
        return decisions_in(lab.folder / name);
    };
    const ProgramResult calibration = run_securend(
        {"calibrate", lab.write_scenario(wormhole({"a", "b", "m1", "m2"})), "--empty-bench",
         "--measurements", "24", "--noise-seconds", "0.03", "--out", lab.folder / "radios.json"});
    ASSERT_EQ(calibration.exit_code, 0) << calibration.err;

    const std::vector<json> alone = run("alone", {});
    ASSERT_EQ(alone.size(), 8U);
    const std::array kVerdicts{"accept", "reject", "reject", "accept"};
    for (const auto& [name, hosts] : std::map<std::string, std::array<std::string, 4>>{
             {"apart", {"a", "b", "m1", "m2"}}, {"mixed", {"", "b", "b", ""}}}) {
        const std::vector<json> spread = run(name, hosts);
        ASSERT_EQ(spread.size(), alone.size());
        for (std::size_t i = 0; i < alone.size(); ++i) {
            EXPECT_EQ(spread[i]["verdict"], kVerdicts.at(i / 2)) << spread[i];
            EXPECT_EQ(spread[i]["reason"], alone[i]["reason"]);
            EXPECT_NEAR(spread[i]["distance_m"], alone[i]["distance_m"], 1.0);
        }
        // 5 ms of light, give or take the radios' own microseconds.
        EXPECT_NEAR(spread[2]["distance_m"], 1499e3, 10e3);
        EXPECT_NEAR(spread[7]["distance_m"], 30, 2);
        const json relay = json::parse(content_of(lab.folder / name / "run.json"))["relays"][0];
        // Four frames in each of four challenges, and two beacons.
        EXPECT_EQ(relay["carried"], 18);
        EXPECT_EQ(relay["late"], 0);
        EXPECT_NEAR(relay["shortest_delay_ns"], 5e6, 1e3);
        EXPECT_NEAR(relay["longest_delay_ns"], 5e6, 1e3);
        EXPECT_THAT(relay["slowest_passage_ns"].get<double>(),
                    ::testing::AllOf(::testing::Gt(1e6), ::testing::Lt(5e6)));
    }
}

TEST(Lab, AGroupRoundSpansHostsAndALostOneCostsOnlyItsPairs) {
    Lab lab;
    lab.start_agent("a");
    lab.start_agent("b");
    // Each node has more decisions than leave its agent in one message.
    std::string nodes = "group = true\n" + node("bob", 0, "b") + node("carol", 1, "");
    for (int i = 2; i < 6; ++i) {
        nodes += node("n" + std::to_string(i), i, "a");
    }
    EndlessRun run(lab, nodes);
    ASSERT_TRUE(run.comes("ok", "bob", "n5"));
    lab.agents["b"]->end_with(SIGKILL);
    ASSERT_TRUE(run.comes("host-lost", "bob", "n5"));
    ASSERT_TRUE(run.comes("ok", "n2", "carol"));
    lab.start_agent("b");
    ASSERT_TRUE(run.comes("ok", "n5", "bob"));
    for (const json& decision : run.finish(6)) {
        EXPECT_TRUE(decision["reason"] == "ok" || decision["verifier"] == "bob" ||
                    decision["peer"] == "bob")
            << decision;
    }
}

class LostAgent : public ::testing::TestWithParam<const char*> {};

TEST_P(LostAgent, GivesNoResultWhileTheOthersGoOnAndIsTakenBack) {
    Lab lab;
    lab.start_agent("a");
    lab.start_agent("b");
    EndlessRun run(lab, node("alice", 0, "a") + node("bob", 1, "b") + node("carol", 2, ""),
                   GetParam());
    ASSERT_TRUE(run.comes("ok", "bob", "alice"));

    lab.agents["b"]->end_with(SIGKILL);
    ASSERT_TRUE(run.comes("host-lost", "bob", "alice"));
    ASSERT_TRUE(run.comes("host-lost", "alice", "bob"));
    ASSERT_TRUE(run.comes("ok", "alice", "carol"));

    lab.start_agent("b");
    ASSERT_TRUE(run.comes("ok", "bob", "alice"));
    ASSERT_TRUE(run.comes("ok", "alice", "bob"));
    ASSERT_TRUE(run.program().prints("host b is back"));

    for (const json& decision : run.finish(3)) {
        EXPECT_NE(decision["verdict"], "reject") << decision;
        EXPECT_EQ(decision["reason"] == "ok", decision["verdict"] == "accept");
    }
    EXPECT_GE(run.summary()["hosts"][1]["times_lost"], 1);
    EXPECT_THAT(run.program().output(), HasSubstr("host b is lost"));
}

INSTANTIATE_TEST_SUITE_P(Lab, LostAgent, ::testing::Values("cr-tl", "b-tl"));

TEST(Lab, AnAgentOutlivesItsUnpluggedUsbRadiosAndTakesThemBack) {
    Lab lab;
    lab.start_agent("b");
    const std::string file =
        lab.write_scenario(common("cr-tl", "7") + node("alice", 0, "b") + node("bob", 1, "b"));
    const std::string alice = "node.alice.virtual={model = 'b210'}";
    const std::string bob = "node.bob.virtual={model = 'b205mini'}";
    run_securend({"calibrate", file, "--measurements", "16", "--noise-seconds", "0", "--out",
                  lab.folder / "radios.json", "--set", alice, bob});
    // Alice's radio is away in round 2 and Bob's in round 4, and Bob's again when the run ends.
    const std::string faults =
        "air.fault=[{radio = 'alice', kind = 'vanish', round = 2, after_ms = 8, duration_ms = 1},"
        "{radio = 'bob', kind = 'vanish', round = 4, after_ms = 8, duration_ms = 600},"
        "{radio = 'bob', kind = 'vanish', round = 7, after_ms = 8, duration_ms = 1e6}]";
    const ProgramResult run =
        run_securend({"run", file, "--out", lab.folder / "run", "--set", alice, bob, faults,
                      "calibration=" + (lab.folder / "radios.json").string()});
    ASSERT_EQ(run.exit_code, 0) << run.err;
    const std::vector<json> decisions = decisions_in(lab.folder / "run");
    ASSERT_EQ(decisions.size(), 14U);
    for (const std::size_t round : {2, 4, 7}) {
        EXPECT_EQ(decisions[2 * round - 2]["reason"], "radio-silent") << round;
    }
    for (const std::size_t round : {1, 3, 6}) {
        ASSERT_EQ(decisions[2 * round - 1]["reason"], "ok") << round;
        EXPECT_NEAR(decisions[2 * round - 1]["distance_m"].get<double>(), 30.0, 1.0);
    }
    EXPECT_EQ(json::parse(content_of(lab.folder / "run/run.json"))["hosts"][0]["times_lost"], 0);
    EXPECT_EQ(lab.agents["b"]->end_with(SIGTERM), 0) << lab.agents["b"]->output();
}

TEST(Lab, ARelayCarriesAgainWhenItsEndIsBack) {
    Lab lab;
    lab.start_agent("m1");
    lab.start_agent("m2");
    std::string relay = wormhole({"", "", "m1", "m2"});
    relay.erase(relay.find("[[change]]")).erase(0, relay.find("[[node]]"));
    EndlessRun run(lab, relay);
    ASSERT_TRUE(run.comes("longer-than-locations", "bob", "alice"));
    lab.agents["m2"]->end_with(SIGKILL);
    ASSERT_TRUE(run.comes("nothing-heard", "bob", "alice"));
    lab.start_agent("m2");
    ASSERT_TRUE(run.comes("longer-than-locations", "bob", "alice"));
    run.finish(2);
}

TEST(Lab, AnAgentFallsSilentWithoutItsControllerWhichThenTakesItBack) {
    Lab lab;
    lab.start_agent("b");
    EndlessRun run(lab, node("alice", 0, "") + node("bob", 1, "b"));
    ASSERT_TRUE(run.comes("ok", "bob", "alice"));
    run.program().signal(SIGSTOP);
    EXPECT_TRUE(lab.agents["b"]->prints("lost the controller; the radios are silent"));
    run.program().signal(SIGCONT);
    ASSERT_TRUE(run.program().prints("host b is back"));
    ASSERT_TRUE(run.comes("ok", "bob", "alice"));
    run.finish(2);
    EXPECT_EQ(lab.agents["b"]->end_with(SIGTERM), 0);
}

TEST(Lab, AWrongKeyAnOversizedMessageAndGarbageAreRefusedWhileTheRunGoesOn) {
    Lab lab;
    lab.start_agent("b");
    BackgroundProgram& agent = *lab.agents["b"];
    EndlessRun run(lab, node("alice", 0, "") + node("bob", 1, "b"));
    ASSERT_TRUE(run.comes("ok", "bob", "alice"));

    const auto refusal_of = [&](const std::string& setting) {
        const ProgramResult other = run_securend(
            {"run", lab.folder / "lab.toml", "--out", lab.folder / "other", "--set", setting});
        EXPECT_EQ(other.exit_code, 1);
        return other.err;
    };
    run_securend({"keygen", "--host", "stranger", "--out", lab.folder.path()});
    EXPECT_THAT(refusal_of("controller_key='stranger.key'"),
                HasSubstr("does not list this controller's key"));
    EXPECT_TRUE(agent.prints("refused a key that is not listed, from 127.0.0.1"));
    EXPECT_THAT(refusal_of("host.b.public_key_file='stranger.pub'"),
                HasSubstr("its key is not the one in 'public_key_file'"));
    EXPECT_THAT(refusal_of("air.seed=2"), HasSubstr("serving another run"));

    const Socket plain(Socket::connected_to(lab.ports["b"]));
    EXPECT_TRUE(
        eventually([&] { return plain.write("GET / HTTP/1.1\r\n" + std::string(200, 'x')); }));
    EXPECT_TRUE(agent.prints("refused a connection that speaks no CURVE"));

    std::atomic<int> answers = 0;
    std::atomic<bool> was_cut_off = false;
    const auto wire = remote::Wire::connect(
        {"127.0.0.1", lab.ports["b"]}, controller::read_host_key(lab.folder / "desk.key"),
        controller::read_host_public_keys(lab.folder / "b.pub").begin()->first,
        {[&](auto&&...) { ++answers; }, [&](auto&&...) { was_cut_off = true; }});
    wire->send("\xff\xfe garbage", "");
    EXPECT_TRUE(agent.prints("refused a message from desk: this is not JSON"));
    wire->send(R"({"version": 1})", "");
    EXPECT_TRUE(agent.prints("it sends messages of version 1"));
    ASSERT_TRUE(eventually([&] { return answers == 2; }));
    EXPECT_FALSE(was_cut_off);
    wire->send(std::string(remote::kMostMessageBytes + 1, ' '), "");
    EXPECT_TRUE(eventually([&] { return was_cut_off.load(); }));
    EXPECT_EQ(answers, 2);

    ASSERT_TRUE(run.comes("ok", "bob", "alice"));
    for (const json& decision : run.finish(2)) {
        EXPECT_EQ(decision["verdict"], "accept") << decision;
    }
}

TEST(Lab, ANodeOnAnAgentIsLocatedByItsOwnGpsdo) {
    Lab lab;
    lab.start_agent("b");
    const std::string file = lab.write_scenario(common("cr-tl", "2") + node("alice", 0, "") + R"(
[[node]]
name = "bob"
host = "b"
device = "type=virtual"
position_m = [30, 0, 1]
location_source = "gpsdo"
clock = "free"
virtual = { clock = "gpsdo", gps_error_m = 2.0 }
[[change]]
round = 2
node.bob.virtual.gps_has_fix = false
)");
    const ProgramResult run = run_securend({"run", file, "--out", lab.folder / "run"});
    const std::vector<json> decisions = decisions_in(lab.folder / "run");
    ASSERT_EQ(decisions.size(), 4U) << run.err;
    EXPECT_EQ(decisions[1]["verdict"], "accept");
    EXPECT_NEAR(decisions[1]["location_distance_m"], 30, 8);
    EXPECT_GT(decisions[1]["location_error_m"], 2);
    EXPECT_EQ(decisions[3]["reason"], "no-location");
}

TEST(Lab, TheOwnersLimitsAndKeysHoldAndTheDoctorSeesThroughAnAgent) {
    Lab lab;
    run_securend({"keygen", "alice", "bob", "--out", lab.folder.path()});
    lab.start_agent("a");
    lab.start_agent("b", {"--device", "type=virtual", "--band", "2400e6:2483.5e6",
                          "--max-tx-gain-db", "20", "--node-key", lab.folder / "bob.key"});
    const std::string file = lab.write_scenario(
        "trusted_keys = \"trusted.keys\"\n" + common("cr-tl", "1") + node("alice", 0, "") +
        "key_file = \"alice.key\"\n" + node("bob", 1, "b") + "tx_gain_db = 15\n");
    const auto run = [&](const std::string& setting) {
        return run_securend({"run", file, "--out", lab.folder / "run", "--set", setting});
    };
    const ProgramResult off_band = run("radio.center_freq=2.483e9");
    EXPECT_EQ(off_band.exit_code, 2);
    EXPECT_THAT(off_band.err, HasSubstr("2480.5 to 2485.5 MHz, and its agent's owner allows 2400"));
    EXPECT_THAT(run("node.bob.tx_gain_db=21").err, HasSubstr("its agent's owner allows 20"));
    EXPECT_THAT(run("node.bob.host=a").err, HasSubstr("--node-key bob.key"));
    EXPECT_THAT(run("node.bob.host=bb").err, HasSubstr("did you mean 'b'"));
    EXPECT_THAT(run_securend({"run", file, "--out", lab.folder / "kept", "--record"}).err,
                ContainsRegex("lab.toml:[0-9]+: the samples of bob stay on its host"));

    const ProgramResult allowed = run("radio.center_freq=2.48e9");
    ASSERT_EQ(allowed.exit_code, 0) << allowed.err;
    ASSERT_FALSE(decisions_in(lab.folder / "run").empty());
    for (const json& decision : decisions_in(lab.folder / "run")) {
        EXPECT_EQ(decision["verdict"], "accept") << decision;
    }
    const ProgramResult doctor = run_securend({"doctor", file});
    EXPECT_EQ(doctor.exit_code, 0) << doctor.out << doctor.err;
    EXPECT_THAT(doctor.out, ContainsRegex("rate +bob +ok.*clipping +bob +ok +peak -[12]"));
}

}  // namespace
}  // namespace securend::testing
