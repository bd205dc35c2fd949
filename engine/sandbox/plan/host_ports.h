// Which ports of the host's loopback a sandbox can listen on.
#pragma once

#include "engine/config/config.h"

namespace airlock {

class EventSink;

bool isPortFree(uint16_t port);

/// Takes out the optional forwards whose port is in use, unless it is by one of `listening`, and says so.
void dropBusyForwards(std::vector<PortForward>& toGuest, const std::vector<PortForward>& listening, EventSink& events);

} // namespace airlock
