#include "engine/sandbox/plan/host_ports.h"

#include "engine/base/error.h"
#include "engine/events/events.h"
#include "engine/proxy/dial/dialler.h"

#include <algorithm>

namespace airlock {

bool isPortFree(uint16_t port) {
    try {
        return bindLoopback(port, "").get() >= 0;
    } catch (const Error&) {
        return false;
    }
}

void dropBusyForwards(std::vector<PortForward>& toGuest, const std::vector<PortForward>& listening, EventSink& events) {
    std::erase_if(toGuest, [&](const PortForward& forward) {
        if (!forward.isOptional || std::ranges::contains(listening, forward.hostPort, &PortForward::hostPort) ||
            isPortFree(forward.hostPort))
            return false;
        events.publish(NoticeEvent{NoticeEvent::Level::Warning,
                                   "Port " + std::to_string(forward.hostPort) +
                                       " of this machine is in use, so it is not forwarded to the sandbox."});
        return true;
    });
}

} // namespace airlock
