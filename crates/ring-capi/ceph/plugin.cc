// libec_ringcodec.so: Ceph's erasure-code interface over libringcodec.
#include "chunk_codec.h"
#if RINGCODEC_CEPH_RELEASE >= 20
#include "slice_codec.h"
#endif

namespace ringcodec {
namespace {

#if RINGCODEC_CEPH_RELEASE >= 20
using Codec = SliceCodec;
#else
using Codec = ChunkCodec;
#endif

class Plugin final : public ceph::ErasureCodePlugin {
public:
    int factory(const std::string &directory, ceph::Profile &profile, ceph::CodecRef *codec, std::ostream *why) noexcept override {
        return guarded(why, [&] {
            *codec = std::make_shared<Codec>(directory, profile);
            return 0;
        });
    }
};

}  // namespace
}  // namespace ringcodec

extern "C" const char *__erasure_code_version() noexcept { return RINGCODEC_CEPH_VERSION; }

extern "C" int __erasure_code_init(const char *name, const char *) noexcept {
    return ringcodec::guarded(nullptr, [&] {
        auto plugin = std::make_unique<ringcodec::Plugin>();
        const int error = ceph::ErasureCodePluginRegistry::singleton.add(name, plugin.get());
        // On success the registry owns it.
        if (error == 0) plugin.release();
        return error;
    });
}
