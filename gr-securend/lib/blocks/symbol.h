// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <string>

namespace gr::securend {

/// Use this in place of `pmt::mp` and `pmt::intern`. They read the table of symbols without its
/// lock, so two blocks that meet a new name at the same moment would race.
pmt::pmt_t symbol(const std::string& name);

}  // namespace gr::securend
