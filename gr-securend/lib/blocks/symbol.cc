// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/symbol.h"

#include <mutex>

namespace gr::securend {

pmt::pmt_t symbol(const std::string& name) {
    static std::mutex mutex;
    const std::scoped_lock lock(mutex);
    return pmt::string_to_symbol(name);
}

}  // namespace gr::securend
