// A system call that waits in the filter, and the guard's access to the process that made it.
//
// The guest steers the server but does not control it, so what it passes to a call does not change while that waits.
#pragma once

#include <linux/seccomp.h>

#include <cstdint>
#include <string>

namespace airlock::guard {

/// Its functions throw a Refusal when they fail.
class StoppedCall {
public:
    StoppedCall(int listener, const seccomp_notif& call) : listener(listener), call(call) {}

    int number() const { return call.data.nr; }
    uint64_t argument(int index) const { return call.data.args[index]; }
    int descriptor(int index) const { return static_cast<int>(argument(index)); }

    /// The string that an argument points to. A null pointer gives an empty one.
    std::string text(int index) const;
    std::string readMemory(uint64_t address, size_t size) const;
    void writeMemory(uint64_t address, std::string_view data) const;

    /// The path in /proc that stands for one of the caller's descriptors.
    std::string handleOf(int descriptor) const;
    int64_t positionOf(int descriptor) const;
    /// Gives the caller a copy of `own`, and returns its number there. That is `slot`, unless this is negative.
    int give(int own, int slot = -1) const;

private:
    int listener;
    const seccomp_notif& call;
};

/// The path that a handle leads to.
std::string targetOfHandle(const std::string& handle);

} // namespace airlock::guard
