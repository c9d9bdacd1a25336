// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/report.h"

#include "common/json_fields.h"
#include "common/text_file.h"

namespace securend::report {

Page report_on(const std::filesystem::path& path) {
    if (std::error_code ignored;
        std::filesystem::is_directory(path, ignored) || path.extension() == ".jsonl") {
        return report_on_run(path);
    }
    require_ordinary_file(path);
    const std::string text = read_text_file(path, kLargestSweepTableBytes);
    if (const std::size_t first = text.find_first_not_of(" \t\n");
        first == std::string::npos || text[first] != '{') {
        return report_on_sweep(path);
    }
    if (path.extension() == ".progress") {
        throw InputError(path.string(), 0,
                         "is a sweep under way; run it again to finish its table");
    }
    const json::Reader<void> reader{path.string()};
    std::string kind;
    reader.member(json::parsed(text, reader.file), "", "kind", kind);
    reader.require(kind == "run" || kind == "radios" || kind == "log", "kind",
                   fmt::format("is '{:.40}', and reports are of 'run', 'radios' or 'log'", kind));
    if (kind == "run") {
        return report_on_run(std::filesystem::absolute(path).parent_path());
    }
    return kind == "log" ? report_on_log_calibration(path) : report_on_radio_calibration(path);
}

}  // namespace securend::report
