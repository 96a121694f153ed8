// Keeps exceptions on this side of the plugin boundary.
#pragma once

#include <cerrno>
#include <exception>
#include <ostream>
#include <stdexcept>
#include <string>

namespace ringcodec {

struct Refusal : std::runtime_error {
    Refusal(int code, const std::string &reason) : std::runtime_error(reason), code(code) {}
    int code;
};

// Runs `work`, and turns whatever it throws into a negative errno, with the reason in `why`.
template <class Work>
int guarded(std::ostream *why, Work work) noexcept {
    const auto fail = [why](int code, const char *reason) noexcept {
        try {
            if (why) *why << "ringcodec: " << reason << '\n';
        } catch (...) {
            // The errno still tells of the failure.
        }
        return -code;
    };
    try {
        return work();
    } catch (const Refusal &refusal) {
        return fail(refusal.code, refusal.what());
    } catch (const std::bad_alloc &) {
        return fail(ENOMEM, "out of memory");
    } catch (const std::exception &error) {
        return fail(EIO, error.what());
    } catch (...) {
        return fail(EIO, "unknown exception");
    }
}

}  // namespace ringcodec
