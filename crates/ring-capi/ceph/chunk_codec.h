// The calls on whole chunks, which every release of Ceph makes.
//
// An error from encode or decode stops the OSD, so whatever can be refused is refused earlier, in
// init or minimum_to_decode.
#pragma once

#include <list>

#include "ceph_abi.h"
#include "code.h"
#include "guard.h"
#include "profile.h"

namespace ringcodec {

using ceph::bufferlist;
using ceph::Chunks;
using ceph::Indices;

// Whole cache lines keep the kernels' stores from straddling two.
constexpr unsigned alignment = 64;

// Copies the bytes only if they are fragmented.
inline uint8_t *contiguous(bufferlist &chunk) { return reinterpret_cast<uint8_t *>(chunk.c_str()); }

inline uint8_t *allocate(bufferlist &chunk, unsigned bytes) {
    chunk.clear();
    if (bytes != 0) chunk.push_back(ceph::buffer::create_aligned(bytes, alignment));
    return contiguous(chunk);
}

class ChunkCodec : public ceph::ErasureCodeInterface {
public:
    ChunkCodec(std::string directory, ceph::Profile &profile)
        : directory_(std::move(directory)), code_(read_and_pin(profile)), profile_(profile) {}

    // The factory has done the work; the monitor calls this again with the same profile.
    int init(ceph::Profile &profile, std::ostream *why) noexcept override {
        return guarded(why, [&] {
            read_and_pin(profile);
            if (profile != profile_) throw Refusal(EINVAL, "a codec cannot change its profile");
            return 0;
        });
    }

    const ceph::Profile &get_profile() const noexcept override { return profile_; }
    unsigned get_chunk_count() const noexcept override { return code_.k + code_.m; }
    unsigned get_data_chunk_count() const noexcept override { return code_.k; }
    unsigned get_coding_chunk_count() const noexcept override { return code_.m; }
    int get_sub_chunk_count() noexcept override { return 1; }
    const ceph::Mapping &get_chunk_mapping() const noexcept override { return no_mapping_; }

    // Chunks can have any length, so no stripe unit is ever padded.
    unsigned get_chunk_size(unsigned stripe_bytes) const noexcept override {
        return stripe_bytes / code_.k + (stripe_bytes % code_.k != 0);
    }

    // A rule depends only on the chunk count and the CRUSH keys, so a stock plugin can make it.
    int create_rule(const std::string &name, CrushWrapper &crush, std::ostream *why) const noexcept override {
        return guarded(why, [&] {
            ceph::Profile stock{{"technique", "reed_sol_van"}};
            for (const char *key : rule_keys)
                if (profile_.count(key) != 0) stock[key] = profile_.at(key);
            ceph::CodecRef jerasure;
            const int error = ceph::ErasureCodePluginRegistry::singleton.factory("jerasure", directory_, stock, &jerasure, why);
            return error != 0 ? error : jerasure->create_rule(name, crush, why);
        });
    }

    int minimum_to_decode(const Indices &wanted, const Indices &available, ceph::SubChunkRuns *reads) noexcept override {
        return guarded(nullptr, [&] {
            for (const int index : choose(wanted, {available.begin(), available.end()})) (*reads)[index] = {{0, 1}};
            return 0;
        });
    }

    int minimum_to_decode_with_cost(const Indices &wanted, const std::map<int, int> &costs, Indices *reads) noexcept override {
        return guarded(nullptr, [&] {
            std::vector<int> available;
            for (const auto &[index, cost] : costs) available.push_back(index);
            std::stable_sort(available.begin(), available.end(), [&](int a, int b) { return costs.at(a) < costs.at(b); });
            *reads = choose(wanted, available);
            return 0;
        });
    }

    int encode(const Indices &wanted, const bufferlist &stripe, Chunks *encoded) noexcept override {
        return guarded(nullptr, [&] {
            check(wanted);
            const unsigned bytes = get_chunk_size(stripe.length());
            Pointers pointers;
            auto rest = stripe.begin();
            encoded->clear();
            for (unsigned index = 0; index < get_chunk_count(); index++) {
                bufferlist &chunk = encoded->emplace_hint(encoded->end(), index, bufferlist())->second;
                if (index >= code_.k) {
                    pointers[index] = allocate(chunk, bytes);
                    continue;
                }
                // This shares the stripe's memory.
                rest.copy(std::min(bytes, rest.get_remaining()), chunk);
                if (chunk.length() < bytes) chunk.append_zero(bytes - chunk.length());
                pointers[index] = contiguous(chunk);
            }
            code_.encode(pointers, bytes);
            for (unsigned index = 0; wanted.size() < encoded->size(); index++)
                if (wanted.count(index) == 0) encoded->erase(index);
            return 0;
        });
    }

    int encode_chunks(const Indices &, Chunks *chunks) noexcept override {
        return guarded(nullptr, [&] {
            const unsigned bytes = common_length(*chunks);
            Pointers pointers;
            for (unsigned index = 0; index < get_chunk_count(); index++) pointers[index] = contiguous(chunks->at(index));
            code_.encode(pointers, bytes);
            return 0;
        });
    }

    int decode(const Indices &wanted, const Chunks &available, Chunks *decoded, int) noexcept override {
        return guarded(nullptr, [&] {
            check(wanted);
            for (const int index : wanted) (*decoded)[index].clear();
            return rebuild(wanted, available, *decoded);
        });
    }

    // Writes into the buffers that the caller has put in `decoded`. Like Ceph's own plugins it rebuilds
    // every missing chunk, wanted or not: the lrc plugin takes them all as rebuilt.
    int decode_chunks(const Indices &wanted, const Chunks &available, Chunks *decoded) noexcept override {
        return guarded(nullptr, [&] {
            check(wanted);
            Indices all = wanted;
            for (unsigned index = 0; available.size() >= code_.k && index < get_chunk_count(); index++)
                if (available.count(index) == 0) all.insert(index);
            return rebuild(all, available, *decoded);
        });
    }

    int decode_concat(const Chunks &available, bufferlist *stripe) noexcept override {
        return guarded(nullptr, [&] { return concatenate([](int) { return true; }, available, *stripe); });
    }

protected:
    // Appends the wanted data chunks in order.
    template <class IsWanted>
    int concatenate(IsWanted is_wanted, const Chunks &available, bufferlist &data) {
        Indices missing;
        Chunks rebuilt;
        for (unsigned index = 0; index < code_.k; index++)
            if (is_wanted(index) && available.count(index) == 0) missing.insert(missing.end(), index);
        rebuild(missing, available, rebuilt);
        for (unsigned index = 0; index < code_.k; index++)
            if (is_wanted(index)) data.append(missing.count(index) != 0 ? rebuilt.at(index) : available.at(index));
        return 0;
    }

    void check(int index) const {
        if (index < 0 || unsigned(index) >= get_chunk_count()) throw Refusal(EINVAL, "no such chunk");
    }

    void check(const Indices &indices) const {
        for (const int index : indices) check(index);
    }

    unsigned common_length(const Chunks &chunks) const {
        const unsigned bytes = chunks.empty() ? 0 : chunks.begin()->second.length();
        for (const auto &[index, chunk] : chunks) {
            check(index);
            if (chunk.length() != bytes) throw Refusal(EINVAL, "chunks differ in length");
        }
        return bytes;
    }

    // The wanted chunks if all are there; otherwise any k, the wanted ones first and then in order.
    Indices choose(const Indices &wanted, std::vector<int> available) const {
        check(wanted);
        for (const int index : available) check(index);
        const auto others = std::stable_partition(available.begin(), available.end(), [&](int index) { return wanted.count(index); });
        if (size_t(others - available.begin()) == wanted.size()) return wanted;
        if (available.size() < code_.k) throw Refusal(EIO, "fewer than k chunks");
        return {available.begin(), available.begin() + code_.k};
    }

    // Puts each wanted chunk in `decoded`, computing only those that are not available.
    int rebuild(const Indices &wanted, const Chunks &available, Chunks &decoded) {
        const unsigned bytes = common_length(available);
        Flags is_present{}, is_wanted{};
        Pointers pointers{};
        bool is_any_missing = false;
        for (const int index : wanted) {
            bufferlist &chunk = decoded[index];
            if (const auto found = available.find(index); found != available.end()) {
                chunk = found->second;
            } else {
                pointers[index] = chunk.length() == bytes ? contiguous(chunk) : allocate(chunk, bytes);
                is_wanted[index] = is_any_missing = true;
            }
        }
        if (!is_any_missing) return 0;

        std::list<bufferlist> joined;
        for (const auto &[index, chunk] : available) {
            is_present[index] = true;
            if (chunk.get_num_buffers() == 1)
                pointers[index] = reinterpret_cast<uint8_t *>(const_cast<char *>(chunk.front().c_str()));
            else
                pointers[index] = contiguous(joined.emplace_back(chunk));
        }
        code_.rebuild(pointers, is_present, is_wanted, bytes);
        return 0;
    }

    const std::string directory_;
    const Code code_;
    const ceph::Profile profile_;
    const ceph::Mapping no_mapping_;
};

}  // namespace ringcodec
