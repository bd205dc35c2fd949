// Machines of Virtualization.framework. For Objective-C++ only.
#pragma once

#include "engine/vm/machine.h"

#import <Virtualization/Virtualization.h>

namespace airlock {

/// Returns a validated configuration, or throws an Error. The guest's console is written to `console`.
VZVirtualMachineConfiguration* configurationFor(const MachineSpec& spec, int console);

kj::Own<Machine> startVirtualMachine(const MachineSpec& spec, kj::AsyncIoContext& io);

} // namespace airlock
