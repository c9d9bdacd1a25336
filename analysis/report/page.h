// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/plot/plot.h"

namespace securend::report {

using Cells = std::vector<std::string>;

/// One HTML page that loads nothing and runs nothing. It takes text and never markup, so no name
/// from a file can become either.
class Page {
public:
    struct Svg {
        /// Letters, digits and dashes, then ".svg". No two are the same.
        std::string file_name;
        std::string text;
    };

    Page(std::string title, std::string source);

    void heading(const std::string& text);
    void paragraph(const std::string& text);
    void warning(const std::string& text);
    void list(const std::vector<std::string>& items);

    /// The first row is the header. Of a very long table, it shows the start and says so.
    void table(const std::vector<Cells>& rows);

    void figure(const plot::Figure& figure, const std::string& caption);

    std::string html() const;
    const std::vector<Svg>& figures() const { return figures_; }

private:
    std::string title_;
    std::string source_;
    std::string body_;
    std::vector<Svg> figures_;
};

/// Four digits, and a dash for nothing.
std::string number(std::optional<double> value);

}  // namespace securend::report
