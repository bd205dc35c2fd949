// Decides which of the guest's git settings are copied to the host's config.
//
// A repository's config has two parts. The host's file gets only settings that are known to run nothing. The rest
// is kept in a second file, which the host's git never reads. The guest sees the two as one.
#pragma once

#include "engine/workspace/git_config.h"

namespace airlock {

/// Whether `key`, as `git config --list` prints it, matches a pattern such as "remote.*.url" or "advice.*".
bool gitKeyMatches(std::string_view key, std::string_view form);

/// Whether this setting cannot make the host's git run a program or write outside the repository.
bool isSafeGitSetting(std::string_view key, const GitValue& value);

/// Whether `text` is valid and contains only safe settings.
bool isSafeGitConfig(std::string_view text);

struct SplitGitConfig {
    std::string host;
    /// In git's syntax. Its keys replace the host's, and `airlock.unset` names those that the guest has removed.
    std::string sandbox;

    /// Throws std::runtime_error if the host's part is not valid.
    std::string guestView() const;

    /// Applies what changed from `base`, which the guest read, to `edited`, which it wrote. What the host has changed
    /// since then stays. Returns the changed keys that the host does not get. Throws std::runtime_error for bad text.
    std::vector<std::string> merge(std::string_view base, std::string_view edited);
};

} // namespace airlock
