// A pool's code on plain memory, cut into the pieces that are coded alone.
#pragma once

#include <ringcodec.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>

#include "guard.h"

namespace ringcodec {

// Ceph numbers shards with a signed byte.
constexpr size_t max_chunks = 127;
// Ceph 20's optimised path passes runs of whole pages, without saying where in a chunk they lie.
constexpr size_t page_bytes = 4096;

using Pointers = std::array<uint8_t *, max_chunks>;
using Flags = std::array<uint8_t, max_chunks>;

inline void require(int error) {
    if (error != RING_CODEC_OK) throw Refusal(EIO, ring_codec_strerror(error));
}

struct Code {
    size_t k = 0, m = 0;
    std::shared_ptr<ring_codec> codec;
    // Each so many bytes of a buffer are coded as shards of their own.
    size_t piece_bytes = SIZE_MAX;

    bool has_blocks_that_divide(size_t bytes) const { return bytes % ring_codec_block_bytes(codec.get()) == 0; }
    bool codes_pages_alone() const { return piece_bytes == page_bytes || has_blocks_that_divide(page_bytes); }

    // These three may move the pointers.
    void encode(Pointers &chunks, size_t bytes) const {
        each_piece(chunks, bytes, [&](size_t len) { return ring_codec_encode(codec.get(), &chunks[0], &chunks[k], len); });
    }

    void rebuild(Pointers &chunks, const Flags &is_present, const Flags &is_wanted, size_t bytes) const {
        each_piece(chunks, bytes, [&](size_t len) {
            return ring_codec_reconstruct_some(codec.get(), &chunks[0], &is_present[0], &is_wanted[0], len);
        });
    }

    // Adds to the parity what each data chunk that is not null gives.
    void add(Pointers &chunks, size_t bytes) const {
        each_piece(chunks, bytes, [&](size_t len) {
            for (size_t index = 0; index < k; index++)
                if (chunks[index]) require(ring_codec_add_shard(codec.get(), index, chunks[index], &chunks[k], len));
            return RING_CODEC_OK;
        });
    }

    // The data whose parity is what changes from `before` to `after`. It may replace either.
    void subtract(const uint8_t *after, const uint8_t *before, uint8_t *delta, size_t bytes) const {
        const size_t lane = ring_codec_lane_bits(codec.get()) / 8, column = (ring_codec_prime(codec.get()) - 1) * lane;
        const auto lanes = lane == 1 ? subtract_lanes<uint8_t> : lane == 2 ? subtract_lanes<uint16_t>
                         : lane == 4 ? subtract_lanes<uint32_t> : subtract_lanes<uint64_t>;
        for (size_t at = 0; at < bytes;) {
            const size_t len = std::min(piece_bytes, bytes - at), end = at + len;
            lanes(after + at, before + at, delta + at, len - len % column);
            // The last bytes of a shard are in GF(256).
            for (at = end - len % column; at < end; at++) delta[at] = after[at] ^ before[at];
        }
    }

private:
    template <class Work>
    void each_piece(Pointers &chunks, size_t bytes, Work work) const {
        for (; bytes > piece_bytes; bytes -= piece_bytes) {
            require(work(piece_bytes));
            for (size_t index = 0; index < k + m; index++)
                if (chunks[index]) chunks[index] += piece_bytes;
        }
        require(work(bytes));
    }

    template <class Lane>
    static void subtract_lanes(const uint8_t *after, const uint8_t *before, uint8_t *delta, size_t bytes) {
        size_t at = 0;
        if constexpr (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) {
            typedef Lane Vector __attribute__((vector_size(16)));
#pragma GCC unroll 4
            for (; at + sizeof(Vector) <= bytes; at += sizeof(Vector)) {
                Vector minuend, subtrahend;
                std::memcpy(&minuend, after + at, sizeof minuend);
                std::memcpy(&subtrahend, before + at, sizeof subtrahend);
                minuend -= subtrahend;
                std::memcpy(delta + at, &minuend, sizeof minuend);
            }
        }
        for (int borrow = 0; at < bytes; at++) {
            const int difference = after[at] - before[at] - (at % sizeof(Lane) != 0 && borrow);
            delta[at] = difference;
            borrow = difference < 0;
        }
    }
};

}  // namespace ringcodec
