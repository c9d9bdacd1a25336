// SPDX-License-Identifier: GPL-3.0-or-later
/// The host of one radio, for tests that need it in a process of its own. It opens the radio that
/// its argument names, and answers each line of its input with one line.

#include "tests/air/bench.h"

#include <iostream>

int main(int argc, char** argv) try {
    using namespace securend::air;
    load_uhd_module();
    test::Host host(argc == 2 ? argv[1] : "type=virtual");
    std::cout << "ready\n";
    // Reading flushes the answer.
    for (std::string order; std::cin >> order;) {
        std::string answer = "done";
        if (order == "listen") {
            host.listen();
        } else if (order == "send") {
            double lead_s = 0;
            std::cin >> lead_s;
            host.send(test::probe(), host.usrp->get_time_now() + lead_s);
        } else if (order == "digest") {
            Traffic traffic;
            std::cin >> traffic.samples_delivered >> traffic.reports_delivered;
            answer = host.take(traffic).digest();
        }
        std::cout << answer << '\n';
    }
    return 0;
} catch (const std::exception& error) {
    std::cout << error.what() << '\n';
    return 1;
}
