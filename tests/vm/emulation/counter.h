// A page of the guest's memory, in which the guest and the host raise one counter at the same time.
#pragma once

#include <atomic>
#include <cstdint>

namespace airlock::test {

struct alignas(4096) Counter {
    /// The marker by which the host finds the page.
    static constexpr uint64_t mark = 0x5eed'c0de'a170'c4ed;

    std::atomic<uint64_t> first;
    std::atomic<uint64_t> sum;
    std::atomic<uint64_t> guestsShare;
    std::atomic<bool> enough;
};

} // namespace airlock::test
