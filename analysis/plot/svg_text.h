// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <string_view>

/// Text in SVG drawings.
namespace securend::plot {

inline constexpr int kWidthPx = 640;
inline constexpr double kFontPx = 12;

/// The estimate errs on the wide side, since the viewer picks the font.
double width_px_of(std::string_view text);

/// Cuts a text that would not fit, and ends it with an ellipsis.
std::string shortened(std::string text, double room_px);

/// Wraps a drawing in its <svg> element, with a white ground.
std::string svg_element(double height_px, std::string_view title, std::string_view body);

}  // namespace securend::plot
