// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/session.h"

#include "common/atomic_file.h"
#include "controller/guarantee/gps_error.h"
#include "controller/guarantee/setting_errors.h"
#include "controller/scenario/checks.h"
#include "controller/scenario/scenario_file.h"
#include "gui/model/jobs.h"
#include "gui/model/methods.h"
#include "gui/model/toml_edits.h"
#include "results/run-folder/run_reader.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::gui {
namespace {

namespace fs = std::filesystem;
using scenario::Scenario;

void require_valid(const Document& document) {
    if (!document.fault().empty()) {
        throw InputError(document.fault() + "\nMend it in the Scenario view.");
    }
}

}  // namespace

Session::Session(Options options) : options_(std::move(options)), setting_(document_.scenario()) {}

Session::~Session() = default;

bool Session::attempt(const std::function<void()>& action) {
    ++revision_;
    try {
        action();
        return true;
    } catch (const InputError& error) {
        notice_ = {Notice::Kind::bad_input, error.what()};
    } catch (const std::exception& error) {
        notice_ = {Notice::Kind::failure, error.what()};
    }
    return false;
}

void Session::set_notice(std::optional<Notice> notice) {
    notice_ = std::move(notice);
    ++revision_;
}

void Session::note_lost_comments(bool kept) {
    if (!kept) {
        notice_ = {Notice::Kind::remark,
                   "The scenario's text had to be written afresh, without its comments."};
    }
}

void Session::open(const fs::path& path) {
    attempt([&] {
        notice_.reset();
        if (results::RunReader::is_meant(path)) {
            begin(State::opening, open_job(path));
        } else {
            Document loaded = Document::load(path);
            abandon_work();
            take_document(std::move(loaded));
            require_valid(document_);
            if (setting_.calibration) {
                calibration_ = controller::stored_calibration_of(setting_).radios;
            }
        }
    });
}

void Session::open_demo() {
    set_notice(std::nullopt);
    abandon_work();
    take_document({});
}

void Session::take_document(Document document) {
    document_ = std::move(document);
    setting_ = document_.scenario();
    pair_ = {};
    calibration_.reset();
    calibrated_for_.reset();
    calibration_applied_ = false;
    survey_ = {};
    forget_run();
}

void Session::forget_run() {
    history_ = History(kMostLiveDecisions);
    ++history_number_;
    folder_.clear();
    pinned_.reset();
    radios_.clear();
    levels_.clear();
    if (std::max(pair_.verifier, pair_.peer) >= setting_.nodes.size()) {
        pair_ = {};
    }
}

void Session::edit(std::string text) {
    ++revision_;
    const std::optional<fs::path> named_before = document_.scenario().calibration;
    if (!document_.fault().empty() && notice_ && notice_->text.starts_with(document_.fault())) {
        notice_.reset();
    }
    document_.set_text(std::move(text));
    calibration_applied_ = calibration_applied_ && document_.scenario().calibration == named_before;
    if (!is_live() && document_.fault().empty()) {
        if (state_ == State::stopping) {
            abandon_work();
        }
        setting_ = document_.scenario();
        forget_run();
    }
}

bool Session::save(const fs::path& path) {
    return attempt([&] { note_lost_comments(document_.save(path)); });
}

void Session::begin(State state, std::function<void(Worker&)> job) {
    worker_ = std::make_unique<Worker>(std::move(job), std::move(worker_));
    abandoned_ = false;
    state_ = state;
    step_ = state == State::opening ? "opening the run" : "opening the radios";
    share_done_ = 0.0;
}

void Session::abandon_work() {
    stop();
    abandoned_ = true;
}

void Session::start_run(bool calibrates_first) {
    attempt([&] {
        notice_.reset();
        require_valid(document_);
        setting_ = document_.scenario();
        job_scenario_ = calibrates_first ? std::nullopt : std::optional(setting_);
        calibration_applied_ = calibration_applied_ && !calibrates_first;
        comparing_ = false;
        forget_run();
        const bool reuses = !calibrates_first && calibration_serves(setting_);
        begin(State::starting,
              run_job({setting_, reuses ? calibration_ : std::nullopt, options_.runs_folder,
                       options_.rounds_per_s, options_.until_stopped, calibrates_first,
                       options_.cache_folder, options_.uses_burst_engine}));
    });
}

/// A virtual bench would only give the same calibration again, so that time is saved.
bool Session::calibration_serves(const Scenario& scenario) const {
    if (calibration_applied_ || !calibrated_for_ || scenario.calibration ||
        !scenario.is_virtual()) {
        return calibration_applied_;
    }
    const auto bench_of = [](const Scenario& whole) {
        Scenario bench{.radio = whole.radio,
                       .protocol = {.reply_delay_ms = whole.protocol.reply_delay_ms,
                                    .double_sided = whole.protocol.double_sided,
                                    .exchanges_per_decision = whole.protocol.exchanges_per_decision,
                                    .velocity_factor = whole.protocol.velocity_factor},
                       .nodes = whole.nodes,
                       .air = {.seed = whole.air.seed, .snr_db = whole.air.snr_db}};
        // A calibration sets the shape check's threshold whether or not the check is on.
        bench.radio.check_shape = false;
        return to_toml(bench);
    };
    return !controller::has_start_delays(scenario) && !calibrated_for_->calibration &&
           bench_of(*calibrated_for_) == bench_of(scenario);
}

void Session::stop() {
    if (worker_) {
        worker_->stop();
        state_ = State::stopping;
        ++revision_;
    }
}

std::string Session::activity() const {
    switch (state_) {
        case State::idle:
            return history_.empty() ? "ready" : "stopped";
        case State::running:
            return comparing_ ? "comparing the protocols in turn" : "running";
        case State::stopping:
            return "stopping";
        default:
            return step_;
    }
}

std::optional<double> Session::share_done() const {
    const bool preparing = state_ == State::calibrating || state_ == State::starting;
    return preparing ? std::optional(share_done_) : std::nullopt;
}

void Session::change(const std::vector<scenario::Setting>& settings) {
    attempt([&] {
        pinned_.reset();
        if (!is_live()) {
            note_lost_comments(document_.apply(settings));
            if (state_ == State::stopping) {
                abandon_work();
            }
            setting_ = document_.scenario();
            forget_run();
            return;
        }
        Scenario next = scenario::with_settings(setting_, settings);
        scenario::check_live_change(setting_, next);
        setting_ = std::move(next);
        worker_->request(settings, comparing_);
        try {
            note_lost_comments(document_.apply(settings));
        } catch (const InputError& error) {
            notice_ = {Notice::Kind::remark,
                       fmt::format("The run took this change, but the edited scenario did not: {}",
                                   error.what())};
        }
    });
}

void Session::set_comparing(bool comparing) {
    if (comparing && !is_live()) {
        start();
    }
    if (comparing != comparing_ && is_live()) {
        worker_->request({{"protocol.kind", toml_string(setting_.protocol.kind)}}, comparing);
        comparing_ = comparing;
    }
    ++revision_;
}

void Session::calibrate(std::size_t measurements) {
    attempt([&] {
        notice_.reset();
        require_valid(document_);
        job_scenario_ = document_.scenario();
        begin(State::calibrating,
              calibration_job(*job_scenario_, measurements, options_.uses_burst_engine));
    });
}

void Session::apply_calibration(double tolerance_m) {
    calibration_applied_ = calibration_.has_value();
    // A run adds this to a calibrated tolerance, but takes a stated one as it is.
    const double allowance_m = controller::gps_error_m(setting());
    change({{"protocol.tolerance_m", fmt::format("{:.6g}", tolerance_m + allowance_m)}});
}

void Session::save_calibration(const fs::path& path, double tolerance_m) {
    attempt([&] {
        const auto saved = with_tolerance(calibration_.value(), setting(), tolerance_m);
        write_file_atomically(path, to_json(saved), IfExists::replace);
        note_lost_comments(document_.apply({{"calibration", toml_string(fs::absolute(path))}}));
        apply_calibration(tolerance_m);
    });
}

fs::path Session::survey_folder() const {
    return options_.runs_folder / (document_.path().stem().string() + "-survey");
}

void Session::take_survey_step(SurveyStep step, double false_reject) {
    attempt([&] {
        notice_.reset();
        require_valid(document_);
        begin(State::calibrating, survey_job({step, document_.scenario(), survey_folder(),
                                              false_reject, options_.uses_burst_engine}));
    });
}

void Session::use_survey(const fs::path& path) {
    attempt([&] {
        write_file_atomically(path, to_json(survey_.calibration.value()), IfExists::replace);
        change({{"calibration", toml_string(fs::absolute(path))}});
        calibration_ = survey_.calibration;
        calibration_applied_ = false;
        if (setting_.protocol.tolerance_m) {
            notice_ = {Notice::Kind::remark,
                       "The scenario states a tolerance_m, which overrules the survey's band. "
                       "Delete it in the Scenario view."};
        }
    });
}

void Session::poll() {
    std::optional<Mail> mail = worker_ ? worker_->take_mail() : std::nullopt;
    if (!mail) {
        return;
    }
    ++revision_;
    if (!abandoned_) {
        receive(*mail);
    }
    if (mail->done) {
        worker_.reset();
        state_ = State::idle;
    }
}

void Session::receive(Mail& mail) {
    if (mail.progress) {
        step_ = mail.progress->step;
        share_done_ = mail.progress->share_done;
    }
    if (mail.folder) {
        folder_ = *mail.folder;
        state_ = state_ == State::starting ? State::running : state_;
    }
    if (mail.calibration) {
        calibration_applied_ = calibration_applied_ && mail.folder;
        calibration_ = std::move(mail.calibration);
        if (!calibration_applied_) {
            calibrated_for_ = job_scenario_;
        }
        if (!mail.folder && !calibration_->warnings.empty()) {
            notice_ = {Notice::Kind::remark, calibration_->warnings.front()};
        }
    }
    for (Entry& entry : mail.entries) {
        history_.add(std::move(entry));
    }
    if (pinned_) {
        pinned_ = std::max(*pinned_, history_.first_id());
    }
    if (mail.stage) {
        receive_round(mail);
    }
    if (mail.survey) {
        survey_ = std::move(*mail.survey);
    }
    if (mail.opened) {
        receive_run(*mail.opened);
    }
    if (!mail.refusal.empty()) {
        notice_ = {Notice::Kind::bad_input, "A change was left out: " + mail.refusal};
    }
    if (!mail.failure.empty()) {
        notice_ = {mail.failure_is_bad_input ? Notice::Kind::bad_input : Notice::Kind::failure,
                   mail.failure};
    }
}

void Session::receive_round(Mail& mail) {
    // The scenario's own changes move the controls too, unless the user's are still on their way.
    if (mail.changes_taken == worker_->requests_made()) {
        if (!comparing_ || mail.stage->scenario.protocol.kind == setting_.protocol.kind) {
            setting_ = mail.stage->scenario;
        }
    }
    radios_ = std::move(mail.radios);
    levels_.resize(radios_.size());
    for (std::size_t i = 0; i < radios_.size(); ++i) {
        if (const std::optional<Spectrum>& spectrum = radios_[i].spectrum) {
            levels_[i].push_back(
                {mail.round, spectrum->loudest_level_db, spectrum->quietest_level_db});
        }
        if (levels_[i].size() > kMostLevels) {
            levels_[i].pop_front();
        }
    }
}

void Session::receive_run(OpenedRun& run) {
    take_document(std::move(run.document));
    history_ = std::move(run.history);
    folder_ = run.folder;
    radios_ = std::move(run.radios);
    calibration_ = std::move(run.calibration);
    if (!history_.empty()) {
        pinned_ = history_.end_id() - 1;
        setting_ = history_.at(*pinned_).setting();
    }
    if (!run.remark.empty()) {
        notice_ = {Notice::Kind::remark, run.remark};
    }
}

void Session::pin(History::Id id) {
    if (!history_.empty()) {
        pinned_ = std::clamp(id, history_.first_id(), history_.end_id() - 1);
        ++revision_;
    }
}

void Session::follow() {
    pinned_.reset();
    ++revision_;
}

std::optional<History::Id> Session::cursor() const {
    return history_.empty() ? std::nullopt : std::optional(pinned_.value_or(history_.end_id() - 1));
}

void Session::focus(Pair pair) {
    pair_ = pair;
    ++revision_;
}

const Scenario& Session::setting() const {
    return pinned_ ? history_.at(*pinned_).setting() : setting_;
}

std::string Session::shown_protocol() const {
    return is_comparing() && !pinned_ ? setting_.protocol.kind : "";
}

std::map<Pair, History::Id> Session::latest() const {
    return cursor() ? history_.latest(*cursor(), shown_protocol()) : std::map<Pair, History::Id>();
}

std::optional<History::Id> Session::current() const {
    const auto all = latest();
    const auto found = all.find(pair_);
    return found == all.end() ? std::nullopt : std::optional(found->second);
}

double Session::air_s() const {
    if (!cursor() || !setting().has_moving_nodes()) {
        return 0.0;
    }
    return history_.at(current().value_or(*cursor())).geometry.air_s;
}

protocol::Decision Session::whole_decision(History::Id id) const {
    const Entry& entry = history_.at(id);
    return entry.whole ? *entry.whole : read_decision(folder_, history_, id);
}

}  // namespace securend::gui
