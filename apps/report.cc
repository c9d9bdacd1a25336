// SPDX-License-Identifier: GPL-3.0-or-later
#include "report/report.h"

#include "apps/commands.h"
#include "apps/output_file.h"

#include <fmt/core.h>

#include <memory>

namespace securend::apps {
namespace {

struct Arguments {
    std::string path;
    std::string out;
    std::string figures;
    bool force = false;
};

int run(const Arguments& arguments) {
    const IfExists if_exists = check_output(arguments.out, arguments.force, {arguments.path});
    const report::Page page = report::report_on(arguments.path);
    if (const std::filesystem::path folder = arguments.figures; !folder.empty()) {
        std::error_code checked_below;
        std::filesystem::create_directories(folder, checked_below);
        for (const report::Page::Svg& figure : page.figures()) {
            check_output(folder / figure.file_name, arguments.force, {});
        }
        for (const report::Page::Svg& figure : page.figures()) {
            write_file_atomically(folder / figure.file_name, figure.text, if_exists);
        }
    }
    write_file_atomically(arguments.out, page.html(), if_exists);
    fmt::print("The report is in {}\n", arguments.out);
    return kExitDone;
}

}  // namespace

Command report_command() {
    const auto arguments = std::make_shared<Arguments>();
    return {
        "report",
        "Turn a run, a calibration or a sweep into one HTML page",
        "securend report sweep.csv --out sweep.html --figures figures",
        {{"path", "A run's folder, a calibration's JSON or a sweep's CSV", &arguments->path, true},
         {"--out", "The HTML file", &arguments->out, true},
         {"--figures", "Also write each figure as SVG into this folder", &arguments->figures},
         {"--force", "Overwrite those files", &arguments->force}},
        [arguments] { return run(*arguments); }};
}

}  // namespace securend::apps
