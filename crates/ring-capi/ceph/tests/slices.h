// The calls that Ceph 20 added. Ceph's own isa plugin passes the same checks, which shows that they
// and our declarations of its types are right.
#pragma once

#include "check.h"
#include "host.h"

// `whole` has the stripe's chunks, from the calls that every release has.
static void whole_chunks(const ceph::CodecRef &codec, const bufferlist &stripe, const Chunks &whole) {
    const int k = codec->get_data_chunk_count(), n = codec->get_chunk_count();
    ceph::ShardSet all, lost, left, reads, cheapest;
    ceph::ShardMap<bufferlist> encoded(n), available(n), decoded(n);
    ceph::ShardMap<ceph::Runs> runs(n);
    ceph::ShardMap<int> costs(n);
    Chunks old_style;
    for (int index = 0; index < n; index++) {
        all.insert(index);
        (index < n - k ? lost : left).insert(index);
        if (index < n - k) continue;
        available.set(index, old_style[index] = whole.at(index));
        costs.set(index, 1);
    }
    CHECK(codec->encode(all, stripe, &encoded) == 0 && encoded.size() == size_t(n));
    CHECK(codec->decode(lost, available, &decoded, whole.at(0).length()) == 0);
    CHECK(codec->minimum_to_decode(lost, left, reads, &runs) == 0 && runs.size() == size_t(k));
    CHECK(codec->minimum_to_decode_with_cost(lost, costs, &cheapest) == 0);
    for (int index = 0; index < n; index++) {
        CHECK(*encoded.find(index) == whole.at(index) && (index >= n - k || *decoded.find(index) == whole.at(index)));
        CHECK(reads.contains(index) == left.contains(index) && cheapest.contains(index) == left.contains(index));
    }
    CHECK(*runs.find(n - 1) == ceph::Runs(1, {0, 1}) && codec->minimum_to_decode(all, lost, reads, nullptr) == (n - k < k ? -EIO : 0));

    bufferlist ends, expected = whole.at(0);
    expected.append(whole.at(k - 1));
    CHECK(codec->decode_concat({0, k - 1}, old_style, &ends) == 0 && ends == expected);
}

// Each run of pages, coded as a slice, must give what coding the whole chunks gives.
static void pages(const char *plugin, const ceph::Profile &profile) {
    const auto codec = open_codec(plugin, profile);
    const int k = codec->get_data_chunk_count(), n = codec->get_chunk_count(), page = 4096, unit = 4 * page;
    CHECK(codec->get_supported_optimizations() == 0x57 && page % codec->get_minimum_granularity() == 0);
    CHECK(codec->get_optimizations_flags_string() == "partialread,partialwrite,zeroinout,paritydelta,optimizedsupport");
    bufferlist stripe = random_bytes(k * unit);
    std::memset(stripe.c_str() + unit, 0, unit);
    Chunks whole;
    CHECK(codec->encode(range(0, n), stripe, &whole) == 0);
    whole_chunks(codec, stripe, whole);

    for (const auto &[at, bytes] : {std::pair{0, unit}, {page, page}, {page, 3 * page}}) {
        const auto part = [&](const Chunks &chunks, int index) { return copy_of(chunks.at(index), at, bytes); };
        const auto has = [&](const ceph::Slices &slices, const Chunks &chunks) {
            for (int index = 0; index < n; index++)
                if (slices.find(index) && slices.find(index)->cmp(part(chunks, index)) != 0) return false;
            return slices.size() != 0;
        };
        ceph::Slices data(n), parity(n), last(n), left(n), lost(n), deltas(n);
        ceph::ShardSet wanted;
        for (int index = 0; index < n; index++) {
            if (index >= k) parity.set(index, random_bytes(bytes).front());
            else if (index != 1) data.set(index, part(whole, index));
            if (index >= n - k) left.set(index, part(whole, index));
        }
        CHECK(codec->encode_chunks(data, parity) == 0 && has(parity, whole));
        lost.set(0, random_bytes(bytes).front());
        wanted.insert(0);
        CHECK(codec->decode_chunks(wanted, left, lost) == 0 && has(lost, whole));

        bufferlist changed = stripe;
        changed.rebuild();
        for (const int index : {0, k - 1}) {
            ceph::bufferptr delta = random_bytes(bytes).front();
            std::memcpy(changed.c_str() + index * unit + at, delta.c_str(), bytes);
            codec->encode_delta(part(whole, index), delta, &delta);
            deltas.set(index, delta);
        }
        Chunks updated;
        CHECK(codec->encode(range(0, n), changed, &updated) == 0);
        codec->apply_delta(deltas, parity);
        last.set(n - 1, part(whole, n - 1));
        codec->apply_delta(deltas, last);
        CHECK(has(parity, updated) && has(last, updated) && !has(last, whole));
    }
}

// A pool from before `page-bytes` codes each stripe unit alone, so a slice needs that unit.
static void stripe_units() {
    ceph::Profile profile = counts(10, 4);
    const auto plain = open_codec("ringcodec", profile);
    profile["stripe_unit"] = "8K";
    const auto told = open_codec("ringcodec", profile);
    CHECK(plain->get_supported_optimizations() == 0 && told->get_supported_optimizations() == 0);
    Chunks shards;
    for (int stripe = 0; stripe < 3; stripe++) {
        const bufferlist bytes = random_bytes(10 * 8192);
        Chunks whole;
        CHECK(plain->encode(range(0, 14), bytes, &whole) == 0);
        whole_chunks(plain, bytes, whole);
        for (const auto &[index, chunk] : whole) shards[index].append(chunk);
    }
    for (const unsigned bytes : {3 * 8192, 4096}) {
        ceph::Slices left(14), lost(14);
        for (int index = 0; index < 14; index++)
            if (index < 4) lost.set(index, random_bytes(bytes).front());
            else left.set(index, copy_of(shards[index], 0, bytes));
        CHECK(plain->decode_chunks({}, left, lost) == -EINVAL);
        CHECK(told->decode_chunks({}, left, lost) == (bytes == 4096 ? -EINVAL : 0));
        CHECK(bytes == 4096 || lost.find(3)->cmp(copy_of(shards[3], 0, bytes)) == 0);
    }
}

static void slices() {
    pages("isa", counts(4, 2));
    for (const char *profile : {"k=4 m=2", "k=2 m=1", "k=10 m=4 prime=17", "k=8 m=8"}) pages("ringcodec", profile_of(profile));
    for (const std::string profile : {"k=10 m=4", "k=10 m=4 prime=11", "k=8 m=8 format=2", "k=20 m=3 lane-bits=16",
                                      "k=6 m=3 prime=7 lane-bits=32", "k=6 m=3 prime=7 lane-bits=64", "k=4 m=2 packet-bytes=4096"})
        pages("ringcodec", profile_of(profile + " page-bytes=4096"));
    stripe_units();
}
