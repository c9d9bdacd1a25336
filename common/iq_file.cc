// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/iq_file.h"

#include "common/suggest.h"
#include "common/text_file.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

namespace securend {
namespace {

template <typename Part>
void convert(const std::vector<char>& bytes, float scale,
             std::vector<std::complex<float>>& samples) {
    for (std::size_t i = 0; i < samples.size(); ++i) {
        std::array<Part, 2> parts{};
        std::memcpy(parts.data(), &bytes[i * sizeof(parts)], sizeof(parts));
        samples[i] = {scale * static_cast<float>(parts[0]), scale * static_cast<float>(parts[1])};
    }
}

}  // namespace

std::vector<std::string> iq_datatype_names() {
    return {"cf32_le", "cf32_be", "ci32_le", "ci32_be", "ci16_le", "ci16_be", "ci8"};
}

IqFile::IqFile(const std::filesystem::path& path, const std::string& datatype,
               std::uint64_t trailing_bytes)
    : path_(path), big_endian_(datatype.ends_with("_be")), is_float_(datatype.starts_with("cf")) {
    const std::vector<std::string> names = iq_datatype_names();
    if (std::ranges::find(names, datatype) == names.end()) {
        throw InputError(
            path.string(), 0,
            "cannot read the datatype '" + datatype + "'; " + suggestion(datatype, names));
    }
    part_bytes_ = std::stoul(datatype.substr(2)) / 8;
    require_ordinary_file(path);
    file_.open(path, std::ios::binary);
    if (!file_) {
        throw unreadable(path, errno);
    }
    bytes_ = std::filesystem::file_size(path);
    bytes_ -= std::min(bytes_, trailing_bytes);
}

std::vector<std::complex<float>> IqFile::read(std::uint64_t first, std::size_t count) {
    first = std::min(first, whole_samples());
    std::vector<std::complex<float>> samples(
        std::min<std::uint64_t>(count, whole_samples() - first));
    std::vector<char> bytes(samples.size() * 2 * part_bytes_);
    file_.seekg(static_cast<std::streamoff>(first * 2 * part_bytes_));
    if (!file_.read(bytes.data(), static_cast<std::streamsize>(bytes.size()))) {
        throw InputError(path_.string(), 0, "ended while it was being read");
    }
    if (big_endian_ != (std::endian::native == std::endian::big)) {
        for (std::size_t i = 0; i < bytes.size(); i += part_bytes_) {
            std::reverse(bytes.data() + i, bytes.data() + i + part_bytes_);
        }
    }
    if (is_float_) {
        convert<float>(bytes, 1.0F, samples);
    } else if (part_bytes_ == 4) {
        convert<std::int32_t>(bytes, 0x1p-31F, samples);
    } else if (part_bytes_ == 2) {
        convert<std::int16_t>(bytes, 0x1p-15F, samples);
    } else {
        convert<std::int8_t>(bytes, 0x1p-7F, samples);
    }
    return samples;
}

}  // namespace securend
