// Finds the changes that the host would run on request: with `npm test`, `make` or a push, for example.
#pragma once

#include "engine/review/protocol.h"
#include "engine/snapshot/tree.h"
#include "engine/workspace/path_pattern.h"

namespace airlock::snapshot {

class Flagger {
public:
    /// The content of a file or a symlink, if it is available.
    using Content = std::function<std::optional<std::string>(const Entry&)>;
    /// What is at a path after the changes.
    using Lookup = std::function<Entry(const std::string& path)>;

    Flagger(const SnapshotRequest& request, Content content, Lookup lookUp);

    ChangeFlag flagOf(const std::string& path, const Entry& before, const Entry& after) const;

private:
    bool leavesProject(const std::string& path) const;

    std::string project;
    Content content;
    Lookup lookUp;
    std::vector<PathPattern> protectedPaths;
    std::vector<PathPattern> workflows;
    std::vector<PathPattern> buildFiles;
};

} // namespace airlock::snapshot
