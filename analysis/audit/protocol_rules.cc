// SPDX-License-Identifier: GPL-3.0-or-later
// This file checks the rules of the paper's figure 3: what a correct node must do, and all that it
// may do.
#include "analysis/audit/group_rounds.h"
#include "common/quantity_text.h"

#include <fmt/core.h>

#include <cmath>

namespace securend::audit {
namespace {

using enum Message::Type;

constexpr std::array kBeaconRules{
    "NDstart sends a beacon", "a beacon tells its true sender, time and place",
    "a beacon within the limits is declared", "nothing else is declared"};
constexpr std::array kChallengeRules{
    "NDstart sends a fresh challenge", "a challenge is answered after Δ, and signed",
    "a signature tells what its node did", "an exchange within the limits is declared",
    "nothing else is declared"};
constexpr std::array kGroupRules{
    "NDstart sends a fresh frame in each pass", "a peer that is heard in both passes is reported",
    "a report tells what its node sent and heard", "a pair within the limits both ways is declared",
    "nothing else is declared"};

/// Returns the protocol's rule P1 for the number 1, and so on.
RuleResult& rule_of(Verdicts& verdicts, Protocol protocol, std::size_t number,
                    bool in_groups = false) {
    constexpr std::array kNames{"P1", "P2", "P3", "P4", "P5"};
    return verdicts.rule(kNames.at(number - 1), name_of(protocol),
                         uses_beacons(protocol)
                             ? kBeaconRules.at(number - 1)
                             : (in_groups ? kGroupRules : kChallengeRules).at(number - 1));
}

std::size_t rules_of(Protocol protocol) {
    return uses_beacons(protocol) ? kBeaconRules.size() : kChallengeRules.size();
}

/// A duty that was not done is no violation where the run, or a radio, gave out first.
bool is_excused(const History& history, RuleResult& rule, const Event& cause, Id one, Id other) {
    if (!history.is_settled(cause)) {
        Verdicts::leave_undecided(rule, "the run ended first");
        return true;
    }
    if (history.fault(one, cause.round) != nullptr ||
        history.fault(other, cause.round) != nullptr) {
        Verdicts::leave_undecided(rule, "a radio had a fault");
        return true;
    }
    return false;
}

bool same_time(double difference_s) {
    return std::abs(difference_s) <= kSameTime_s;
}

class Conduct {
public:
    Conduct(const History& history, const GroupRounds& groups, Verdicts& verdicts)
        : history_(history), groups_(groups), verdicts_(verdicts) {}

    void check(const Event& event) {
        if (!history_.party(event).is_correct()) {
            return;
        }
        const Message& message = history_.message(event);
        const bool in_groups = history_.setting(event).group_slot_s.has_value();
        if (event.type == Event::Type::nd_start && in_groups) {
            check_group_round(event);
        } else if (event.type == Event::Type::nd_start) {
            check_start(event);
        } else if (event.type == Event::Type::bcast && message.is_signed()) {
            check_signed(event);
        } else if (event.type == Event::Type::receive && message.type == challenge &&
                   message.party == event.node && !in_groups &&
                   !uses_beacons(history_.party(event).protocol)) {
            check_answer(event);
        }
    }

private:
    RuleResult& rule(const Event& event, std::size_t number) {
        return rule_of(verdicts_, history_.party(event).protocol, number);
    }

    bool is_fresh(const Event& sent) const {
        const Event* fresh = history_.fresh(sent.nonce);
        return fresh != nullptr && fresh->node == sent.node && same_time(fresh->time - sent.time);
    }

    void check_start(const Event& start) {
        RuleResult& p1 = rule(start, 1);
        const bool beacons = uses_beacons(history_.party(start).protocol);
        const Event* sent = history_.sent_at(start, start.time, beacons ? beacon : challenge);
        if (sent != nullptr && is_fresh(*sent) &&
            history_.message(*sent).party == (beacons ? start.node : start.peer)) {
            Verdicts::pass(p1);
        } else if (!is_excused(history_, p1, start, start.node, start.node)) {
            verdicts_.fail(p1,
                           fmt::format("{} started discovery, and sent no fresh {} then",
                                       history_.name(start.node), beacons ? "beacon" : "challenge"),
                           {}, {&start, sent});
        }
    }

    void check_group_round(const Event& start) {
        const GroupPart& part = groups_.part_at(start);
        const std::string& name = history_.name(start.node);
        const bool sent_both = std::ranges::all_of(part.sent, [&](const Event* sent) {
            return sent != nullptr && is_fresh(*sent) &&
                   history_.message(*sent).party == start.node;
        });
        RuleResult& p1 = rule(start, 1);
        if (!sent_both) {
            if (!is_excused(history_, p1, start, start.node, start.node)) {
                verdicts_.fail(
                    p1, name + " started discovery, and did not send a fresh frame in each pass",
                    {}, {&start, part.sent[0], part.sent[1]});
            }
            return;
        }
        Verdicts::pass(p1);
        RuleResult& p2 = rule(start, 2);
        for (const auto& [peer, heard] : part.heard) {
            if (heard[0] == nullptr || heard[1] == nullptr) {
                continue;
            }
            if (part.reported.contains(history_.digest(*heard[0], *heard[1]))) {
                Verdicts::pass(p2);
            } else if (!is_excused(history_, p2, start, start.node, start.node)) {
                verdicts_.fail(p2,
                               fmt::format("{} heard {} in both passes, and never reported it",
                                           name, history_.name(peer)),
                               {}, {&start, heard[0], heard[1]});
            }
        }
    }

    void check_answer(const Event& asked) {
        RuleResult& p2 = rule(asked, 2);
        const Setting& setting = history_.setting(asked);
        const Timestamp due = asked.time + setting.reply_delay_s;
        const Event* answer = history_.sent_at(asked, due, response);
        const Event* last = &asked;
        if (answer != nullptr && setting.double_sided) {
            last = history_.received_naming(asked.node, answer->nonce, final_frame);
        }
        // It signs once it has timed every frame, unless it has given up on the exchange by then.
        const bool must_sign = last != nullptr && last->round == asked.round &&
                               last->time - asked.time < setting.timeout_s;
        const Event* proof = history_.sent_naming(asked.node, asked.nonce, authenticator);
        if (answer != nullptr && is_fresh(*answer) && (proof != nullptr || !must_sign)) {
            Verdicts::pass(p2);
            return;
        }
        if (is_excused(history_, p2, asked, asked.node, asked.node)) {
            return;
        }
        const Event* other = answer == nullptr ? history_.sending_during(asked, due) : nullptr;
        const std::string& name = history_.name(asked.node);
        verdicts_.fail(
            p2,
            fmt::format("{} received a challenge, and {}", name,
                        answer != nullptr && is_fresh(*answer) ? "never signed its response"
                                                               : "sent no fresh response after Δ"),
            other == nullptr
                ? Assumptions()
                : Assumptions{{"link-up", name + "'s transmitter was taken by another frame"}},
            {&asked, answer, last, other});
    }

    /// Says what is untrue in a correct node's signed message, or returns null.
    const char* untruth_in(const Event& sent, std::vector<const Event*>& witnesses) const {
        const Message& message = history_.message(sent);
        const Party& party = history_.party(sent);
        if (message.party != sent.node) {
            return "another node's name";
        }
        if ((message.type == beacon) != uses_beacons(party.protocol) ||
            (message.type == report) != history_.setting(sent).group_slot_s.has_value()) {
            return "a message of another protocol";
        }
        if (message.stated != (uses_locations(party.protocol) ? history_.stated(sent.node, sent)
                                                              : StatedLocation{})) {
            return "another location than its own";
        }
        if (message.type == beacon) {
            return same_time(message.time - sent.time) && message.round == sent.round
                       ? nullptr
                       : "another time than that of sending";
        }
        if (message.type == report) {
            return groups_.untruth_in_report(sent, witnesses);
        }
        const Event* asked = history_.received(sent.node, message.n1, challenge);
        const Event* answer = history_.sent(sent.node, message.n2, response);
        const Event* last = history_.received(sent.node, message.n3, final_frame);
        witnesses.insert(witnesses.end(), {asked, answer, last});
        if (asked == nullptr || answer == nullptr || history_.message(*asked).party != sent.node ||
            !is_fresh(*answer)) {
            return "an exchange that it did not have";
        }
        if (!same_time(answer->time - asked->time - message.reply_delay_s) ||
            !same_time(history_.setting(*asked).reply_delay_s - message.reply_delay_s)) {
            return "another reply delay than Δ and its own";
        }
        if (history_.setting(*asked).double_sided &&
            (last == nullptr || history_.message(*last).n2 != message.n2 ||
             !same_time(last->time - answer->time - message.round_trip_s))) {
            return "a round trip that it did not measure";
        }
        return nullptr;
    }

    void check_signed(const Event& sent) {
        RuleResult& honest = rule(sent, uses_beacons(history_.party(sent).protocol) ? 2 : 3);
        std::vector<const Event*> witnesses{&sent};
        if (const char* untruth = untruth_in(sent, witnesses)) {
            verdicts_.fail(honest, fmt::format("{} signed {}", history_.name(sent.node), untruth),
                           {}, witnesses);
        } else {
            Verdicts::pass(honest);
        }
    }

    const History& history_;
    const GroupRounds& groups_;
    Verdicts& verdicts_;
};

void check_declared(const History& history, const Verification& verification, RuleResult& rule,
                    Verdicts& verdicts) {
    const Exchange& first = verification.exchanges.front();
    if (verification.declares_all()) {
        Verdicts::pass(rule);
    } else if (!is_excused(history, rule, *first.start, verification.verifier, verification.peer)) {
        verdicts.fail(rule,
                      fmt::format("{} measured {} to {}, within the limits, and did not "
                                  "declare it",
                                  history.name(verification.verifier),
                                  format_length(*verification.mean_distance_m()),
                                  history.name(verification.peer)),
                      {}, witnesses_of(history, first));
    }
}

void check_justified(const History& history, const Verification& verification,
                     const Event& declaration, RuleResult& rule, Verdicts& verdicts) {
    const Exchange* exchange = verification.exchange_of(declaration);
    if (exchange != nullptr && verification.duty() != Verification::Duty::refuse) {
        Verdicts::pass(rule);
        return;
    }
    std::vector<const Event*> witnesses;
    if (exchange != nullptr) {
        witnesses = witnesses_of(history, *exchange);
    }
    witnesses.insert(witnesses.begin(), &declaration);
    const std::optional<double> mean_m = verification.mean_distance_m();
    verdicts.fail(rule,
                  fmt::format("{} declared {} a neighbor {}", history.name(verification.verifier),
                              history.name(verification.peer),
                              exchange != nullptr && mean_m
                                  ? fmt::format("at {}, outside the limits", format_length(*mean_m))
                                  : "without a whole, signed exchange at that time"),
                  {}, witnesses);
}

}  // namespace

void check_conduct(const History& history, const GroupRounds& groups, Verdicts& verdicts) {
    for (const Setting& setting : history.trace().settings) {
        for (const Party& party : setting.parties) {
            for (std::size_t number = 1; party.is_correct() && number <= rules_of(party.protocol);
                 ++number) {
                rule_of(verdicts, party.protocol, number, setting.group_slot_s.has_value());
            }
        }
    }
    Conduct conduct(history, groups, verdicts);
    for (const Event& event : history.events()) {
        conduct.check(event);
    }
}

void check_declarations(const History& history, const std::vector<Verification>& verifications,
                        Verdicts& verdicts) {
    for (const Verification& verification : verifications) {
        const Protocol protocol = verification.protocol();
        if (verification.duty() == Verification::Duty::declare) {
            check_declared(history, verification,
                           rule_of(verdicts, protocol, rules_of(protocol) - 1), verdicts);
        }
        for (const Event* declaration : verification.declarations) {
            check_justified(history, verification, *declaration,
                            rule_of(verdicts, protocol, rules_of(protocol)), verdicts);
        }
    }
}

}  // namespace securend::audit
