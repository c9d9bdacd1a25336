// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/remote/agent_connection.h"
#include "controller/uhd/site_radio.h"

#include <deque>

namespace securend::controller {

/// The controller's hold on the radios of one host: its own, or an agent's, which may be lost and
/// come back.
class SiteHandle {
public:
    /// This handle is for the controller's own radios.
    SiteHandle(site::Open order, site::HostResources resources);

    struct Agent {
        std::string host;
        NetworkAddress address;
        HostKey controller_key;
        HostPublicKey public_key;
    };

    /// `air` is null for real radios, and must outlive the handle.
    SiteHandle(site::Open order, Agent agent, air::PacedAir* air);

    SiteHandle(const SiteHandle&) = delete;
    SiteHandle& operator=(const SiteHandle&) = delete;
    ~SiteHandle();

    std::deque<SiteRadio>& radios() { return radios_; }
    const std::optional<Agent>& agent() const { return agent_; }
    HostStatus status() const { return {agent_->host, times_lost_, trouble_}; }
    bool is_lost() const { return trouble_.has_value(); }

    /// These three throw RadioError.
    void open();
    void start();
    void require_present() const;

    /// The result is empty if the host is lost. It throws RadioError for the failure of one radio.
    std::optional<site::Reply> ask(site::Request request);

    /// These are the two halves of `ask`, so that several hosts can work at once.
    void send(site::Request request);
    std::optional<site::Reply> receive();

    /// Returns true if a lost agent answers again, and has opened the same radios. Their clocks are
    /// not set, and they do not stream.
    bool take_back();

    /// Goes on without an agent. The next attempt to take it back waits, since each holds up the
    /// run.
    void give_up(const std::string& cause);

    /// Lets an agent start on closing its radios. The destructor waits for that.
    void begin_closing();

private:
    void add_radios();
    void connect();
    void lose(const std::string& cause);
    bool absorb(site::Reply& reply);

    site::Open order_;
    std::deque<SiteRadio> radios_;

    std::unique_ptr<site::Site> own_;
    std::optional<site::Request> own_request_;

    std::optional<Agent> agent_;
    air::PacedAir* air_ = nullptr;
    std::unique_ptr<remote::AgentConnection> connection_;
    std::optional<std::string> trouble_;
    std::uint64_t times_lost_ = 0;
    std::uint64_t times_opened_ = 0;
    bool is_closing_ = false;
    std::chrono::steady_clock::time_point next_attempt_;
};

}  // namespace securend::controller
