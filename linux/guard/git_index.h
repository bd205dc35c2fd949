// The skip-worktree bit of the entries in git's index, as gitformat-index(5) lays them out.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace airlock::guard {

/// Gives each merged entry the bit that `wanted` returns for its path and its present bit. Nothing if no bit changes.
/// An entry that loses the bit also loses its size, so that git compares its content. The git that skipped it has not
/// checked whether the file changed in the second in which it was added.
/// Throws std::runtime_error for an index that is damaged, split or of an unknown version.
std::optional<std::string> withSkipWorktreeBits(std::string_view index, bool usesSha256,
                                                const std::function<bool(const std::string&, bool)>& wanted);

} // namespace airlock::guard
