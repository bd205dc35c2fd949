// A rebase or a cherry-pick that was left unfinished can name programs for `--continue` to run.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace airlock {

/// Nothing if there is no such work in the git directory, or if it runs nothing.
std::optional<std::string> warnOfStoppedRebase(const std::filesystem::path& gitDirectory);

} // namespace airlock
