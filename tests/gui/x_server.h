// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <stdexcept>
#include <string>

namespace securend::testing {

/// An Xvfb of the test's own. It picks a free display itself, so tests can run side by side.
class XServer {
public:
    XServer() {
        std::array<int, 2> ends{};
        if (pipe(ends.data()) != 0) {
            throw std::runtime_error("cannot make a pipe");
        }
        const std::string report_to = std::to_string(ends[1]);
        process_ = fork();
        if (process_ == 0) {
            prctl(PR_SET_PDEATHSIG, SIGTERM);
            execlp("Xvfb", "Xvfb", "-displayfd", report_to.c_str(), "-screen", "0", "1920x1080x24",
                   "-nolisten", "tcp", nullptr);
            _exit(1);
        }
        close(ends[1]);
        for (char letter = 0; read(ends[0], &letter, 1) == 1 && letter != '\n';) {
            display_ += letter;
        }
        close(ends[0]);
        if (display_ == ":") {
            throw std::runtime_error("Xvfb did not start; `./run test` installs it");
        }
    }
    XServer(const XServer&) = delete;
    XServer& operator=(const XServer&) = delete;
    ~XServer() {
        kill(process_, SIGTERM);
        waitpid(process_, nullptr, 0);
    }

    const std::string& display() const { return display_; }

private:
    pid_t process_ = 0;
    std::string display_ = ":";
};

}  // namespace securend::testing
