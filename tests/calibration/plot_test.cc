// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/plot/plot.h"

#include "analysis/plot/plot_axis.h"

#include <gmock/gmock.h>

#include <cmath>
#include <limits>

namespace securend::plot {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

std::vector<std::string> labels_of(const Axis& axis, const std::vector<double>& values) {
    const Ruler ruler(axis, values, 6);
    std::vector<std::string> labels;
    for (const Tick& tick : ruler.ticks()) {
        if (!tick.markup.empty()) {
            labels.push_back(tick.markup);
        }
    }
    return labels;
}

TEST(Plot, TicksAreRoundNumbers) {
    EXPECT_THAT(labels_of({}, {-0.21, 0.63}), ElementsAre("−0.2", "0", "0.2", "0.4", "0.6"));
    EXPECT_THAT(labels_of({.scale = Scale::log}, {0, 0.1, 100}),
                ElementsAre("0.1", "1", "10", "100"));
    EXPECT_THAT(labels_of({.scale = Scale::log}, {1, 20}), ElementsAre("1", "2", "5", "10", "20"));
}

TEST(Plot, ALogAxisGivesEachDecadeTheSameRoom) {
    Ruler ruler({.scale = Scale::log, .min = 1e-4, .max = 1}, {}, 6);
    ruler.place(100, 500);
    EXPECT_NEAR(ruler.pixel(1e-3), 200, 1e-9);
    EXPECT_LT(ruler.pixel(0), 100);
}

TEST(Plot, NamesStayText) {
    const std::string name = "<script>\"&\x01";
    const std::string svg = to_svg({.title = name,
                                    .x = {name},
                                    .y = {name},
                                    .series = {{.label = name, .x = {0, 1}, .y = {0, 1}}},
                                    .lines = {{On::x, 0.5, name}, {On::y, 0.5, name}},
                                    .ranges = {{On::x, 0, 0.2, name}, {On::y, 0, 0.2, name}}});
    EXPECT_THAT(svg, Not(HasSubstr("<script")));
    EXPECT_THAT(svg, Not(HasSubstr("\x01")));
    EXPECT_THAT(svg, HasSubstr("&#60;script&#62;&#34;&#38;"));
}

TEST(Plot, OddDataGivesFiniteCoordinates) {
    const std::vector<std::vector<double>> cases{{},
                                                 {0},
                                                 {5, 5},
                                                 {NAN, 1, 2},
                                                 {-1, -2},
                                                 {kInfinity, -kInfinity},
                                                 {0, 1e-320},
                                                 {-1e308, 1e308},
                                                 {1e9, 1e9 + 1e-6}};
    for (const auto& values : cases) {
        for (const Scale scale : {Scale::linear, Scale::log}) {
            const std::string svg =
                to_svg({.x = {.scale = scale},
                        .y = {.scale = scale},
                        .series = {{"a", Style::line_and_markers, values, values, values, values},
                                   {"b", Style::line, values, values},
                                   histogram("c", values)},
                        .lines = {{On::x, NAN, "d"}},
                        .ranges = {{On::y, -kInfinity, kInfinity, "e"}, {On::x, NAN, NAN, "f"}}});
            EXPECT_THAT(svg, Not(HasSubstr("nan")));
            EXPECT_THAT(svg, Not(HasSubstr("inf")));
        }
    }
    EXPECT_THAT(to_svg({}), HasSubstr("no data"));
}

TEST(Plot, RefusesVectorsOfUnequalLength) {
    EXPECT_THROW(to_svg({.series = {{.x = {1, 2}, .y = {1}}}}), std::invalid_argument);
}

TEST(Plot, AHistogramCountsBothEnds) {
    const Series series = histogram("", std::vector<double>{0, 1, 1.5, NAN, 4}, 4);
    EXPECT_THAT(series.x, ElementsAre(0, 1, 2, 3, 4));
    EXPECT_THAT(series.y, ElementsAre(1, 2, 0, 1));
}

}  // namespace
}  // namespace securend::plot
