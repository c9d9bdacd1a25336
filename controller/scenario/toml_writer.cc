// SPDX-License-Identifier: GPL-3.0-or-later
// Scenarios are written here and not by toml++, which sorts keys. A scenario reads best in the
// schema's order.
#include "controller/scenario/fields.h"
#include "controller/scenario/scenario_file.h"

#include <fmt/core.h>

namespace securend::scenario {
namespace {

std::string in_quotes(const std::string& text) {
    std::string result = "\"";
    for (const char letter : text) {
        const auto code = static_cast<unsigned char>(letter);
        if (code < 0x20 || code == 0x7F) {
            result += fmt::format("\\u{:04X}", code);
        } else {
            result +=
                letter == '"' || letter == '\\' ? std::string{'\\', letter} : std::string{letter};
        }
    }
    return result + "\"";
}

/// A negative zero would be written as the integer -0, which TOML reads as 0. Adding zero drops
/// the sign at once, so that the text reads back as it was written.
std::string number_text(double number) {
    return fmt::format("{}", number + 0.0);
}

class TableWriter final : public Fields {
public:
    TableWriter(std::string path, std::string& text) : path_(std::move(path)), text_(text) {}

    bool has(const char* /*key*/, bool in_scenario) override { return in_scenario; }

    void other_keys(std::vector<Setting>& settings) override {
        for (const Setting& setting : settings) {
            line(in_quotes(setting.key), setting.value);
        }
    }

private:
    void line(const std::string& key, const std::string& value) {
        text_ += key + " = " + value + "\n";
    }

    void nest(const char* key, int brackets, const Body& body) {
        const std::string path = path_.empty() ? key : path_ + "." + key;
        text_ += fmt::format("\n{0:[>{1}}{2}{0:]>{1}}\n", "", brackets, path);
        TableWriter writer(path, text_);
        body(writer);
    }

    void missing(const char* /*key*/) override {}
    void value(const char* key, bool& flag) override { line(key, flag ? "true" : "false"); }
    void value(const char* key, double& number, Limits /*limits*/) override {
        line(key, number_text(number));
    }
    void value(const char* key, std::int64_t& count, Limits /*limits*/) override {
        line(key, std::to_string(count));
    }
    void value(const char* key, std::string& text) override { line(key, in_quotes(text)); }
    void value(const char* key, std::string& word, const Words& /*choices*/) override {
        line(key, in_quotes(word));
    }
    void value(const char* key, std::filesystem::path& file) override {
        line(key, in_quotes(file.string()));
    }
    void value(const char* key, Position& position_m) override {
        line(key, fmt::format("[{}, {}, {}]", number_text(position_m[0]),
                              number_text(position_m[1]), number_text(position_m[2])));
    }
    void value(const char* key, Words& names) override {
        std::string list;
        for (const std::string& name : names) {
            list += (list.empty() ? "" : ", ") + in_quotes(name);
        }
        line(key, "[" + list + "]");
    }
    void table(const char* key, const Body& body) override { nest(key, 1, body); }
    std::size_t length(const char* /*key*/, std::size_t in_scenario) override {
        return in_scenario;
    }
    void element(const char* key, std::size_t /*index*/, const Body& body) override {
        nest(key, 2, body);
    }

    std::string path_;
    std::string& text_;
};

}  // namespace

std::string to_toml(const Scenario& scenario) {
    std::string text;
    Scenario copy = scenario;
    TableWriter writer({}, text);
    describe_scenario(writer, copy);
    return text;
}

}  // namespace securend::scenario
