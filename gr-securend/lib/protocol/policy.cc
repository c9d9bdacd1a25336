// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/policy.h"

#include <algorithm>
#include <cmath>

namespace securend::protocol {
namespace kinds {

// The macro is the list in this folder's CMakeLists.txt, with commas.
extern const Kind SECUREND_KINDS;

namespace {

const auto& all() {
    static const std::array registered{SECUREND_KINDS};
    return registered;
}

}  // namespace
}  // namespace kinds

const Kind* find_kind(std::string_view name) {
    const auto* found = std::ranges::find(kinds::all(), name, &Kind::name);
    return found == kinds::all().end() ? nullptr : found;
}

std::vector<std::string> kind_names() {
    std::vector<std::string> names;
    for (const Kind& kind : kinds::all()) {
        names.emplace_back(kind.name);
    }
    return names;
}

double distance_between(const Location& from, const Location& to) {
    return std::hypot(to[0] - from[0], to[1] - from[1], to[2] - from[2]);
}

Method Policy::method() const {
    if (kind->exchange == Exchange::beacon) {
        return Method::one_way;
    }
    return double_sided ? Method::double_sided : Method::two_way;
}

}  // namespace securend::protocol
