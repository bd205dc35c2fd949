// Requests in the HTTP Archive format, version 1.2. Bodies are never kept, and credentials are masked.
#pragma once

#include "engine/events/traffic.h"

#include <memory>

namespace airlock {

/// `requests` has the newest first.
std::string toHar(const std::vector<std::shared_ptr<const RequestEvent>>& requests);

} // namespace airlock
