// The plans of recent loss patterns, shared by an OSD's threads.
#pragma once

#include <ringcodec.h>

#include <algorithm>
#include <array>
#include <list>
#include <memory>
#include <mutex>

#include "guard.h"
#include "profile.h"

namespace ringcodec {

inline void require(int error) {
    if (error != RING_CODEC_OK) throw Refusal(EIO, ring_codec_strerror(error));
}

struct Pattern {
    std::array<uint8_t, max_chunks> present{}, wanted{};

    bool operator==(const Pattern &other) const { return present == other.present && wanted == other.wanted; }
};

class PlanCache {
public:
    // A plan stays valid for its holder after it is evicted.
    std::shared_ptr<const ring_codec_plan> get(const ring_codec *codec, const Pattern &pattern) {
        const std::lock_guard lock(mutex_);
        const auto found = std::find_if(recent_.begin(), recent_.end(), [&](auto &entry) { return entry.first == pattern; });
        if (found != recent_.end()) {
            recent_.splice(recent_.begin(), recent_, found);
        } else {
            ring_codec_plan *plan = nullptr;
            require(ring_codec_plan_new(codec, pattern.present.data(), pattern.wanted.data(), &plan));
            recent_.emplace_front(pattern, std::shared_ptr<ring_codec_plan>(plan, ring_codec_plan_free));
            if (recent_.size() > capacity) recent_.pop_back();
        }
        return recent_.front().second;
    }

private:
    // Ceph makes a codec for each placement group, and one of those sees few patterns at a time.
    static constexpr size_t capacity = 16;

    std::mutex mutex_;
    std::list<std::pair<Pattern, std::shared_ptr<const ring_codec_plan>>> recent_;
};

}  // namespace ringcodec
