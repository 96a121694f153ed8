// Everything that Ceph can ask of the plugin, sensible or not.
#include <algorithm>
#include <fstream>
#include <thread>

#include "check.h"
#include "host.h"
#if RINGCODEC_CEPH_RELEASE >= 20
#include "slices.h"
#endif

static bufferlist fragmented(const bufferlist &whole) {
    bufferlist pieces;
    const std::string bytes = whole.to_str();
    for (size_t at = 0; at < bytes.size(); at += 1000)
        pieces.push_back(ceph::buffer::copy(bytes.data() + at, std::min<size_t>(1000, bytes.size() - at)));
    return pieces;
}

static void profiles() {
    const ceph::Profile pinned = {{"k", "10"}, {"m", "4"}, {"format", "1"}, {"prime", "11"}, {"lane-bits", "8"},
                                  {"packet-bytes", "64"}, {"crush-root", "default"}, {"crush-failure-domain", "host"},
                                  {"crush-device-class", ""}};
    CHECK(open_codec("ringcodec", counts(10, 4))->get_profile() == pinned);
    CHECK(open_codec("ringcodec", pinned)->get_profile() == pinned);

    ceph::Profile from_rook = pinned;
    from_rook["technique"] = "reed_sol_van";
    from_rook["crush-osds-per-failure-domain"] = from_rook["crush-num-failure-domains"] = "0";
    CHECK(open_codec("ringcodec", from_rook)->get_profile() == from_rook);

    const std::pair<ceph::Profile, const char *> refused[] = {
        {counts(1, 2), "at least 2"}, {counts(100, 28), "at most 127"}, {counts(4, 0), "m=0"}, {counts(-4, 2), "k=-4"},
        {{{"k", "4x"}}, "k=4x"}, {{{"m", "99999999999999999999999"}}, "whole number"}, {{{"prime", "9"}}, "the prime must"},
        {{{"lane-bits", "7"}}, "a lane has"}, {{{"format", "3"}}, "format=3"}, {{{"page-bytes", "512"}}, "only be 4096"},
        {{{"mapping", "_DD"}}, "unknown key mapping"}};
    for (const auto &[profile, reason] : refused) {
        std::string why;
        CHECK(!open_codec("ringcodec", profile, &why) && why.find(reason) != std::string::npos);
    }
}

// What a pool has stored must never change, and must read in every release. Each has its profile as typed and as stored, the length
// of a stripe, and its chunks.
static void stored_bytes(const std::string &name) {
    std::ifstream pools("crates/ring-capi/ceph/tests/fixtures/" + name);
    int count = 0;
    for (std::string typed, stored, line; std::getline(pools, typed) && std::getline(pools, stored) && std::getline(pools, line); count++) {
        const auto codec = open_codec("ringcodec", profile_of(typed));
        for (const auto &[key, value] : profile_of(stored)) CHECK(codec->get_profile().at(key) == value);
        bufferlist stripe;
        for (int n = 0; n < std::stoi(line); n++) stripe.append(char(n * 7 % 251));
        Chunks chunks, left, rebuilt;
        const int m = codec->get_coding_chunk_count();
        CHECK(codec->encode(range(0, codec->get_chunk_count()), stripe, &chunks) == 0);
        for (int index = 0; std::getline(pools, line) && !line.empty(); index++) {
            std::string bytes;
            for (size_t at = 0; at < line.size(); at += 2) bytes += char(std::stoi(line.substr(at, 2), nullptr, 16));
            CHECK(chunks[index].to_str() == bytes);
            if (index >= m) left[index].append(bytes);
        }
        bufferlist read;
        CHECK(codec->decode_concat(left, &read) == 0 && read.to_str().starts_with(stripe.to_str()));
        CHECK(codec->decode(range(0, m), left, &rebuilt, 0) == 0 && rebuilt[0] == chunks[0] && rebuilt[m - 1] == chunks[m - 1]);
    }
    CHECK(count == 2);
}

// Many patterns, from several threads.
static void round_trips(int k, int m, unsigned bytes) {
    const auto codec = open_codec("ringcodec", counts(k, m));
    bufferlist stripe = random_bytes(bytes);
    Chunks whole, from_pieces;
    CHECK(codec->encode(range(0, k + m), stripe, &whole) == 0);
    CHECK(codec->encode(range(0, k + m), fragmented(stripe), &from_pieces) == 0 && from_pieces == whole);
    if (bytes >= 2u * k) CHECK(whole[0].c_str() == stripe.c_str());
    from_pieces[k].zero();
    CHECK(codec->encode_chunks(range(0, k + m), &from_pieces) == 0 && from_pieces == whole);

    const auto lose_and_decode = [&](unsigned seed) {
        std::mt19937 rng(seed);
        bool is_right = true;
        for (int trial = 0; trial < 100; trial++) {
            Indices available = range(0, k + m), wanted = {int(rng() % (k + m)), int(rng() % (k + m))};
            for (int loss = 0; loss < m; loss++) available.erase(rng() % (k + m));
            ceph::SubChunkRuns reads;
            Chunks read, decoded, left;
            is_right &= codec->minimum_to_decode(wanted, available, &reads) == 0 && reads.size() <= size_t(k);
            for (const auto &[index, runs] : reads) read[index] = trial % 2 ? fragmented(whole.at(index)) : whole.at(index);
            is_right &= codec->decode(wanted, read, &decoded, 0) == 0 && decoded.size() == wanted.size();
            for (const int index : wanted) is_right &= available.count(reads.begin()->first) && decoded[index] == whole.at(index);

            bufferlist joined;
            for (const int index : available) left[index] = whole.at(index);
            is_right &= codec->decode_concat(left, &joined) == 0 && joined.to_str().substr(0, bytes) == stripe.to_str();
        }
        CHECK(is_right);
    };
    std::thread other(lose_and_decode, 1);
    lose_and_decode(2);
    other.join();
}

static void nonsense() {
    const auto codec = open_codec("ringcodec", counts(4, 2));
    Chunks whole, out;
    ceph::SubChunkRuns reads;
    Indices cheapest;
    bufferlist joined;
    CHECK(codec->encode(range(0, 6), random_bytes(4000), &whole) == 0);
    CHECK(codec->get_chunk_size(4 * 4096) == 4096 && codec->get_chunk_size(~0u) == 1u << 30);
    CHECK(codec->minimum_to_decode({0}, {1, 2, 3}, &reads) == -EIO && reads.empty());
    CHECK(codec->minimum_to_decode({6}, range(0, 6), &reads) == -EINVAL);
    CHECK(codec->minimum_to_decode({0}, {-1, 2, 3, 4}, &reads) == -EINVAL);
    CHECK(codec->minimum_to_decode_with_cost({0}, {{1, 9}, {2, 1}, {3, 1}, {4, 1}, {5, 1}}, &cheapest) == 0);
    CHECK(cheapest == range(2, 6));
    CHECK(codec->encode({200}, joined, &out) == -EINVAL);
    CHECK(codec->encode_chunks({}, &out) == -EIO);
    CHECK(codec->decode({0}, {}, &out, 0) == -EIO);
    CHECK(codec->decode_concat({{1, whole[1]}}, &joined) == -EIO);

    whole.erase(0);
    out = {{0, random_bytes(1000)}};
    const char *const given = out[0].c_str();
    CHECK(codec->decode_chunks({0}, whole, &out) == 0 && out[0].c_str() == given);
    whole[3].append('x');
    CHECK(codec->decode({0}, whole, &out, 1000) == -EINVAL);
}

// The chunks that are still lost after lrc has tried each layer once, last first.
static unsigned left_by_layers(const std::vector<std::string> &layers, unsigned lost) {
    for (auto layer = layers.rbegin(); layer != layers.rend(); layer++) {
        unsigned members = 0;
        for (size_t index = 0; index < layer->size(); index++) members |= unsigned((*layer)[index] != '_') << index;
        if (__builtin_popcount(lost & members) <= std::count(layer->begin(), layer->end(), 'c')) lost &= ~members;
    }
    return lost;
}

// Every loss that the layers allow, wanting each lost chunk alone and then all of them.
static void as_lrc_layers(const std::string &mapping, const std::vector<std::string> &layers, const char *local_plugin) {
    std::string list;
    for (const auto &layer : layers)
        list += (list.empty() ? "[" : ",") + ("[\"" + layer + "\",\"plugin=") + (list.empty() ? "ringcodec" : local_plugin) + "\"]";
    const auto codec = open_codec("lrc", {{"mapping", mapping}, {"layers", list + "]"}});
    const int count = mapping.size();
    Chunks whole;
    CHECK(codec->encode(range(0, count), random_bytes(4096 * codec->get_data_chunk_count()), &whole) == 0);

    int decodes = 0, wrong = 0;
    for (unsigned lost = 1; lost < 1u << count; lost++) {
        const unsigned beyond = left_by_layers(layers, lost);
        Chunks left;
        std::vector<Indices> wishes;
        if (beyond == 0) wishes.push_back(range(0, count));
        for (int index = 0; index < count; index++) {
            if (!(lost >> index & 1)) left[index] = whole.at(index);
            else if (!(beyond >> index & 1)) wishes.push_back({index});
        }
        for (const Indices &wanted : wishes) {
            Chunks decoded;
            wrong += codec->decode(wanted, left, &decoded, 4096) != 0;
            for (const int index : wanted) wrong += !(decoded[index] == whole.at(index));
            decodes++;
        }
    }
    std::printf("lrc %s with %s local layers: %d decodes, %d wrong\n", mapping.c_str(), local_plugin, decodes, wrong);
    CHECK(wrong == 0 && decodes > count * count);
}

int run() {
    profiles();
    stored_bytes("chunks-v1.txt");
    stored_bytes("chunks-v2.txt");
    stored_bytes("chunks-pages.txt");
    for (const auto &[k, m] : {std::pair{4, 2}, {10, 4}, {2, 1}, {6, 5}})
        for (const unsigned bytes : {0u, 1u, 1001u, 4096u * k}) round_trips(k, m, bytes);
    nonsense();
    SINCE_CEPH_20(slices();)
    for (const char *local : {"ringcodec", "jerasure"}) {
        as_lrc_layers("__DD__DD", {"_cDD_cDD", "cDDD____", "____cDDD"}, local);
        as_lrc_layers("DDD___DDD___", {"DDDcc_DDDcc_", "DDDDDc______", "______DDDDDc"}, local);
        as_lrc_layers("DD_____DD__", {"DDcccc_DDc_", "DDDDDDc____", "_______DDDc"}, local);
    }
    std::printf("%d passed, %d failed\n", passed.load(), failed.load());
    return failed != 0;
}
