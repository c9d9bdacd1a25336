// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace securend::controller {

/// A place in WGS 84.
struct Geodetic {
    double latitude_deg = 0.0;
    double longitude_deg = 0.0;
    /// The height is above the ellipsoid, not above the sea.
    double height_m = 0.0;

    bool operator==(const Geodetic&) const = default;
};

/// What a satellite receiver last said of its place, in three dimensions. Whoever uses one checks
/// its numbers, so it may come from anywhere.
struct Fix {
    double latitude_deg = 0.0;
    double longitude_deg = 0.0;
    /// The height is above the ellipsoid.
    double height_m = 0.0;
    /// The receiver states that it was within this radius.
    double error_m = 0.0;
    /// The fix was this old when it was asked for, as the node's own host measured it.
    double age_s = 0.0;

    Geodetic place() const { return {latitude_deg, longitude_deg, height_m}; }

    bool operator==(const Fix&) const = default;
};

/// Names each member as the stored files and the messages do.
void describe_fix(auto& fix, auto&& field) {
    auto& [latitude_deg, longitude_deg, height_m, error_m, age_s] = fix;
    field("latitude_deg", latitude_deg);
    field("longitude_deg", longitude_deg);
    field("height_m", height_m);
    field("error_m", error_m);
    field("age_s", age_s);
}

}  // namespace securend::controller
