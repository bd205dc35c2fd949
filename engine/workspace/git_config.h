// The text of one git config file: reading it as git does, and changing keys while the rest stays as it is.
//
// libgit2 edits only files on disk, key by key, and cannot be linked statically into the guard.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

inline constexpr size_t maxGitConfigBytes = 1 << 20;

/// A key with no `=` has no value, which means true.
using GitValue = std::optional<std::string>;

struct GitConfigEntry {
    /// As `git config --list` prints it: only the subsection keeps its letter case.
    std::string key;
    GitValue value;
    /// The entry's byte range in the text.
    size_t begin = 0;
    size_t end = 0;
};

struct GitConfigSection {
    std::string name;
    size_t begin = 0;
    size_t headerEnd = 0;
    /// The section's entries run from this index to the next section's first entry.
    size_t firstEntry = 0;
};

struct GitConfigText {
    std::vector<GitConfigEntry> entries;
    std::vector<GitConfigSection> sections;
    /// Such as "line 3 is not valid". The entries before it are kept.
    std::string error;

    static GitConfigText parse(std::string_view text);

    /// If a key has several values, the last one wins.
    std::optional<std::string> valueOf(std::string_view key) const;
};

/// Since git 2.52, a setting that names a path may start with `:(optional)`, which is not part of the path.
std::string withoutOptionalPrefix(std::string_view value);

/// The complete new list of values for a key. An empty list removes the key.
struct GitConfigChange {
    std::string key;
    std::vector<GitValue> values;
};

/// Each key once, in the order in which they first appear.
std::vector<GitConfigChange> valuesByKey(const GitConfigText& config);

/// `text` must be valid. Throws std::runtime_error if the result would not read back as intended.
std::string applyGitConfigChanges(std::string_view text, const std::vector<GitConfigChange>& changes);

} // namespace airlock
