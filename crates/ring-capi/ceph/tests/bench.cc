// ringcodec beside Ceph's own plugins, through the calls that an OSD makes for each stripe.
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

// Encoding, recovering one chunk, and a read with m data chunks lost. Each is checked first.
static std::vector<std::function<void()>> tasks(const char *plugin, int k, int m, const bufferlist &stripe) {
    ceph::Profile profile = counts(k, m);
    if (plugin != std::string("ringcodec")) profile["technique"] = "reed_sol_van";
    const auto codec = open_codec(plugin, profile);
    const Indices all = range(0, k + m), one = {k / 2};
    Chunks whole, for_one, degraded, rebuilt;
    bufferlist joined;
    require(codec->encode(all, stripe, &whole) == 0);
    const int unit = whole[0].length();
    for (const int index : range(0, k + 1))
        if (index != k / 2) for_one[index] = whole[index];
    degraded = whole;
    for (int n = 0; n < m; n++) degraded.erase(n * k / m);
    require(codec->decode(one, for_one, &rebuilt, unit) == 0 && rebuilt[k / 2] == whole[k / 2]);
    require(codec->decode_concat(degraded, &joined) == 0 && joined == stripe);
    return {[=] { Chunks out; require(codec->encode(all, stripe, &out) == 0); },
            [=] { Chunks out; require(codec->decode(one, for_one, &out, unit) == 0); },
            [=] { bufferlist out; require(codec->decode_concat(degraded, &out) == 0); }};
}

int run() {
    const char *const names[] = {"Encode", "Recover one chunk", "Read with m lost"};
    std::printf("| Call | Code | Stripe unit | GB/s | ÷ isa | ÷ jerasure |\n|---|---|---|---|---|---|\n");
    for (int task = 0; task < 3; task++) {
        for (const auto &[k, m] : {std::pair{4, 2}, {10, 4}}) {
            for (const unsigned unit : {4096u, 65536u}) {
                const bufferlist stripe = random_bytes(k * unit);
                const std::function<void()> calls[] = {tasks("ringcodec", k, m, stripe)[task], tasks("isa", k, m, stripe)[task],
                                                       tasks("jerasure", k, m, stripe)[task]};
                Samples speeds, ratios[2];
                for (int round = 0; round < 21; round++) {
                    const double ours = seconds_per_call(calls[0]);
                    speeds.push_back(stripe.length() / 1e9 / ours);
                    for (int peer : {0, 1}) ratios[peer].push_back(seconds_per_call(calls[peer + 1]) / ours);
                }
                std::printf("| %s | %d+%d | %u KiB | %.1f |", names[task], k, m, unit / 1024, quantile(speeds, 0.5));
                for (const Samples &ratio : ratios) {
                    const double median = quantile(ratio, 0.5);
                    std::printf(" %.2f ±%.0f%% |", median, 50 * (quantile(ratio, 0.75) - quantile(ratio, 0.25)) / median);
                }
                std::printf("\n");
            }
        }
    }
    return 0;
}
