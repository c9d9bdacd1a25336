// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/location/local_frame.h"

#include <GeographicLib/LocalCartesian.hpp>

namespace securend::controller {

std::array<double, 3> to_local_m(const Geodetic& origin, const Geodetic& place) {
    std::array<double, 3> local_m{};
    GeographicLib::LocalCartesian(origin.latitude_deg, origin.longitude_deg, origin.height_m)
        .Forward(place.latitude_deg, place.longitude_deg, place.height_m, local_m[0], local_m[1],
                 local_m[2]);
    return local_m;
}

}  // namespace securend::controller
