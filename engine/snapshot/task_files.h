// A task's work tree as a git tree, as `git add -A` would make it.
//
// The task's own index says only which files are tracked. Their content always comes from the files, so a branch
// contains only what the user has reviewed.
#pragma once

#include "engine/snapshot/ignore_rules.h"
#include "engine/snapshot/task_origin.h"

namespace airlock::snapshot {

/// Call this right after the copy. It records the submodules in `origin`, saves an index for treeOfTask(), and
/// refreshes the task's own index.
ObjectId indexCopiedFiles(const SnapshotRequest& request, TaskOrigin& origin);

/// Paths that a git tree cannot represent are added to `leftOut`.
ObjectId treeOfTask(const SnapshotRequest& request, const TaskOrigin& origin, std::vector<PathNote>& leftOut);

/// Whether git may check out an entry of this name and mode, on any file system.
bool isSafeInRepository(const std::string& name, uint32_t mode);

} // namespace airlock::snapshot
