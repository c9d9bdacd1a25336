// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/plot/plot.h"

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace securend::bench {

/// The sample rate of every table that names none.
inline constexpr double kRate_hz = 25e6;

struct Options {
    std::optional<std::filesystem::path> plots;
    /// Scales every count of trials and every running time.
    double effort = 1.0;

    std::size_t trials(double at_full_effort) const;

    /// Writes NAME.svg, if plots were asked for.
    void draw(const std::string& name, const plot::Figure& figure) const;
};

/// Prints a Markdown table, row by row as the figures come.
class Table {
public:
    Table(const std::string& title, const std::vector<std::string>& headings);
    void row(const std::vector<std::string>& cells) const;

private:
    std::vector<std::size_t> widths_;
};

/// Formats a number, or a dash for NaN.
std::string fixed(double value, int decimals);
std::string percent(double share);
std::string general(double value);

/// A folder of the public data. Says so if it is missing.
std::optional<std::filesystem::path> public_data(const std::string& name);

void accuracy(const Options& options);
void radios(const Options& options);
void filters(const Options& options);
void front_ends(const Options& options);
void shapes(const Options& options);
void echoes(const Options& options);
void rooms(const Options& options);
void copies(const Options& options);
void false_alarms(const Options& options);
void false_paths(const Options& options);
void attacks(const Options& options);
void wifi(const Options& options);
void speed(const Options& options);
void flowgraph(const Options& options);
void node(const Options& options);
void chain(const Options& options);
void hopping(const Options& options);
void hop_time(const Options& options);
void hop_attacks(const Options& options);
void surveys(const Options& options);
void hosts(const Options& options);
void networks(const Options& options);

}  // namespace securend::bench
