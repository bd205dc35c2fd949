// Checks for operations that change the meaning of many paths at once: moving a directory, completing a git directory,
// and adding a .git to a directory. Each function throws a Refusal, or returns and assumes that the operation follows.
#pragma once

#include "linux/guard/protections.h"

namespace airlock::guard {

/// For any new entry at `path`. Returns its parent if the entry turns the parent into a git directory.
std::optional<std::string> checkNewEntry(Protections& protections, const std::string& path);
/// For an entry that is removed or renamed.
void checkRemoval(Protections& protections, const std::string& path, bool isDirectory);

/// Returns the git directories that are moved, by their new paths.
std::vector<std::string> checkDirectoryMove(Protections& protections, const Move& move);

/// For a new .git directory at `path`.
void checkNewRepository(Protections& protections, const std::string& path);
/// Return the text to write for a .git file and a `commondir`.
std::string checkGitPointer(Protections& protections, const std::string& path, std::string_view content);
std::string checkCommonDirectory(const GitLayout& layout, const std::string& path, std::string_view content);

} // namespace airlock::guard
