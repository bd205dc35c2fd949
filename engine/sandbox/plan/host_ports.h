// Which ports of the host's loopback a sandbox can listen on.
#pragma once

#include "engine/config/config.h"

namespace airlock {

class EventSink;

bool isPortFree(uint16_t port);

/// Removes the optional forwards whose port is in use, with a warning. Ports held by `listening` do not count as in
/// use.
void dropBusyForwards(std::vector<PortForward>& toGuest, const std::vector<PortForward>& listening, EventSink& events);

} // namespace airlock
