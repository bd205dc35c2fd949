// The scripts in a tool's bin/ that check what a command needs from the image before they start it.
//
// If something is missing, they print one line with the fix and exit with 127. Text from the package is quoted.
#pragma once

#include "engine/tools/tool_packer.h"

namespace airlock {

bool isNodeScript(const PackedFile& file);

/// The text of bin/`command`, which runs `file` of `package`. Nothing if a symlink will do.
std::optional<std::string> launcherFor(const std::string& command, const PackedFile& file, const Package& package,
                                       const ToolPlatform& platform);

} // namespace airlock
