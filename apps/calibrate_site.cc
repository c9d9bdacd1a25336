// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/calibrate_site.h"

#include "analysis/survey/guided_survey.h"
#include "apps/calibrate_radios.h"
#include "apps/calibration_options.h"
#include "apps/interrupt.h"
#include "apps/terminal.h"
#include "common/terminal_text.h"
#include "common/text_file.h"
#include "controller/burst/burst_testbed.h"
#include "controller/scenario/scenario_file.h"
#include "controller/uhd/radio_testbed.h"

#include <poll.h>
#include <unistd.h>

#include <charconv>
#include <cmath>
#include <set>
#include <sstream>

namespace securend::apps {
namespace {

constexpr const char* kHowToAnswer =
    R"(Stand the radios where the site will have them, and vary the distance and what lies between them.
Then type one of these:
  NAME X Y Z ...   where each radio that you moved now stands, in metres; they are measured there
  KEY=VALUE ...    any other change to the scenario, as with --set
  (just Enter)     measure the radios where they stand
  undo             take back the last measurement
  done             fit the band and end)";

survey::SurveyGoal goal_of(const CalibrateOptions& options, const SurveyOptions& flags) {
    if (const auto limit_m = flags.longest_error_m;
        limit_m && (std::isnan(*limit_m) || *limit_m <= 0 || *limit_m > 1e6)) {
        throw InputError(
            fmt::format("--longest-error-m is {}; it takes over 0 and up to 1e6", *limit_m));
    }
    const survey::SurveyGoal usual;
    return {options.false_reject.value_or(usual.false_reject),
            options.catch_probability.value_or(usual.catch_probability), flags.longest_error_m};
}

survey::GuidedSurvey::Radios radios_on(const std::string& engine,
                                       const scenario::Scenario& scenario) {
    survey::GuidedSurvey::Radios radios{controller::open_radios, controller::versions()};
    if (engine == "burst") {
        controller::check_burst_scenario(scenario);
        radios.open = controller::open_burst_testbed;
        radios.versions["engine"] = engine;
    } else if (!engine.empty() && engine != "gr-uhd") {
        throw InputError(fmt::format("--engine is '{}'; it takes gr-uhd or burst", engine));
    }
    return radios;
}

int finish_survey(const CalibrateOptions& options, const survey::SiteSurvey& survey) {
    const calibration::RadioCalibration result = survey.calibration();
    if (result.catch_probability < options.catch_probability.value_or(0.0)) {
        throw InputError(fmt::format(
            "--catch is {}, and the runs' radios were calibrated only for {}; calibrate them with "
            "--catch and --site",
            *options.catch_probability, result.catch_probability));
    }
    write_calibration(options, result, [](const auto& /*result*/) {});
    return kExitDone;
}

/// The dialogue goes to standard error, which leaves standard output to the result.
void tell_surveyor(const std::string& text) {
    fmt::print(stderr, "{}\n", fit_for_terminal(text));
}

/// Gives nothing at the end of the input, or after Ctrl-C, which a plain read would wait through.
std::optional<std::string> read_answer() {
    constexpr std::size_t kLongestAnswer = 100'000;
    constexpr int kWait_ms = 200;
    std::string line;
    while (!interruption()) {
        pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
        if (::poll(&input, 1, kWait_ms) <= 0) {
            continue;
        }
        char letter = 0;
        if (::read(STDIN_FILENO, &letter, 1) != 1) {
            return line.empty() ? std::nullopt : std::optional(line);
        }
        if (letter == '\n') {
            return line;
        }
        line += letter;
        if (line.size() > kLongestAnswer) {
            throw InputError("a line of the input is too long for a placement");
        }
    }
    return std::nullopt;
}

/// Turns "bob 4 2.5 1 air.snr_db=10" into settings.
std::vector<scenario::Setting> settings_in(const std::string& answer) {
    std::vector<scenario::Setting> settings;
    std::set<std::string> moved;
    std::istringstream words(answer);
    for (std::string word; words >> word;) {
        if (word.find('=') != std::string::npos) {
            settings.push_back(scenario::parse_setting(word));
            continue;
        }
        scenario::Position position_m{};
        for (double& coordinate_m : position_m) {
            std::string number;
            words >> number;
            const char* end = number.data() + number.size();
            const auto read = std::from_chars(number.data(), end, coordinate_m);
            if (read.ec != std::errc() || read.ptr != end) {
                throw InputError(fmt::format(
                    "'{}' needs three numbers after it, as in `bob 4 2.5 1`; or type undo or done",
                    word));
            }
        }
        // Lines that ran together would otherwise measure only the last of their places.
        if (!moved.insert(word).second) {
            throw InputError(
                fmt::format("'{}' has two places in one line; give each a line", word));
        }
        settings.push_back(
            {"node." + word + ".position_m",
             fmt::format("[{}, {}, {}]", position_m[0], position_m[1], position_m[2])});
    }
    return settings;
}

void tell_positions(const scenario::Scenario& scenario) {
    std::string text;
    for (const scenario::Node& node : scenario.nodes) {
        const auto [x, y, z] = node.position_m;
        text += fmt::format("{}{} {:g} {:g} {:g}", text.empty() ? "" : "  ", node.name, x, y, z);
    }
    tell_surveyor("The radios stand at: " + text);
}

void tell_progress(const survey::SiteSurvey& survey) {
    std::string text = survey.progress();
    if (survey.placements().size() > 1) {
        const calibration::SiteCalibration site = survey.calibration().site.value();
        text += fmt::format(" The band is now {:.2f} m short to {:.2f} m long.", site.short_m,
                            site.long_m);
    }
    tell_surveyor(text);
}

}  // namespace

std::vector<Option> options_for(SurveyOptions& survey) {
    return {{"--from-run DIR", "Survey a site from these honest runs, or folders of runs",
             &survey.runs},
            {"--survey DIR",
             "Guide a survey with the scenario's radios, and keep a run for each placement here",
             &survey.folder},
            {"--rounds COUNT", "Rounds at each placement of a guided survey (default: 5)",
             &survey.rounds},
            {"--engine NAME", "For a guided survey: gr-uhd (default), or burst for virtual radios",
             &survey.engine},
            {"--longest-error-m METRES",
             "Leave out a placement that reads farther off than this (default: 2 samples, and at "
             "least 15)",
             &survey.longest_error_m}};
}

int calibrate_from_runs(const CalibrateOptions& options, const SurveyOptions& survey) {
    if (!survey.folder.empty() || survey.rounds || !survey.engine.empty()) {
        throw InputError(
            "--survey, --rounds and --engine do not go with --from-run, which opens no radio");
    }
    survey::SiteSurvey site(goal_of(options, survey));
    ProgressLine line;
    for (std::size_t i = 0; i < survey.runs.size(); ++i) {
        line.show("reading the runs",
                  static_cast<double>(i) / static_cast<double>(survey.runs.size()));
        site.add(survey.runs[i]);
    }
    line.wipe();
    return finish_survey(options, site);
}

int guide_survey(const CalibrateOptions& options, const SurveyOptions& survey,
                 scenario::Scenario scenario) {
    const auto rounds = static_cast<std::int64_t>(checked_count(
        "--rounds", survey.rounds.value_or(survey::GuidedSurvey::kUsualRounds), 2, 100'000));
    survey::GuidedSurvey::check(scenario);
    survey::GuidedSurvey guide(survey.folder, goal_of(options, survey),
                               radios_on(survey.engine, scenario));
    // A person can correct a slip. A script that goes on after one would measure the wrong places.
    const bool is_person = ::isatty(STDIN_FILENO) != 0;
    if (is_person) {
        fmt::print(stderr, "{}\n\n", kHowToAnswer);
    }
    tell_progress(guide.survey());
    while (true) {
        if (is_person) {
            tell_positions(scenario);
            fmt::print(stderr, "> ");
        }
        const std::optional<std::string> line = read_answer();
        const std::string answer(trimmed(line.value_or("done")));
        if (answer == "done") {
            break;
        }
        try {
            if (answer == "undo") {
                guide.undo();
            } else {
                scenario::Scenario moved = scenario::with_settings(scenario, settings_in(answer));
                survey::GuidedSurvey::check(moved);
                scenario = std::move(moved);
                ProgressLine progress;
                const auto found =
                    guide.measure(scenario, rounds, progress.callback(), interruption());
                progress.wipe();
                std::ranges::for_each(found, tell_surveyor);
            }
            tell_progress(guide.survey());
        } catch (const std::exception& error) {
            if (!is_person) {
                throw;
            }
            tell_surveyor(error.what());
        }
    }
    if (interruption()) {
        tell_surveyor(fmt::format(
            "\nStopped. The measurements are in {}, and the same command goes on from them.",
            survey.folder));
        return kExitInterrupted;
    }
    tell_surveyor("");
    return finish_survey(options, guide.survey());
}

}  // namespace securend::apps
