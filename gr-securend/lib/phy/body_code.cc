// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/body_code.h"

#include "phy/frame_format.h"

#include <boost/crc.hpp>
extern "C" {
#include <fec.h>
}

#include <algorithm>
#include <cmath>
#include <memory>
#include <mutex>
#include <numeric>

namespace securend::phy {
namespace {

constexpr std::size_t kPayloadOffset = 1 + sizeof(Seed);

/// The CRC of all but the last four bytes, least significant byte first.
std::array<std::uint8_t, 4> crc_of(std::span<const std::uint8_t> body) {
    boost::crc_32_type crc;
    crc.process_bytes(body.data(), body.size() - 4);
    std::array<std::uint8_t, 4> bytes{};
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        bytes[i] = static_cast<std::uint8_t>(crc.checksum() >> (8 * i));
    }
    return bytes;
}

/// Steps of about the golden section spread any run of coded bits evenly over the body.
class Interleaver {
public:
    explicit Interleaver(std::size_t size) : size_(size), step_(size * 382 / 1000) {
        while (std::gcd(step_, size_) != 1) {
            ++step_;
        }
    }

    std::size_t next() {
        const std::size_t place = place_;
        place_ += step_;
        place_ -= place_ >= size_ ? size_ : 0;
        return place;
    }

private:
    std::size_t size_;
    std::size_t step_;
    std::size_t place_ = 0;
};

std::vector<std::uint8_t> viterbi(std::vector<std::uint8_t> symbols, std::size_t bytes) {
    const auto bits = static_cast<int>(8 * bytes);
    // libfec fills its tables on first use, without a lock.
    static std::once_flag tables;
    std::call_once(tables, [] { delete_viterbi27(create_viterbi27(8)); });
    const std::unique_ptr<void, void (*)(void*)> decoder(create_viterbi27(bits), delete_viterbi27);
    if (!decoder) {
        throw std::bad_alloc();
    }
    std::vector<std::uint8_t> decoded(bytes);
    init_viterbi27(decoder.get(), 0);
    update_viterbi27_blk(decoder.get(), symbols.data(), bits + static_cast<int>(kCodeTailBits));
    chainback_viterbi27(decoder.get(), decoded.data(), bits, 0);
    return decoded;
}

}  // namespace

std::vector<std::uint8_t> encode_body(const Frame& frame) {
    const std::size_t size_class = size_class_of(frame.payload.size());
    std::vector<std::uint8_t> body(body_bytes(size_class));
    body[0] = static_cast<std::uint8_t>(frame.payload.size());
    std::ranges::copy(frame.seed, body.begin() + 1);
    std::ranges::copy(frame.payload, body.begin() + kPayloadOffset);
    std::ranges::copy(crc_of(body), body.end() - 4);
    body.push_back(0);  // The tail bits.

    std::vector<std::uint8_t> bits(coded_bits(size_class));
    Interleaver places(bits.size());
    unsigned state = 0;
    for (std::size_t i = 0; i < bits.size() / 2; ++i) {
        state = (state << 1U) | ((body[i / 8] >> (7 - i % 8)) & 1U);
        bits[places.next()] = __builtin_parity(state & V27POLYA);
        bits[places.next()] = __builtin_parity(state & V27POLYB);
    }
    return bits;
}

std::optional<Frame> decode_body(std::span<const float> soft_bits, std::size_t size_class) {
    double total = 0.0;
    for (const float bit : soft_bits) {
        total += std::abs(bit);
    }
    constexpr double kMeanLevel = 32.0;  // Of 127: leaves room for the bits that count most.
    const auto scale =
        static_cast<float>(kMeanLevel * static_cast<double>(soft_bits.size()) / total);
    if (!std::isnormal(scale)) {
        return std::nullopt;
    }
    std::vector<std::uint8_t> symbols(soft_bits.size());
    Interleaver places(symbols.size());
    for (std::uint8_t& symbol : symbols) {
        const float level = 128.0F - scale * soft_bits[places.next()];
        symbol = static_cast<std::uint8_t>(std::clamp(level, 0.0F, 255.0F));
    }

    const std::vector<std::uint8_t> body = viterbi(std::move(symbols), body_bytes(size_class));
    if (!std::ranges::equal(crc_of(body), std::span(body).last(4)) ||
        size_class_of(body[0]) != size_class) {
        return std::nullopt;
    }
    Frame frame;
    std::copy_n(body.begin() + 1, frame.seed.size(), frame.seed.begin());
    frame.payload.assign(body.begin() + kPayloadOffset, body.begin() + kPayloadOffset + body[0]);
    return frame;
}

}  // namespace securend::phy
