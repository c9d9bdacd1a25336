// SPDX-License-Identifier: GPL-3.0-or-later
// Files as people save them, and the limits of docs/files.md.
#include "calibration/log_calibration.h"
#include "common/json_fields.h"
#include "common/line_reader.h"
#include "common/terminal_text.h"
#include "common/text_file.h"
#include "controller/scenario/taps_file.h"
#include "controller/testbed/keys.h"
#include "results/run-folder/run_folder.h"
#include "results/sigmf/recording_reader.h"
#include "tests/support/files.h"
#include "tests/sweep/burst_runs.h"

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <chrono>
#include <thread>

namespace securend::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::StartsWith;

std::string refusal_of(const std::function<void()>& read) {
    try {
        read();
    } catch (const InputError& error) {
        return error.what();
    }
    return "it was read";
}

std::string repeated(std::string_view text, std::size_t times) {
    std::string all;
    for (std::size_t i = 0; i < times; ++i) {
        all += text;
    }
    return all;
}

/// Each copy has its number in place of "{}".
std::string numbered(const char* pattern, std::size_t times) {
    std::string all;
    for (std::size_t i = 0; i < times; ++i) {
        all += fmt::format(fmt::runtime(pattern), i);
    }
    return all;
}

std::string with(std::string text, const std::string& from, const std::string& to) {
    return text.replace(text.find(from), from.size(), to);
}

std::string refusal_of_scenario(const std::string& text) {
    return refusal_of([&] { scenario::parse_scenario(text, "s.toml"); });
}

struct Format {
    std::string name;
    std::size_t limit_mib;
    std::function<void(const fs::path&)> read;
};

std::vector<Format> formats() {
    return {{"s.toml", 4, [](const auto& file) { scenario::load_scenario(file); }},
            {"taps.csv", 16, scenario::read_taps},
            {"keys.txt", 1, controller::read_trusted_keys},
            {"radios.json", 256, calibration::read_radio_calibration},
            {"log.json", 256, calibration::read_log_calibration},
            {"log.csv", 1024, [](const auto& file) { calibration::read_ranging_logs({file}, {}); }},
            {"x.sigmf-meta", 1024,
             [](const auto& file) { const recording::RecordingReader reader(file); }}};
}

TEST(Limits, EveryFormatRefusesWhatIsHugeEndlessOrNoFile) {
    const ScratchFolder folder;
    for (const Format& format : formats()) {
        const fs::path file = folder / format.name;
        const auto refusal = [&] { return refusal_of([&] { format.read(file); }); };
        EXPECT_THAT(refusal(), HasSubstr(format.name + ": cannot be read: No such file"));
        // Its zeros would be refused too, so the message shows that none was read.
        fs::resize_file(folder.write(format.name, ""), format.limit_mib * kMebibyte + 1);
        EXPECT_THAT(refusal(),
                    HasSubstr(fmt::format("over the limit of {} MiB", format.limit_mib)));
        fs::remove(file);
        fs::create_symlink("/dev/zero", file);
        EXPECT_THAT(refusal(), HasSubstr("holds a zero byte"));
        fs::remove(file);
        fs::create_directory(file);
        EXPECT_THAT(refusal(), HasSubstr("is a folder"));
    }
}

TEST(Limits, APipeIsReadIfSomethingWritesToItAndNeverHangs) {
    const ScratchFolder folder;
    const fs::path pipe = folder / "pipe";
    ASSERT_EQ(mkfifo(pipe.c_str(), 0600), 0);
    const auto start = std::chrono::steady_clock::now();
    EXPECT_THAT(refusal_of([&] { read_text_file(pipe, kMebibyte); }), HasSubstr("nothing writes"));
    EXPECT_GE(std::chrono::steady_clock::now() - start, std::chrono::milliseconds(1900));
    EXPECT_THAT(refusal_of([&] { const LineReader lines(pipe); }), HasSubstr("is a pipe"));
    EXPECT_THAT(refusal_of([&] { const IqFile samples(pipe, "ci8"); }), HasSubstr("is a pipe"));

    // Characters of three bytes straddle the end of any first piece.
    const std::string text = repeated("€", 100'000);
    // Open already, since on a loaded machine the thread may start after the reader has given up.
    std::fstream end(pipe, std::ios::in | std::ios::out | std::ios::binary);
    const std::jthread writer([&] {
        end << text;
        end.close();
    });
    EXPECT_EQ(read_text_file(pipe, kMebibyte), text);
}

TEST(Limits, JsonIsBoundedInDepthAndKeysButNotInTheLengthOfLists) {
    const auto refusal = [](const std::string& text) {
        return refusal_of([&] { json::parsed(text, "f"); });
    };
    EXPECT_EQ(refusal(repeated("[", 32) + R"("\"[[[{")" + repeated("]", 32)), "it was read");
    EXPECT_THAT(refusal(repeated("[", 33) + repeated("]", 33)), HasSubstr("limit is 32 levels"));
    EXPECT_THAT(refusal("{" + numbered("\"{}\":0,", 10'001)), HasSubstr("more than 10000 keys"));
    // A reader that takes the square of the length would not end here.
    EXPECT_EQ(json::parsed("[" + repeated("{},", 200'000) + "{}]", "f").size(), 200'001);
}

TEST(Limits, AScenarioIsBoundedInNestingAndCounts) {
    const std::string two = kTwoNodes;
    for (const char* part : {"a.", "'='.", "\"#\".", R"("\",".)"}) {
        EXPECT_THAT(
            refusal_of_scenario(two + "x = '''''' # '\n" + repeated(part, 100'000) + "a = 1"),
            HasSubstr("s.toml:29: a key has more than 64 parts"));
    }
    EXPECT_EQ(refusal_of_scenario(two + "nlos_m = 1.5 # " + repeated(".", 80)), "it was read");
    EXPECT_THAT(refusal_of_scenario(two + "x = " + repeated("[", 100'000)), HasSubstr("256"));
    EXPECT_THAT(refusal_of_scenario(two + repeated("[[air.link]]\n", 1000)),
                HasSubstr("1001 entries, and the limit is 1000"));
    EXPECT_THAT(refusal_of_scenario(with(two, "[\"bob\"", "[" + repeated("'bob',", 1001))),
                HasSubstr("the limit is 1000"));
    EXPECT_THAT(refusal_of_scenario(two + "[[change]]\nround = 2\n" + numbered("k{} = 1\n", 1000)),
                HasSubstr("the limit is 1000"));
    EXPECT_THAT(refusal_of_scenario(two + numbered("[[node]]\nname = 'n{0}'\nposition_m = [{0}, 1, "
                                                   "0]\ndevice = 'type=virtual'\n",
                                                   255)),
                HasSubstr("256 nodes"));
}

TEST(Limits, ATableIsBoundedInRowsColumnsAndValues) {
    const ScratchFolder folder;
    const auto refusal = [&](const std::string& text) {
        return refusal_of([&] { scenario::read_taps(folder.write("t.csv", text)); });
    };
    const std::string header = "delay_ns,re,im\n";
    EXPECT_EQ(refusal(header + repeated("1,1,0\n", 4096)), "it was read");
    EXPECT_THAT(refusal(header + repeated("1,1,0\n", 4097)), HasSubstr("more than 4096 taps"));
    EXPECT_THAT(refusal(header + repeated("1", kMebibyte + 1) + "\n"),
                HasSubstr("t.csv:2: this row is too long"));
    EXPECT_THAT(refusal(repeated("x,", 20'000) + header), HasSubstr("more than 20000 columns"));
    EXPECT_THAT(refusal(header + "0,1e39,0\n"), HasSubstr("magnitude is 1e+39"));
    EXPECT_THAT(refusal(header + "0,0,1e-50\n"), HasSubstr("magnitude is 1e-50"));
}

TEST(Lines, AreGivenWholeWithTheirPlacesAndACutOneIsTold) {
    const ScratchFolder folder;
    const std::string long_line = repeated("xx", 4095);
    LineReader lines(folder.write("f", "\uFEFFone\r\n\n" + long_line + "\ncut"));
    std::vector<std::string> seen;
    EXPECT_FALSE(lines.for_each([&](std::string_view line) {
        if (line == "cut") {
            throw InputError("not a record");
        }
        seen.push_back(fmt::format("{}@{}:{}", lines.line(), lines.start_offset(), line));
    }));
    EXPECT_THAT(seen, ElementsAre("1@0:one", "3@9:" + long_line));
    EXPECT_FALSE(LineReader(folder / "missing", false).next());

    fs::resize_file(folder.write("f", "one\n"), 4096 * kMebibyte);
    EXPECT_THAT(refusal_of([&] { LineReader(folder / "f").for_each([](auto) {}); }),
                HasSubstr("f:2: this line is too long"));
    EXPECT_THAT(refusal_of([&] { LineReader(folder.write("f", "\xFF\xFE{")).next(); }),
                HasSubstr("UTF-16"));
}

TEST(AsSaved, ALineOfAScenarioThatDoesNotParseGetsItsLikelyCause) {
    for (const auto& [line, cause] : std::vector<std::pair<std::string, std::string>>{
             {"taps_file = “room.csv”", "typographic quotes"},
             {"taps_file = \"C:\\Users\\room.csv\"", "write a path with '/'"},
             {"taps_file = room.csv", "a text needs quotes"},
             {"up = False", "lower case"},
             {"nlos_m\u00A0= 2", "no-break"},
             {"nlos_m = \u22122", "typographic dash"},
             {"nlos_m = 2,5", "no comma"},
             {"nlos_m = 2 m", "or unit"}}) {
        EXPECT_THAT(refusal_of_scenario(kTwoNodes + line + "\n"),
                    AllOf(StartsWith("s.toml:28: "), HasSubstr(cause)));
    }
}

TEST(AsSaved, KeyFilesThatWereJoinedKeepTheirByteOrderMarks) {
    const ScratchFolder folder;
    const auto zoe = controller::generate_key_files("zoë", folder.path());
    const auto bob = controller::generate_key_files("bob", folder.path());
    const std::string list = "\uFEFF" + with(content_of(folder / "zoë.pub"), "\n", "\r\n") +
                             "\uFEFF" + content_of(folder / "bob.pub");
    EXPECT_EQ(controller::read_trusted_keys(folder.write("list", list)),
              (controller::TrustedKeys{{"zoë", zoe}, {"bob", bob}}));
}

TEST(AsSaved, ANoBreakSpaceThatEndsALineIsNoPartOfIt) {
    const ScratchFolder folder;
    const auto bob = controller::generate_key_files("bob", folder.path());
    const std::string list = with(content_of(folder / "bob.pub"), "\n", "\u00A0\n");
    EXPECT_EQ(controller::read_trusted_keys(folder.write("list", list)),
              (controller::TrustedKeys{{"bob", bob}}));
    const fs::path file = folder.write("s.toml", with(kTwoNodes, "rounds = 4", "rounds = 7\u00A0"));
    EXPECT_EQ(scenario::load_scenario(file).protocol.rounds, 7);
}

TEST(AsSaved, ACalibrationTakesWholeRealsAndNamesAMisspeltKey) {
    const ScratchFolder folder;
    const std::string clean = to_json(calibration::RadioCalibration{
        .ranging_chips = 2048, .radios = {{.echo_ns = 700.0}}, .propagation_speed_m_s = 3e8});
    const auto read = [&](const std::string& from, const std::string& to) {
        return to_json(
            calibration::read_radio_calibration(folder.write("c.json", with(clean, from, to))));
    };
    EXPECT_EQ(read(": 2048", ": 2048.0"), clean);
    EXPECT_EQ(read("700.0", "700"), clean);
    EXPECT_EQ(read("{", "{\"comment\": \"on the roof\","), clean);
    for (const char* chips : {": 2048.5", ": -2048.0", ": 1e30"}) {
        EXPECT_THAT(refusal_of([&] { read(": 2048", chips); }),
                    HasSubstr("must be a whole number"));
    }
    // Left out, it would switch off the check of the radio's echo.
    EXPECT_THAT(refusal_of([&] { read("echo_ns", "Echo_ns"); }),
                HasSubstr("unknown key 'radios[0].Echo_ns'; did you mean 'echo_ns'?"));
}

TEST(AsSaved, ACalibrationThatWouldMisstateTheGuaranteeIsRefused) {
    const ScratchFolder folder;
    const calibration::MethodCalibration method{
        .short_error_m = 0.25,
        .measurements = 2,
        .errors = calibration::distribution_of({{-0.125, 0.125}})};
    const std::string clean = to_json(calibration::RadioCalibration{
        .methods = {{"two-way", method}}, .propagation_speed_m_s = 3e8});
    const auto refusal = [&](const std::string& text) {
        return refusal_of(
            [&] { calibration::read_radio_calibration(folder.write("c.json", text)); });
    };
    EXPECT_EQ(refusal(clean), "it was read");
    EXPECT_THAT(refusal(with(clean, ": 0.25", ": -0.25")),
                HasSubstr("'methods.two-way.short_error_m' must be from 0"));
    EXPECT_THAT(refusal(with(clean, ": 0.999", ": 99.9")), HasSubstr("'catch_probability' must"));
    EXPECT_THAT(refusal(with(clean, ": 0.001", ": 0")), HasSubstr("'false_reject' must"));
}

TEST(Messages, KeepTheirStartAndEndButNoControlCharacters) {
    EXPECT_EQ(fit_for_terminal("a\x1B[2J é"), "a\\x1B[2J é");
    const std::string shown = fit_for_terminal("f:1: '" + repeated("€", 100'000) + "' is wrong");
    EXPECT_THAT(decode_text(shown, "shown"),
                AllOf(StartsWith("f:1: '€"), HasSubstr("€…€"), EndsWith("€' is wrong")));
    EXPECT_LT(shown.size(), 2000);
}

TEST(Settings, SupplyWhatTheFileLacks) {
    const std::string lacking = with(kTwoNodes, "position_m = [30, 0, 1]\n", "");
    EXPECT_THAT(
        refusal_of([&] { scenario::parse_scenario(lacking, "s.toml", {{"air.snr_db", "9"}}); }),
        AllOf(StartsWith("s.toml:"), HasSubstr("position_m")));
    const scenario::Scenario whole = scenario::parse_scenario(lacking, "s.toml",
                                                              {{"node.bob.position_m", "[7, 0, 1]"},
                                                               {"air.fault.0.radio", "bob"},
                                                               {"air.fault.0.kind", "late-burst"},
                                                               {"air.fault.0.round", "2"}});
    EXPECT_EQ(whole.nodes.at(1).position_m[0], 7);
    EXPECT_EQ(whole.air.faults.size(), 1U);
}

TEST(RangingLogs, GiveInACodePageWhatTheyGiveInUtf8) {
    const ScratchFolder scratch;
    const auto errors_m = [&](const std::string& u, const std::string& o) {
        const std::string text = fmt::format(
            "S{0}d\r\nplacement;true_m;measured_m\r\nT{0}r;2;2,5\r\nT{1}r;2;3\r\n", u, o);
        return calibration::read_ranging_logs({scratch.write("log.csv", text)}, {}).errors_m;
    };
    EXPECT_THAT(errors_m("ü", "ö"), ElementsAre(ElementsAre(0.5), ElementsAre(1.0)));
    EXPECT_EQ(errors_m("\xFC", "\xF6"), errors_m("ü", "ö"));  // Windows-1252
    EXPECT_EQ(errors_m("\x81", "\x94"), errors_m("ü", "ö"));  // The DOS code page 850
}

TEST(RunFolder, CanBeMovedAndPublished) {
    const ScratchFolder scratch;
    const fs::path lab = scratch / "lab";
    std::string text = with(kTwoNodes, "[protocol]",
                            "trusted_keys = 'keys/all' # S\xFC"
                            "d\n[protocol]");
    for (const std::string name : {"alice", "bob"}) {
        controller::add_trusted_key(lab / "keys/all", name,
                                    controller::generate_key_files(name, lab / "keys"));
        text = with(text, fmt::format("name = \"{}\"", name),
                    fmt::format("name = '{0}'\nkey_file = 'keys/{0}.key'", name));
    }
    fs::create_directories(lab / "later");
    scratch.write("lab/room.csv", "delay_ns,re,im\n0,1,0\n");
    scratch.write("lab/later/room.csv", "delay_ns,re,im\n0,1,0\n90,0.1,0\n");
    const fs::path file = scratch.write(
        "lab/s.toml",
        text + fmt::format(
                   "taps_file = 'room.csv'\n[[change]]\nround = 2\nair.link.0.taps_file = '{}'\n",
                   (lab / "later/room.csv").string()));
    const scenario::Scenario asked = scenario::load_scenario(file);
    controller::RunFolder folder(scratch / "run", IfExists::refuse, {});
    folder.on_start({});
    folder.on_stage({.first_round = 1, .scenario = asked});
    folder.on_stage(
        {.first_round = 2, .scenario = with_settings(asked, asked.changes.at(0).settings)});

    fs::rename(scratch / "run", scratch / "moved");
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(scratch / "moved")) {
        if (entry.is_regular_file()) {
            EXPECT_THAT(read_text_file(entry, kMebibyte),
                        AllOf(::testing::Not(HasSubstr(lab.parent_path().string())),
                              ::testing::Not(HasSubstr("secret-key"))))
                << entry;
        }
    }
    const scenario::Scenario again = scenario::load_scenario(scratch / "moved/scenario.toml");
    EXPECT_EQ(again.nodes.at(0).key_file, lab / "keys/alice.key");
    fs::remove_all(lab);
    EXPECT_EQ(controller::read_trusted_keys(again.trusted_keys.value()).size(), 2U);
    const scenario::Scenario changed = with_settings(again, again.changes.at(0).settings);
    EXPECT_EQ(scenario::read_taps(again.air.links.at(0).taps_file.value()).size(), 1U);
    EXPECT_EQ(scenario::read_taps(changed.air.links.at(0).taps_file.value()).size(), 2U);
}

}  // namespace
}  // namespace securend::testing
