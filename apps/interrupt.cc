// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/interrupt.h"

#include <csignal>

namespace securend::apps {
namespace {

std::atomic<bool> interrupted{false};

}  // namespace

const std::atomic<bool>& interruption() {
    struct sigaction action{};
    action.sa_handler = [](int /*signal*/) { interrupted = true; };
    action.sa_flags = SA_RESTART;
    // A closed pipe, as after `| head`, also ends the run in good order.
    for (const int signal : {SIGINT, SIGTERM, SIGPIPE}) {
        sigaction(signal, &action, nullptr);
    }
    // Under nohup, the work is meant to outlast its terminal.
    struct sigaction hangup{};
    sigaction(SIGHUP, nullptr, &hangup);
    if (hangup.sa_handler != SIG_IGN) {
        sigaction(SIGHUP, &action, nullptr);
    }
    return interrupted;
}

}  // namespace securend::apps
