// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/cache/calibration_cache.h"

#include "air/paced_air.h"
#include "common/atomic_file.h"
#include "common/text_file.h"
#include "results/cache/fingerprint.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

namespace securend::results {
namespace {

namespace fs = std::filesystem;

/// An entry's name is this prefix, the hash of its key, and the hash of its content.
constexpr std::string_view kEntryPrefix = "calibration-";

std::string entry_name(const std::string& key, const std::string& content) {
    return fmt::format("{}{}-{}.json", kEntryPrefix, key, hash_of(content));
}

bool is_entry(const fs::path& file) {
    static const std::size_t name_bytes = entry_name(hash_of(""), "").size();
    const std::string name = file.filename().string();
    return name.starts_with(kEntryPrefix) && name.ends_with(".json") && name.size() == name_bytes;
}

std::string text_of_plan(const controller::CalibrationPlan& plan) {
    // The binding stops compiling when the plan gains a member, which the key must then hold too.
    const auto& [methods, measurements, false_reject, catch_probability, shape_false_alarm,
                 drift_ns] = plan;
    std::string text = fmt::format("{} {} {} {} {}", measurements, false_reject, catch_probability,
                                   shape_false_alarm, drift_ns.value_or(-1.0));
    for (const protocol::Method method : methods) {
        text += " " + controller::method_name(method);
    }
    return text;
}

/// A calibration decides what is accepted, so nobody else may be able to plant one.
bool is_private(const fs::path& folder) {
    struct stat status{};
    return ::stat(folder.c_str(), &status) == 0 && status.st_uid == ::geteuid() &&
           (status.st_mode & (S_IWGRP | S_IWOTH)) == 0;
}

/// Removes the entries that were used longest ago. It touches no other file.
void trim_cache(const fs::path& folder) {
    std::vector<std::pair<fs::file_time_type, fs::path>> entries;
    for (const fs::directory_entry& file : fs::directory_iterator(folder)) {
        if (is_entry(file.path()) && file.is_regular_file()) {
            entries.emplace_back(file.last_write_time(), file.path());
        }
    }
    std::ranges::sort(entries, std::greater());
    std::uintmax_t bytes = 0;
    for (std::size_t i = 0; i < entries.size(); ++i) {
        bytes += fs::file_size(entries[i].second);
        if (i >= CalibrationCache::kMostEntries || bytes > CalibrationCache::kMostBytes) {
            fs::remove(entries[i].second);
        }
    }
}

}  // namespace

fs::path CalibrationCache::default_folder() {
    const auto variable = [](const char* name) {
        const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
        return fs::path(value == nullptr ? "" : value);
    };
    if (const fs::path chosen = variable("SECUREND_CACHE"); !chosen.empty()) {
        return chosen == "off" ? fs::path() : chosen;
    }
    for (const fs::path& base : {variable("XDG_CACHE_HOME"), variable("HOME") / ".cache"}) {
        if (base.is_absolute()) {
            return base / "securend";
        }
    }
    return {};
}

CalibrationCache::Calibration CalibrationCache::operator()(
    const scenario::Scenario& bench, const controller::CalibrationPlan& plan,
    const std::function<Calibration()>& measure) const {
    // Nothing here knows the build of an agent on another host.
    if (folder_.empty() || !bench.is_virtual() || !bench.hosts.empty()) {
        return measure();
    }
    if (engine_ != "burst") {
        // The key describes the code in memory, which must include the virtual USRP.
        air::load_uhd_module();
    }
    const std::string key = hash_of(fmt::format("{} {} {}\n{}", fingerprint_of_program(), engine_,
                                                text_of_plan(plan), Fingerprints().of(bench)));
    Calibration calibration = find(key);
    if (!calibration) {
        calibration = measure();
        if (calibration) {
            store(key, *calibration);
        }
    }
    return calibration;
}

CalibrationCache::Calibration CalibrationCache::find(const std::string& key) const {
    try {
        if (!is_private(folder_)) {
            return std::nullopt;
        }
        for (const fs::directory_entry& file : fs::directory_iterator(folder_)) {
            const std::string name = file.path().filename().string();
            if (name.starts_with(std::string(kEntryPrefix) + key) && file.is_regular_file() &&
                name == entry_name(key, read_text_file(file.path(), kMostBytes))) {
                std::error_code ignored;
                fs::last_write_time(file.path(), fs::file_time_type::clock::now(), ignored);
                return calibration::read_radio_calibration(file.path());
            }
        }
    } catch (const std::runtime_error&) {
        return std::nullopt;  // The entry is damaged, or another run has just removed it.
    }
    return std::nullopt;
}

void CalibrationCache::store(const std::string& key,
                             const calibration::RadioCalibration& calibration) const {
    try {
        if (fs::create_directories(folder_)) {
            fs::permissions(folder_, fs::perms::owner_all);
        }
        if (is_private(folder_)) {
            const std::string content = to_json(calibration);
            write_file_atomically(folder_ / entry_name(key, content), content, IfExists::replace);
            trim_cache(folder_);
        }
    } catch (const std::runtime_error&) {
        return;  // The run needs no cache, so a full or read-only disk is no failure.
    }
}

}  // namespace securend::results
