// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace securend::apps {

using Row = std::vector<std::string>;

/// Lines of aligned columns, the first row in bold. `alignment` has '<' or '>' for each column.
/// Cells may be coloured.
std::string format_table(const std::vector<Row>& rows, std::string_view alignment);

}  // namespace securend::apps
