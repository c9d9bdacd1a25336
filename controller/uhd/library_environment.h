// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

/// What UHD and GNU Radio need of the process. A program that links this has $HOME and UHD's log
/// level set before main.
namespace securend::controller {

/// Call it before a block is made.
void quieten_gnu_radio();

}  // namespace securend::controller
