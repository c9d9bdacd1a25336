// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <stdexcept>
#include <string>
#include <utility>

namespace securend::air::test {

/// Runs other_host.cc.
class OtherHost {
public:
    explicit OtherHost(std::string args) {
        std::array<int, 2> ends{};
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data());
        socket_ = ends[0];
        posix_spawn_file_actions_t actions;
        posix_spawn_file_actions_init(&actions);
        posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
        posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
        std::string program = SECUREND_OTHER_HOST;
        const std::array<char*, 3> words{program.data(), args.data()};
        posix_spawn(&id_, program.c_str(), &actions, nullptr, words.data(), environ);
        posix_spawn_file_actions_destroy(&actions);
        close(ends[1]);
        if (const std::string greeting = read_line(); greeting != "ready") {
            kill();
            close(socket_);
            throw std::runtime_error(greeting);
        }
    }

    OtherHost(const OtherHost&) = delete;
    OtherHost& operator=(const OtherHost&) = delete;

    ~OtherHost() {
        kill();
        close(socket_);
    }

    std::string ask(const std::string& order) const {
        send(socket_, (order + "\n").c_str(), order.size() + 1, MSG_NOSIGNAL);
        return read_line();
    }

    void freeze() const {
        ::kill(id_, SIGSTOP);
        waitpid(id_, nullptr, WUNTRACED);
    }

    void kill() {
        if (id_ > 0) {
            ::kill(id_, SIGKILL);
            waitpid(std::exchange(id_, 0), nullptr, 0);
        }
    }

    /// Lets it end by itself, and returns its wait status.
    int finish() {
        shutdown(socket_, SHUT_WR);
        int status = -1;
        waitpid(std::exchange(id_, 0), &status, 0);
        return status;
    }

private:
    std::string read_line() const {
        std::string line;
        for (char letter = 0; read(socket_, &letter, 1) == 1 && letter != '\n';) {
            line += letter;
        }
        return line;
    }

    int socket_ = -1;
    pid_t id_ = 0;
};

}  // namespace securend::air::test
