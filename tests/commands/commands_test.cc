// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/commands.h"

#include "apps/interrupt.h"
#include "apps/table.h"
#include "results/run-folder/run_folder.h"
#include "tests/calibration/even_log.h"
#include "tests/support/program.h"

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>
#include <sys/stat.h>

#include <csignal>
#include <sstream>

namespace securend::apps {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;
using Words = std::vector<std::string>;
using ::testing::AnyOf;
using testing::content_of;
using ::testing::HasSubstr;
using ::testing::Not;
using testing::ProgramResult;
using testing::run_securend;

Words operator+(Words words, const Words& more) {
    words.insert(words.end(), more.begin(), more.end());
    return words;
}

Words words_of(const std::string& line) {
    std::istringstream stream(line);
    return {std::istream_iterator<std::string>(stream), {}};
}

const Option* option_named(const Command& command, const std::string& name) {
    const auto found = std::ranges::find(command.options, name, &Option::name);
    return found != command.options.end() ? &*found : nullptr;
}

/// Works in a folder of its own, which holds the scenario of `securend init`.
class InScratchFolder : public ::testing::Test {
protected:
    void SetUp() override {
        fs::current_path(folder_.path());
        must_run("init");
    }
    void TearDown() override { fs::current_path(before_); }

    static ProgramResult must_run(const std::string& line, const Words& more = {}) {
        ProgramResult result = run_securend(words_of(line) + more);
        EXPECT_EQ(result.exit_code, 0) << line << "\n" << result.err;
        return result;
    }

    fs::path before_ = fs::current_path();
    testing::ScratchFolder folder_;
};

TEST(Subcommands, EachHasHelpWithAnExampleOfItsOwnFlags) {
    const std::string overview = run_securend({"--help"}).out;
    for (const Command& command : all_commands()) {
        SCOPED_TRACE(command.name);
        EXPECT_THAT(overview, HasSubstr(command.summary));
        const ProgramResult help = run_securend({command.name, "--help"});
        EXPECT_EQ(help.exit_code, 0);
        EXPECT_THAT(help.out, HasSubstr("Example:\n  "));
        EXPECT_THAT(command.example, HasSubstr("securend " + command.name));
        for (const Option& option : command.options) {
            EXPECT_NE(option.help, "") << option.usage;
            EXPECT_THAT(help.out, HasSubstr("\n  " + option.usage));
        }
        std::istringstream examples(command.example);
        for (std::string line; std::getline(examples, line);) {
            for (const std::string& word : words_of(line)) {
                if (word.starts_with("--") && line.find("securend " + command.name) != line.npos) {
                    EXPECT_NE(option_named(command, word), nullptr) << word;
                }
            }
        }
    }
}

TEST(Subcommands, AnUnknownOneSuggestsTheNearest) {
    const ProgramResult result = run_securend({"calbrate"});
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_THAT(result.err, HasSubstr("did you mean 'calibrate'?"));
}

/// A quick use of a subcommand that reports.
struct Use {
    std::string name;
    Words preparations;
    std::string line;
    /// It writes this file when given `--out` with the first part of this path.
    std::string output;
    std::string kind;
    /// A place in its JSON, and what must be there.
    std::string pointer;
    Json expected;
};

std::ostream& operator<<(std::ostream& stream, const Use& use) {
    return stream << use.line;
}

std::vector<Use> quick_uses() {
    const std::string run = "run scenario.toml --set protocol.rounds=1";
    const std::string sweep =
        "sweep scenario.toml --vary snr_db=10,20 --trials 2 --measurements 16";
    const std::string in_run = "out/decisions.jsonl";
    // clang-format off
    return {
        {"demo", {}, "demo", in_run, "demo", "/outcomes/5/fooled", true},
        {"check", {}, "check scenario.toml", "", "check", "/stages/0/protocol", "cr-tl"},
        {"run", {}, run, in_run, "run", "/audit/holds", true},
        {"audit", {run + " --out run"}, "audit run", "", "audit", "/holds", true},
        {"replay", {run + " --record-bursts --out run"}, "replay run", in_run,
         "run", "/changed_decisions", 0},
        {"export", {run + " --out run"}, "export run", "out.csv", "export", "/decisions", 2},
        {"doctor", {}, "doctor scenario.toml", "", "doctor", "/ok", true},
        {"radios", {}, "calibrate scenario.toml --measurements 16 --noise-seconds 0", "out",
         "radios", "/radios/1/name", "bob"},
        {"log", {}, "calibrate --from-log log.csv", "out", "log", "/false_reject", 0.01},
        {"sweep", {}, sweep, "out", "sweep", "/points", 2},
        {"merge", {sweep + " --shard 1/2 --out 1.csv", sweep + " --shard 2/2 --out 2.csv"},
         "merge 1.csv 2.csv", "out", "merge", "/rows", 2},
        {"report", {sweep + " --out all.csv"}, "report all.csv", "out", "report", "/file", "out"},
    };
    // clang-format on
}

TEST(Subcommands, AllThatReportTakeJsonAndAreTriedBelow) {
    const std::vector<Use> uses = quick_uses();
    for (const Command& command : all_commands()) {
        if (option_named(command, "--json") == nullptr) {
            EXPECT_THAT(command.name, AnyOf("agent", "init", "keygen"));
            continue;
        }
        const auto use = std::ranges::find(uses, command.name,
                                           [](const Use& one) { return words_of(one.line)[0]; });
        ASSERT_NE(use, uses.end()) << command.name;
        EXPECT_EQ(option_named(command, "--out") != nullptr, !use->output.empty()) << command.name;
    }
}

class Reporter : public InScratchFolder, public ::testing::WithParamInterface<Use> {};

TEST_P(Reporter, KeepsEarlierResultsAndPrintsPlainTextOrJson) {
    const Use& use = GetParam();
    // The libraries' logs must stay out of the results.
    setenv("UHD_LOG_CONSOLE_LEVEL", "info", 1);  // NOLINT(concurrency-mt-unsafe)
    folder_.write("log.csv", calibration::even_log());
    for (const std::string& line : use.preparations) {
        must_run(line);
    }
    std::string line = use.line;
    if (!use.output.empty()) {
        fs::create_directories(fs::absolute(use.output).parent_path());
        folder_.write(use.output, "earlier");
        line += " --out " + fs::path(use.output).begin()->string();
        const ProgramResult refused = run_securend(words_of(line + " --json"));
        EXPECT_EQ(refused.exit_code, 2);
        EXPECT_THAT(refused.err, HasSubstr("--force"));
        EXPECT_EQ(refused.out, "");
        EXPECT_EQ(content_of(use.output), "earlier");
        line += " --force";
    }
    const ProgramResult data = must_run(line + " --json");
    if (!use.output.empty()) {
        EXPECT_THAT(content_of(use.output), Not(HasSubstr("earlier")));
    }
    // The demo is slow, and its text has a test of its own.
    const ProgramResult text = use.name == "demo" ? data : must_run(line);
    EXPECT_NE(text.out, "");
    EXPECT_EQ((text.out + text.err + data.out + data.err).find_first_of("\033\r"), line.npos);
    const Json object = Json::parse(data.out);
    EXPECT_EQ(object.at("format"), 1);
    EXPECT_EQ(object.at("kind"), use.kind);
    EXPECT_EQ(object.at(Json::json_pointer(use.pointer)), use.expected);
}

INSTANTIATE_TEST_SUITE_P(Each, Reporter, ::testing::ValuesIn(quick_uses()),
                         [](const auto& one) { return one.param.name; });

using Commands = InScratchFolder;

TEST_F(Commands, InitKeepsAnEditedScenario) {
    const std::string starter = content_of("scenario.toml");
    folder_.write("scenario.toml", "edited");
    EXPECT_EQ(run_securend({"init"}).exit_code, 2);
    EXPECT_EQ(content_of("scenario.toml"), "edited");
    must_run("init --force");
    EXPECT_EQ(content_of("scenario.toml"), starter);
}

TEST_F(Commands, APipeAsOutputIsRefusedBeforeTheWork) {
    ASSERT_EQ(mkfifo("pipe", 0600), 0);
    const ProgramResult result =
        run_securend(words_of("calibrate --from-log missing.csv --out pipe --force"));
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_THAT(result.err, HasSubstr("pipe: is not a file"));
}

TEST_F(Commands, OutputThatAFullDiskLosesIsAFailure) {
    folder_.write("log.csv", calibration::even_log());
    for (const char* line : {"init other.toml", "calibrate --from-log log.csv"}) {
        const ProgramResult result = testing::run_program(
            Words{"sh", "-c", R"("$0" "$@" >/dev/full)", testing::securend_path()} +
            words_of(line));
        EXPECT_EQ(result.exit_code, 1) << line;
        EXPECT_THAT(result.err, HasSubstr("cannot write the output")) << line;
    }
}

TEST_F(Commands, EverySettingThatInitCommentsOutDoesAsItSays) {
    std::istringstream starter(content_of("scenario.toml"));
    std::string all;
    for (std::string line; std::getline(starter, line);) {
        const bool is_prose = line.size() > 2 && line[1] == ' ' && line.find('{') == line.npos;
        all += line.substr(line.starts_with('#') && !is_prose ? 1 : 0) + "\n";
    }
    folder_.write("all.toml", all);
    must_run(
        "calibrate scenario.toml --set radio.tx_gain_db=10 --measurements 64 --noise-seconds 0 "
        "--out cal.json");
    const auto first_decision = [](const std::string& kind) {
        must_run("run all.toml --out " + kind + " --set protocol.rounds=1 protocol.kind=" + kind);
        const std::string lines = content_of(kind + "/decisions.jsonl");
        return Json::parse(lines.substr(0, lines.find('\n'))).at("reason");
    };
    EXPECT_EQ(first_decision("naive"), "ok");
    EXPECT_EQ(first_decision("cr-tl"), "longer-than-locations");
}

TEST_F(Commands, AReportKeepsEarlierFiguresAndNamesAnyFileInValidJson) {
    must_run("sweep scenario.toml --vary snr_db=10,20 --trials 2 --measurements 16 --out all.csv");
    const std::string latin_1 = "caf\xE9 \"é\" \xED\xA0\x80.html";
    const Json first =
        Json::parse(must_run("report all.csv --figures figures --json --out", {latin_1}).out);
    EXPECT_EQ(first.at("file"), "caf\uFFFD \"é\" \uFFFD\uFFFD\uFFFD.html");
    const std::string figure = first.at("figures").back();
    folder_.write(figure, "earlier");
    EXPECT_EQ(run_securend(words_of("report all.csv --figures figures --out new")).exit_code, 2);
    EXPECT_EQ(content_of(figure), "earlier");
    EXPECT_FALSE(fs::exists("new"));
}

TEST_F(Commands, OfTwoRunsThatPickOneFolderTheSecondIsRefused) {
    controller::RunFolder first("run", IfExists::refuse, {});
    controller::RunFolder second("run", IfExists::refuse, {});
    first.on_start({});
    first.on_stage({});
    first.on_decision({.verifier = "alice"});
    EXPECT_THROW(second.on_start({}), InputError);
    EXPECT_THAT(content_of("run/decisions.jsonl"), HasSubstr("alice"));
}

TEST_F(Commands, ATerminalGetsColourAndProgressUnlessItDeclines) {
    const fs::path program = testing::securend_path();
    folder_.write("log.csv", calibration::even_log());
    const auto on_terminal = [&](const Words& environment) {
        const std::string line = testing::shell_quoted(program) + " calibrate --from-log log.csv";
        return testing::run_program(Words{"env", "-i"} + environment +
                                    Words{"script", "-qec", line, "/dev/null"})
            .out;
    };
    const auto colour = HasSubstr("\033[1m");
    const auto progress = HasSubstr("\r\033[K");
    EXPECT_THAT(on_terminal({"TERM=xterm"}), AllOf(colour, progress));
    EXPECT_THAT(on_terminal({"TERM=xterm", "NO_COLOR=1"}), AllOf(Not(colour), progress));
    EXPECT_THAT(on_terminal({"TERM=dumb"}), AllOf(HasSubstr("bias"), Not(HasSubstr("\033"))));
}

TEST(InterruptionDeathTest, AHangupStopsTheWorkUnlessUnderNohup) {
    const auto hang_up = [](sighandler_t inherited) {
        std::signal(SIGHUP, inherited);
        const std::atomic<bool>& stop = interruption();
        std::raise(SIGHUP);
        std::_Exit(stop ? 130 : 0);
    };
    EXPECT_EXIT(hang_up(SIG_DFL), ::testing::ExitedWithCode(130), "");
    EXPECT_EXIT(hang_up(SIG_IGN), ::testing::ExitedWithCode(0), "");
}

TEST(Table, ColumnsLineUpWithAccentsWideCharactersAndColours) {
    const std::string table = format_table({{"name", "n"},
                                            {"Zoe\u0308", "1"},
                                            {"東京", "2"},
                                            {"\033[31mab\033[0m", "3"},
                                            {"\xFF", "4"}},
                                           "<>");
    EXPECT_THAT(table, ::testing::EndsWith("\nZoe\u0308   1\n東京  2\n\033[31mab\033[0m    3\n"
                                           "\xFF     4\n"));
}

}  // namespace
}  // namespace securend::apps
