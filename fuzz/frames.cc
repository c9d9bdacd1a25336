// SPDX-License-Identifier: GPL-3.0-or-later
// The input stands for what comes off the air. Its first byte chooses whether it is a frame's coded
// body, the message in that, or changes to the frames that two nodes exchange.
// Needs: securend-phy securend-protocol
#include "fuzz/support/target.h"
#include "phy/body_code.h"
#include "phy/frame_format.h"
#include "tests/protocol/two_nodes.h"

#include <algorithm>
#include <cmath>

namespace securend::fuzz {
namespace {

Frame frame_in(std::string_view bytes) {
    Frame frame{take<Seed>(bytes)};
    bytes = bytes.substr(0, kMaxPayloadBytes);
    frame.payload.assign(bytes.begin(), bytes.end());
    return frame;
}

/// The input is a seed and a payload.
void decode_message(std::string_view bytes) {
    static const protocol::SigningKey key(protocol::KeySeed{1});
    const protocol::SigningContext context{"cr-tl"};
    const Frame frame = frame_in(bytes);
    expect(!protocol::is_signed_by(frame, context, key.public_key()), "no signature is forged");
    const std::optional<protocol::Message> message = protocol::decode(frame);
    if (!message) {
        return;
    }
    const Frame again = protocol::encode(*message, frame.seed, context, key);
    expect(again.payload.size() == frame.payload.size(), "a message has one length");
    expect(frame.payload.size() <= protocol::longest_payload_bytes(
                                       std::holds_alternative<protocol::GroupReport>(*message)),
           "the longest length is right");
    expect(again == frame || protocol::is_signed_by(again, context, key.public_key()),
           "a message is written as it was read, or signed anew");
}

/// The input is a frame, the size class that its header claims, and soft bits to overwrite.
void decode_soft_bits(std::string_view bytes) {
    const auto length = take<std::uint8_t>(bytes);
    const auto claimed = take<std::uint8_t>(bytes);
    const auto scale = take<float>(bytes);
    const Frame frame = frame_in(bytes.substr(0, length));
    bytes.remove_prefix(std::min<std::size_t>(length, bytes.size()));
    const std::size_t size_class =
        claimed <= phy::kMaxSizeClass ? claimed : phy::size_class_of(frame.payload.size());

    std::vector<float> soft_bits;
    for (const std::uint8_t bit : phy::encode_body(frame)) {
        soft_bits.push_back(bit == 0 ? scale : -scale);
    }
    const bool clean = bytes.empty() && soft_bits.size() == phy::coded_bits(size_class) &&
                       scale > 1e-30F && scale < 1e30F;
    soft_bits.resize(phy::coded_bits(size_class));
    while (!bytes.empty()) {
        const std::size_t place = take<std::uint16_t>(bytes) % soft_bits.size();
        soft_bits[place] = take<float>(bytes);
    }
    const std::optional<Frame> decoded = phy::decode_body(soft_bits, size_class);
    expect(!clean || decoded == frame, "a clean body decodes at any scale");
    expect(!decoded || phy::size_class_of(decoded->payload.size()) == size_class,
           "a payload fits its header");
}

/// The input says, for each frame of an exchange, which bytes a relay overwrites, how late it is,
/// whether the original arrives too, and whether an insider signs it again.
void run_exchange(std::string_view bytes) {
    constexpr double kDistance_m = 30.0;
    const std::array<std::string, 5> kinds{"b-t", "b-tl", "cr-t", "cr-tl", "naive"};
    const auto choice = take<std::uint8_t>(bytes);
    protocol::testing::TwoNodes pair(kinds.at(choice % 8 % kinds.size()), kDistance_m,
                                     (choice & 8U) != 0);
    pair.set_policy([](protocol::Policy& policy) {
        policy.reply_delay_s = 4e-3;
        policy.timeout_s = 30e-3;
    });
    bool insider = false;
    pair.adversary = [&](const Frame& sent) {
        const auto flags = take<std::uint8_t>(bytes);
        protocol::testing::Copy copy{sent, 1e-9 * std::pow(take<std::uint8_t>(bytes), 3)};
        std::vector<std::uint8_t>& payload = copy.frame.payload;
        const std::size_t first = take<std::uint8_t>(bytes);
        const std::size_t end = std::min(first + flags / 8, kMaxPayloadBytes);
        payload.resize((flags & 4U) != 0 ? end : payload.size());
        for (std::size_t i = first; i < std::min(end, payload.size()); ++i) {
            payload[i] = take<std::uint8_t>(bytes);
        }
        if (const auto message = protocol::decode(copy.frame); message && (flags & 2U) != 0) {
            insider = true;
            copy.frame = protocol::encode(*message, sent.seed, pair.bob.settings.signing_context(),
                                          pair.bob.key);
        }
        return (flags & 1U) != 0 ? std::vector{copy, {sent}} : std::vector{copy};
    };
    const protocol::Decision decision = pair.decide();
    if (decision.verdict == protocol::Verdict::accept) {
        expect(std::isfinite(decision.distance_m.value()), "an accept has a distance");
        expect(insider || *decision.distance_m > kDistance_m - 0.01,
               "an outsider shortens no distance");
    }
}

}  // namespace

void one_input(std::string_view bytes) {
    constexpr std::array kParts{decode_message, decode_soft_bits, run_exchange};
    const auto part = take<std::uint8_t>(bytes);
    kParts.at(part % kParts.size())(bytes);
}

}  // namespace securend::fuzz
