// Names under which anyone can register, such as "com", "co.uk" and "github.io".
#pragma once

#include <string>

namespace airlock {

/// `name` must be canonical. A top-level domain that the list lacks counts too.
bool isPublicSuffix(const std::string& name);

} // namespace airlock
