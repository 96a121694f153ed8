// The containers that Ceph 20 passes to a plugin. As in ceph_abi.h, only their layout is Ceph's.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace ceph {

using ShardId = int8_t;

// Ceph's shard_id_set, from common/bitset_set.h.
class ShardSet {
public:
    static constexpr int capacity = 128;

    ShardSet() = default;
    ShardSet(const ShardSet &) = delete;

    bool contains(int shard) const { return words_[shard / 64] >> shard % 64 & 1; }
    void insert(int shard) { words_[shard / 64] |= uint64_t(1) << shard % 64; }

private:
    uint64_t words_[capacity / 64] = {};
    // Ceph keeps its end iterator here.
    const ShardSet *const end_owner_ = this;
    const ShardId end_shard_ = ShardId(capacity);
};

// Ceph's shard_id_map, from common/mini_flat_map.h. It never grows past its first capacity.
template <class Value>
class ShardMap {
public:
    explicit ShardMap(int capacity) : slots_(capacity), ends_{{this, ShardId(capacity)}, {this, ShardId(capacity)}} {}
    ShardMap(const ShardMap &) = delete;

    int capacity() const { return slots_.size(); }
    size_t size() const { return size_; }

    // Null if it has none.
    const Value *find(int shard) const { return shard < capacity() && slots_[shard] ? &*slots_[shard] : nullptr; }

    void set(int shard, Value value) {
        const bool is_new = !slots_.at(shard);
        slots_[shard] = std::move(value);
        size_ += is_new;
    }

private:
    // Ceph keeps a mutable and a constant end iterator. Neither has a current item.
    struct End {
        End(const ShardMap *owner, ShardId shard) : owner(owner), shard(shard) {}
        const ShardMap *owner;
        std::optional<std::pair<const void *, const void *>> item;
        ShardId shard;
    };

    std::vector<std::optional<Value>> slots_;
    const End ends_[2];
    size_t size_ = 0;
};

}  // namespace ceph
