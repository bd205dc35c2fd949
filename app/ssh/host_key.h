// The host key that all the user's sandboxes share. It only prevents the unknown-host prompt: the user's own ssh starts
// the server, so there can be no man in the middle.
#pragma once

#include <filesystem>

namespace airlock {

/// Creates `host_key` and `known_hosts` in the directory if needed. Returns the key's path.
std::filesystem::path provideHostKey(const std::filesystem::path& directory);

} // namespace airlock
