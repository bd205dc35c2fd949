// A notification through the freedesktop.org service.
#pragma once

#include <string>

namespace airlock {

/// Both texts are shown as they are. It blocks until the service has taken it, for a few seconds at most.
bool notifyOverBus(const std::string& address, const std::string& title, const std::string& body);

} // namespace airlock
