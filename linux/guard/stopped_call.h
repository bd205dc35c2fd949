// A system call that is blocked in the seccomp filter, and the guard's access to the calling process.
//
// The guest sends requests to the server but cannot run code in it, so a call's arguments do not change while the call
// is blocked.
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
    /// Installs a copy of `own` in the calling process, and returns its number there: `slot`, or any free number if
    /// `slot` is negative.
    int give(int own, int slot = -1) const;

private:
    int listener;
    const seccomp_notif& call;
};

/// The target of a handle's symlink in /proc.
std::string targetOfHandle(const std::string& handle);

} // namespace airlock::guard
