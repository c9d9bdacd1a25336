// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/site_handle.h"

#include "common/text_file.h"
#include "controller/uhd/local_site.h"

#include <fmt/core.h>

#include <utility>

namespace securend::controller {
namespace {

/// Compares all that a calibration and the other nodes' lists of keys depend on.
bool is_same_radio(const site::OpenedRadio& one, const site::OpenedRadio& other) {
    const auto identity = [](const site::OpenedRadio& radio) {
        const auto& [serial, model, rate_hz, clock_hz, freq_hz, tx_db, rx_db, reference] =
            radio.setting;
        return std::tuple(radio.public_key, serial, model, rate_hz, clock_hz, freq_hz, tx_db, rx_db,
                          reference);
    };
    return identity(one) == identity(other);
}

}  // namespace

SiteHandle::SiteHandle(site::Open order, site::HostResources resources)
    : order_(std::move(order)), own_(make_local_site(std::move(resources))) {
    add_radios();
}

SiteHandle::SiteHandle(site::Open order, Agent agent, air::PacedAir* air)
    : order_(std::move(order)), agent_(std::move(agent)), air_(air) {
    add_radios();
}

SiteHandle::~SiteHandle() {
    try {
        begin_closing();
        if (is_closing_) {
            connection_->receive();
        }
    } catch (const std::exception&) {
        return;  // An agent that hears nothing more closes its radios by itself.
    }
}

void SiteHandle::begin_closing() {
    if (connection_ && !is_lost() && times_opened_ > 0 && !std::exchange(is_closing_, true)) {
        connection_->send(site::Close{});
    }
}

void SiteHandle::add_radios() {
    for (const site::RadioRequest& radio : order_.radios) {
        radios_.emplace_back(*this, radios_.size(), radio);
    }
}

void SiteHandle::connect() {
    connection_ = std::make_unique<remote::AgentConnection>(agent_->address, agent_->controller_key,
                                                            agent_->public_key);
}

void SiteHandle::open() {
    site::Open order = order_;
    // The other nodes would take repeated nonces for replays.
    if (order.seed && times_lost_ > 0) {
        order.seed->label += fmt::format("return {}/", times_lost_);
    }
    if (agent_ && !connection_) {
        connect();
    }
    std::optional<site::Reply> reply = ask(order);
    if (reply && reply->opened.size() != radios_.size()) {
        lose("it opened other radios than it was asked to");
    }
    require_present();
    for (SiteRadio& radio : radios_) {
        site::OpenedRadio& opened = reply->opened[radio.index()];
        calibration::RadioSetting& setting = opened.setting;
        for (std::string* text : {&setting.serial, &setting.model, &setting.reference}) {
            *text = printable(*text);
        }
        if (times_opened_ > 0 && !is_same_radio(radio.opened_, opened)) {
            throw RadioError({radio.name(), RadioFailure::Step::device,
                              radio.name() + " came back with another radio or key",
                              "give it the ones that it had, or start a new run"});
        }
        radio.opened_ = opened;
    }
    ++times_opened_;
}

void SiteHandle::start() {
    site::Start start;
    for (const SiteRadio& radio : radios_) {
        start.summaries.push_back(radio.summariser ? std::optional(radio.summariser->order())
                                                   : std::nullopt);
    }
    ask(start);
    for (const SiteRadio& radio : radios_) {
        if (radio.settings_) {
            ask(site::Configure{radio.index(), *radio.settings_});
        }
    }
    require_present();
}

void SiteHandle::require_present() const {
    if (is_lost()) {
        throw RadioError({radios_.front().name(), RadioFailure::Step::device,
                          fmt::format("cannot use the agent of host {} at {}: {}", agent_->host,
                                      agent_->address.text(), *trouble_),
                          "see what it printed"});
    }
}

std::optional<site::Reply> SiteHandle::ask(site::Request request) {
    send(std::move(request));
    return receive();
}

void SiteHandle::send(site::Request request) {
    if (own_) {
        own_request_ = std::move(request);
    } else if (!is_lost()) {
        connection_->send(std::move(request));
    }
}

std::optional<site::Reply> SiteHandle::receive() {
    if (is_lost()) {
        return std::nullopt;
    }
    try {
        site::Reply reply = own_ ? own_->handle(*own_request_) : connection_->receive();
        if (absorb(reply)) {
            return reply;
        }
        if (own_) {
            throw std::logic_error("a node decided what nobody asked it");
        }
        lose("it answered what nobody asked");
    } catch (const remote::AgentLost& error) {
        lose(error.what());
    }
    return std::nullopt;
}

bool SiteHandle::absorb(site::Reply& reply) {
    bool is_sound = reply.radios.size() == radios_.size();
    for (std::size_t i = 0; is_sound && i < radios_.size(); ++i) {
        is_sound = radios_[i].absorb(std::move(reply.radios[i]));
    }
    return is_sound;
}

void SiteHandle::lose(const std::string& cause) {
    trouble_ = cause;
    ++times_lost_;
    connection_.reset();
    for (SiteRadio& radio : radios_) {
        radio.forget_host();
        if (air_ != nullptr) {
            air_->detach(radio.name());
        }
    }
}

void SiteHandle::give_up(const std::string& cause) {
    if (!is_lost()) {
        lose(cause);
    }
    next_attempt_ = std::chrono::steady_clock::now() + std::chrono::seconds(5);
}

bool SiteHandle::take_back() {
    if (!is_lost() || std::chrono::steady_clock::now() < next_attempt_) {
        return false;
    }
    if (!connection_ || connection_->is_silent()) {
        connect();
    }
    if (!connection_->is_free()) {
        return false;
    }
    trouble_.reset();
    try {
        open();
        start();
    } catch (const RadioError& error) {
        give_up(error.what());
    }
    return !is_lost();
}

}  // namespace securend::controller
