// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz/support/target.h"

#include <iostream>
#include <set>

/// Gives a target the empty input, and then each file of the folder that is named.
int main(int count, char** arguments) {
    namespace fs = std::filesystem;
    if (count != 2) {
        std::cerr << "name the folder of inputs\n";
        return 2;
    }
    try {
        const std::set<fs::path> files(fs::directory_iterator(arguments[1]), {});
        securend::fuzz::one_input({});
        for (const fs::path& file : files) {
            std::cerr << file.filename().string() << '\n';
            securend::fuzz::one_input(securend::testing::content_of(file));
        }
        return files.empty() ? 1 : 0;
    } catch (const std::exception& error) {
        std::cerr << "failed: " << error.what() << '\n';
        return 1;
    }
}
