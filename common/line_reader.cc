// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/line_reader.h"

#include "common/input_error.h"
#include "common/text_file.h"

#include <fmt/core.h>

#include <array>
#include <fstream>
#include <sstream>

namespace securend {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kLongestLineBytes = 16 * kMebibyte;

std::unique_ptr<std::istream> lines_of(const fs::path& path, bool must_exist) {
    if (std::error_code error; !must_exist && !fs::exists(path, error) && !error) {
        return std::make_unique<std::istringstream>();
    }
    require_ordinary_file(path);
    auto file = std::make_unique<std::ifstream>(path, std::ios::binary);
    if (!*file) {
        throw unreadable(path, errno);
    }
    return file;
}

}  // namespace

LineReader::LineReader(const fs::path& path, bool must_exist)
    : file_(path.string()), owned_(lines_of(path, must_exist)), stream_(owned_.get()) {}

LineReader::LineReader(std::istream& stream, std::string file)
    : file_(std::move(file)), stream_(&stream) {}

LineReader::~LineReader() = default;

bool LineReader::lacks_line_end() const {
    return stream_->eof();
}

bool LineReader::read_line() {
    if (stream_->eof() || stream_->peek() == EOF) {
        return false;
    }
    ++line_;
    start_offset_ = end_offset_;
    text_.clear();
    for (std::array<char, 4096> piece{};; stream_->clear()) {
        const bool has_line_end = stream_->getline(piece.data(), piece.size()).good();
        const auto count = static_cast<std::size_t>(stream_->gcount());
        end_offset_ += count;
        text_.append(piece.data(), count - (has_line_end ? 1 : 0));
        if (text_.size() > kLongestLineBytes) {
            throw InputError(file_, line_,
                             fmt::format("this line is too long: the limit is {} MiB",
                                         kLongestLineBytes / kMebibyte));
        }
        if (has_line_end || stream_->eof() || stream_->bad()) {
            return !stream_->bad();
        }
    }
}

std::optional<std::string_view> LineReader::next() {
    constexpr std::string_view kByteOrderMark = "\uFEFF";
    while (read_line()) {
        std::string_view text = text_;
        if (line_ == 1 && (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF"))) {
            throw InputError(file_, 0, "was saved as UTF-16; save it as UTF-8, as it was written");
        }
        text = trimmed(text.substr(text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0));
        if (!text.empty()) {
            return text;
        }
    }
    if (stream_->bad()) {
        throw unreadable(file_, EIO);
    }
    return std::nullopt;
}

bool LineReader::for_each(const std::function<void(std::string_view)>& take) {
    while (const std::optional<std::string_view> text = next()) {
        try {
            take(*text);
        } catch (const InputError&) {
            if (!lacks_line_end()) {
                throw;
            }
            return false;
        }
    }
    return true;
}

}  // namespace securend
