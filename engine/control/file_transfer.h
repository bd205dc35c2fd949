// Gives the guest a file that the user has pasted or dropped.
#pragma once

#include "engine/control/control_client.h"

namespace airlock {

inline constexpr size_t maxGivenFileBytes = 100 << 20;

/// Reads a file that the user has dropped. Throws Error for a symlink, because the guest may have planted it.
std::string readDroppedFile(const std::filesystem::path& path);

/// Resolves with the file's path in the guest, which needs no shell quoting.
kj::Promise<std::string> giveFile(ControlClient& sandbox, std::string name, std::string content);

} // namespace airlock
