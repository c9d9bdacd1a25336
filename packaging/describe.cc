// SPDX-License-Identifier: GPL-3.0-or-later
// This program fills in the manual page and the completion scripts from the descriptions of the
// subcommands.
#include "apps/commands.h"
#include "common/atomic_file.h"
#include "common/text_file.h"

#include <fmt/core.h>

#include <cstdio>
#include <map>

namespace securend::apps {
namespace {

using Replacements = std::vector<std::pair<std::string, std::string>>;

std::string replaced(std::string text, const Replacements& replacements) {
    for (const auto& [from, to] : replacements) {
        for (auto at = text.find(from); at != text.npos; at = text.find(from, at + to.size())) {
            text.replace(at, from.size(), to);
        }
    }
    return text;
}

std::string for_each_command(const auto& describe) {
    std::string text;
    for (const Command& command : all_commands()) {
        text += describe(command);
    }
    return text;
}

std::string roff(const std::string& text) {
    return "\\&" +
           replaced(text,
                    {{"\\", "\\e"}, {"-", "\\-"}, {"'", "\\(aq"}, {"`", "\\(ga"}, {"\n", "\n\\&"}});
}

std::string roff_usage(const Option& option) {
    std::string text = option.is_positional() ? "" : "\\fB" + roff(option.name()) + "\\fR";
    if (!option.is_switch()) {
        text += (text.empty() ? "\\fI" : " \\fI") + roff(option.value_name()) + "\\fR";
    }
    return text + (option.is_list() ? "..." : "");
}

std::string manual_section(const Command& command) {
    std::string synopsis;
    std::string options;
    for (const Option& option : command.options) {
        if (option.required || option.is_positional()) {
            synopsis +=
                option.required ? " " + roff_usage(option) : " [" + roff_usage(option) + "]";
        }
        options += fmt::format(".TP\n{}\n{}.\n", roff_usage(option), roff(option.help));
    }
    return fmt::format(
        ".SS securend {}{} [\\fIOPTION\\fR]...\n{}.\n{}.PP\nExample:\n.IP\n{}\n", command.name,
        synopsis, roff(command.summary), options,
        replaced(roff(replaced(command.example, {{"\n  ", "\n"}})), {{"\n", "\n.br\n"}}));
}

enum class Offer { nothing, files, folders };

Offer offer_for(const Option& option) {
    const std::string value = option.value_name();
    if (value == "DIR") {
        return Offer::folders;
    }
    return value == "FILE" || value == "PATH" ? Offer::files : Offer::nothing;
}

std::string bash_case(const Command& command) {
    const std::map<Offer, const char*> completions{
        {Offer::nothing, "none"}, {Offer::files, "default"}, {Offer::folders, "dirnames"}};
    std::string flags;
    std::string offers;
    for (const Option& option : command.options) {
        flags += option.is_positional() ? "" : option.name() + " ";
        if (!option.is_switch()) {
            offers += fmt::format(" [{}]={}", option.is_positional() ? "argument" : option.name(),
                                  completions.at(offer_for(option)));
        }
    }
    return fmt::format("    {}) words='{}--help' offers=({} ) ;;\n", command.name, flags, offers);
}

std::string zsh_text(const std::string& text) {
    return replaced(text,
                    {{"\\", "\\\\"}, {"[", "\\["}, {"]", "\\]"}, {":", "\\:"}, {"'", "'\\''"}});
}

std::string zsh_case(const Command& command) {
    const std::map<Offer, const char*> actions{
        {Offer::nothing, " "}, {Offer::files, "_files"}, {Offer::folders, "_files -/"}};
    std::string text = fmt::format("    {}) _arguments '--help[Print the help]'", command.name);
    for (const Option& option : command.options) {
        std::string spec = option.is_list() ? "*" : "";
        if (!option.is_positional()) {
            spec += fmt::format("{}[{}]", option.name(), zsh_text(option.help));
        }
        if (!option.is_switch()) {
            spec +=
                fmt::format(":{}:{}", zsh_text(option.value_name()), actions.at(offer_for(option)));
        }
        text += " \\\n        '" + spec + "'";
    }
    return text + " ;;\n";
}

std::string filled_in(const std::string& text) {
    const auto name = [](const Command& command) { return command.name + " "; };
    const auto zsh_name = [](const Command& command) {
        return fmt::format("        '{}:{}'\n", command.name, zsh_text(command.summary));
    };
    return replaced(text, {{"@VERSION@", SECUREND_VERSION},
                           {"@NAMES@", for_each_command(name)},
                           {"@MANUAL_SECTIONS@\n", for_each_command(manual_section)},
                           {"@BASH_CASES@\n", for_each_command(bash_case)},
                           {"@ZSH_NAMES@\n", for_each_command(zsh_name)},
                           {"@ZSH_CASES@\n", for_each_command(zsh_case)}});
}

}  // namespace
}  // namespace securend::apps

int main(int count, char** words) {
    using namespace securend;
    try {
        if (count != 3) {
            throw std::invalid_argument("give a template, and the file to write");
        }
        write_file_atomically(words[2], apps::filled_in(read_text_file(words[1], kMebibyte)),
                              IfExists::replace);
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "securend-describe: %s\n", error.what());
        return 1;
    }
}
