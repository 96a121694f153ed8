// Writes the files K,M and K,M.0 onwards in the plugins' folder: 25 stripes, and what an OSD would store.
#include <fstream>

#include "host.h"

int run() {
    for (const auto &[k, m] : {std::pair{10, 4}, {6, 5}}) {
        const auto codec = open_codec("ringcodec", counts(k, m));
        const std::string path = plugin_directory + "/" + std::to_string(k) + "," + std::to_string(m);
        for (int n = 0; n < 25; n++) {
            const bufferlist stripe = random_bytes(k * 4096);
            Chunks chunks;
            if (codec->encode(range(0, k + m), stripe, &chunks) != 0) return 1;
            std::ofstream(path, std::ios::app) << stripe.to_str();
            for (const auto &[index, chunk] : chunks) std::ofstream(path + "." + std::to_string(index), std::ios::app) << chunk.to_str();
        }
    }
    return 0;
}
