// A host that lacks one of the layers around the file servers.
#pragma once

#include <functional>

namespace airlock::test {

struct HostLayers {
    bool jail = true;
    bool filter = true;
    bool landlock = true;
};

/// Runs `work` on a thread of its own, for which, and for whose children, the system calls of the missing layers fail.
void onHostWith(HostLayers layers, const std::function<void()>& work);

} // namespace airlock::test
