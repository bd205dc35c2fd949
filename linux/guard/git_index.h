// The skip-worktree bit of the entries in git's index, as gitformat-index(5) lays them out.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace airlock::guard {

/// Sets each merged entry's bit to what `wanted` returns for its path and its current bit. Returns nothing if no bit
/// changes. Clearing the bit also clears the entry's size, so that git compares the content: the git that skipped the
/// entry has not checked whether the file changed in the second in which it was added. Throws std::runtime_error for an
/// index that is corrupt, split or of an unknown version.
std::optional<std::string> withSkipWorktreeBits(std::string_view index, bool usesSha256,
                                                const std::function<bool(const std::string&, bool)>& wanted);

} // namespace airlock::guard
