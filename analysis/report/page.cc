// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/page.h"

#include "common/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>

namespace securend::report {
namespace {

using plot::escaped;

constexpr std::size_t kMostRows = 500;
constexpr std::size_t kMostUnwrappedBytes = 16;

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="securend report, format 1">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 1340px; margin: 0 auto; padding: 16px 24px 48px; }
h1 { margin-bottom: 0; }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em; }
p, li { max-width: 56em; overflow-wrap: anywhere; }
.source, figcaption { color: #555; font-size: 13px; }
.source { margin-top: 0; }
.warning { background: #fff4e0; border-left: 4px solid #d55e00; padding: 6px 12px; }
.table { overflow-x: auto; margin: 1em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 9px; text-align: left; vertical-align: top; border-bottom: 1px solid #e3e3e3; }
th { border-bottom-color: #777; vertical-align: bottom; }
td.long { overflow-wrap: anywhere; min-width: 9em; }
td.short { white-space: nowrap; }
.number { text-align: right; }
figure { display: inline-block; vertical-align: top; width: 640px; max-width: 100%;
         margin: 8px 12px 16px 0; break-inside: avoid; }
@media (min-width: 1000px) { figure { max-width: calc(50% - 16px); } }
figure > svg { max-width: 100%; height: auto; }
@media print { figcaption a { display: none; } }
</style>
)";

bool is_plain(char letter) {
    return std::isalnum(static_cast<unsigned char>(letter)) != 0;
}

std::string file_name_for(std::size_t place, const std::string& title) {
    std::string name = fmt::format("{:02}-", place);
    for (const char letter : lower_case(title.substr(0, 60))) {
        if (is_plain(letter) || name.back() != '-') {
            name += is_plain(letter) ? letter : '-';
        }
    }
    return name.substr(0, name.find_last_not_of('-') + 1) + ".svg";
}

std::string data_url_of(const std::string& svg) {
    std::string url = "data:image/svg+xml,";
    for (const char letter : svg) {
        const bool is_safe =
            is_plain(letter) || std::string_view("-.=/:,").find(letter) != std::string_view::npos;
        url += is_safe ? std::string(1, letter)
                       : fmt::format("%{:02X}", static_cast<unsigned char>(letter));
    }
    return url;
}

/// A number may have a unit, as in "2 to 3 ns", but no word such as in "3 beyond-range".
bool is_numeric(const std::vector<Cells>& rows, std::size_t column) {
    return std::all_of(rows.begin() + 1, rows.end(), [&](const Cells& row) {
        const std::string& cell = row.at(column);
        const auto letters = std::ranges::count_if(
            cell, [](unsigned char letter) { return std::isalpha(letter) != 0; });
        return cell.empty() || cell == "–" ||
               (cell.find_first_of("-0123456789") == 0 && letters < 6);
    });
}

}  // namespace

Page::Page(std::string title, std::string source)
    : title_(std::move(title)), source_(std::move(source)) {}

void Page::heading(const std::string& text) {
    body_ += "<h2>" + escaped(text) + "</h2>\n";
}

void Page::paragraph(const std::string& text) {
    body_ += "<p>" + escaped(text) + "</p>\n";
}

void Page::warning(const std::string& text) {
    body_ += "<p class=\"warning\">" + escaped(text) + "</p>\n";
}

void Page::list(const std::vector<std::string>& items) {
    for (std::size_t i = 0; i < items.size(); ++i) {
        body_ += fmt::format("{}<li>{}</li>\n{}", i == 0 ? "<ul>\n" : "", escaped(items[i]),
                             i + 1 == items.size() ? "</ul>\n" : "");
    }
}

void Page::table(const std::vector<Cells>& rows) {
    if (rows.size() < 2) {
        return;
    }
    // Only a column with long cells may wrap, which keeps a wide table on the page.
    std::vector<std::string> classes(rows[0].size());
    for (std::size_t column = 0; column < classes.size(); ++column) {
        const bool is_short = std::all_of(rows.begin() + 1, rows.end(), [&](const Cells& row) {
            return row.at(column).size() <= kMostUnwrappedBytes;
        });
        classes[column] = fmt::format(" class=\"{}{}\"", is_short ? "short" : "long",
                                      is_numeric(rows, column) ? " number" : "");
    }
    body_ += "<div class=\"table\"><table>\n";
    for (std::size_t i = 0; i < std::min(rows.size(), kMostRows + 1); ++i) {
        body_ += "<tr>";
        for (std::size_t column = 0; column < classes.size(); ++column) {
            body_ += fmt::format("<{0}{1}>{2}</{0}>", i == 0 ? "th" : "td", classes[column],
                                 escaped(rows[i].at(column)));
        }
        body_ += "</tr>\n";
    }
    body_ += "</table></div>\n";
    if (rows.size() > kMostRows + 1) {
        paragraph(fmt::format("These are the first {} of {} rows.", kMostRows, rows.size() - 1));
    }
}

void Page::figure(const plot::Figure& figure, const std::string& caption) {
    add_svg(figure.title, plot::to_svg(figure), caption);
}

void Page::figure(const plot::Map& map, const std::string& caption) {
    add_svg(map.title, plot::to_svg(map), caption);
}

void Page::add_svg(const std::string& title, std::string text, const std::string& caption) {
    const Svg& svg =
        figures_.emplace_back(Svg{file_name_for(figures_.size() + 1, title), std::move(text)});
    body_ += fmt::format(
        "<figure>{}<figcaption>{} <a download=\"{}\" href=\"{}\">Save as SVG</a></figcaption>"
        "</figure>\n",
        svg.text, escaped(caption), svg.file_name, data_url_of(svg.text));
}

std::string Page::html() const {
    return fmt::format(
        "{0}<title>{1}: {2}</title>\n</head>\n<body>\n<h1>{1}</h1>\n<p class=\"source\">{2}</p>\n"
        "{3}</body>\n</html>\n",
        kHead, escaped(title_), escaped(source_), body_);
}

std::string number(std::optional<double> value) {
    if (!value) {
        return "–";
    }
    const double size = std::abs(*value);
    return size >= 1e3 && size < 1e12 ? fmt::format("{:.0f}", *value)
                                      : fmt::format("{:.4g}", *value);
}

}  // namespace securend::report
