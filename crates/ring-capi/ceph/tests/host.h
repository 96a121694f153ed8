// Runs test code inside ceph-erasure-code-tool, as a plugin whose factory is `run`. Only a real
// host has the registry and the context that Ceph's own plugins need.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <random>
#include <sstream>

#include "../ceph_abi.h"
#include "../guard.h"

using ceph::bufferlist;
using ceph::Chunks;
using ceph::Indices;

// Returns the exit status.
int run();

inline std::string plugin_directory;

inline ceph::CodecRef open_codec(const std::string &plugin, ceph::Profile profile, std::string *refusal = nullptr) {
    ceph::CodecRef codec;
    std::ostringstream why;
    if (ceph::ErasureCodePluginRegistry::singleton.factory(plugin, plugin_directory, profile, &codec, &why) == 0) return codec;
    if (!refusal) throw std::runtime_error(why.str());
    *refusal = why.str();
    return nullptr;
}

inline ceph::Profile counts(int k, int m) { return {{"k", std::to_string(k)}, {"m", std::to_string(m)}}; }

inline ceph::Profile profile_of(const std::string &line) {
    ceph::Profile profile;
    std::istringstream pairs(line);
    for (std::string key, value; std::getline(pairs >> std::ws, key, '=') && pairs >> value;) profile[key] = value;
    return profile;
}

inline Indices range(int first, int end) {
    Indices indices;
    for (int index = first; index < end; index++) indices.insert(index);
    return indices;
}

inline bufferlist random_bytes(unsigned bytes) {
    static std::mt19937 rng(1);
    bufferlist list;
    if (bytes != 0) list.push_back(ceph::buffer::create_page_aligned(bytes));
    for (unsigned at = 0; at < bytes; at++) list.c_str()[at] = char(rng());
    return list;
}

inline ceph::bufferptr copy_of(const bufferlist &chunk, unsigned at, unsigned bytes) {
    ceph::bufferptr copy = ceph::buffer::create_page_aligned(bytes);
    chunk.begin(at).copy(bytes, copy.c_str());
    return copy;
}

struct Host final : ceph::ErasureCodePlugin {
    int factory(const std::string &directory, ceph::Profile &, ceph::CodecRef *, std::ostream *) override {
        plugin_directory = directory;
        const int status = ringcodec::guarded(&std::cerr, run) != 0;
        std::fflush(stdout);
        std::_Exit(status);
    }
};

extern "C" const char *__erasure_code_version() { return RINGCODEC_CEPH_VERSION; }

extern "C" int __erasure_code_init(const char *name, const char *) {
    return ceph::ErasureCodePluginRegistry::singleton.add(name, new Host);
}
