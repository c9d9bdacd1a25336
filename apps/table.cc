// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/table.h"

#include "apps/terminal.h"

#include <algorithm>
#include <clocale>
#include <cwchar>

namespace securend::apps {
namespace {

/// In columns of a terminal: none for colours and combining accents, two for a wide character.
std::size_t shown_width(std::string_view cell) {
    // Cells are UTF-8 whatever the user's locale, and the program's own stays "C".
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t before = uselocale(utf8);
    std::size_t width = 0;
    while (!cell.empty()) {
        std::mbstate_t state{};
        wchar_t letter = 0;
        // NOLINTNEXTLINE(concurrency-mt-unsafe): it is safe with a state of its own
        std::size_t bytes = std::mbrtowc(&letter, cell.data(), cell.size(), &state);
        if (bytes == 0 || bytes > cell.size()) {
            bytes = 1;
            ++width;
        } else if (letter == L'\033') {
            bytes = std::min(cell.find('m'), cell.size() - 1) + 1;
        } else {
            width += wcwidth(letter) < 0 ? 1 : static_cast<std::size_t>(wcwidth(letter));
        }
        cell.remove_prefix(bytes);
    }
    uselocale(before);
    return width;
}

}  // namespace

std::string format_table(const std::vector<Row>& rows, std::string_view alignment) {
    std::vector<std::size_t> widths(alignment.size());
    for (const Row& row : rows) {
        for (std::size_t i = 0; i < row.size(); ++i) {
            widths.at(i) = std::max(widths.at(i), shown_width(row[i]));
        }
    }
    std::string text;
    for (const Row& row : rows) {
        std::string line;
        for (std::size_t i = 0; i < row.size(); ++i) {
            const std::string padding(widths[i] - shown_width(row[i]), ' ');
            line += (alignment[i] == '<' ? row[i] + padding : padding + row[i]) + "  ";
        }
        line.erase(line.find_last_not_of(' ') + 1);
        text += (text.empty() ? coloured(line, Colour::bold) : line) + "\n";
    }
    return text;
}

}  // namespace securend::apps
