// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/text_file.h"

#include "common/input_error.h"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <system_error>

namespace securend {
namespace {

using namespace std::string_view_literals;

struct Encoding {
    const char* name;
    std::string_view mark;
};

// UTF-32LE comes first, because its mark begins with that of UTF-16LE.
constexpr std::array<Encoding, 5> kMarkedEncodings{{{"UTF-32LE", "\xFF\xFE\0\0"sv},
                                                    {"UTF-32BE", "\0\0\xFE\xFF"sv},
                                                    {"UTF-16LE", "\xFF\xFE"sv},
                                                    {"UTF-16BE", "\xFE\xFF"sv},
                                                    {"UTF-8", "\xEF\xBB\xBF"sv}}};

Encoding encoding_of(std::string_view bytes) {
    for (const Encoding& encoding : kMarkedEncodings) {
        if (bytes.starts_with(encoding.mark)) {
            return encoding;
        }
    }
    // Unmarked UTF-16 shows in the zero half of its first character.
    if (bytes.size() >= 2 && (bytes[0] == '\0') != (bytes[1] == '\0')) {
        return {bytes[0] == '\0' ? "UTF-16BE" : "UTF-16LE", {}};
    }
    return {"UTF-8", {}};
}

std::size_t line_at_end_of(std::string_view text) {
    return 1 + static_cast<std::size_t>(std::ranges::count(text, '\n'));
}

void unify_line_ends(std::string& text) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < text.size(); ++i) {
        if (text[i] != '\r') {
            text[kept++] = text[i];
        } else if (i + 1 == text.size() || text[i + 1] != '\n') {
            text[kept++] = '\n';
        }
    }
    text.resize(kept);
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& source) {
    const Encoding encoding = encoding_of(bytes);
    std::string text(bytes.size() + bytes.size() / 2, '\0');
    char* input = bytes.data() + encoding.mark.size();
    std::size_t input_left = bytes.size() - encoding.mark.size();
    char* output = text.data();
    std::size_t output_left = text.size();

    iconv_t converter = iconv_open("UTF-8", encoding.name);
    iconv(converter, &input, &input_left, &output, &output_left);
    iconv_close(converter);

    text.resize(text.size() - output_left);
    unify_line_ends(text);
    if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
        throw InputError(source, line_at_end_of(std::string_view(text).substr(0, zero)),
                         "this is not a text file: it holds a zero byte");
    }
    if (input_left > 0) {
        throw InputError(source, line_at_end_of(text),
                         fmt::format("byte 0x{:02X} is not valid {}; save the file as UTF-8",
                                     static_cast<unsigned char>(*input), encoding.name));
    }
    return text;
}

std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes) {
    std::error_code ignored;
    if (std::filesystem::is_directory(path, ignored)) {
        throw InputError(path.string(), 0, "this is a folder, and a file is needed");
    }
    std::ifstream file(path, std::ios::binary);
    if (!file) {
        throw InputError(path.string(), 0,
                         "cannot be read: " + std::generic_category().message(errno));
    }
    // Read in pieces, since a pipe does not know its size.
    std::string bytes;
    std::array<char, 65536> piece{};
    while (file.read(piece.data(), piece.size()) || file.gcount() > 0) {
        bytes.append(piece.data(), static_cast<std::size_t>(file.gcount()));
        if (bytes.size() > max_bytes) {
            throw InputError(path.string(), 0,
                             fmt::format("is over the limit of {} MiB", max_bytes / kMebibyte));
        }
    }
    return decode_text(std::move(bytes), path.string());
}

std::string_view trimmed(std::string_view text) {
    constexpr std::string_view kSpace = " \t\n\r";
    const std::size_t first = text.find_first_not_of(kSpace);
    if (first == std::string_view::npos) {
        return {};
    }
    return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::string printable(std::string_view text) {
    constexpr std::size_t kMostBytes = 1000;
    std::string shown(text.substr(0, kMostBytes));
    std::ranges::replace_if(
        shown, [](unsigned char letter) { return letter < 0x20 || letter == 0x7F; }, ' ');
    return shown;
}

std::string lower_case(std::string_view text) {
    std::string result(text);
    for (char& letter : result) {
        if (letter >= 'A' && letter <= 'Z') {
            letter = static_cast<char>(letter - 'A' + 'a');
        }
    }
    return result;
}

}  // namespace securend
