// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/receiver.h"

namespace securend::phy {

void Receiver::restart(Timestamp first_sample) {
    detector_.restart(first_sample);
    decoder_.restart();
}

std::vector<Reception> Receiver::push(SampleSpan samples) {
    std::vector<Reception> receptions;
    detector_.push(samples, [&](Burst burst) {
        if (std::optional<Reception> reception = decoder_.decode(std::move(burst))) {
            receptions.push_back(std::move(*reception));
        }
    });
    return receptions;
}

}  // namespace securend::phy
