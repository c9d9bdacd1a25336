// SPDX-License-Identifier: GPL-3.0-or-later
// This file checks the rules of the paper's figure 1: what the setting and the adversary model
// allow.
#include "analysis/audit/blame.h"
#include "common/quantity_text.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::audit {
namespace {

constexpr const char* kNoTrueTimes = "it needs true times, which only virtual radios have";
constexpr const char* kUnread = "the relay does not read what it carries";
/// Adversaries' times follow from geometry, to within this.
constexpr double kTrueTimeMargin_s = 1e-10;

class Feasibility {
public:
    Feasibility(const History& history, Verdicts& verdicts)
        : history_(history),
          verdicts_(verdicts),
          s1_(verdicts.rule("S1", "", "what is received was sent, one flight earlier")),
          s2_(verdicts.rule("S2", "", "a broadcast reaches every node whose link is up")),
          s3_(verdicts.rule("S3", "", "a directed frame reaches the nodes in its beam")),
          s4_(verdicts.rule("S4", "", "only correct nodes Bcast, only adversaries Dcast")),
          f1_(verdicts.rule("F1", "", "nonces are fresh, and repeated only once heard")),
          a1_(verdicts.rule("A1", "", "adversaries relay signatures, and forge none")),
          a2_(verdicts.rule("A2", "", "adversaries relay nonces, and guess none")) {
        if (!history.trace().settings.front().is_virtual) {
            for (RuleResult* rule : {&s3_, &a1_, &a2_}) {
                rule->why_undecided = "real adversaries do not report what they do";
            }
        }
    }

    void check(const Event& event) {
        using enum Event::Type;
        if (event.type == fresh) {
            check_unique(event);
        }
        if (event.type != bcast && event.type != dcast && event.type != receive) {
            return;
        }
        check_role(event);
        if (event.type == bcast) {
            check_nonces_of_correct(event);
        }
        if (event.message == kNone || !history_.has_true_times()) {
            leave_undecided(event);
        } else if (event.type == receive) {
            check_source(event);
        } else {
            check_delivery(event);
            if (event.type == dcast) {
                check_relayed(event);
            }
        }
    }

private:
    const char* type_of(const Event& event) const { return name_of(history_.message(event).type); }

    void leave_undecided(const Event& event) {
        const char* why = history_.has_true_times() ? kUnread : kNoTrueTimes;
        if (event.type == Event::Type::dcast) {
            for (RuleResult* rule : {&s3_, &a1_, &a2_}) {
                Verdicts::leave_undecided(*rule, why);
            }
        } else {
            Verdicts::leave_undecided(event.type == Event::Type::receive ? s1_ : s2_, why);
        }
    }

    void check_role(const Event& event) {
        const Party& party = history_.party(event);
        if (event.type == Event::Type::receive
                ? party.role != Party::Role::absent
                : (event.type == Event::Type::bcast ? party.is_correct()
                                                    : party.is_adversarial())) {
            Verdicts::pass(s4_);
            return;
        }
        verdicts_.fail(s4_,
                       fmt::format("the setting does not allow {} a {}", history_.name(event.node),
                                   name_of(event.type)),
                       {}, {&event});
    }

    void check_source(const Event& event) {
        const ArrivalFit fit = history_.fit(event);
        if (fit.within_margin) {
            Verdicts::pass(s1_);
            return;
        }
        const std::string& name = history_.name(event.node);
        verdicts_.fail(
            s1_,
            fit.sent == nullptr
                ? fmt::format("{} received a {} that nobody sent over a link that is up", name,
                              type_of(event))
                : fmt::format("{} received a {} {} {} it could arrive; the margin is {}", name,
                              type_of(event), format_duration(std::abs(fit.error_s)),
                              fit.error_s < 0.0 ? "before" : "after",
                              format_duration(fit.margin_s)),
            blame_arrival(history_, event, fit), {&event, fit.sent});
    }

    /// A node logs only the first copy of a frame, and none of its own.
    bool was_received(const Copy& copy, Id node) const {
        const Event& sent = *copy.sent;
        const Message::Type type = history_.message(sent).type;
        const Event* heard = history_.received(node, sent.nonce, type);
        if (heard == nullptr || heard->message != sent.message) {
            return history_.sent(node, sent.nonce, type) != nullptr;
        }
        const double latest_s = copy.arrival_s + copy.spread_s.value_or(0.0) +
                                kMergingSamples * history_.setting(sent).sample_s;
        // A frame that is only mistimed violates S1, and not this rule.
        return history_.true_s(*heard) <= latest_s || history_.fit(*heard).sent == &sent;
    }

    void check_delivery(const Event& sent) {
        RuleResult& rule = sent.type == Event::Type::bcast ? s2_ : s3_;
        const Setting& setting = history_.setting(sent);
        for (Id node = 0; node < setting.parties.size(); ++node) {
            const std::optional<Copy> copy =
                setting.party(node).is_correct() ? history_.copy_at(sent, node) : std::nullopt;
            if (!copy || !history_.would_log(node, sent)) {
                continue;
            }
            if (was_received(*copy, node)) {
                Verdicts::pass(rule);
            } else if (!history_.is_settled(sent) ||
                       copy->arrival_s + setting.frame_s > history_.end_s()) {
                Verdicts::leave_undecided(rule, "the run ended first");
            } else {
                verdicts_.fail(rule,
                               fmt::format("{} did not receive {}'s {}", history_.name(node),
                                           history_.name(sent.node), type_of(sent)),
                               blame_loss(history_, *copy, node), {&sent});
            }
        }
    }

    void check_unique(const Event& event) {
        const Event* first = history_.fresh(event.nonce);
        if (first == &event) {
            Verdicts::pass(f1_);
        } else {
            verdicts_.fail(f1_, "a nonce was made twice", {}, {&event, first});
        }
    }

    /// Finds the first Receive of the frame whose own nonce this is.
    const Event* first_heard(Id node, Id nonce) const {
        using enum Message::Type;
        for (const Message::Type type : {challenge, response, final_frame, beacon, authenticator}) {
            if (const Event* heard = history_.received(node, nonce, type)) {
                return heard;
            }
        }
        return nullptr;
    }

    void check_nonces_of_correct(const Event& sent) {
        const Message& message = history_.message(sent);
        const Setting& setting = history_.setting(sent);
        // A correct node answers after Δ, however slow the relays are.
        const double least_s = std::clamp(setting.relay_delay_s(), 0.0, setting.reply_delay_s);
        for (const Id nonce : {message.nonce, message.n1, message.n2, message.n3}) {
            if (nonce == kNone) {
                continue;
            }
            const Event* fresh = history_.fresh(nonce);
            const bool is_own = fresh != nullptr && fresh->node == sent.node;
            const Event* source = is_own ? fresh : first_heard(sent.node, nonce);
            if (source != nullptr &&
                sent.time - source->time >= (is_own ? 0.0 : least_s) - kSameTime_s) {
                Verdicts::pass(f1_);
                continue;
            }
            verdicts_.fail(f1_,
                           fmt::format("{}'s {} holds a nonce that it had not yet {}",
                                       history_.name(sent.node), type_of(sent),
                                       is_own ? "made" : "made or heard"),
                           source == nullptr
                               ? Assumptions()
                               : blame_radios(history_, sent.node, sent.node, sent.round),
                           {&sent, source});
        }
    }

    /// Requires that some adversary received the nonce soon enough, or with `whole` the very
    /// message.
    void require_overheard(RuleResult& rule, const Event& sent, Id nonce, bool whole) {
        const Setting& setting = history_.setting(sent);
        const Event* earliest = nullptr;
        for (const Id id : history_.overheard(nonce)) {
            const Event& heard = history_.events()[id];
            if (whole && heard.message != sent.message) {
                continue;
            }
            const double least_s =
                setting.relay_delay_s() +
                setting.distance_m(heard.node, sent.node, history_.true_s(sent)) /
                    setting.adversary_speed_m_s;
            if (history_.true_s(sent) - history_.true_s(heard) >= least_s - kTrueTimeMargin_s) {
                Verdicts::pass(rule);
                return;
            }
            earliest = earliest == nullptr ? &heard : earliest;
        }
        verdicts_.fail(
            rule,
            fmt::format("{} sent a {} with a {} that no adversary had received Δrelay "
                        "and a flight before",
                        history_.name(sent.node), type_of(sent), whole ? "signature" : "nonce"),
            {}, {&sent, earliest});
    }

    void check_relayed(const Event& sent) {
        const Message& message = history_.message(sent);
        const Setting& setting = history_.setting(sent);
        if (message.is_signed() && !setting.party(message.party).is_adversarial()) {
            require_overheard(a1_, sent, message.nonce, true);
        }
        for (const Id nonce : {message.nonce, message.n1, message.n2, message.n3}) {
            const Event* fresh = history_.fresh(nonce);
            if (fresh != nullptr && history_.party(*fresh).is_correct()) {
                require_overheard(a2_, sent, nonce, false);
            }
        }
    }

    const History& history_;
    Verdicts& verdicts_;
    RuleResult& s1_;
    RuleResult& s2_;
    RuleResult& s3_;
    RuleResult& s4_;
    RuleResult& f1_;
    RuleResult& a1_;
    RuleResult& a2_;
};

}  // namespace

void check_feasibility(const History& history, Verdicts& verdicts) {
    Feasibility feasibility(history, verdicts);
    for (const Event& event : history.events()) {
        feasibility.check(event);
    }
}

}  // namespace securend::audit
