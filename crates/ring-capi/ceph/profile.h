// Reading an erasure-code profile, and pinning in it everything that decides the stored bytes.
#pragma once

#include <ringcodec.h>

#include <algorithm>
#include <charconv>
#include <memory>
#include <string_view>

#include "ceph_abi.h"
#include "guard.h"

namespace ringcodec {

// Ceph numbers shards with a signed byte.
constexpr size_t max_chunks = 127;

struct Code {
    size_t k = 0, m = 0;
    std::shared_ptr<ring_codec> codec;
};

// The positive number under `key`, or `fallback` if there is none.
inline size_t number(const ceph::Profile &profile, const std::string &key, size_t fallback) {
    const auto found = profile.find(key);
    if (found == profile.end()) return fallback;
    const std::string &text = found->second;
    size_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value == 0)
        throw Refusal(EINVAL, key + "=" + text + " is not a positive whole number");
    return value;
}

// There is one technique. The key is ignored, because lrc and Rook always send Reed-Solomon's.
inline void refuse_unknown_keys(const ceph::Profile &profile) {
    static constexpr std::string_view known[] = {
        "plugin", "technique", "k", "m", "format", "prime", "lane-bits", "packet-bytes", "stripe_unit",
        "crush-root", "crush-failure-domain", "crush-device-class", "directory"};
    for (const auto &[key, value] : profile) {
        if (std::find(std::begin(known), std::end(known), key) != std::end(known)) continue;
        std::string reason = "unknown key " + key + "; the keys are";
        for (const auto name : known) reason.append(" ").append(name);
        throw Refusal(EINVAL, reason);
    }
}

// The monitor stores the profile as this leaves it, so a later default cannot change a pool.
// An lrc layer's profile is not stored that way, so for its sake the defaults never change either.
inline Code read_and_pin(ceph::Profile &profile) {
    refuse_unknown_keys(profile);
    const size_t format = number(profile, "format", 1);
    if (format > 2)
        throw Refusal(EINVAL, "format=" + profile["format"] + " is unknown: this release has formats 1 and 2");
    const size_t k = number(profile, "k", 4), m = number(profile, "m", 2);
    if (k < 2 || k > max_chunks || m > max_chunks - k)
        throw Refusal(EINVAL, "Ceph needs k of at least 2 and k + m of at most 127, got k=" + std::to_string(k) +
                                  " m=" + std::to_string(m));

    const ring_codec_options options = {sizeof options, number(profile, "prime", 0), number(profile, "lane-bits", 8),
                                        number(profile, "packet-bytes", 64), nullptr, format};
    ring_codec *codec = nullptr;
    if (const int error = ring_codec_new_with(k, m, &options, &codec)) throw Refusal(EINVAL, ring_codec_strerror(error));
    Code code{k, m, {codec, ring_codec_free}};
    // Ceph makes a codec for each placement group, and one of those sees few patterns at a time.
    if (const int error = ring_codec_set_plan_bytes(codec, 256 << 10)) throw Refusal(EIO, ring_codec_strerror(error));

    const std::pair<const char *, size_t> pinned[] = {
        {"format", format}, {"k", k}, {"m", m}, {"prime", ring_codec_prime(codec)},
        {"lane-bits", options.lane_bits}, {"packet-bytes", options.packet_bytes}};
    for (const auto &[key, value] : pinned) profile.emplace(key, std::to_string(value));
    profile.insert({{"crush-root", "default"}, {"crush-failure-domain", "host"}, {"crush-device-class", ""}});
    return code;
}

}  // namespace ringcodec
