// Verifies an SSH server's signature. airlock does this itself, because not every SSH agent verifies session bindings.
#pragma once

#include <string_view>

namespace airlock {

/// For Ed25519, ECDSA, and RSA with SHA-2. `key` and `signature` are in SSH's encoding. False if either is malformed.
bool isSignedBy(std::string_view key, std::string_view signature, std::string_view data);

} // namespace airlock
