// Bytes that wait in memory for a slow reader, summed over a thread, which serves one sandbox.
//
// Each stream has a window, but thousands of windows are too much. So as the sum grows, streams first make
// do with small pieces, and at last those that hold more are cut off.
#pragma once

#include <cstddef>
#include <utility>

namespace airlock {

class Backlog {
public:
    /// What any stream may hold. It is not counted.
    static constexpr size_t smallBytes = 8 << 10;
    static constexpr size_t tightBytes = 32 << 20;
    static constexpr size_t fullBytes = 128 << 20;

    Backlog() = default;
    Backlog(const Backlog&) = delete;
    Backlog& operator=(const Backlog&) = delete;
    ~Backlog() { set(0); }

    /// What the owner holds now.
    void set(size_t bytes) {
        const size_t excess = bytes > smallBytes ? bytes - smallBytes : 0;
        total += excess - std::exchange(counted, excess);
    }

    static bool isTight() { return total > tightBytes; }
    /// The size for a buffer or a window that is `usual` in good times.
    static size_t ration(size_t usual) { return isTight() ? smallBytes : usual; }
    /// Whether a stream that would hold this much is to be cut off.
    static bool refuses(size_t bytes) { return bytes > smallBytes && total > fullBytes; }

private:
    static inline thread_local size_t total = 0;
    size_t counted = 0;
};

} // namespace airlock
