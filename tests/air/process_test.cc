// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/air/process.h"

#include "air/wire.h"
#include "tests/air/bench.h"
#include "tests/air/private_airs.h"

#include <gmock/gmock.h>
#include <uhd/exception.hpp>

namespace securend::air::test {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::SizeIs;

template <typename Action>
std::string complaint_of(const Action& action) {
    try {
        action();
    } catch (const std::exception& error) {
        return error.what();
    }
    return "no complaint";
}

std::string refusal_of(const std::string& args) {
    load_uhd_module();
    return complaint_of([&] { uhd::usrp::multi_usrp::make(args); });
}

std::string digest_order(const Traffic& traffic) {
    return "digest " + std::to_string(traffic.samples_delivered) + " " +
           std::to_string(traffic.reports_delivered);
}

AirSpec noisy_pair() {
    AirSpec spec = quiet_pair();
    spec.snr_db = 10;
    spec.ideal_front_ends = false;
    spec.radios[0].clock_ppm = 3;
    spec.interference = {{.samples = tone(777, 0.2)}};
    return spec;
}

AirSpec lab(AirSpec spec = quiet_pair()) {
    spec.name = "lab";
    return spec;
}

class SharedRadio : public ::testing::Test {
protected:
    std::string shared(const std::string& radio) const { return device_args(air->share(radio)); }

    PrivateAirs airs;
    std::unique_ptr<PacedAir> air = PacedAir::create(noisy_pair());
};

TEST_F(SharedRadio, GivesWhatItWouldInTheOwnersProcess) {
    Bench near(noisy_pair());
    near.bob.listen();
    near.send_probe();
    near.air->advance(4e-3);

    const OtherHost alice(shared("alice"));
    const OtherHost bob(shared("bob"));
    bob.ask("listen");
    alice.ask("send 100e-6");
    air->await_bursts("alice", 1);
    air->advance(4e-3);
    EXPECT_EQ(air->traffic("bob").samples_delivered, 100'000);
    EXPECT_EQ(air->traffic("alice").reports_delivered, 1);
    EXPECT_EQ(bob.ask(digest_order(air->traffic("bob"))),
              near.bob.take(near.air->traffic("bob")).digest());
    EXPECT_EQ(alice.ask(digest_order(air->traffic("alice"))),
              near.alice.take(near.air->traffic("alice")).digest());
}

TEST_F(SharedRadio, TakesABurstOfManyMessagesAsOne) {
    Host alice(shared("alice"));
    const uhd::time_spec_t sent = alice.usrp->get_time_now() + 100e-6;
    alice.send(tone(200'000, 0.1), sent);
    air->advance(10e-3);
    const Log log = alice.take(air->traffic("alice"));
    ASSERT_THAT(log.reports, SizeIs(1));
    EXPECT_NEAR((log.reports[0].time_spec - sent).get_real_secs(), 200'000 / kRate_hz, 1e-12);
    EXPECT_THROW(alice.usrp->set_clock_source("moon"), uhd::value_error);
}

TEST_F(SharedRadio, OutlivesItsHostAndTakesTheNext) {
    OtherHost first(shared("bob"));
    first.ask("listen");
    air->advance(1e-3);
    EXPECT_THAT(refusal_of(shared("bob")), HasSubstr("open in another process"));
    first.kill();
    air->await_bursts("bob", 1);
    air->advance(100);

    OtherHost second(shared("bob"));
    second.ask("listen");
    air->advance(1e-3);
    EXPECT_EQ(air->traffic("bob").samples_delivered, 25'000);
    EXPECT_EQ(second.finish(), 0);
}

TEST_F(SharedRadio, DropsAFrozenHost) {
    const OtherHost frozen(shared("bob"));
    frozen.ask("listen");
    frozen.freeze();
    air->advance(1e-3);
    EXPECT_LT(air->traffic("bob").samples_delivered, 25'000);
    air->await_bursts("bob", 1);
    EXPECT_NO_THROW(OtherHost(shared("bob")));
}

TEST_F(SharedRadio, LosesItsQueuedBurstsAndItsCountsWhenDetached) {
    air = PacedAir::create(quiet_pair());
    air->detach("alice");
    Host alice(shared("alice"));
    Host bob(air->device_args("bob"));
    alice.listen();
    air->advance(1e-3);
    alice.send(probe(), alice.usrp->get_time_now() + 100e-6);
    air->detach("alice");
    air->detach("alice");
    EXPECT_EQ(air->traffic("alice").samples_delivered, 0);
    EXPECT_THROW(alice.usrp->get_time_now(), uhd::io_error);
    EXPECT_NO_THROW(alice.listen());

    bob.listen();
    air->advance(1e-3);
    EXPECT_THAT(pulse_positions(bob.take(air->traffic("bob")).runs.at(0).samples), IsEmpty());
    EXPECT_EQ(air->traffic("alice").samples_delivered, 0);
}

TEST_F(SharedRadio, IsTheOnlyOneOnOffer) {
    const Attachment alice = air->share("alice");
    EXPECT_THAT(refusal_of(device_args({alice.air, 1})), HasSubstr("shares no radio 1"));
    EXPECT_THAT(refusal_of(device_args({alice.air, 99})), HasSubstr("shares no radio 99"));
    EXPECT_THAT(refusal_of(device_args({"absent", 0})), HasSubstr("no air named \"absent\""));
    for (const std::string& name :
         {std::string(), std::string("../lab"), std::string("a,type=b"), std::string(33, 'a')}) {
        EXPECT_THROW(device_args({name, 0}), std::invalid_argument) << name;
    }
    EXPECT_THAT(refusal_of("type=virtual,air=../lab"), HasSubstr("letters, digits"));
}

TEST_F(SharedRadio, SurvivesMalformedMessages) {
    const std::string name = air->share("bob").air;
    const auto greet = [&](const Descriptor& connection, std::uint32_t version) {
        send_packet(connection, {wire::encode(version, wire::ArgumentList{{"radio", "1"}})});
        return receive_packet(connection, [] {});
    };
    const Descriptor silent = connect_to_air(name);
    EXPECT_THAT(greet(connect_to_air(name), wire::kVersion + 1).descriptors, IsEmpty());
    for (const std::string& message :
         {std::string(), std::string(64, '\xff'), std::string(wire::kMaxMessageBytes + 1, '\0'),
          wire::encode(wire::Call::get, 99), wire::encode(wire::Call::select, 0, ~std::size_t{0}),
          wire::encode(wire::Call::receive, wire::kMaxSamples + 1, 0.0)}) {
        const Descriptor connection = connect_to_air(name);
        Packet welcome = greet(connection, wire::kVersion);
        const wire::LaneEnd lane{std::move(welcome.descriptors.at(0))};
        lane.write(message);
        EXPECT_THROW(lane.read(), ConnectionBroken);
    }
    EXPECT_NO_THROW(Host(shared("bob")));
}

class NamedAir : public ::testing::Test {
protected:
    PrivateAirs airs;
};

TEST_F(NamedAir, HoldsItsNameOnlyWhileItLives) {
    OtherHost server("type=virtual,air=lab,name=eve");
    OtherHost other("type=virtual,air=other,name=eve");
    EXPECT_THAT(complaint_of([] { PacedAir::create(lab()); }),
                HasSubstr("\"lab\" is already running"));
    server.kill();
    other.kill();
    PacedAir::create(lab());
    EXPECT_TRUE(std::filesystem::is_empty(airs.runtime / "securend"));
}

TEST_F(NamedAir, RefusesAFolderThatOthersCanEnter) {
    namespace fs = std::filesystem;
    fs::create_directory(airs.runtime / "securend");
    fs::permissions(airs.runtime / "securend", fs::perms::owner_all | fs::perms::others_exec);
    EXPECT_THAT(complaint_of([] { PacedAir::create(lab()); }), HasSubstr("mode 700"));
    EXPECT_THAT(refusal_of("type=virtual,air=lab"), HasSubstr("mode 700"));
}

TEST_F(NamedAir, LetsAGuestSendAndHearThroughAnUpdate) {
    Bench bench(lab());
    EXPECT_THAT(refusal_of("type=virtual,air=lab,name=bob"), HasSubstr("already on the air"));
    bench.bob.listen();
    // The same radio comes back 10 m further from Bob, who has moved 5 m away too.
    const auto delay_from = [&](const std::string& place) {
        Host eve("type=virtual,air=lab,name=eve," + place);
        eve.listen();
        eve.usrp->set_time_now(bench.bob.usrp->get_time_now());
        const uhd::time_spec_t sent = eve.usrp->get_time_now() + 100e-6;
        eve.send(probe(), sent);
        const Log::Run heard = bench.run(1e-3).runs.at(0);
        EXPECT_THAT(pulse_positions(eve.take({24'000, 1}).runs.at(0).samples), SizeIs(kPulses));
        EXPECT_THAT(bench.air->truth(), SizeIs(2));
        bench.air->update(lab(quiet_pair(35)));
        return probe_delay_ns(plain(sent), plain(heard.start), heard.samples);
    };
    const double first_ns = delay_from("x_m=10");
    EXPECT_NEAR(delay_from("x_m=0") - first_ns, 15 * kNanosecondsPerMetre, 0.01);
}

TEST_F(NamedAir, GivesItsOwnRadiosTheSameWhateverSilentGuestsDo) {
    Bench alone(noisy_pair());
    Bench visited(lab(noisy_pair()));
    for (Bench* bench : {&alone, &visited}) {
        bench->synchronise();
        bench->bob.listen();
        bench->send_probe();
    }
    OtherHost killed("type=virtual,air=lab,name=killed");
    const OtherHost frozen("type=virtual,air=lab,name=frozen");
    killed.ask("listen");
    frozen.ask("listen");
    EXPECT_EQ(visited.run(5e-3).digest(), alone.run(5e-3).digest());
    killed.kill();
    frozen.freeze();
    EXPECT_EQ(visited.run(20e-3).digest(), alone.run(20e-3).digest());
}

TEST_F(NamedAir, DoesNotWaitLongForAGuestThatReadsSlowly) {
    const auto air = PacedAir::create(lab());
    const auto eve = uhd::usrp::multi_usrp::make("type=virtual,air=lab,name=eve");
    const auto rx = eve->get_rx_stream(uhd::stream_args_t("fc32"));
    rx->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS);
    const std::jthread owner([&] { air->advance(0.02); });
    // At this pace the 20,000 samples would take 200 s.
    uhd::rx_metadata_t metadata;
    int taken = 0;
    for (Samples one(1); taken < 10'000 && metadata.error_code != metadata.ERROR_CODE_OVERFLOW;
         ++taken) {
        rx->recv(one.data(), 1, metadata);
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    EXPECT_LT(taken, 1'000);
}

TEST_F(NamedAir, FollowsTheWallClockWithoutAnOwner) {
    load_uhd_module();
    OtherHost alice("type=virtual,air=lab,name=alice,snr_db=100,speed=0.05");
    Host bob("type=virtual,air=lab,name=bob,x_m=30");
    bob.listen();
    // On a busy computer a burst may be late.
    bool has_heard = false;
    for (double lead_s = 2e-3; !has_heard && lead_s < 0.2; lead_s *= 2) {
        alice.ask("send " + std::to_string(lead_s));
        const auto until = bob.usrp->get_time_now() + lead_s + 4e-3;
        while (bob.usrp->get_time_now() < until) {
            std::this_thread::sleep_for(std::chrono::milliseconds(5));
        }
        has_heard = std::ranges::any_of(bob.take({}).runs, [](const Log::Run& run) {
            return !pulse_positions(run.samples).empty();
        });
    }
    EXPECT_TRUE(has_heard);

    alice.kill();
    EXPECT_THROW(bob.usrp->get_time_now(), uhd::io_error);
}

TEST_F(NamedAir, WithoutAnOwnerLastsUntilTheLastRadioCloses) {
    load_uhd_module();
    auto alice = uhd::usrp::multi_usrp::make("type=virtual,air=lab,name=alice");
    OtherHost bob("type=virtual,air=lab,name=bob");
    alice.reset();
    EXPECT_EQ(bob.ask("send 1e-3"), "done");
    EXPECT_EQ(bob.finish(), 0);
    EXPECT_NO_THROW(PacedAir::create(lab()));
    EXPECT_EQ(OtherHost("type=virtual,air=lab").finish(), 0);
}

}  // namespace
}  // namespace securend::air::test
