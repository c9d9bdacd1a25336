// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/cache/fingerprint.h"

#include "controller/scenario/scenario_file.h"
#include "controller/scenario/scenario_files.h"
#include "protocol/messages.h"

#include <link.h>

#include <fstream>
#include <set>
#include <span>

namespace securend::results {
namespace {

/// It reads what is in memory, since a file on disk may have been rebuilt since it was loaded. The
/// notes hold the linker's build ID. An object without one is known by its code and constants.
int note_loaded_object(dl_phdr_info* object, std::size_t /*size*/, void* hashes) {
    const auto bytes_where = [&](const auto& is_wanted) {
        std::string bytes;
        for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
            if (is_wanted(segment)) {
                // NOLINTNEXTLINE(performance-no-int-to-ptr)
                bytes.append(reinterpret_cast<const char*>(object->dlpi_addr + segment.p_vaddr),
                             segment.p_filesz);
            }
        }
        return bytes;
    };
    std::string bytes = bytes_where([](const auto& segment) { return segment.p_type == PT_NOTE; });
    // A note's type comes just before the name of its owner.
    constexpr std::uint32_t kType = NT_GNU_BUILD_ID;
    if (bytes.find(std::string(reinterpret_cast<const char*>(&kType), sizeof kType) + "GNU") ==
        std::string::npos) {
        bytes = bytes_where([](const auto& segment) {
            return segment.p_type == PT_LOAD && (segment.p_flags & (PF_R | PF_W)) == PF_R;
        });
    }
    static_cast<std::set<std::string>*>(hashes)->insert(hash_of(bytes));
    return 0;
}

}  // namespace

std::string hash_of(const std::string& text) {
    return protocol::to_hex(protocol::id_of(text));
}

std::string Fingerprints::of(scenario::Scenario scenario) {
    controller::FileVisitor::visit(
        scenario, [&](std::string_view, std::filesystem::path& file) { file = of_file(file); });
    return scenario::to_toml(scenario);
}

std::string Fingerprints::of_file(const std::filesystem::path& path) {
    auto [known, is_new] = files_.try_emplace(path);
    // A file that is missing or endless is refused by whatever reads it in earnest.
    if (std::error_code ignored; is_new && std::filesystem::is_regular_file(path, ignored)) {
        std::ifstream file(path, std::ios::binary);
        std::string block(std::size_t{1} << 20U, '\0');
        while (file.read(block.data(), std::ssize(block)).gcount() > 0) {
            known->second =
                hash_of(known->second + block.substr(0, static_cast<std::size_t>(file.gcount())));
        }
    }
    return known->second;
}

std::string fingerprint_of_program() {
    std::set<std::string> parts;
    dl_iterate_phdr(note_loaded_object, &parts);
    // Libraries choose their kernels by the processor's features, and the kernels round
    // differently.
    std::ifstream processor("/proc/cpuinfo");
    for (std::string line; std::getline(processor, line) && !line.empty();) {
        if (line.starts_with("flags") || line.starts_with("Features")) {
            parts.insert(line);
        }
    }
    std::string text;
    for (const std::string& part : parts) {
        text += part;
    }
    return hash_of(text);
}

}  // namespace securend::results
