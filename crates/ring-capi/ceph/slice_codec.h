// The calls that Ceph 20 added: those on slices of chunks, and the old ones again with new containers.
#pragma once

#include <cstdlib>
#include <iostream>

#include "chunk_codec.h"

namespace ringcodec {

using ceph::bufferptr;
using ceph::ShardMap;
using ceph::ShardSet;
using ceph::Slices;

class SliceCodec final : public ChunkCodec {
public:
    SliceCodec(std::string directory, ceph::Profile &profile) : ChunkCodec(std::move(directory), profile), sliced_(code_) {
        // Ceph's tool passes runs of whole chunks as slices, whatever the plugin claims.
        if (const size_t unit = stripe_unit(profile); unit != 0 && !code_.codes_pages_alone()) sliced_.piece_bytes = unit;
    }

    using ChunkCodec::decode;
    using ChunkCodec::decode_chunks;
    using ChunkCodec::decode_concat;
    using ChunkCodec::encode;
    using ChunkCodec::encode_chunks;
    using ChunkCodec::minimum_to_decode;
    using ChunkCodec::minimum_to_decode_with_cost;

    uint64_t get_supported_optimizations() const noexcept override {
        using namespace ceph;
        return code_.codes_pages_alone() ? optimized_path | partial_reads | partial_writes | zeros_give_zeros | parity_deltas : 0;
    }

    std::string get_optimizations_flags_string() const override {
        return code_.codes_pages_alone() ? "partialread,partialwrite,zeroinout,paritydelta,optimizedsupport" : "";
    }

    size_t get_minimum_granularity() noexcept override {
        return code_.piece_bytes == page_bytes ? page_bytes : ring_codec_block_bytes(code_.codec.get());
    }

    // A data chunk that is in neither map is zeros. The lrc plugin may put data in `out`.
    int encode_chunks(const Slices &in, Slices &out) noexcept override {
        return guarded(&std::cerr, [&] {
            Call call(*this, in, out);
            for (unsigned index = 0; index < code_.k; index++)
                if (!call.chunks[index]) call.chunks[index] = call.zeros();
            call.divert_other_parity(out);
            sliced_.encode(call.chunks, call.bytes);
            return 0;
        });
    }

    // A chunk that is in neither map is lost. Everything in `out` is rebuilt, as the lrc plugin expects.
    int decode_chunks(const ShardSet &, Slices &in, Slices &out) noexcept override {
        return guarded(&std::cerr, [&] {
            Call call(*this, in, out);
            Flags is_present, is_wanted;
            for (unsigned index = 0; index < get_chunk_count(); index++) {
                is_wanted[index] = out.find(index) != nullptr;
                is_present[index] = !is_wanted[index] && call.chunks[index];
            }
            sliced_.rebuild(call.chunks, is_present, is_wanted, call.bytes);
            return 0;
        });
    }

    void encode_delta(const bufferptr &old_data, const bufferptr &new_data, bufferptr *delta) noexcept override {
        or_abort([&] {
            const size_t bytes = old_data.length();
            if (new_data.length() != bytes || delta->length() != bytes) throw Refusal(EINVAL, "slices differ in length");
            if (bytes != 0) sliced_.subtract(start(new_data), start(old_data), start(*delta), bytes);
        });
    }

    void apply_delta(const Slices &in, Slices &out) noexcept override {
        or_abort([&] {
            Call call(*this, in, out);
            for (unsigned index = 0; index < code_.k; index++)
                if (!in.find(index)) call.chunks[index] = nullptr;
            call.divert_other_parity(out);
            sliced_.add(call.chunks, call.bytes);
        });
    }

    int decode_concat(const Indices &wanted, const Chunks &available, bufferlist *data) noexcept override {
        return guarded(nullptr, [&] {
            check(wanted);
            return concatenate([&](int index) { return wanted.count(index) != 0; }, available, *data);
        });
    }

    int minimum_to_decode(const ShardSet &wanted, const ShardSet &available, ShardSet &reads,
                          ShardMap<ceph::Runs> *runs) noexcept override {
        return guarded(nullptr, [&] {
            const Indices present = indices(available);
            for (const int index : choose(indices(wanted), {present.begin(), present.end()})) {
                reads.insert(index);
                if (runs) runs->set(index, {{0, 1}});
            }
            return 0;
        });
    }

    int minimum_to_decode_with_cost(const ShardSet &wanted, const ShardMap<int> &costs, ShardSet *reads) noexcept override {
        return guarded(nullptr, [&] {
            Indices chosen;
            const int error = minimum_to_decode_with_cost(indices(wanted), items(costs), &chosen);
            for (const int index : chosen) reads->insert(index);
            return error;
        });
    }

    int encode(const ShardSet &wanted, const bufferlist &stripe, ShardMap<bufferlist> *encoded) noexcept override {
        return into(*encoded, [&](Chunks &chunks) { return encode(indices(wanted), stripe, &chunks); });
    }

    int decode(const ShardSet &wanted, const ShardMap<bufferlist> &available, ShardMap<bufferlist> *decoded,
               int chunk_bytes) noexcept override {
        return into(*decoded, [&](Chunks &chunks) { return decode(indices(wanted), items(available), &chunks, chunk_bytes); });
    }

private:
    // The buffers of one call on slices, with null for a chunk that has none.
    class Call {
    public:
        Pointers chunks;
        size_t bytes = 0;

        Call(const SliceCodec &codec, const Slices &in, const Slices &out) : code_(codec.sliced_) {
            std::fill_n(chunks.begin(), code_.k + code_.m, nullptr);
            for (const Slices *slices : {&in, &out}) {
                for (int index = 0; index < slices->capacity(); index++) {
                    const bufferptr *const slice = slices->find(index);
                    if (!slice || slice->length() == 0) continue;
                    codec.check(index);
                    if (bytes != 0 && bytes != slice->length()) throw Refusal(EINVAL, "slices differ in length");
                    bytes = slice->length();
                    chunks[index] = start(*slice);
                }
            }
            if (!codec.code_.codes_pages_alone() && bytes % code_.piece_bytes != 0)
                throw Refusal(EINVAL, "this code needs to know where its chunks begin: put the pool's stripe_unit in the profile");
        }

        uint8_t *zeros() {
            if (!zeros_) std::memset(zeros_ = spare(), 0, bytes);
            return zeros_;
        }

        // The library writes all the parity, so what is not asked for goes to memory of our own.
        void divert_other_parity(const Slices &out) {
            for (size_t index = code_.k; index < code_.k + code_.m; index++)
                if (!out.find(index) || !chunks[index]) chunks[index] = spare();
        }

    private:
        uint8_t *spare() { return allocate(spares_.emplace_back(), bytes); }

        const Code &code_;
        std::list<bufferlist> spares_;
        uint8_t *zeros_ = nullptr;
    };

    static uint8_t *start(const bufferptr &slice) { return reinterpret_cast<uint8_t *>(const_cast<char *>(slice.c_str())); }

    // For the calls that can return no error. Going on would store wrong parity.
    template <class Work>
    static void or_abort(Work work) noexcept {
        if (guarded(&std::cerr, [&] { return work(), 0; }) != 0) std::abort();
    }

    static Indices indices(const ShardSet &shards) {
        Indices all;
        for (int index = 0; index < ShardSet::capacity; index++)
            if (shards.contains(index)) all.insert(all.end(), index);
        return all;
    }

    template <class Value>
    static std::map<int, Value> items(const ShardMap<Value> &shards) {
        std::map<int, Value> all;
        for (int index = 0; index < shards.capacity(); index++)
            if (const Value *value = shards.find(index)) all.emplace_hint(all.end(), index, *value);
        return all;
    }

    template <class Work>
    static int into(ShardMap<bufferlist> &results, Work work) noexcept {
        return guarded(nullptr, [&] {
            Chunks chunks;
            if (const int error = work(chunks)) return error;
            for (auto &[index, chunk] : chunks) results.set(index, std::move(chunk));
            return 0;
        });
    }

    Code sliced_;
};

}  // namespace ringcodec
