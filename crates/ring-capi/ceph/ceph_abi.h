// What a plugin must know of Ceph, whose packages ship no plugin headers.
//
// Only the binary interface matters here: the names that the host exports, the layout of the
// classes, and the order of their virtual functions. Check all three when porting.
#pragma once

#include <rados/buffer.h>

#include <map>
#include <memory>
#include <ostream>
#include <set>
#include <string>
#include <vector>

#include "ceph_shards.h"

// The host compares the version with its own, and that is its only guard against a wrong layout.
#if !defined(RINGCODEC_CEPH_VERSION) || !defined(RINGCODEC_CEPH_RELEASE)
#error "build.sh defines these, for the versions that this file has been compared with"
#endif

#if RINGCODEC_CEPH_RELEASE >= 20
#define SINCE_CEPH_20(...) __VA_ARGS__
#else
#define SINCE_CEPH_20(...)
#endif

class CrushWrapper;

namespace ceph {

using Profile = std::map<std::string, std::string>;
using Chunks = std::map<int, bufferlist>;
using Indices = std::set<int>;
// For each chunk to read, its runs of sub-chunks as (first, count).
using Runs = std::vector<std::pair<int, int>>;
using SubChunkRuns = std::map<int, Runs>;
// The same part of each of some chunks.
using Slices = ShardMap<bufferptr>;
using Mapping = std::vector<std::conditional_t<RINGCODEC_CEPH_RELEASE >= 20, ShardId, int>>;

// What a plugin can claim in Ceph 20. The others count only with the last.
enum Optimization : uint64_t {
    partial_reads = 1 << 0,
    partial_writes = 1 << 1,
    zeros_give_zeros = 1 << 2,
    parity_deltas = 1 << 4,
    optimized_path = 1 << 6,
};

// Functions that return int give 0 or a negative errno, unless they count or create something.
class ErasureCodeInterface {
public:
    virtual ~ErasureCodeInterface() = default;
    virtual int init(Profile &profile, std::ostream *why) = 0;
    virtual const Profile &get_profile() const = 0;
    virtual int create_rule(const std::string &name, CrushWrapper &crush, std::ostream *why) const = 0;
    virtual unsigned get_chunk_count() const = 0;
    virtual unsigned get_data_chunk_count() const = 0;
    virtual unsigned get_coding_chunk_count() const = 0;
    virtual int get_sub_chunk_count() = 0;
    virtual unsigned get_chunk_size(unsigned stripe_bytes) const = 0;
    SINCE_CEPH_20(virtual int minimum_to_decode(const ShardSet &wanted, const ShardSet &available, ShardSet &reads,
                                                ShardMap<Runs> *runs) = 0;)
    virtual int minimum_to_decode(const Indices &wanted, const Indices &available, SubChunkRuns *reads) = 0;
    SINCE_CEPH_20(virtual int minimum_to_decode_with_cost(const ShardSet &wanted, const ShardMap<int> &costs,
                                                          ShardSet *reads) = 0;)
    virtual int minimum_to_decode_with_cost(const Indices &wanted, const std::map<int, int> &costs,
                                            Indices *reads) = 0;
    SINCE_CEPH_20(virtual size_t get_minimum_granularity() = 0;)
    SINCE_CEPH_20(virtual int encode(const ShardSet &wanted, const bufferlist &stripe, ShardMap<bufferlist> *encoded) = 0;)
    virtual int encode(const Indices &wanted, const bufferlist &stripe, Chunks *encoded) = 0;
    virtual int encode_chunks(const Indices &wanted, Chunks *chunks) = 0;
    SINCE_CEPH_20(virtual int encode_chunks(const Slices &in, Slices &out) = 0;)
    SINCE_CEPH_20(virtual void encode_delta(const bufferptr &old_data, const bufferptr &new_data, bufferptr *delta) = 0;)
    SINCE_CEPH_20(virtual void apply_delta(const Slices &in, Slices &out) = 0;)
    SINCE_CEPH_20(virtual int decode(const ShardSet &wanted, const ShardMap<bufferlist> &available,
                                     ShardMap<bufferlist> *decoded, int chunk_bytes) = 0;)
    virtual int decode(const Indices &wanted, const Chunks &available, Chunks *decoded, int chunk_bytes) = 0;
    SINCE_CEPH_20(virtual int decode_chunks(const ShardSet &wanted, Slices &in, Slices &out) = 0;)
    virtual int decode_chunks(const Indices &wanted, const Chunks &available, Chunks *decoded) = 0;
    virtual const Mapping &get_chunk_mapping() const = 0;
    SINCE_CEPH_20(virtual int decode_concat(const Indices &wanted, const Chunks &available, bufferlist *data) = 0;)
    virtual int decode_concat(const Chunks &available, bufferlist *stripe) = 0;
    SINCE_CEPH_20(virtual uint64_t get_supported_optimizations() const = 0;)
    SINCE_CEPH_20(virtual std::string get_optimizations_flags_string() const = 0;)
};

using CodecRef = std::shared_ptr<ErasureCodeInterface>;

class ErasureCodePlugin {
public:
    void *library = nullptr;  // The host keeps its dlopen handle here.

    virtual ~ErasureCodePlugin() = default;
    virtual int factory(const std::string &directory, Profile &profile, CodecRef *codec, std::ostream *why) = 0;
};

// The host defines these, and its data members are never touched from here.
class ErasureCodePluginRegistry {
public:
    static ErasureCodePluginRegistry singleton;

    int add(const std::string &name, ErasureCodePlugin *plugin);
    int factory(const std::string &plugin, const std::string &directory, Profile &profile, CodecRef *codec,
                std::ostream *why);
};

}  // namespace ceph
