// Overwrites and reads small parts of objects at odd offsets, beside plain copies in files.
// usage: client POOL FOLDER WRITES    It writes so many times to each object, and then reads.
#include <fstream>
#include <iostream>
#include <rados/librados.hpp>
#include <random>
#include <sstream>

static void require(bool is_right, const std::string &what) {
    if (is_right) return;
    std::cerr << "error: " << what << '\n';
    std::exit(1);
}

int main(int count, char **arguments) {
    require(count == 4, "usage: client POOL FOLDER WRITES");
    const std::string pool = arguments[1];
    librados::Rados cluster;
    librados::IoCtx io;
    require(cluster.init("admin") == 0 && cluster.conf_read_file(nullptr) == 0 && cluster.connect() == 0, "cannot connect");
    require(cluster.ioctx_create(pool.c_str(), io) == 0, "cannot open " + pool);

    for (const size_t size : {3001, 20011, 70001, 300007}) {
        const std::string name = std::to_string(size), path = arguments[2] + ("/" + pool + "." + name);
        std::string copy = (std::ostringstream() << std::ifstream(path).rdbuf()).str();
        // Each run differs from the last, but every test makes the same runs.
        std::mt19937 rng(std::hash<std::string>()(copy));
        const auto span = [&] { return std::pair<size_t, size_t>{rng() % size, 1 + rng() % (rng() % 4 ? 6000 : 40000)}; };
        const auto write = [&](size_t offset, size_t len) {
            copy.resize(std::max(copy.size(), offset + len));
            for (size_t at = offset; at < offset + len; at++) copy[at] = char(rng());
            librados::bufferlist bytes;
            bytes.append(copy.substr(offset, len));
            require(io.write(name, bytes, len, offset) == 0, "cannot write " + path);
        };
        const auto read = [&](size_t offset, size_t len) {
            librados::bufferlist bytes;
            require(io.read(name, bytes, len, offset) >= 0 && bytes.to_str() == copy.substr(offset, len),
                    "wrong bytes in " + std::to_string(len) + " at " + std::to_string(offset) + " of " + path);
        };
        if (copy.empty()) write(0, size);
        for (int n = std::stoi(arguments[3]); n > 0; n--) {
            const auto [offset, len] = span();
            write(offset, std::min(len, size + 999 - offset));
        }
        std::ofstream(path) << copy;
        read(0, copy.size() + 1);
        for (int n = 0; n < 40; n++) std::apply(read, span());
    }
}
