// Exports requests in the HTTP Archive (HAR) format, version 1.2. Bodies are included only if they were captured, and
// credentials are masked.
#pragma once

#include "engine/events/traffic.h"

#include <memory>

namespace airlock {

/// `requests` has the newest first.
std::string toHar(const std::vector<std::shared_ptr<const RequestEvent>>& requests);

} // namespace airlock
