// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/remote/agent.h"

#include "common/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace securend::remote {
namespace {

using controller::RadioError;
using Standing = Answer::Standing;

/// An agent promises that its last burst leaves within 2 s of the controller's last message.
constexpr double kLastBurstWithin_s = 1.8;
constexpr double kLongestLease_s = 1.5;

double lead_s_of(const site::Request& request) {
    if (const auto* configure = std::get_if<site::Configure>(&request)) {
        return configure->settings.policy.reply_delay_s;
    }
    const auto* carry = std::get_if<site::Carry>(&request);
    return carry != nullptr ? carry->delay_s : 0.0;
}

}  // namespace

Agent::Agent(AgentSettings settings, site::MakeSite make_site, Log log)
    : settings_(std::move(settings)), make_site_(std::move(make_site)), log_(std::move(log)) {
    std::set<HostPublicKey> allowed;
    for (const auto& [key, name] : settings_.controllers) {
        allowed.insert(key);
    }
    wire_ = Wire::listen(
        settings_.address, settings_.key, allowed,
        {std::bind_front(&Agent::take_message, this), std::bind_front(&Agent::note_event, this),
         [this](Wire&) { watch_for_silence(); }});
}

void Agent::take_message(Wire& wire, const Wire::Peer& peer, std::string_view message) {
    try {
        take_call(wire, peer, decode_call(message));
    } catch (const InputError& error) {
        // An empty answer still carries the version, which tells a controller of another version
        // what is wrong.
        wire.send(encode(Answer{}), peer.connection);
        const std::scoped_lock lock(mutex_);
        say(fmt::format("refused a message from {}: {}", settings_.controllers.at(peer.key),
                        error.cause()));
    }
}

void Agent::take_call(Wire& wire, const Wire::Peer& peer, Call call) {
    const std::scoped_lock lock(mutex_);
    if (!session_ && call.number == 1 && call.request &&
        std::holds_alternative<site::Open>(*call.request)) {
        session_ = {.id = call.session, .peer = peer};
        log_(fmt::format("serving {} at {}", settings_.controllers.at(peer.key), peer.address));
    }
    Answer answer{call.session, call.number, session_ ? Standing::serving_another : Standing::free};
    if (session_ && !session_->is_over && session_->id == call.session &&
        session_->peer.key == peer.key) {
        Session& session = *session_;
        session.peer = peer;
        session.heard_at = Clock::now();
        answer.standing = Standing::serving_you;
        if (call.request && call.number == session.answered) {
            wire.send(session.last_answer, peer.connection);
            return;
        }
        if (call.request && call.number == session.taken + 1 && session.taken == session.answered) {
            ++session.taken;
            session.waiting = std::move(call.request);
            changed_.notify_all();
            return;
        }
    }
    wire.send(encode(answer), peer.connection);
}

void Agent::note_event(Wire::Event event, const std::string& address) {
    const std::scoped_lock lock(mutex_);
    if (event == Wire::Event::key_refused) {
        say(fmt::format("refused a key that is not listed, from {}", address));
    } else if (event == Wire::Event::handshake_failed) {
        say("refused a connection that speaks no CURVE, or has a wrong key for this agent");
    }
}

void Agent::watch_for_silence() {
    const std::scoped_lock lock(mutex_);
    if (session_ && std::chrono::duration<double>(Clock::now() - session_->heard_at).count() >
                        std::min(kLongestLease_s, kLastBurstWithin_s - session_->longest_lead_s)) {
        end_session("lost the controller");
    }
}

void Agent::end_session(const std::string& cause) {
    if (!session_ || std::exchange(session_->is_over, true)) {
        return;
    }
    if (site_) {
        site_->silence();
    }
    log_(printable(cause) + "; the radios are silent");
    changed_.notify_all();
}

void Agent::say(const std::string& line) {
    // Whoever keeps knocking must not fill the owner's disk.
    constexpr std::size_t kMostLinesAMinute = 20;
    const Clock::time_point now = Clock::now();
    std::erase_if(said_at_,
                  [&](const auto& said) { return now - said.second > std::chrono::minutes(1); });
    if (said_at_.size() < kMostLinesAMinute && said_at_.emplace(line, now).second) {
        log_(printable(line));
    }
}

void Agent::serve(const std::atomic<bool>& stop) {
    using namespace std::chrono_literals;
    while (!stop) {
        std::unique_lock lock(mutex_);
        changed_.wait_for(lock, 100ms,
                          [&] { return session_ && (session_->is_over || session_->waiting); });
        if (!session_) {
            continue;
        }
        const bool is_over = session_->is_over;
        const std::optional<site::Request> request = std::exchange(session_->waiting, std::nullopt);
        lock.unlock();
        if (is_over) {
            close_radios();
            lock.lock();
            session_.reset();
        } else if (request) {
            answer(*request);
        }
    }
    std::unique_lock lock(mutex_);
    end_session("told to stop");
    lock.unlock();
    close_radios();
}

void Agent::answer(const site::Request& request) {
    std::unique_lock lock(mutex_);
    Answer answer{session_->id, session_->taken, Standing::serving_you};
    lock.unlock();
    std::optional<std::string> ending;
    std::string message;
    try {
        answer.reply = carry_out(request);
        message = encode(answer);
        if (std::holds_alternative<site::Close>(request)) {
            ending = "the controller is done";
        }
    } catch (const std::exception& error) {
        const auto* of_radio = dynamic_cast<const RadioError*>(&error);
        answer.reply.reset();
        answer.failure = of_radio != nullptr ? of_radio->failure
                                             : controller::RadioFailure{.problem = error.what()};
        message = encode(answer);
        // A radio's fault may pass, but nothing can follow a bad request or a failed opening.
        if (of_radio == nullptr || std::holds_alternative<site::Open>(request)) {
            ending = "refused a request: " + answer.failure->problem;
        }
    }
    lock.lock();
    session_->answered = answer.number;
    session_->last_answer = message;
    wire_->send(std::move(message), session_->peer.connection);
    if (ending) {
        end_session(*ending);
    }
}

site::Reply Agent::carry_out(const site::Request& request) {
    settings_.limits.check(request);
    const auto* open = std::get_if<site::Open>(&request);
    std::unique_lock lock(mutex_);
    session_->longest_lead_s = std::max(session_->longest_lead_s, lead_s_of(request));
    if (!site_ && open != nullptr) {
        site_ = make_site_(resources_for(*open));
    }
    lock.unlock();
    if (std::holds_alternative<site::Close>(request)) {
        close_radios();
        return {};
    }
    site::Reply reply = site_->handle(request);
    for (std::size_t i = 0; open != nullptr && i < reply.opened.size(); ++i) {
        settings_.limits.check(open->radios[i].name, reply.opened[i].setting, open->hop_span_hz);
    }
    return reply;
}

site::HostResources Agent::resources_for(const site::Open& open) const {
    const auto signing_key = [this, salt = open.key_salt](const site::RadioRequest& radio) {
        if (salt) {
            return settings_.key.derive_signing_key("securend node key/" + radio.name + "/" +
                                                    *salt);
        }
        const auto own = settings_.node_keys.find(radio.name);
        if (own == settings_.node_keys.end()) {
            throw RadioError({radio.name, controller::RadioFailure::Step::device,
                              fmt::format("the scenario has 'trusted_keys', and the agent of {} "
                                          "has no key of that name",
                                          radio.name),
                              fmt::format("start it with --node-key {}.key", radio.name)});
        }
        return own->second;
    };
    return {.device_args =
                [this](const site::RadioRequest& radio) {
                    return radio.attachment ? air::device_args(*radio.attachment)
                                            : settings_.limits.device_of(radio);
                },
            .signing_key = signing_key,
            .gpsd_address = [this](const auto&) { return settings_.gpsd_address; },
            .channel_address = {settings_.address.host, settings_.relay_port}};
}

void Agent::close_radios() {
    std::unique_lock lock(mutex_);
    const std::unique_ptr<site::Site> closing = std::move(site_);
    lock.unlock();
}

}  // namespace securend::remote
