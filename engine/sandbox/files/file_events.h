// Forwards the host's changes in shared directories to the guest, which raises file events for them.
#pragma once

#include "engine/vm/machine.h"
#include "schema/supervisor.capnp.h"

namespace airlock {

class EventSink;

/// Never resolves. The references must outlive it.
kj::Promise<void> forwardFileEvents(Machine& machine, const std::vector<Share>& shares,
                                    rpc::Supervisor::Client supervisor, kj::Timer& timer, EventSink& events);

} // namespace airlock
