// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/log_calibration.h"
#include "calibration/log_columns.h"
#include "common/input_error.h"
#include "tests/calibration/even_log.h"
#include "tests/support/files.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

namespace securend::calibration {
namespace {

using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Optional;
using ::testing::ThrowsMessage;

class Log : public ::testing::Test {
protected:
    RangingLog read(const std::string& content, const LogFormat& format = {}) const {
        return read_ranging_logs({folder_.write("log.csv", content)}, format);
    }

    testing::ScratchFolder folder_;
};

auto near(double value) {
    return DoubleNear(value, 1e-9);
}

TEST_F(Log, ReadsOtherNamesUnitsAndLayouts) {
    const std::vector<std::pair<std::string, LogFormat>> cases{
        {"placement,true_m,measured_m\na,2,2.1\nb,5,4.8\nA ,2,2.3\n", {}},
        {"Trial 3;;\n\nPLACEMENT;True (m);Measured (m)\na;2;2,1\n;2;2,3\n;;\nb;5;4,8 m\n", {}},
        {"Ground truth [cm],rangeMm\n200,2100\n200,2300\n500,4800\n", {}},
        {"true_m,distance\n2,210\n2,230\n5,480\n", {.unit = "cm"}},
        {"true_m,measured_m\n2,210\n2,230\n5,480\n", {.measured_unit = "Centimetres"}},
        {"distance,uwb,spot\n2,2.1,1\n2,2.3,1\n5,4.8,2\n", {"distance", "UWB", "spot"}},
        {"true_mm;measured_mm\n2.000;2.100\n2.000;2.300\n5.000;4.800\n", {.decimal_mark = ','}},
        {"placement,true_m,measured_m\nmax range,2,2.1\nmax range,2,2.3\n#2,5,4.8\nMean,3,3.07\n",
         {}}};
    for (const auto& [content, format] : cases) {
        EXPECT_THAT(read(content, format).errors_m,
                    ElementsAre(ElementsAre(near(0.1), near(0.3)), ElementsAre(near(-0.2))))
            << content;
    }
}

TEST_F(Log, CountsAndExplainsSkippedRows) {
    const RangingLog log = read(
        "time,measured_m,true_m,rssi\n1,2.1,2,-70\n2,,2,-70\n3,NaN,2,-70\n4,#N/A,2,-70\n"
        "# moved the tag\n5,2.2,-2,-70\n6,2,2,2,-70\n7,1e30,2,-70\nRange Mean,2.1,2\n8,2.3,2,-70\n"
        "9,2.4,2");
    EXPECT_THAT(log.errors_m, ElementsAre(ElementsAre(near(0.1), near(0.3))));
    std::vector<std::string> found;
    found.reserve(log.skipped.size());
    for (const SkippedRows& rows : log.skipped) {
        found.push_back(
            fmt::format("{} from {}: {}", rows.count, rows.first_lines[0], rows.reason));
    }
    EXPECT_THAT(found, ElementsAre("1 from 3: 'measured_m' is empty",
                                   "2 from 4: 'measured_m' is not a finite number",
                                   "1 from 6: a comment", "1 from 7: the true distance is negative",
                                   HasSubstr("1 from 8: more fields"),
                                   "1 from 9: 'measured_m' is too large for a distance",
                                   "1 from 12: cut off at the end of the file",
                                   "1 from 10: a summary, not a range"));
    EXPECT_THAT(log.warnings, ElementsAre(HasSubstr("7 of the 9 rows")));
}

TEST_F(Log, AnAmbiguousFileGetsItsCause) {
    const std::vector<std::tuple<std::string, LogFormat, std::string>> cases{
        {"true_m,distance,range\n1,2,3\n", {}, ":1: both 'distance' and 'range'"},
        {"true_m,mesured_m\n1,2\n", {}, "did you mean 'mesured_m'"},
        {"distance\n1\n", {}, "--true-m"},
        {"true_m,measured_m\n", {}, "no ranges below the header"},
        {"true_m,measured_m\n2,0,2,1\n2,0,2,2\n2,2\n", {}, ":2: 2 of 3 rows cannot be used"},
        {"true_m,measured_m\n2,x\n", {}, "'measured_m' is not a finite number"},
        {"true_m\tmeasured_m\n2\t2,104\n", {}, "could mark decimals or thousands"},
        {"true_m,measured_m\n1,2\n", {.unit = "mm"}, "--unit is mm, but 'measured_m' is in m"},
        {"true_m,range\n1,2\n", {.unit = "yards"}, "choose from m, cm"},
        {"true_m,range\n1,2\n", {"range", "range"}, "the same column"},
        {"true_m,range\n1,2\n", {.true_m = {3}}, "both --true-m and column"},
        {"range\n1\n", {.true_m = {3, 4}}, "2 distances for 1 files"}};
    for (const auto& one : cases) {
        EXPECT_THAT([&] { read(std::get<0>(one), std::get<1>(one)); },
                    ThrowsMessage<InputError>(HasSubstr(std::get<2>(one))));
    }
}

TEST_F(Log, AFilesNameGivesItsDistanceOnlyBeyondDoubt) {
    EXPECT_THAT(distance_in_name_m("5m/10m.csv"), Optional(10));
    EXPECT_THAT(distance_in_name_m("run3 LOS_2,5 M.csv"), Optional(2.5));
    EXPECT_THAT(distance_in_name_m("d250cm.csv"), Optional(near(2.5)));
    for (const char* name : {"2_5m.csv", "2p5m.csv", "2m5.csv", "h1m-d10m.csv", "10min.csv",
                             "10.csv", "run 2 in lab.csv"}) {
        EXPECT_EQ(distance_in_name_m(name), std::nullopt) << name;
    }
}

TEST_F(Log, InfersPlacements) {
    std::string jittering = "true_m,measured_m\n";
    for (int row = 0; row < 300; ++row) {
        jittering += fmt::format("{}.00{},9\n", row / 100, row % 7);
    }
    EXPECT_EQ(read(jittering).errors_m.size(), 3);

    const auto first = folder_.write("a.csv", "placement,true_m,range\n1,2,2\n2,4,4\n");
    const auto second = folder_.write("b.csv", "placement,true_m,range\n1,2,2\n2,9,9\n");
    EXPECT_THAT(read_ranging_logs({first, second}, {}).mean_true_m, ElementsAre(2, 4, 9));
    EXPECT_THROW(read_ranging_logs({first, first}, {}), InputError);

    const std::vector bare{folder_.write("c.csv", "range\n3\n"),
                           folder_.write("1m.csv", "range\n8")};
    EXPECT_THAT(read_ranging_logs(bare, {.true_m = {2, 5}}).errors_m,
                ElementsAre(ElementsAre(1), ElementsAre(3)));
}

TEST_F(Log, ThePublicRawFilesLoadAsTheyAre) {
    const auto raw = testing::dataset("ranging/raw");
    if (!raw) {
        GTEST_SKIP() << testing::kNoDatasets;
    }
    const RangingLog log = read_ranging_logs({*raw / "2m.csv", *raw / "10m.csv"}, {});
    const auto mean = [](const std::vector<double>& values) {
        return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
    };
    // The files state these means in their own summary rows.
    EXPECT_NEAR(mean(log.errors_m.at(0)), 1.9311622696629214 - 2, 1e-9);
    EXPECT_NEAR(mean(log.errors_m.at(1)), 10.079472988888888 - 10, 1e-9);
    EXPECT_EQ(log.skipped.at(1).count, 6);
    EXPECT_THAT(log.warnings, IsEmpty());
}

TEST_F(Log, WarnsOfAWrongUnit) {
    EXPECT_THAT(calibrate_from_log(read(even_log(100)), 0.01, 0.99).estimate.warnings,
                Contains(HasSubstr("about 100 times the true ones")));
}

TEST_F(Log, ManyPlacementsKeepTheFileSmallAndTheWorstInIt) {
    std::string text = "placement,true_m,measured_m\n";
    for (int row = 0; row < 3000; ++row) {
        text += fmt::format("{},1,{}\n", row, row == 2998 ? 50 : 1 + row % 10 / 100.0);
    }
    const LogCalibration result = calibrate_from_log(read(text), 0.01, 0.99);
    EXPECT_EQ(result.estimate.groups, 3000);
    EXPECT_EQ(result.placements.size(), 500);
    EXPECT_EQ(result.placements[0].name, "2998");
}

TEST_F(Log, TheFileReadsBackAndDamageIsNamed) {
    const std::string json = to_json(calibrate_from_log(read(even_log() + "x,,\n"), 0.01, 0.99));
    EXPECT_EQ(to_json(read_log_calibration(folder_.write("cal.json", json))), json);
    const std::vector<std::array<std::string, 3>> cases{
        {R"("format": 1)", R"("format": 2)", "'format' is 2"},
        {R"("kind": "log")", R"("kind": "radios")", "'kind' is 'radios'"},
        {R"("bias_m")", R"("bias")", "did you mean 'bias_m'?"},
        {R"("tolerance_m": )", R"("tolerance_m": -)", "'tolerance_m' must be above 0"},
        {R"("count": 50)", R"("count": "50")", "'placements[0].count' must be a whole number"},
        {R"("ranks": [)", R"("ranks": [1,)", "'errors.ranks' must rise"},
        {R"("counts": [)", R"("counts": [1,)", "'errors.edges_m' must"},
        {R"("kind":)", R"("kind")", "not JSON: parse error at line 3"},
        {"{", std::string(100'000, '['), "nested too deeply"}};
    for (const auto& [from, to, message] : cases) {
        const auto path =
            folder_.write("bad.json", std::string(json).replace(json.find(from), from.size(), to));
        EXPECT_THAT([&] { read_log_calibration(path); },
                    ThrowsMessage<InputError>(HasSubstr(message)));
    }
}

}  // namespace
}  // namespace securend::calibration
