// SHA-1, which two file formats prescribe. The guest links no cryptographic library, and nothing
// here relies on the digest for security.
#pragma once

#include <string>

namespace airlock::guest {

/// The 20 bytes of the digest.
std::string sha1(std::string message);

} // namespace airlock::guest
