// Turns a freshly forked child into the process that the host asked for.
#pragma once

#include "schema/supervisor.capnp.h"

#include <array>

namespace airlock::guest {

/// The child must come from forkWithSignalsBlocked(). Unless it is a daemon, it becomes the command's session leader.
/// `stdio` become descriptors 0 to 2; with a terminal in `spec`, the first is that terminal. A
/// failure is printed to the third, and the child exits with 127 or 126.
[[noreturn]] void launch(rpc::ProcessSpec::Reader spec, std::array<int, 3> stdio);

} // namespace airlock::guest
