// Machines run by QEMU, with KVM or emulated, and a virtiofsd for each share.
#pragma once

#include "engine/host/installation.h"
#include "engine/vm/machine.h"

#include <memory>

namespace airlock {

std::unique_ptr<Backend> makeQemuBackend(Installation installation);

} // namespace airlock
