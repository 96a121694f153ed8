// What a plugin must know of Ceph 16.2.15, whose packages ship no plugin headers.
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

// The host compares this with its own version, and that is its only guard against a wrong layout.
#define RINGCODEC_CEPH_VERSION "16.2.15"

class CrushWrapper;

namespace ceph {

using Profile = std::map<std::string, std::string>;
using Chunks = std::map<int, bufferlist>;
using Indices = std::set<int>;
// For each chunk to read, its runs of sub-chunks as (first, count).
using SubChunkRuns = std::map<int, std::vector<std::pair<int, int>>>;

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
    virtual int minimum_to_decode(const Indices &wanted, const Indices &available, SubChunkRuns *reads) = 0;
    virtual int minimum_to_decode_with_cost(const Indices &wanted, const std::map<int, int> &costs,
                                            Indices *reads) = 0;
    virtual int encode(const Indices &wanted, const bufferlist &stripe, Chunks *encoded) = 0;
    virtual int encode_chunks(const Indices &wanted, Chunks *chunks) = 0;
    virtual int decode(const Indices &wanted, const Chunks &available, Chunks *decoded, int chunk_bytes) = 0;
    virtual int decode_chunks(const Indices &wanted, const Chunks &available, Chunks *decoded) = 0;
    virtual const std::vector<int> &get_chunk_mapping() const = 0;
    virtual int decode_concat(const Chunks &available, bufferlist *stripe) = 0;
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
