// The files in a project that programs on the host run or obey without being asked. Each is a PathPattern.
#pragma once

#include <span>
#include <string_view>

namespace airlock {

/// What a hook manager reads from a work tree once its git hooks are installed.
std::span<const std::string_view> hookManagerFiles();

/// What an editor, a shell or a coding agent reads from the directory that it is opened in.
std::span<const std::string_view> runOnOpenFiles();

} // namespace airlock
