// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/plot/map.h"
#include "analysis/plot/plot.h"

namespace securend::report {

using Cells = std::vector<std::string>;

/// A page is one HTML file that loads nothing and runs nothing. It takes text and never markup, so
/// no name from a user's file can become markup.
class Page {
public:
    struct Svg {
        /// The name has only letters, digits and dashes before ".svg", and is unique on its page.
        std::string file_name;
        std::string text;
    };

    Page(std::string title, std::string source);

    void heading(const std::string& text);
    void paragraph(const std::string& text);
    void warning(const std::string& text);
    void list(const std::vector<std::string>& items);

    /// The first row is the header. A very long table shows only its start, and says so.
    void table(const std::vector<Cells>& rows);

    void figure(const plot::Figure& figure, const std::string& caption);
    void figure(const plot::Map& map, const std::string& caption);

    std::string html() const;
    const std::vector<Svg>& figures() const { return figures_; }

private:
    void add_svg(const std::string& title, std::string text, const std::string& caption);

    std::string title_;
    std::string source_;
    std::string body_;
    std::vector<Svg> figures_;
};

/// Prints four significant digits, or a dash if there is no value.
std::string number(std::optional<double> value);

}  // namespace securend::report
