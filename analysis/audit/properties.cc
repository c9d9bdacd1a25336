// SPDX-License-Identifier: GPL-3.0-or-later
// This file checks the properties of the paper's figure 2: no false neighbor, and none missed.
#include "analysis/audit/blame.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::audit {
namespace {

constexpr const char* kUndeclared = "the scenario declares no [[air.link]] for these real radios";

RuleResult& nd1_of(Verdicts& verdicts, Protocol protocol) {
    return verdicts.rule("ND1", name_of(protocol), "no false neighbor");
}

RuleResult& nd2_of(Verdicts& verdicts, Protocol protocol) {
    constexpr std::array kForms{"ND2", "ND2 B/T", "ND2 B/TL", "ND2 CR/T", "ND2 CR/TL"};
    const char* meaning = uses_locations(protocol) ? "no neighbor in line of sight is missed"
                                                   : "no neighbor within R is missed";
    return verdicts.rule(kForms.at(static_cast<std::size_t>(protocol)), name_of(protocol),
                         protocol == Protocol::naive ? "no neighbor is missed" : meaning);
}

/// Returns the setting in which the declared frame crossed its link.
const Setting& setting_of(const History& history, const Event& declaration) {
    if (!history.has_true_times() || history.clock_disturbed(declaration.node, declaration.round)) {
        return history.setting(declaration);
    }
    const bool is_outward = declaration.from == declaration.node;
    const double at_s = history.true_s(declaration, declaration.at, is_outward);
    const Setting& then = history.setting_at(at_s);
    return is_outward
               ? history.setting_at(at_s + then.flight_s(declaration.from, declaration.to, at_s))
               : then;
}

void check_nd1(const History& history, const Verification& verification, const Event& declaration,
               Verdicts& verdicts) {
    RuleResult& rule = nd1_of(verdicts, verification.protocol());
    const Link link = setting_of(history, declaration).link(declaration.from, declaration.to);
    const bool is_own = declaration.from == declaration.node || declaration.to == declaration.node;
    if (is_own && !link.declared && !verification.setting->is_virtual) {
        Verdicts::leave_undecided(rule, kUndeclared);
        return;
    }
    if (is_own && link.up) {
        Verdicts::pass(rule);
        return;
    }
    const Exchange* exchange = verification.exchange_of(declaration);
    std::vector<const Event*> witnesses;
    Assumptions failed;
    if (exchange != nullptr) {
        witnesses = witnesses_of(history, *exchange);
        if (verification.duty() != Verification::Duty::refuse) {
            failed = blame_false_neighbor(history, verification, *exchange);
        }
    }
    witnesses.insert(witnesses.begin(), &declaration);
    verdicts.fail(
        rule,
        fmt::format("{} declared that {} hears {}, and {}", history.name(declaration.node),
                    history.name(declaration.to), history.name(declaration.from),
                    is_own ? "that link was down" : "it is neither of them"),
        std::move(failed), witnesses);
}

bool has_positions(const Verification& verification) {
    return verification.setting->party(verification.verifier).has_position &&
           verification.setting->party(verification.peer).has_position;
}

/// Tells whether the protocol must find the link, or may have to.
bool is_owed(const History& history, const Verification& verification, Id from, Id to) {
    const Setting& setting = *verification.setting;
    const Link link = setting.link(from, to);
    if (!link.up || verification.protocol() == Protocol::naive) {
        return link.up;
    }
    if (uses_locations(verification.protocol())) {
        return link.nlos_m == 0.0;
    }
    if (!has_positions(verification)) {
        return true;
    }
    return std::ranges::all_of(verification.exchanges, [&](const Exchange& exchange) {
        return setting.distance_m(from, to, history.true_s(*exchange.start)) + link.nlos_m <=
               setting.range_m;
    });
}

void check_nd2(const History& history, const Verification& verification, Verdicts& verdicts) {
    const Setting& setting = *verification.setting;
    const Party& peer = setting.party(verification.peer);
    const bool both_ways = !uses_beacons(verification.protocol());
    if (verification.exchanges.empty() || !peer.is_correct() ||
        peer.protocol != verification.protocol() ||
        !is_owed(history, verification, verification.peer, verification.verifier) ||
        (both_ways && !is_owed(history, verification, verification.verifier, verification.peer))) {
        return;
    }
    RuleResult& rule = nd2_of(verdicts, verification.protocol());
    const Event& start = *verification.exchanges.front().start;
    const bool declared =
        setting.link(verification.peer, verification.verifier).declared &&
        (!both_ways || setting.link(verification.verifier, verification.peer).declared);
    if (!setting.is_virtual && !declared) {
        Verdicts::leave_undecided(rule, kUndeclared);
    } else if (verification.declares_all()) {
        Verdicts::pass(rule);
    } else if (!has_positions(verification) && !uses_locations(verification.protocol()) &&
               verification.protocol() != Protocol::naive) {
        Verdicts::leave_undecided(rule, "without positions, it is not known who is within R");
    } else if (!history.is_settled(start)) {
        Verdicts::leave_undecided(rule, "the run ended first");
    } else {
        const auto broken = std::ranges::find_if(
            verification.exchanges, [](const Exchange& exchange) { return !exchange.distance_m; });
        std::vector<const Event*> witnesses = witnesses_of(
            history,
            broken == verification.exchanges.end() ? verification.exchanges.front() : *broken);
        witnesses.insert(witnesses.begin(),
                         {&start, history.fault(verification.verifier, verification.round),
                          history.fault(verification.peer, verification.round)});
        verdicts.fail(
            rule,
            fmt::format("{} did not declare its neighbor {}", history.name(verification.verifier),
                        history.name(verification.peer)),
            blame_missed_neighbor(history, verification), witnesses);
    }
}

}  // namespace

void check_properties(const History& history, const std::vector<Verification>& verifications,
                      Verdicts& verdicts) {
    for (const Setting& setting : history.trace().settings) {
        for (const Party& party : setting.parties) {
            if (party.is_correct()) {
                nd1_of(verdicts, party.protocol);
                nd2_of(verdicts, party.protocol);
            }
        }
    }
    for (const Verification& verification : verifications) {
        for (const Event* declaration : verification.declarations) {
            check_nd1(history, verification, *declaration, verdicts);
        }
        check_nd2(history, verification, verdicts);
    }
}

}  // namespace securend::audit
