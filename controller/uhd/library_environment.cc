// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/library_environment.h"

#include <gnuradio/logger.h>
#include <pwd.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

namespace securend::controller {
namespace {

/// Faults are counted and named by the nodes, so the libraries' own chatter only hides the results.
/// UHD greets as its log starts, so its level is set before main, while there is only one thread.
// NOLINTBEGIN(concurrency-mt-unsafe)
const bool kQuiet = std::getenv("UHD_LOG_CONSOLE_LEVEL") == nullptr &&
                    setenv("UHD_LOG_CONSOLE_LEVEL", "warning", 0) == 0;

/// UHD opens no radio without $HOME, which a service may lack, and GNU Radio must be able to write
/// there. It becomes the user's own folder, or else one that lasts as long as the program.
class Home {
public:
    Home() {
        if (std::getenv("HOME") != nullptr) {
            return;
        }
        const passwd* user = getpwuid(geteuid());
        std::string pattern = "/tmp/securend-home-XXXXXX";
        if (user != nullptr && access(user->pw_dir, W_OK) == 0) {
            setenv("HOME", user->pw_dir, 0);
        } else if (mkdtemp(pattern.data()) != nullptr) {
            temporary_ = pattern;
            setenv("HOME", pattern.c_str(), 0);
        }
    }
    ~Home() {
        std::error_code ignored;
        std::filesystem::remove_all(temporary_, ignored);
    }

private:
    std::filesystem::path temporary_;
};
const Home kHome;
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace

void quieten_gnu_radio() {
    // GNU Radio would otherwise log to standard output, in among the results. The level goes on the
    // sink, since GNU Radio 3.10.1 cannot change its own.
    const auto sink = std::make_shared<spdlog::sinks::stderr_color_sink_st>();
    sink->set_level(kQuiet ? spdlog::level::critical : spdlog::level::trace);
    std::static_pointer_cast<spdlog::sinks::dist_sink_mt>(
        gr::logging::singleton().default_backend())
        ->set_sinks({sink});
}

}  // namespace securend::controller
