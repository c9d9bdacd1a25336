// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/opened_run.h"
#include "gui/model/survey.h"

#include <functional>

namespace securend::gui {

class Worker;
struct Mail;

/// A notice is a message for the user, which stays until it is dismissed or another comes.
struct Notice {
    enum class Kind { remark, bad_input, failure };

    Kind kind = Kind::remark;
    std::string text;
};

struct Level {
    std::uint64_t round = 0;
    double loudest_db = 0.0;
    double quietest_db = 0.0;
};

/// A session holds all that the window shows and does, without a widget. It belongs to one thread.
/// No call waits for a radio, and bad input becomes a notice rather than an exception.
class Session {
public:
    /// A live run keeps this many decisions in memory, and all of them in its folder.
    static constexpr std::size_t kMostLiveDecisions = 20'000;
    static constexpr std::size_t kMostLevels = 200;

    enum class State { idle, opening, calibrating, starting, running, stopping };

    struct Options {
        std::filesystem::path runs_folder = "runs";
        /// Virtual radios run at most this many rounds a second. 0 sets no limit.
        double rounds_per_s = 4.0;
        /// If this is false, a run ends after the scenario's rounds.
        bool until_stopped = true;
        /// Virtual calibrations are kept in this folder, unless it is empty.
        std::filesystem::path cache_folder{};
        /// Virtual radios run on the burst engine, which is faster but gives no spectrum.
        bool uses_burst_engine = false;
    };

    explicit Session(Options options);
    ~Session();

    /// Takes in what the radios have done since the last call.
    void poll();
    /// The revision goes up whenever anything in the session changes.
    std::uint64_t revision() const { return revision_; }

    /// Opens a scenario file or a run's folder.
    void open(const std::filesystem::path& path);
    void open_demo();
    void edit(std::string text);
    bool save(const std::filesystem::path& path);
    const Document& document() const { return document_; }

    void start() { start_run(false); }
    /// Calibrates the radios and then runs, without closing them in between.
    void calibrate_and_start() { start_run(true); }
    void stop();
    void set_until_stopped(bool until_stopped) { options_.until_stopped = until_stopped; }
    bool uses_burst_engine() const { return options_.uses_burst_engine; }
    State state() const { return state_; }
    bool is_live() const { return state_ == State::starting || state_ == State::running; }
    /// These two say in a few words what is going on, and how far it has got.
    std::string activity() const;
    std::optional<double> share_done() const;

    /// Changes the scenario, and a live run from its next round on.
    void change(const std::vector<scenario::Setting>& settings);
    /// Has the run take the protocols in turn, one a round, and starts one if none is live. Its
    /// record then holds them all.
    void set_comparing(bool comparing);
    bool is_comparing() const { return comparing_ && is_live(); }

    void calibrate(std::size_t measurements);
    const std::optional<calibration::RadioCalibration>& calibration() const { return calibration_; }
    /// Sets ε, with the allowance for GPS time on top, and has later runs use the calibration.
    void apply_calibration(double tolerance_m);
    /// Saves the calibration with ε as the tolerance of the present method. It also applies it, and
    /// has the scenario name the file.
    void save_calibration(const std::filesystem::path& path, double tolerance_m);

    /// A site survey keeps its runs in a folder of the scenario's name, and goes on from them.
    void take_survey_step(SurveyStep step, double false_reject);
    std::filesystem::path survey_folder() const;
    const SurveyState& survey() const { return survey_; }
    /// Saves the survey's calibration, and has the scenario name it.
    void use_survey(const std::filesystem::path& path);

    const History& history() const { return history_; }
    /// This number goes up when the history starts over.
    std::uint64_t history_number() const { return history_number_; }
    const std::filesystem::path& folder() const { return folder_; }

    /// Shows the run as it was at one decision, until `follow`.
    void pin(History::Id id);
    void follow();
    bool is_pinned() const { return pinned_.has_value(); }
    std::optional<History::Id> cursor() const;

    void focus(Pair pair);
    Pair pair() const { return pair_; }

    /// Gives the setting at the cursor, or else the one that the controls have set.
    const scenario::Scenario& setting() const;
    /// Names the only protocol that views should show. It is empty if they may show any.
    std::string shown_protocol() const;
    /// These two give each pair's latest decision at the cursor, and that of the pair in focus.
    std::map<Pair, History::Id> latest() const;
    std::optional<History::Id> current() const;
    /// Gives the true time of that decision, which places the nodes that move.
    double air_s() const;
    /// Gives a decision with its frames and CIR. Throws InputError if an opened run's file has
    /// changed.
    protocol::Decision whole_decision(History::Id id) const;

    const std::vector<RadioState>& radios() const { return radios_; }
    /// Gives each radio's levels in the last few rounds.
    const std::vector<std::deque<Level>>& levels() const { return levels_; }

    const std::optional<Notice>& notice() const { return notice_; }
    void set_notice(std::optional<Notice> notice);
    /// Runs `action`. If that throws, the message becomes the notice, and the result is false.
    bool attempt(const std::function<void()>& action);

private:
    void start_run(bool calibrates_first);
    void begin(State state, std::function<void(Worker&)> job);
    void abandon_work();
    void take_document(Document document);
    void forget_run();
    void receive(Mail& mail);
    void receive_round(Mail& mail);
    void receive_run(OpenedRun& run);
    void note_lost_comments(bool kept);
    bool calibration_serves(const scenario::Scenario& scenario) const;

    Options options_;
    std::uint64_t revision_ = 0;
    Document document_;
    scenario::Scenario setting_;
    std::optional<Notice> notice_;

    State state_ = State::idle;
    std::unique_ptr<Worker> worker_;
    bool abandoned_ = false;
    bool comparing_ = false;
    std::string step_;
    double share_done_ = 0.0;

    std::optional<calibration::RadioCalibration> calibration_;
    /// These are the scenarios of the job that gave the calibration, and of the present job. A
    /// calibration that holds only while its radios stay open has none.
    std::optional<scenario::Scenario> calibrated_for_;
    std::optional<scenario::Scenario> job_scenario_;
    bool calibration_applied_ = false;
    SurveyState survey_;

    History history_{kMostLiveDecisions};
    std::uint64_t history_number_ = 0;
    std::filesystem::path folder_;
    std::optional<History::Id> pinned_;
    Pair pair_;
    std::vector<RadioState> radios_;
    std::vector<std::deque<Level>> levels_;
};

}  // namespace securend::gui
