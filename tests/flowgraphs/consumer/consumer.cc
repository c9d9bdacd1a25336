// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/frame_encoder.h>
#include <gnuradio/securend/node.h>
#include <gnuradio/securend/sdr_relay_end.h>
#include <gnuradio/securend/toa_detector.h>

#include <iostream>

int main() {
    gr::securend::node_settings settings;
    settings.name = "alice";
    settings.sample_rate = 25e6;
    settings.tick_rate = 200e6;
    settings.protocol = "cr-t";
    std::cout << gr::securend::node::make(settings)->name() << ' '
              << gr::securend::toa_detector::make(25e6)->name() << '\n';
}
