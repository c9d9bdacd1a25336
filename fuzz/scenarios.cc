// SPDX-License-Identifier: GPL-3.0-or-later
// The input is a scenario, and may go on after a zero byte with one KEY=VALUE setting.
// Needs: securend-scenario
#include "controller/scenario/scenario_file.h"
#include "fuzz/support/target.h"

namespace securend::fuzz {

void one_input(std::string_view bytes) {
    const std::filesystem::path file = file_holding("s.toml", take_until('\0', bytes));
    std::optional<std::string> written;
    may_refuse([&] {
        std::vector<scenario::Setting> settings;
        if (!bytes.empty()) {
            settings.push_back(scenario::parse_setting(std::string(bytes)));
        }
        written = to_toml(scenario::load_scenario(file, settings));
    });
    // A run's folder holds this text, so a refusal here is a fault too.
    if (written) {
        expect(to_toml(scenario::parse_scenario(*written, file)) == *written,
               "a scenario is read back as it was written");
    }
}

}  // namespace securend::fuzz
