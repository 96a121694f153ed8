// Reading an erasure-code profile, and pinning in it everything that decides the stored bytes.
#pragma once

#include <algorithm>
#include <charconv>
#include <string_view>

#include "ceph_abi.h"
#include "code.h"
#include "guard.h"

namespace ringcodec {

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

// The stripe unit, if the profile names one, as in 4096, 16K or 1MiB. Otherwise 0.
inline size_t stripe_unit(const ceph::Profile &profile) {
    const auto found = profile.find("stripe_unit");
    if (found == profile.end()) return 0;
    size_t value = 0;
    const std::string &text = found->second;
    const char *const suffix = std::from_chars(text.data(), text.data() + text.size(), value).ptr;
    const size_t power = std::string_view("BKMG").find(*suffix ? *suffix : 'B');
    return power == std::string_view::npos ? 0 : value << 10 * power;
}

// The keys that decide the CRUSH rule. Ceph 20 added the last two, and a cluster may be half upgraded.
constexpr const char *rule_keys[] = {"k", "m", "crush-root", "crush-failure-domain", "crush-device-class",
                                     "crush-osds-per-failure-domain", "crush-num-failure-domains"};

// There is one technique. The key is ignored, because lrc and Rook always send Reed-Solomon's.
inline void refuse_unknown_keys(const ceph::Profile &profile) {
    std::vector<std::string_view> known = {"plugin", "technique", "format", "prime", "lane-bits",
                                           "packet-bytes", "page-bytes", "stripe_unit", "directory"};
    known.insert(known.end(), std::begin(rule_keys), std::end(rule_keys));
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

    const size_t page = number(profile, "page-bytes", 0);
    if (page != 0 && page != page_bytes) throw Refusal(EINVAL, "page-bytes can only be 4096, the size of Ceph's pages");

    ring_codec_options options = {sizeof options, number(profile, "prime", 0), number(profile, "lane-bits", 8),
                                  number(profile, "packet-bytes", 64), nullptr, format, page};
    ring_codec *codec = nullptr;
    int error = ring_codec_new_with(k, m, &options, &codec);
    // Without blocks that divide a page, each page must be a shard of its own.
    const bool cuts_pages = error == RING_CODEC_ERROR_PAGE;
    if (cuts_pages) {
        options.page_bytes = 0;
        error = ring_codec_new_with(k, m, &options, &codec);
    }
    if (error) throw Refusal(EINVAL, ring_codec_strerror(error));
    Code code{k, m, {codec, ring_codec_free}, cuts_pages ? page_bytes : SIZE_MAX};
    // Ceph makes a codec for each placement group, and one of those sees few patterns at a time.
    require(ring_codec_set_plan_bytes(codec, 256 << 10));

    const std::pair<const char *, size_t> pinned[] = {
        {"format", format}, {"k", k}, {"m", m}, {"prime", ring_codec_prime(codec)},
        {"lane-bits", options.lane_bits}, {"packet-bytes", options.packet_bytes}};
    for (const auto &[key, value] : pinned) profile.emplace(key, std::to_string(value));
    profile.insert({{"crush-root", "default"}, {"crush-failure-domain", "host"}, {"crush-device-class", ""}});
    return code;
}

}  // namespace ringcodec
