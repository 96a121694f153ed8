// ringcodec beside Ceph's isa plugin, through the calls that an OSD makes.
#include <algorithm>
#include <chrono>
#include <functional>

#include "host.h"

using Samples = std::vector<double>;

static double quantile(Samples samples, double q) {
    std::sort(samples.begin(), samples.end());
    return samples[size_t(q * (samples.size() - 1) + 0.5)];
}

static double seconds_per_call(const std::function<void()> &call) {
    using Clock = std::chrono::steady_clock;
    call();
    const auto start = Clock::now();
    for (int calls = 8;; calls += 8) {
        for (int n = 0; n < 8; n++) call();
        const std::chrono::duration<double> elapsed = Clock::now() - start;
        if (elapsed.count() >= 0.003) return elapsed.count() / calls;
    }
}

static void require(bool is_right) {
    if (!is_right) throw std::runtime_error("a plugin failed or gave wrong bytes");
}

using Calls = std::vector<std::function<void()>>;

#if RINGCODEC_CEPH_RELEASE >= 20
const char *const task_names[] = {"Encode", "Recover one chunk", "Read with m lost", "Overwrite"};

// The calls of the optimised path, on slices of `unit` bytes. Each is checked against whole chunks.
static Calls tasks(const ceph::CodecRef &codec, const bufferlist &stripe, const Chunks &whole, const Indices &lost) {
    const int k = codec->get_data_chunk_count(), n = codec->get_chunk_count(), unit = whole.at(0).length();
    require(codec->get_supported_optimizations() & ceph::optimized_path);
    const auto slices = [&](const std::function<bool(int)> &has, bool is_spoilt) {
        const auto all = std::make_shared<ceph::Slices>(n);
        for (const int index : range(0, n))
            if (has(index)) all->set(index, copy_of(is_spoilt ? random_bytes(unit) : whole.at(index), 0, unit));
        return all;
    };
    const auto check = [&](const ceph::Slices &slices, const Chunks &chunks) {
        for (const int index : range(0, n)) require(!slices.find(index) || slices.find(index)->cmp(copy_of(chunks.at(index), 0, unit)) == 0);
    };
    const auto data = slices([&](int index) { return index < k; }, false), parity = slices([&](int index) { return index >= k; }, true);
    Calls calls = {[=] { require(codec->encode_chunks(*data, *parity) == 0); }};
    calls[0]();
    check(*parity, whole);

    for (const Indices &missing : {Indices{k / 2}, lost}) {
        const auto left = slices([&](int index) { return !missing.count(index) && index < k + int(missing.size()); }, false);
        const auto rebuilt = slices([&](int index) { return missing.count(index); }, true);
        const auto wanted = std::make_shared<ceph::ShardSet>();
        for (const int index : missing) wanted->insert(index);
        calls.emplace_back([=] { require(codec->decode_chunks(*wanted, *left, *rebuilt) == 0); })();
        check(*rebuilt, whole);
    }

    const auto deltas = slices([&](int index) { return index == k / 2; }, true);
    const ceph::bufferptr before = *data->find(k / 2), after = random_bytes(unit).front();
    calls.emplace_back([=, delta = *deltas->find(k / 2)]() mutable {
        codec->encode_delta(before, after, &delta);
        codec->apply_delta(*deltas, *parity);
    })();
    bufferlist changed = stripe;
    changed.rebuild();
    std::memcpy(changed.c_str() + k / 2 * unit, after.c_str(), unit);
    Chunks updated;
    require(codec->encode(range(0, n), changed, &updated) == 0);
    check(*parity, updated);
    return calls;
}
#else
const char *const task_names[] = {"Encode", "Recover one chunk", "Read with m lost"};

// The calls on whole chunks. Each is checked first.
static Calls tasks(const ceph::CodecRef &codec, const bufferlist &stripe, const Chunks &whole, const Indices &lost) {
    const int k = codec->get_data_chunk_count(), unit = whole.at(0).length();
    const Indices all = range(0, codec->get_chunk_count()), one = {k / 2};
    Chunks for_one, degraded = whole, rebuilt;
    bufferlist joined;
    for (const int index : range(0, k + 1))
        if (index != k / 2) for_one[index] = whole.at(index);
    for (const int index : lost) degraded.erase(index);
    require(codec->decode(one, for_one, &rebuilt, unit) == 0 && rebuilt[k / 2] == whole.at(k / 2));
    require(codec->decode_concat(degraded, &joined) == 0 && joined == stripe);
    return {[=] { Chunks out; require(codec->encode(all, stripe, &out) == 0); },
            [=] { Chunks out; require(codec->decode(one, for_one, &out, unit) == 0); },
            [=] { bufferlist out; require(codec->decode_concat(degraded, &out) == 0); }};
}
#endif

static Calls tasks_of(const char *plugin, const std::string &keys, int k, int m, const bufferlist &stripe) {
    ceph::Profile profile = profile_of(keys);
    profile.merge(counts(k, m));
    const auto codec = open_codec(plugin, profile);
    Chunks whole;
    Indices lost;
    require(codec->encode(range(0, k + m), stripe, &whole) == 0);
    for (int n = 0; n < m; n++) lost.insert(n * k / m);
    return tasks(codec, stripe, whole, lost);
}

int run() {
    const char *const ours = RINGCODEC_CEPH_RELEASE >= 20 ? "format=2 page-bytes=4096" : "format=2";
    std::printf("Ceph %s\n\n| Code | Size |", RINGCODEC_CEPH_VERSION);
    for (const char *name : task_names) std::printf(" %s, GB/s | ÷ isa |", name);
    std::printf("\n|---|---|");
    for (size_t task = 0; task < std::size(task_names); task++) std::printf("---|---|");
    for (const auto &[k, m] : {std::pair{4, 2}, {10, 4}, {8, 8}}) {
        for (const unsigned unit : {4096u, 16384u, 65536u}) {
            const bufferlist stripe = random_bytes(k * unit);
            // Its Vandermonde matrix cannot rebuild every loss with more than four parities.
            const char *const theirs = m > 4 ? "technique=cauchy" : "technique=reed_sol_van";
            const Calls calls[] = {tasks_of("ringcodec", ours, k, m, stripe), tasks_of("isa", theirs, k, m, stripe)};
            std::printf("\n| %d+%d | %u KiB |", k, m, unit / 1024);
            for (size_t task = 0; task < std::size(task_names); task++) {
                Samples speeds, ratios;
                for (int round = 0; round < 21; round++) {
                    const double seconds = seconds_per_call(calls[0][task]);
                    speeds.push_back((task == 3 ? unit : stripe.length()) / 1e9 / seconds);
                    ratios.push_back(seconds_per_call(calls[1][task]) / seconds);
                }
                const double median = quantile(ratios, 0.5), spread = quantile(ratios, 0.75) - quantile(ratios, 0.25);
                std::printf(" %.1f | %.2f ±%.0f%% |", quantile(speeds, 0.5), median, 50 * spread / median);
            }
        }
    }
    std::printf("\n");
    return 0;
}
