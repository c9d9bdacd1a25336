// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/radio_testbed.h"

#include <gnuradio/constants.h>
#include <sodium/version.h>
#include <uhd/version.hpp>

namespace securend::controller {

std::map<std::string, std::string> versions() {
    return {{"securend", SECUREND_VERSION},
            {"gnuradio", gr::version()},
            {"uhd", uhd::get_version_string()},
            {"libsodium", sodium_version_string()}};
}

}  // namespace securend::controller
