// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tests/support/files.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <thread>
#include <vector>

namespace securend::testing {

/// Whether the condition comes true. The patience is far beyond any load.
inline bool eventually(const auto& condition) {
    const auto end = std::chrono::steady_clock::now() + std::chrono::seconds(300);
    while (!condition()) {
        if (std::chrono::steady_clock::now() > end) {
            return false;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
    return true;
}

/// A program that runs beside the test, and does not outlive it.
class BackgroundProgram {
public:
    explicit BackgroundProgram(std::vector<std::string> words) {
        std::vector<char*> arguments;
        arguments.reserve(words.size() + 1);
        for (std::string& word : words) {
            arguments.push_back(word.data());
        }
        arguments.push_back(nullptr);
        const int log = open((folder_ / "log").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
        pid_ = fork();
        if (pid_ == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            dup2(log, STDOUT_FILENO);
            dup2(log, STDERR_FILENO);
            execv(arguments[0], arguments.data());
            _exit(127);
        }
        close(log);
    }
    BackgroundProgram(const BackgroundProgram&) = delete;
    BackgroundProgram& operator=(const BackgroundProgram&) = delete;
    ~BackgroundProgram() { end_with(SIGKILL); }

    pid_t pid() const { return pid_; }

    /// Both streams.
    std::string output() const { return content_of(folder_ / "log"); }

    bool prints(const std::string& words) {
        eventually([&] { return has_ended() || output().find(words) != std::string::npos; });
        return output().find(words) != std::string::npos;
    }

    bool has_ended() {
        if (pid_ > 0 && waitpid(pid_, &status_, WNOHANG) == pid_) {
            pid_ = 0;
        }
        return pid_ <= 0;
    }

    void signal(int number) const {
        if (pid_ > 0) {
            kill(pid_, number);
        }
    }

    /// The exit code, or -1.
    int end_with(int number) {
        signal(number);
        return eventually([&] { return has_ended(); }) && WIFEXITED(status_) ? WEXITSTATUS(status_)
                                                                             : -1;
    }

private:
    ScratchFolder folder_;
    pid_t pid_ = 0;
    int status_ = 0;
};

}  // namespace securend::testing
