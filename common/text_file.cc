// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/text_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <iconv.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

namespace securend {
namespace {

namespace fs = std::filesystem;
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

/// Joining files leaves their byte-order marks at the starts of lines, and those go too.
void unify_line_ends(std::string& text) {
    constexpr std::string_view kMark = "\uFEFF";
    std::size_t kept = 0;
    for (std::size_t i = 0; i < text.size(); ++i) {
        if (text[i] == kMark[0] && (kept == 0 || text[kept - 1] == '\n') &&
            text.compare(i, kMark.size(), kMark) == 0) {
            i += kMark.size() - 1;
        } else if (text[i] != '\r') {
            text[kept++] = text[i];
        } else if (i + 1 == text.size() || text[i + 1] != '\n') {
            text[kept++] = '\n';
        }
    }
    text.resize(kept);
}

/// Pasting leaves no-break spaces at the ends of lines, where they would join the last word unseen.
void drop_pasted_spaces(std::string& text) {
    std::size_t kept = 0;
    for (std::size_t from = 0; from < text.size();) {
        const std::size_t end = std::min(text.find('\n', from), text.size());
        std::string_view line = std::string_view(text).substr(from, end - from);
        if (const std::string_view words = bare(line); words.size() < trimmed(line).size()) {
            line = line.substr(0, line.find(words) + words.size());
        }
        std::string::traits_type::move(&text[kept], line.data(), line.size());
        kept += line.size();
        if (end < text.size()) {
            text[kept++] = '\n';
        }
        from = end + 1;
    }
    text.resize(kept);
}

/// An unknown letter begins with this bracket and with the first bytes of a full-width digit or
/// letter. It holds no ASCII, so that no parser takes it for part of a number or a word.
constexpr std::string_view kUnknownLetterStart = "‹\xEF\xBC";

std::string unknown_letter(unsigned char byte) {
    std::string letter = "‹";
    for (const char digit : fmt::format("{:02X}", byte)) {
        letter += {'\xEF', '\xBC', static_cast<char>(digit + 0x60)};
    }
    return letter + "›";
}

/// Follows a text as it grows, and knows whether its end is in a comment.
class CommentFinder {
public:
    bool ends_in_comment(std::string_view text) {
        for (; seen_ < text.size(); ++seen_) {
            const char letter = text[seen_];
            if (letter == '\n' || letter == '\r' || (letter == opened_by_ && letter != '#')) {
                opened_by_ = 0;
            } else if (opened_by_ == 0 && (letter == '#' || letter == '"' || letter == '\'')) {
                opened_by_ = letter;
            } else if (opened_by_ == '"' && letter == '\\') {
                ++seen_;
            }
        }
        return opened_by_ == '#';
    }

private:
    std::size_t seen_ = 0;
    char opened_by_ = 0;
};

/// `goes_on` says that these are only the first bytes, so the last character may be unfinished.
std::string decoded(std::string bytes, const std::string& source, CodePage code_page,
                    bool goes_on) {
    // An unknown letter takes twelve bytes, so a file of nothing else must not fill the memory.
    constexpr std::size_t kMostUnknownLetters = 1U << 24U;
    const Encoding encoding = encoding_of(bytes);
    char* input = bytes.data() + encoding.mark.size();
    std::size_t input_left = bytes.size() - encoding.mark.size();
    const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", encoding.name),
                                                            iconv_close);

    std::string text;
    text.reserve(bytes.size());
    CommentFinder comments;
    const auto may_be_unknown = [&] {
        return encoding.name == "UTF-8"sv &&
               (code_page == CodePage::anywhere ||
                (code_page == CodePage::in_comments && comments.ends_in_comment(text)));
    };
    std::array<char, 4096> piece{};
    for (std::size_t unknown = 0; input_left > 0;) {
        char* output = piece.data();
        std::size_t output_left = piece.size();
        errno = 0;
        iconv(converter.get(), &input, &input_left, &output, &output_left);
        const int error = errno;
        text.append(piece.data(), output);
        if (error == EINVAL && goes_on) {
            input_left = 0;
        } else if (input_left > 0 && error != E2BIG) {
            if (!may_be_unknown() || ++unknown > kMostUnknownLetters) {
                break;
            }
            text += unknown_letter(*input++);
            --input_left;
        }
    }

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
    drop_pasted_spaces(text);
    return text;
}

using OpenFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

void refuse_folder(const fs::path& path) {
    if (std::error_code ignored; fs::is_directory(path, ignored)) {
        throw InputError(path.string(), 0, "this is a folder, and a file is needed");
    }
}

/// A plain open would wait for ever on a named pipe that nothing writes to.
OpenFile open_without_hanging(const fs::path& path) {
    constexpr int kWaitForWriter_ms = 2000;
    const int descriptor = ::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    OpenFile file(descriptor < 0 ? nullptr : ::fdopen(descriptor, "r"), std::fclose);
    if (!file) {
        throw unreadable(path, errno);
    }
    pollfd wanted{descriptor, POLLIN, 0};
    ::poll(&wanted, 1, kWaitForWriter_ms);
    ::fcntl(descriptor, F_SETFL, 0);
    return file;
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& source, CodePage code_page) {
    return decoded(std::move(bytes), source, code_page, false);
}

bool has_unknown_letter(std::string_view text) {
    return text.find(kUnknownLetterStart) != std::string_view::npos;
}

InputError depends_on_code_page(const std::string& source, std::size_t line,
                                std::string_view text) {
    return {
        source, line,
        fmt::format("what '{:.60}' means depends on the file's code page, which is unknown; save "
                    "the file as UTF-8",
                    text)};
}

std::string read_text_file(const fs::path& path, std::size_t max_bytes, CodePage code_page) {
    const auto check_size = [&](std::uintmax_t size) {
        if (size > max_bytes) {
            throw InputError(path.string(), 0,
                             fmt::format("is over the limit of {} MiB", max_bytes / kMebibyte));
        }
    };
    refuse_folder(path);
    std::error_code no_size;
    const std::uintmax_t size = fs::file_size(path, no_size);
    check_size(no_size ? 0 : size);

    const OpenFile file = open_without_hanging(path);
    std::string bytes;
    std::array<char, 16384> piece{};
    while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), file.get())) {
        bytes.append(piece.data(), count);
        check_size(bytes.size());
        if (bytes.size() == piece.size()) {
            // What is not text is refused before gigabytes of it are read.
            decoded(bytes, path.string(), code_page, true);
        }
    }
    if (std::ferror(file.get()) != 0) {
        throw unreadable(path, errno);
    }
    if (std::error_code ignored; bytes.empty() && fs::is_fifo(path, ignored)) {
        throw InputError(path.string(), 0, "this is a pipe, and nothing writes to it");
    }
    return decode_text(std::move(bytes), path.string(), code_page);
}

void require_ordinary_file(const fs::path& path) {
    refuse_folder(path);
    if (std::error_code error; !fs::is_regular_file(path, error)) {
        throw error
            ? unreadable(path, error.value())
            : InputError(path.string(), 0, "this is a pipe or a device, and a file is needed");
    }
}

InputError unreadable(const fs::path& path, int error) {
    return {path.string(), 0, "cannot be read: " + std::generic_category().message(error)};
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

std::string_view bare(std::string_view text) {
    for (std::size_t before = std::string_view::npos; text.size() != before;) {
        before = text.size();
        text = trimmed(text);
        for (const std::string_view space : {"\u00A0", "\u202F", "\u200B", "\uFEFF"}) {
            text.remove_prefix(text.starts_with(space) ? space.size() : 0);
            text.remove_suffix(text.ends_with(space) ? space.size() : 0);
        }
    }
    return text;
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
