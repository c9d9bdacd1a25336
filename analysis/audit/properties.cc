// SPDX-License-Identifier: GPL-3.0-or-later
// The properties of the paper's figure 2: no false neighbor, and no neighbor missed.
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

/// The setting in which the declared frame crossed its link.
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

void check_nd1(const History& history, const Inquiry& inquiry, const Event& declaration,
               Verdicts& verdicts) {
    RuleResult& rule = nd1_of(verdicts, inquiry.protocol());
    const Link link = setting_of(history, declaration).link(declaration.from, declaration.to);
    const bool is_own = declaration.from == declaration.node || declaration.to == declaration.node;
    if (is_own && !link.declared && !inquiry.setting->is_virtual) {
        Verdicts::leave_undecided(rule, kUndeclared);
        return;
    }
    if (is_own && link.up) {
        Verdicts::pass(rule);
        return;
    }
    const Exchange* exchange = inquiry.exchange_of(declaration);
    std::vector<const Event*> witnesses;
    Assumptions failed;
    if (exchange != nullptr) {
        witnesses = witnesses_of(history, *exchange);
        if (inquiry.due() != Inquiry::Due::refuse) {
            failed = blame_false_neighbor(history, inquiry, *exchange);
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

bool has_positions(const Inquiry& inquiry) {
    return inquiry.setting->party(inquiry.verifier).has_position &&
           inquiry.setting->party(inquiry.peer).has_position;
}

/// Whether the link is one that the protocol must find, or may be one.
bool is_owed(const History& history, const Inquiry& inquiry, Id from, Id to) {
    const Setting& setting = *inquiry.setting;
    const Link link = setting.link(from, to);
    if (!link.up || inquiry.protocol() == Protocol::naive) {
        return link.up;
    }
    if (uses_locations(inquiry.protocol())) {
        return link.nlos_m == 0.0;
    }
    if (!has_positions(inquiry)) {
        return true;
    }
    return std::ranges::all_of(inquiry.exchanges, [&](const Exchange& exchange) {
        return setting.distance_m(from, to, history.true_s(*exchange.start)) + link.nlos_m <=
               setting.range_m;
    });
}

void check_nd2(const History& history, const Inquiry& inquiry, Verdicts& verdicts) {
    const Setting& setting = *inquiry.setting;
    const Party& peer = setting.party(inquiry.peer);
    const bool both_ways = !uses_beacons(inquiry.protocol());
    if (inquiry.exchanges.empty() || !peer.is_correct() || peer.protocol != inquiry.protocol() ||
        !is_owed(history, inquiry, inquiry.peer, inquiry.verifier) ||
        (both_ways && !is_owed(history, inquiry, inquiry.verifier, inquiry.peer))) {
        return;
    }
    RuleResult& rule = nd2_of(verdicts, inquiry.protocol());
    const Event& start = *inquiry.exchanges.front().start;
    const bool declared = setting.link(inquiry.peer, inquiry.verifier).declared &&
                          (!both_ways || setting.link(inquiry.verifier, inquiry.peer).declared);
    if (!setting.is_virtual && !declared) {
        Verdicts::leave_undecided(rule, kUndeclared);
    } else if (inquiry.declares_all()) {
        Verdicts::pass(rule);
    } else if (!has_positions(inquiry) && !uses_locations(inquiry.protocol()) &&
               inquiry.protocol() != Protocol::naive) {
        Verdicts::leave_undecided(rule, "without positions, it is not known who is within R");
    } else if (!history.is_settled(start)) {
        Verdicts::leave_undecided(rule, "the run ended first");
    } else {
        const auto broken = std::ranges::find_if(
            inquiry.exchanges, [](const Exchange& exchange) { return !exchange.distance_m; });
        std::vector<const Event*> witnesses = witnesses_of(
            history, broken == inquiry.exchanges.end() ? inquiry.exchanges.front() : *broken);
        witnesses.insert(witnesses.begin(), {&start, history.fault(inquiry.verifier, inquiry.round),
                                             history.fault(inquiry.peer, inquiry.round)});
        verdicts.fail(rule,
                      fmt::format("{} did not declare its neighbor {}",
                                  history.name(inquiry.verifier), history.name(inquiry.peer)),
                      blame_missed_neighbor(history, inquiry), witnesses);
    }
}

}  // namespace

void check_properties(const History& history, const std::vector<Inquiry>& inquiries,
                      Verdicts& verdicts) {
    for (const Setting& setting : history.trace().settings) {
        for (const Party& party : setting.parties) {
            if (party.is_correct()) {
                nd1_of(verdicts, party.protocol);
                nd2_of(verdicts, party.protocol);
            }
        }
    }
    for (const Inquiry& inquiry : inquiries) {
        for (const Event* declaration : inquiry.declarations) {
            check_nd1(history, inquiry, *declaration, verdicts);
        }
        check_nd2(history, inquiry, verdicts);
    }
}

}  // namespace securend::audit
