// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/local_site.h"

#include "controller/location/fix_source.h"
#include "controller/uhd/node_flowgraph.h"
#include "controller/uhd/relay_flowgraph.h"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

namespace securend::controller {
namespace {

using namespace std::chrono_literals;
using site::Reply;
using WallClock = std::chrono::steady_clock;

/// The members are destroyed from the last to the first, so each may use those above it.
struct OpenRadio {
    std::unique_ptr<Usrp> usrp;
    std::unique_ptr<NodeFlowgraph> node;
    std::unique_ptr<RelayFlowgraph> relay_end;
    std::unique_ptr<FixSource> fixes;
    std::optional<HostKey> channel_key;
    std::unique_ptr<remote::RelayChannel> channel;
    std::optional<protocol::SigningKey> key;
    std::shared_ptr<StreamSummariser> summariser;
    WallClock::time_point summary_due;
    bool stream_started = false;
    /// The bursts that were sent before the radio was last taken back. The air no longer counts
    /// them.
    std::uint64_t earlier_bursts = 0;

    Flowgraph* flowgraph() const {
        return node ? static_cast<Flowgraph*>(node.get()) : relay_end.get();
    }

    site::RadioState take_state() const {
        if (flowgraph() == nullptr) {
            return {};
        }
        site::RadioState state = flowgraph()->take_state();
        state.bursts_sent -= earlier_bursts;
        // A radio that is back has no stream yet, and gets one only if it counts as healthy.
        state.node.healthy = usrp->is_back() || (state.node.healthy && !usrp->is_lost());
        state.node.needs_clock_set = state.node.needs_clock_set || usrp->is_back();
        return state;
    }
};

class LocalSite final : public site::Site {
public:
    explicit LocalSite(site::HostResources resources) : resources_(std::move(resources)) {}

    LocalSite(const LocalSite&) = delete;
    LocalSite& operator=(const LocalSite&) = delete;

    ~LocalSite() override {
        tending_ = {};
        silence();
        for (const OpenRadio& radio : radios_) {
            if (radio.relay_end) {
                radio.relay_end->send_to({});
            }
        }
        // Each sink takes up to 200 ms to end its polling thread, so they all end at once.
        std::vector<std::jthread> closing;
        closing.reserve(radios_.size());
        for (OpenRadio& radio : radios_) {
            closing.emplace_back([&radio] { const OpenRadio closed = std::move(radio); });
        }
    }

    Reply handle(const site::Request& request) override {
        const std::scoped_lock lock(mutex_);
        if (failure_) {
            std::rethrow_exception(failure_);
        }
        if (!order_.seed) {
            poll();
        }
        Reply reply;
        std::visit([&](const auto& typed) { carry_out(typed, reply); }, request);
        for (const OpenRadio& radio : radios_) {
            reply.radios.push_back(radio.take_state());
        }
        if (std::holds_alternative<site::Step>(request)) {
            add_summaries(reply);
        }
        return reply;
    }

    void silence() override {
        const std::scoped_lock lock(running_mutex_);
        silenced_ = true;
        std::ranges::for_each(running_, &Flowgraph::stop);
    }

private:
    double elapsed_s() const {
        return order_.seed ? air_s_
                           : std::chrono::duration<double>(WallClock::now() - opened_).count();
    }

    void poll() {
        for (const OpenRadio& radio : radios_) {
            if (radio.stream_started) {
                radio.usrp->look_for_return(elapsed_s());
            }
            if (radio.node && radio.stream_started) {
                radio.node->poll(elapsed_s(), beacon_pending_);
            }
        }
    }

    /// Real time goes on while the controller waits for a slow host, or for its user.
    void tend(const std::stop_token& stop) {
        for (; !stop.stop_requested(); std::this_thread::sleep_for(1ms)) {
            const std::scoped_lock lock(mutex_);
            try {
                poll();
            } catch (const std::exception&) {
                failure_ = std::current_exception();
                return;
            }
        }
    }

    template <typename Part>
    Part& part_of(std::size_t radio, std::unique_ptr<Part> OpenRadio::* part) {
        if (radio >= radios_.size() || !(radios_[radio].*part)) {
            throw std::invalid_argument("a request names a radio that cannot carry it out");
        }
        return *(radios_[radio].*part);
    }

    NodeFlowgraph& node(std::size_t radio) { return part_of(radio, &OpenRadio::node); }
    RelayFlowgraph& relay_end(std::size_t radio) { return part_of(radio, &OpenRadio::relay_end); }

    void carry_out(const site::Open& open, Reply& reply) {
        if (!radios_.empty()) {
            throw std::invalid_argument("the radios are open already");
        }
        order_ = open;
        for (const site::RadioRequest& order : open.radios) {
            OpenRadio& radio = radios_.emplace_back();
            if (!order.is_relay_end) {
                radio.key = resources_.signing_key(order);
            }
            radio.usrp = std::make_unique<Usrp>(open, order, resources_.device_args(order));
            if (order.location_source == scenario::LocationSource::gpsd) {
                radio.fixes = gpsd_fixes(resources_.gpsd_address(order));
            } else if (order.location_source == scenario::LocationSource::gpsdo) {
                radio.fixes = nmea_fixes([&usrp = *radio.usrp] { return usrp.gps_sentence(); },
                                         !open.seed.has_value());
            }
            reply.opened.push_back({radio.usrp->setting(),
                                    radio.key ? radio.key->public_key() : protocol::PublicKey{}});
        }
    }

    void carry_out(const site::Start& start, Reply& /*reply*/) {
        if (start.summaries.size() != radios_.size() || radios_.at(0).flowgraph() != nullptr) {
            throw std::invalid_argument("the radios cannot be started so");
        }
        for (std::size_t i = 0; i < radios_.size(); ++i) {
            build_flowgraph(radios_[i], start.summaries[i]);
        }
        const std::scoped_lock lock(running_mutex_);
        for (const OpenRadio& radio : radios_) {
            require_not_silenced();
            radio.flowgraph()->start();
            running_.push_back(radio.flowgraph());
        }
        if (!order_.seed) {
            tending_ = std::jthread(std::bind_front(&LocalSite::tend, this));
        }
    }

    void build_flowgraph(OpenRadio& radio, const std::optional<SummaryRequest>& summary) {
        Usrp& usrp = *radio.usrp;
        if (summary) {
            radio.summariser = StreamSummariser::make(*summary, usrp.setting().sample_rate_hz);
            usrp.add_listener(radio.summariser);
        } else if (auto own = resources_.listener ? resources_.listener(usrp.name()) : nullptr) {
            usrp.add_listener(std::move(own));
        }
        if (!radio.key) {
            radio.relay_end = RelayFlowgraph::make(usrp, order_.relay_burst_samples);
            return;
        }
        const std::optional<site::Seed>& seed = order_.seed;
        radio.node = std::make_unique<NodeFlowgraph>(
            usrp, order_.receiver, *radio.key,
            seed ? protocol::Entropy::seeded(seed->value, seed->label + "nonces/" + usrp.name())
                 : protocol::Entropy());
    }

    void carry_out(const site::Control& control, Reply& reply) {
        using enum site::Control::Action;
        Usrp& usrp = part_of(control.radio, &OpenRadio::usrp);
        switch (control.action) {
            case reference_locked:
                reply.flag = usrp.reference_locked();
                break;
            case gps_locked:
                reply.flag = usrp.gps_locked();
                break;
            case gps_time:
                reply.time = Timestamp(usrp.gps_time_s(), 0.0);
                break;
            case time_last_pps:
                reply.time = usrp.time_last_pps();
                break;
            case set_time_next_pps:
                usrp.set_time_next_pps(control.time);
                break;
            case set_time_now:
                usrp.set_time_now(control.time);
                break;
            case clock_was_set:
                node(control.radio).clock_was_set(elapsed_s());
                break;
            case start_stream:
                if (OpenRadio& radio = radios_[control.radio]; usrp.is_back()) {
                    radio.earlier_bursts = radio.flowgraph()->bursts_sent();
                }
                radios_[control.radio].stream_started = true;
                usrp.start_stream();
                break;
            case stop_stream:
                radios_[control.radio].stream_started = false;
                usrp.stop_stream();
                break;
        }
    }

    void carry_out(const site::Configure& configure, Reply& /*reply*/) {
        NodeFlowgraph& flowgraph = node(configure.radio);
        if (configure.settings.name != order_.radios[configure.radio].name) {
            throw std::invalid_argument("a node signs under its own name only");
        }
        flowgraph.configure(configure.settings);
    }

    void carry_out(const site::Tune& tune, Reply& /*reply*/) {
        node(tune.radio).tune(tune.hop, elapsed_s());
    }

    void carry_out(const site::Assign& assign, Reply& /*reply*/) {
        beacon_pending_ = assign.beacon_pending;
        node(assign.radio).block().with_node([&](protocol::Node& own) { own.assign(assign.task); });
    }

    void carry_out(const site::Commit& commit, Reply& /*reply*/) {
        node(commit.radio).block().with_node([&](protocol::Node& own) {
            own.commit(commit.decision);
        });
    }

    void carry_out(const site::ReadStatus& request, Reply& reply) {
        reply.status = node(request.radio).status();
        if (const auto& fixes = radios_[request.radio].fixes) {
            reply.fix = fixes->latest(elapsed_s());
        }
    }

    void carry_out(const site::Carry& carry, Reply& /*reply*/) {
        relay_end(carry.radio).set_carrying(carry.carrying, carry.delay_s);
    }

    void carry_out(const site::JoinEnds& request, Reply& reply) {
        using enum site::JoinEnds::Action;
        RelayFlowgraph& end = relay_end(request.radio);
        OpenRadio& radio = radios_[request.radio];
        end.send_to({});
        radio.channel.reset();
        if (request.action == join) {
            end.send_to([&other = relay_end(request.other_radio)](const remote::HeardBurst& burst) {
                other.offer(burst);
            });
            return;
        }
        if (request.action != connect || !radio.channel_key) {
            radio.channel_key = HostKey::make_fresh();
            reply.key = radio.channel_key->public_key();
        }
        if (request.action == make_key) {
            return;
        }
        const auto take = [&end](const remote::HeardBurst& burst) { end.offer(burst); };
        try {
            radio.channel =
                request.action == listen
                    ? remote::RelayChannel::listen(resources_.channel_address, *radio.channel_key,
                                                   request.other_key, take)
                    : remote::RelayChannel::connect(parse_address(request.other_address, 0),
                                                    *radio.channel_key, request.other_key, take);
        } catch (const std::runtime_error& error) {
            throw RadioError({radio.usrp->name(), RadioFailure::Step::device,
                              fmt::format("{} has no way to the relay's other end: {}",
                                          radio.usrp->name(), error.what()),
                              "the two hosts must reach each other; `securend agent --relay-port` "
                              "sets the port"});
        }
        reply.port = radio.channel->port();
        end.send_to([&channel = *radio.channel](const auto& burst) { channel.send(burst); });
    }

    void carry_out(const site::AwaitBurst& await, Reply& /*reply*/) {
        relay_end(await.radio).await_burst(await.number);
    }

    void carry_out(const site::Step& step, Reply& /*reply*/) {
        beacon_pending_ = step.beacon_pending;
        if (!order_.seed) {
            return;
        }
        air_s_ = step.air_s;
        for (std::size_t i = 0; i < running_.size(); ++i) {
            await_input(radios_[i], step.traffic.at(i));
        }
        if (step.poll) {
            poll();
        }
    }

    void carry_out(const site::Close& /*close*/, Reply& /*reply*/) { silence(); }

    void await_input(const OpenRadio& radio, const air::Traffic& traffic) const {
        // The limit is far beyond any load, so that only a dead thread reaches it.
        const auto end = WallClock::now() + 120s;
        while (!radio.flowgraph()->await_input(traffic, 1s) ||
               !radio.usrp->await_listener(traffic.samples_delivered, 1s)) {
            require_not_silenced();
            if (WallClock::now() > end) {
                throw std::runtime_error("the flowgraph of " + radio.usrp->name() + " has stopped");
            }
        }
    }

    void require_not_silenced() const {
        if (silenced_) {
            throw std::runtime_error("the radios have been silenced");
        }
    }

    void add_summaries(Reply& reply) {
        constexpr std::size_t kEnoughSamples = 1 << 17;
        std::size_t samples = 0;
        for (std::size_t i = 0; i < radios_.size() && samples < kEnoughSamples; ++i) {
            OpenRadio& radio = radios_[i];
            if (!radio.summariser || WallClock::now() < radio.summary_due) {
                continue;
            }
            // These summaries are large and only for display, so they are sent less often.
            if (radio.summariser->order().kind == SummaryRequest::Kind::extremes) {
                radio.summary_due = WallClock::now() + 50ms;
            }
            reply.radios[i].summary = radio.summariser->take_summary();
            for (const phy::Samples& stretch : reply.radios[i].summary->stretches) {
                samples += stretch.size();
            }
        }
    }

    std::mutex mutex_;
    std::jthread tending_;
    std::exception_ptr failure_;
    site::HostResources resources_;
    site::Open order_;
    std::vector<OpenRadio> radios_;
    WallClock::time_point opened_ = WallClock::now();
    double air_s_ = 0.0;
    bool beacon_pending_ = false;

    std::mutex running_mutex_;
    std::vector<Flowgraph*> running_;
    std::atomic<bool> silenced_ = false;
};

}  // namespace

std::unique_ptr<site::Site> make_local_site(site::HostResources resources) {
    return std::make_unique<LocalSite>(std::move(resources));
}

}  // namespace securend::controller
