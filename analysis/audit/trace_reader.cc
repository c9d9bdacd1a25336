// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/trace.h"
#include "common/input_error.h"
#include "common/line_reader.h"
#include "common/text_file.h"

#include <fmt/core.h>
#include <simdjson.h>
#include <sodium.h>

#include <algorithm>
#include <functional>
#include <unordered_map>

namespace securend::audit {
namespace {

namespace fs = std::filesystem;
namespace dom = simdjson::dom;

/// This reads one JSON object. A field that is missing, or of the wrong kind, throws
/// std::domain_error.
class Fields {
public:
    explicit Fields(dom::element element) {
        require(element.get(object_) == simdjson::SUCCESS, "a record", "an object");
    }

    bool has(const char* key) const {
        dom::element value;
        return object_[key].get(value) == simdjson::SUCCESS && !value.is_null();
    }
    bool flag(const char* key) const { return get<bool>(key, "true or false"); }
    std::uint64_t count(const char* key) const { return get<std::uint64_t>(key, "a count"); }
    double number(const char* key) const { return get<double>(key, "a number"); }
    std::string_view text(const char* key) const { return get<std::string_view>(key, "a text"); }
    Fields object(const char* key) const { return Fields(get<dom::element>(key, "an object")); }
    dom::array list(const char* key) const { return get<dom::array>(key, "a list"); }

    double positive(const char* key) const {
        require(number(key) > 0.0, key, "above 0");
        return number(key);
    }

    Timestamp time(const char* key) const {
        const Fields parts = object(key);
        return {parts.get<std::int64_t>("seconds", "a whole number"), parts.number("fraction_s")};
    }

    Place place(const char* key) const {
        const dom::array axes = list(key);
        Place place_m{};
        for (std::size_t axis = 0; axis < place_m.size(); ++axis) {
            require(axes.at(axis).get(place_m[axis]) == simdjson::SUCCESS, key, "three numbers");
        }
        return place_m;
    }

    /// Runs that state no errors leave their keys out.
    double length_or_zero(const char* key) const {
        require(!has(key) || number(key) >= 0.0, key, "0 or more");
        return has(key) ? number(key) : 0.0;
    }

    StatedLocation stated(const char* place_key, const char* error_key) const {
        return has(place_key) ? StatedLocation{place(place_key), length_or_zero(error_key)}
                              : StatedLocation{};
    }

    std::vector<std::string_view> texts(const char* key) const {
        std::vector<std::string_view> all;
        for (const dom::element item : list(key)) {
            require(item.get(all.emplace_back()) == simdjson::SUCCESS, key, "a list of names");
        }
        return all;
    }

    template <typename Bytes>
    Bytes bytes(const char* key) const {
        const std::string_view hex = text(key);
        Bytes all{};
        require(hex.size() == 2 * all.size() &&
                    sodium_hex2bin(all.data(), all.size(), hex.data(), hex.size(), nullptr, nullptr,
                                   nullptr) == 0,
                key, "hexadecimal, and of its usual length");
        return all;
    }

    /// `names` are in the order of the enumeration.
    template <typename Choice>
    Choice choice(const char* key, const auto& names) const {
        const auto found = std::ranges::find(names, text(key));
        require(found != names.end(), key, "one that this version of securend knows");
        return static_cast<Choice>(found - names.begin());
    }

    static void require(bool holds, const char* key, const char* kind) {
        if (!holds) {
            throw std::domain_error(fmt::format("'{}' must be {}", key, kind));
        }
    }

private:
    template <typename Value>
    Value get(const char* key, const char* kind) const {
        Value value{};
        require(object_[key].get(value) == simdjson::SUCCESS, key, kind);
        return value;
    }

    dom::object object_;
};

/// A numbering gives texts their Ids in the order in which they first come.
class Numbering {
public:
    Id operator()(std::string_view text) {
        key_ = text;
        return ids_.try_emplace(key_, static_cast<Id>(ids_.size())).first->second;
    }
    std::size_t size() const { return ids_.size(); }

    std::vector<std::string> texts() const {
        std::vector<std::string> all(ids_.size());
        for (const auto& [text, id] : ids_) {
            all[id] = text;
        }
        return all;
    }

private:
    std::string key_;
    std::unordered_map<std::string, Id> ids_;
};

void for_each_line(LineReader& lines, bool may_be_cut,
                   const std::function<void(const Fields&)>& take) {
    dom::parser parser;
    while (const std::optional<std::string_view> line = lines.next()) {
        dom::element record;
        if (parser.parse(line->data(), line->size()).get(record) != simdjson::SUCCESS) {
            if (may_be_cut && lines.lacks_line_end()) {
                return;
            }
            throw InputError(lines.file(), lines.line(),
                             "this line is not one JSON object in UTF-8");
        }
        try {
            const Fields fields(record);
            Fields::require(fields.count("format") == 1, "format",
                            "1 for this version of securend");
            take(fields);
        } catch (const std::domain_error& error) {
            throw InputError(lines.file(), lines.line(), error.what());
        }
    }
}

class Reader {
public:
    void take_setting(const Fields& line) {
        if (line.flag("replayed") && !line.has("auditable")) {
            throw std::domain_error("this replay is from an earlier release; replay the run again");
        }
        Setting setting{.first_round = line.count("first_round"),
                        .start_s = line.number("start_s"),
                        .is_virtual = line.flag("virtual"),
                        .calibrated = line.flag("calibrated"),
                        .interference = line.flag("interference"),
                        .open_to_guests = line.has("open_to_guests") && line.flag("open_to_guests"),
                        .double_sided = line.flag("double_sided"),
                        .exchanges_per_decision = line.count("exchanges_per_decision"),
                        .hop_allowance_m = line.length_or_zero("hop_allowance_m"),
                        .range_m = line.number("range_m"),
                        .tolerance_m = line.number("tolerance_m"),
                        .short_tolerance_m = line.number(
                            line.has("short_tolerance_m") ? "short_tolerance_m" : "tolerance_m"),
                        .short_error_m = line.number("short_error_m"),
                        .max_location_error_m = line.length_or_zero("max_location_error_m"),
                        .speed_m_s = line.positive("speed_m_s"),
                        .adversary_speed_m_s = line.positive("adversary_speed_m_s"),
                        .reply_delay_s = line.positive("reply_delay_s"),
                        .timeout_s = line.positive("timeout_s"),
                        .sample_s = line.positive("sample_s"),
                        .frame_s = line.positive("frame_s")};
        if (line.has("group_slot_s")) {
            setting.group_slot_s = line.positive("group_slot_s");
        }
        Fields::require(setting.exchanges_per_decision > 0, "exchanges_per_decision", "above 0");
        Fields::require(
            trace_.settings.empty() || trace_.settings.back().first_round < setting.first_round,
            "first_round", "above that of the line before");
        for (const dom::element node : line.list("nodes")) {
            take_node(Fields(node), setting);
        }
        for (const dom::element end : line.list("relay_ends")) {
            take_relay_end(Fields(end), setting);
        }
        for (const dom::element item : line.list("links")) {
            const Fields link(item);
            const Id from = names_(link.text("from"));
            Link& taken = setting.declared_links[{from, names_(link.text("to"))}];
            taken = {true, link.flag("up"), link.number("nlos_m")};
            if (link.has("first_tap_s")) {
                taken.taps_s = {link.number("first_tap_s"), link.number("last_tap_s")};
            }
        }
        trace_.settings.push_back(std::move(setting));
    }

    void take_truth(const Fields& line) {
        trace_.clocks[names_(line.text("radio"))].push_back(
            {line.count("round"), line.number("from_s"), line.number("air_s"), line.time("reads"),
             line.number("clock_ppm"), line.number("send_lag_s"), line.number("receive_lag_s"),
             line.flag("disturbed")});
    }

    void take_event(const Fields& line, std::size_t number) {
        using enum Event::Type;
        Event event{.type = line.choice<Event::Type>("event", kEventNames),
                    .node = names_(line.text("node")),
                    .round = line.count("round"),
                    .line = number,
                    .time = line.time("time"),
                    .in_true_time = line.text("clock") == "/air",
                    .logged_s = line.number("logged_s")};
        if (event.type == nd_start && line.has("peer")) {
            event.peer = names_(line.text("peer"));
        } else if (event.type == neighbor) {
            event.from = names_(line.text("from"));
            event.to = names_(line.text("to"));
            event.at = line.time("at");
        } else if (event.type == fault) {
            event.reason = reasons_(line.text("reason"));
        } else if (event.type == locate) {
            trace_.located[event.node].emplace_back(trace_.events.size(),
                                                    line.stated("location_m", "location_error_m"));
        } else if (event.type == fresh) {
            event.nonce = nonces_(line.text("nonce"));
        } else if (event.type == bcast || (event.type != nd_start && line.has("message"))) {
            event.nonce = nonces_(line.text("nonce"));
            event.message = message_of(line.object("message"), event.nonce);
            if (trace_.messages[event.message].is_of_a_pass()) {
                trace_.nonce_bytes[event.nonce] = line.bytes<std::array<std::uint8_t, 16>>("nonce");
            }
            event.sigma_s = line.has("sigma_ns") ? 1e-9 * line.number("sigma_ns") : 0.0;
        }
        if (event.type == dcast && line.has("reaches")) {
            event.reaches = parties_of(line, "reaches");
        }
        trace_.events.push_back(std::move(event));
    }

    Trace finish(bool completed) {
        trace_.completed = completed;
        trace_.names = names_.texts();
        trace_.fault_reasons = reasons_.texts();
        trace_.nonces = nonces_.size();
        return std::move(trace_);
    }

private:
    void enter(const Fields& fields, Party party, Setting& setting) {
        const Id id = names_(fields.text("name"));
        setting.parties.resize(std::max<std::size_t>(setting.parties.size(), id + 1));
        setting.parties[id] = std::move(party);
    }

    void take_node(const Fields& node, Setting& setting) {
        const bool placed = setting.is_virtual || node.has("position_m");
        enter(node,
              {.role = node.flag("insider") ? Party::Role::insider : Party::Role::correct,
               .position_m = placed ? node.place("position_m") : Place{},
               .velocity_m_s = node.place("velocity_m_s"),
               .has_position = placed,
               .stated = node.stated("stated_position_m", "stated_error_m"),
               .protocol = node.choice<Protocol>("protocol", kProtocolNames),
               .trusted = node.flag("trusted")},
              setting);
        on_air_names_[std::string(node.text("id"))] = names_(node.text("name"));
    }

    void take_relay_end(const Fields& end, Setting& setting) {
        enter(end,
              {.role = Party::Role::relay_end,
               .position_m = end.place("position_m"),
               .enabled = end.flag("enabled"),
               .reaches = parties_of(end, "reaches"),
               .relay_delay_s = end.number("relay_delay_s"),
               .guesses_chips = end.flag("guesses_chips"),
               .filters = end.has("filters") && end.flag("filters")},
              setting);
    }

    std::vector<Id> parties_of(const Fields& fields, const char* key) {
        std::vector<Id> ids;
        for (const std::string_view name : fields.texts(key)) {
            ids.push_back(names_(name));
        }
        return ids;
    }

    Id party_on_air(const Fields& fields, const char* key) const {
        const auto found = on_air_names_.find(fields.text(key));
        return found == on_air_names_.end() ? kNone : found->second;
    }

    Id message_of(const Fields& fields, Id nonce) {
        using enum Message::Type;
        Message message{.nonce = nonce};
        if (fields.has("type")) {
            message.type = fields.choice<Message::Type>("type", kMessageNames);
        }
        if (message.is_signed() || message.is_of_a_pass() || message.type == challenge) {
            message.party = party_on_air(fields, message.type == challenge ? "prover" : "sender");
        }
        if (message.is_signed()) {
            message.stated = fields.stated("location_m", "location_error_m");
        }
        if (message.type == beacon) {
            message.round = fields.count("round");
            message.time = fields.time("time");
        } else if (message.is_of_a_pass()) {
            message.round = fields.count("round");
            message.opener = fields.count("opener");
        } else if (message.type == report) {
            message.sent = fields.bytes<Digest>("sent");
            message.period_s = fields.number("period_s");
            for (const dom::element item : fields.list("entries")) {
                const Fields entry(item);
                message.entries.push_back({entry.bytes<Digest>("heard"),
                                           {entry.number("first_s"), entry.number("second_s")}});
            }
        } else if (message.type == final_frame) {
            message.n2 = nonces_(fields.text("n2"));
        } else if (message.type == authenticator) {
            message.n1 = nonces_(fields.text("n1"));
            message.n2 = nonces_(fields.text("n2"));
            message.reply_delay_s = fields.number("reply_delay_s");
            if (fields.has("n3")) {
                message.n3 = nonces_(fields.text("n3"));
                message.round_trip_s = fields.number("round_trip_s");
            }
        }
        // Two messages are the same only if their bytes and all their fields are.
        std::string key;
        const auto add = [&](const auto&... values) {
            (key.append(reinterpret_cast<const char*>(&values), sizeof(values)), ...);
        };
        add(std::hash<std::string_view>()(fields.text("payload")), message.type, nonce,
            message.party, message.n1, message.n2, message.n3, message.round, message.time,
            message.reply_delay_s, message.round_trip_s,
            message.stated.location_m.value_or(Place{}), message.stated.error_m, message.opener,
            message.sent, message.period_s);
        for (const Message::Entry& entry : message.entries) {
            add(entry.heard, entry.arrivals_s);
        }
        const Id id = messages_(key);
        if (id == trace_.messages.size()) {
            trace_.messages.push_back(message);
        }
        return id;
    }

    Trace trace_;
    Numbering names_;
    Numbering nonces_;
    Numbering messages_;
    Numbering reasons_;
    std::map<std::string, Id, std::less<>> on_air_names_;
};

bool run_completed(const fs::path& file) {
    dom::parser parser;
    bool completed = false;
    if (parser.parse(read_text_file(file, kLargestJsonBytes))["completed"].get(completed) !=
        simdjson::SUCCESS) {
        throw InputError(file.string(), 0, "is not the run.json of a run");
    }
    return completed;
}

Trace trace_in(LineReader setting, LineReader truth, LineReader events, bool completed,
               std::uintmax_t events_end_offset = std::numeric_limits<std::uintmax_t>::max()) {
    Reader reader;
    for_each_line(setting, !completed, [&](const Fields& line) { reader.take_setting(line); });
    for_each_line(truth, !completed, [&](const Fields& line) { reader.take_truth(line); });
    for_each_line(events, !completed, [&](const Fields& line) {
        if (events.start_offset() < events_end_offset) {
            reader.take_event(line, events.line());
        }
    });
    Trace trace = reader.finish(completed);
    if (completed && trace.events.empty()) {
        throw InputError(events.file(), 0, "is empty, though the run completed");
    }
    if (trace.settings.empty() && !trace.events.empty()) {
        throw InputError(setting.file(), 0, "is empty, though the run has events");
    }
    return trace;
}

}  // namespace

Trace read_trace(std::istream& setting, std::istream& truth, std::istream& events, bool completed) {
    return trace_in({setting, "setting.jsonl"}, {truth, "truth.jsonl"}, {events, "events.jsonl"},
                    completed);
}

Trace read_trace(const fs::path& folder) {
    if (std::error_code ignored; !fs::exists(folder / "run.json", ignored)) {
        throw InputError(folder.string(), 0, "is not the folder of a run: it has no run.json");
    }
    const bool completed = run_completed(folder / "run.json");
    // What a live run adds from here on may belong to a setting that is not read.
    std::error_code missing;
    const std::uintmax_t events_bytes = fs::file_size(folder / "events.jsonl", missing);
    return trace_in(
        LineReader(folder / "setting.jsonl", completed), LineReader(folder / "truth.jsonl", false),
        LineReader(folder / "events.jsonl", completed), completed, missing ? 0 : events_bytes);
}

}  // namespace securend::audit
