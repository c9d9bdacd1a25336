// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/remote/agent_connection.h"

#include "common/text_file.h"

#include <bit>
#include <utility>

namespace securend::remote {
namespace {

using namespace std::chrono_literals;

constexpr auto kPingInterval = 150ms;
constexpr auto kRepeatInterval = 500ms;
/// This is longer than any agent transmits on its own, so one that counts as lost is silent
/// already.
constexpr auto kLongestSilence = 2s;
constexpr auto kFirstContact = 5s;
/// An agent is busy for a moment after its last controller has died.
constexpr auto kBusyPatience = 5s;
/// Opening a USRP can mean loading its FPGA.
constexpr auto kOpeningPatience = 180s;
constexpr auto kRequestPatience = 60s;

}  // namespace

AgentConnection::AgentConnection(const NetworkAddress& address, const HostKey& own,
                                 const HostPublicKey& agent)
    : session_(
          std::bit_cast<std::uint64_t>(protocol::Entropy().draw<std::array<std::uint8_t, 8>>())),
      wire_(Wire::connect(
          address, own, agent,
          {[this](Wire&, const Wire::Peer&, std::string_view message) { take_message(message); },
           [this](Wire::Event event, const std::string&) {
               const std::scoped_lock lock(mutex_);
               refusal_ = std::min(refusal_.value_or(event), event);
           },
           [this](Wire& wire) { keep_alive(wire); }})) {}

bool AgentConnection::is_free() {
    const std::scoped_lock lock(mutex_);
    return !loss_ && !has_lapsed() && standing_ == Answer::Standing::free;
}

bool AgentConnection::is_silent() {
    const std::scoped_lock lock(mutex_);
    return Clock::now() - heard_at_.value_or(made_at_) > kLongestSilence;
}

void AgentConnection::send(site::Request request) {
    const std::scoped_lock lock(mutex_);
    pending_ = encode(Call{session_, answered_ + 1, std::move(request)});
    asked_at_ = sent_at_ = Clock::now();
    wire_->send(pending_, "");
}

site::Reply AgentConnection::receive() {
    std::unique_lock lock(mutex_);
    while (!answer_) {
        const auto waited = Clock::now() - asked_at_;
        if (loss_) {
            throw AgentLost(*loss_);
        }
        if (has_lapsed()) {
            loss_ = why_silent();
        } else if (answered_ == 0 && heard_at_ && waited > kBusyPatience &&
                   standing_ == Answer::Standing::serving_another) {
            loss_ = "it is serving another run";
        } else if (waited > (answered_ == 0 ? kOpeningPatience : kRequestPatience)) {
            loss_ = "it has hung";
        } else {
            changed_.wait_for(lock, 50ms);
        }
    }
    Answer answer = *std::exchange(answer_, std::nullopt);
    if (!answer.failure) {
        return std::move(*answer.reply);
    }
    // These words reach the user's terminal.
    controller::RadioFailure& failure = *answer.failure;
    failure.problem = printable(failure.problem);
    failure.remedy = printable(failure.remedy);
    if (failure.radio.empty()) {
        loss_ = failure.problem + (failure.remedy.empty() ? "" : "; " + failure.remedy);
        throw AgentLost(*loss_);
    }
    throw controller::RadioError(failure);
}

void AgentConnection::take_message(std::string_view message) {
    Answer answer;
    std::optional<std::string> fault;
    try {
        answer = decode_answer(message);
    } catch (const VersionError& error) {
        fault = std::string(error.what()) + "; install the same version on every host";
    } catch (const InputError& error) {
        fault = "it sent a message that makes no sense: " + printable(error.cause());
    }
    const std::scoped_lock lock(mutex_);
    changed_.notify_all();
    if (fault || answer.session != session_) {
        loss_ = loss_.value_or(fault.value_or("it could not read a request"));
        return;
    }
    heard_at_ = Clock::now();
    standing_ = answer.standing;
    if (standing_ != Answer::Standing::serving_you) {
        // Calls from before the Open was answered say nothing of this session.
        if (answered_ > 0 && answer.number >= std::max<std::uint64_t>(answered_, 1)) {
            loss_ = loss_.value_or("it has dropped this run, or was started anew");
        }
    } else if ((answer.reply || answer.failure) && !pending_.empty() &&
               answer.number == answered_ + 1) {
        ++answered_;
        pending_.clear();
        answer_ = std::move(answer);
    }
}

void AgentConnection::keep_alive(Wire& wire) {
    const std::scoped_lock lock(mutex_);
    const Clock::time_point now = Clock::now();
    if (loss_) {
        return;
    }
    if (!pending_.empty() && now - sent_at_ >= kRepeatInterval) {
        sent_at_ = now;
        wire.send(pending_, "");
    }
    if (now - pinged_at_ >= kPingInterval) {
        pinged_at_ = now;
        wire.send(encode(Call{session_, answered_}), "");
    }
}

bool AgentConnection::has_lapsed() const {
    if (heard_at_) {
        return Clock::now() - *heard_at_ > kLongestSilence;
    }
    return refusal_ == Wire::Event::key_refused || Clock::now() - made_at_ > kFirstContact;
}

std::string AgentConnection::why_silent() const {
    if (heard_at_) {
        return "it has not answered for 2 s";
    }
    if (refusal_ == Wire::Event::key_refused) {
        return "it does not list this controller's key; give it the .pub file with --controller";
    }
    if (refusal_) {
        return "it hangs up at once, so its key is not the one in 'public_key_file', or it is no "
               "agent";
    }
    return "nothing answers; start `securend agent` there, with --listen if it is another host";
}

}  // namespace securend::remote
