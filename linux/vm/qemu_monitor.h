// Watches QEMU's monitor (QMP). On some errors, such as one inside KVM, QEMU pauses the VM and does not exit.
#pragma once

#include <kj/async-io.h>

#include <string>

namespace airlock {

/// Resolves once the VM is paused, with a clause that says why. It never does if QEMU exits instead.
kj::Promise<std::string> whenQemuPauses(kj::Own<kj::AsyncIoStream> monitor);

} // namespace airlock
