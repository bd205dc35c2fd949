// A git directory's refs, read from its files without libgit2, so that they can come from a checkpoint.
#pragma once

#include "engine/snapshot/tree.h"

#include <map>

namespace airlock::snapshot {

/// Maps each full ref name, including HEAD, to an object id or to "ref: " and another name.
struct Refs : std::map<std::string, std::string> {
    static Refs of(const Entry& gitDirectory, Trees& trees);

    /// Adds the valid lines of a packed-refs file. A ref that is already known keeps its value.
    void addPacked(std::string_view text);
    void addLoose(const std::string& name, std::string_view text);

    /// Empty if there is no such ref.
    std::string valueOf(const std::string& name) const;
    /// Follows symbolic refs to an object id.
    std::optional<ObjectId> resolve(std::string name) const;
};

/// `text` without the lines of these refs, and without those that git would refuse.
std::string packedRefsWithout(std::string_view text, const std::vector<std::string>& names);

} // namespace airlock::snapshot
