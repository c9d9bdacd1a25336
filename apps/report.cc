// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/report.h"

#include "apps/commands.h"
#include "apps/output_file.h"
#include "common/json_text.h"

#include <fmt/core.h>

#include <memory>

namespace securend::apps {
namespace {

struct ReportArguments {
    std::string path;
    std::string out;
    std::string figures;
    bool force = false;
    bool json = false;
};

int execute(const ReportArguments& arguments) {
    const IfExists if_exists = check_output(arguments.out, arguments.force, {arguments.path});
    const report::Page page = report::report_on(arguments.path);
    std::vector<std::string> figure_files;
    if (const std::filesystem::path folder = arguments.figures; !folder.empty()) {
        std::error_code checked_below;
        std::filesystem::create_directories(folder, checked_below);
        for (const report::Page::Svg& figure : page.figures()) {
            check_output(figure_files.emplace_back(folder / figure.file_name), arguments.force,
                         {arguments.path});
        }
        for (const report::Page::Svg& figure : page.figures()) {
            write_file_atomically(folder / figure.file_name, figure.text, if_exists);
        }
    }
    write_file_atomically(arguments.out, page.html(), if_exists);
    if (arguments.json) {
        fmt::print("{}", json::ObjectText()
                             .text("kind", "report")
                             .text("file", arguments.out)
                             .list("figures", figure_files, json::in_quotes)
                             .line());
    } else {
        fmt::print("The report is in {}\n", arguments.out);
    }
    return kExitDone;
}

}  // namespace

Command report_command() {
    const auto arguments = std::make_shared<ReportArguments>();
    return {
        "report",
        "Turn a run, a calibration or a sweep into one HTML page",
        "securend report sweep.csv --out sweep.html --figures figures",
        {{"path PATH", "A run's folder, a calibration's JSON or a sweep's CSV", &arguments->path,
          true},
         {"--out FILE", "The HTML file", &arguments->out, true},
         {"--figures DIR", "Also write each figure as SVG into this folder", &arguments->figures},
         {"--force", "Overwrite those files", &arguments->force},
         {"--json", "Print the files' names as JSON", &arguments->json}},
        [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
