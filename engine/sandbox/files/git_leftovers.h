// Unfinished work in a repository that the host's git would resume. Each function returns its warnings.
#pragma once

#include "engine/vm/machine.h"

namespace airlock {

/// A stopped rebase or cherry-pick can name programs for `--continue` to run.
std::optional<std::string> warnOfStoppedRebase(const std::filesystem::path& gitDirectory);

/// `git commit` copies each file that MERGE_RR names into the git directory, where the guest can read it.
std::optional<std::string> warnOfRecordedConflicts(const Share& project, const std::filesystem::path& gitDirectory);

/// The guard protects a submodule's hooks only while it is checked out.
std::vector<std::string> warnOfPreparedSubmodules(const Share& project, const std::filesystem::path& gitDirectory);

} // namespace airlock
