// A task's work tree as a git tree, as `git add -A` would make it.
//
// The task's own index says only which files are tracked. Their content always comes from the files, so a branch holds
// just what the user has reviewed.
#pragma once

#include "engine/snapshot/ignore_rules.h"
#include "engine/snapshot/task_origin.h"

namespace airlock::snapshot {

/// Right after the copy. It notes the submodules in `origin`, keeps an index for the function below, and refreshes the
/// task's own.
ObjectId indexCopiedFiles(const SnapshotRequest& request, TaskOrigin& origin);

/// What a tree cannot hold is added to `leftOut`.
ObjectId treeOfTask(const SnapshotRequest& request, const TaskOrigin& origin, std::vector<PathNote>& leftOut);

/// Whether git may check out an entry of this name and mode, on any file system.
bool isSafeInRepository(const std::string& name, uint32_t mode);

} // namespace airlock::snapshot
