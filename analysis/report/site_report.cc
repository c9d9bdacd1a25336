// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/site_report.h"

#include <fmt/core.h>

namespace securend::report {

using calibration::percent;

void add_placements(const std::vector<calibration::PlacementSummary>& placements,
                    calibration::Band band, Page& page) {
    plot::Series medians{.style = plot::Style::scatter};
    std::vector<Cells> rows{
        {"placement", "true distance (m)", "ranges", "rejected", "median error (m)"}};
    for (const calibration::PlacementSummary& placement : placements) {
        medians.x.push_back(placement.true_m);
        medians.y.push_back(placement.median_error_m);
        medians.low.push_back(placement.middle_90_m.low);
        medians.high.push_back(placement.middle_90_m.high);
        rows.push_back({placement.name, number(placement.true_m), std::to_string(placement.count),
                        std::to_string(placement.rejected), number(placement.median_error_m)});
    }
    page.figure({.title = "Errors by placement",
                 .x = {"true distance (m)"},
                 .y = {"measured minus true distance (m)"},
                 .series = {medians},
                 .ranges = {{plot::On::y, band.bias_m - band.tolerance_m,
                             band.bias_m + band.tolerance_m, "accepted"}}},
                "The median and the middle 90% of each placement.");
    page.heading("Placements");
    page.table(rows);
}

void add_site(const calibration::RadioCalibration& calibration, Page& page) {
    const calibration::SiteCalibration& site = calibration.site.value();
    const calibration::Validation& validation = site.validation;
    page.heading("The site's band");
    page.paragraph(
        "Multipath makes honest distances read long, so the band has a side of its own for each "
        "direction. The site's lateness is never subtracted from a distance, since a relay's path "
        "need not share it. The band in force adds the radios' drift, and is at least the bench's "
        "tolerance.");
    for (const std::string& warning : site.warnings) {
        page.warning(warning);
    }
    std::vector<Cells> rows{
        {"figure", "value"},
        {"ranges, and placements", fmt::format("{} at {}", site.range_count, site.placement_count)},
        {"band for " + percent(site.false_reject) + " false rejects",
         fmt::format("{} m short to {} m long{}", number(site.short_m), number(site.long_m),
                     site.extrapolated ? ", extrapolated" : "")},
        {"rejected at placements left out",
         validation.folds == 0
             ? "–"
             : fmt::format("{} (95% interval {} to {})", percent(validation.rate),
                           percent(validation.interval.low), percent(validation.interval.high))}};
    for (const auto& [method, errors] : calibration.methods) {
        const calibration::Tolerances sides = calibration.tolerances(method);
        rows.push_back(
            {"band in force for " + method + " ranging",
             fmt::format("{} m short to {} m long", number(sides.short_m), number(sides.long_m))});
    }
    page.table(rows);
    page.list(site.notes);

    const std::size_t outliers = site.errors.below + site.errors.above;
    page.figure(
        {.title = "Pooled errors at the site",
         .x = {"measured minus true distance (m)"},
         .y = {"ranges"},
         .series = {{.style = plot::Style::histogram,
                     .x = site.errors.edges_m,
                     .y = {site.errors.counts.begin(), site.errors.counts.end()}}},
         .lines = {{plot::On::x, -site.short_m, "short side"},
                   {plot::On::x, site.long_m, "long side"}},
         .ranges = {{plot::On::x, -site.short_m, site.long_m, ""}}},
        fmt::format("{} honest ranges, and the band that accepts them{}.", site.range_count,
                    outliers > 0 ? fmt::format("; {} lie too far out to be drawn", outliers) : ""));
    add_placements(site.placements, site.band(), page);
}

}  // namespace securend::report
