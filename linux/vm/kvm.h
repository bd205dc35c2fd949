// Checks whether this process can use KVM, without running a guest.
#pragma once

#include "engine/vm/machine.h"

#include <thread>

namespace airlock {

class KvmProbe {
public:
    /// Checks the CPU's extensions, then creates a VM and a vCPU. The finding names the step that failed.
    Finding run();

private:
    /// Closing a VM can take the kernel 15 ms, which a start need not wait for.
    std::jthread closer;
};

} // namespace airlock
