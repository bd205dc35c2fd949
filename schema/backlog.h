// Counts the bytes that are buffered for slow readers, per thread. One thread serves one sandbox.
//
// Each stream has a flow-control window, but thousands of full windows would use too much memory. So as the total
// grows, streams first shrink their buffers, and finally those that buffer more are aborted.
#pragma once

#include <cstddef>
#include <utility>

namespace airlock {

class Backlog {
public:
    /// Any stream may buffer this much. It is not counted in the total.
    static constexpr size_t smallBytes = 8 << 10;
    static constexpr size_t tightBytes = 32 << 20;
    static constexpr size_t fullBytes = 128 << 20;

    Backlog() = default;
    Backlog(const Backlog&) = delete;
    Backlog& operator=(const Backlog&) = delete;
    ~Backlog() { set(0); }

    /// Sets how many bytes the owner currently buffers.
    void set(size_t bytes) {
        const size_t excess = bytes > smallBytes ? bytes - smallBytes : 0;
        total += excess - std::exchange(counted, excess);
    }

    static bool isTight() { return total > tightBytes; }
    /// The size for a buffer or a window: `usual`, or less if memory is tight.
    static size_t ration(size_t usual) { return isTight() ? smallBytes : usual; }
    /// Whether to abort a stream that would buffer this much.
    static bool refuses(size_t bytes) { return bytes > smallBytes && total > fullBytes; }

private:
    static inline thread_local size_t total = 0;
    size_t counted = 0;
};

} // namespace airlock
