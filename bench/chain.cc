// SPDX-License-Identifier: GPL-3.0-or-later
// Ranges through gr-uhd and virtual radios, against their geometry.
#include "bench/bench.h"
#include "tests/controller/whole_chain.h"

namespace securend::bench {

void chain(const Options& options) {
    using namespace testing;
    const std::atomic<bool> never{false};
    const Settings realistic{{"node.alice.virtual.realistic", "true"},
                             {"node.bob.virtual.realistic", "true"}};
    const auto calibration = controller::calibrate_radios(
        controller::virtual_bench_of(demo_with(realistic)), controller::open_radios,
        {controller::possible_methods(demo_with({})), options.trials(200)}, [](const auto&...) {},
        never);

    const Table table(
        "Two realistic virtual X310s 30 m apart at 0 dB; double-sided on free clocks at ±2.5 ppm",
        {"protocol", "exchanges averaged", "decisions", "measured", "RMS error, cm",
         "stated error, cm"});
    for (const auto& [kind, averaged] :
         {std::pair{"b-tl", 1}, {"cr-tl", 1}, {"cr-tl", 4}, {"cr-tl", 16}}) {
        const Settings settings{
            {"protocol.kind", "'" + std::string(kind) + "'"},
            {"protocol.exchanges_per_decision", std::to_string(averaged)},
            {"protocol.rounds", std::to_string(options.trials(averaged == 1 ? 250 : 50))},
            {"protocol.reply_delay_ms", "1"},
            {"air.snr_db", "0"}};
        const ChainRun run =
            run_chain(demo_with((kind[0] == 'b' ? settings : settings + free_clocks()) + realistic),
                      calibration);
        const RangeErrors errors = errors_of(run, 30.0);
        table.row({kind, std::to_string(averaged), std::to_string(run.decisions.size()),
                   std::to_string(errors.measured), fixed(100 * errors.rms_m, 1),
                   fixed(100 * errors.claimed_m, 1)});
    }
}

}  // namespace securend::bench
