// The part of an undo that knows git. One file, such as the index or packed-refs, can hold changes of both the user and
// the guest, and the user's `git status` rewrites the index without changing it.
#pragma once

#include "engine/snapshot/undo_plan.h"

namespace airlock::snapshot {

inline constexpr const char* stagedByUser = "you may have staged some of its changes";

/// Whether the path is a git object or a pack. These are named by their content, so they never conflict.
bool isGitObject(const std::string& path);
/// Whether the path is worth showing to the user: a repository, a ref, HEAD or the config, but not git's bookkeeping.
bool isWorthNamingInGit(const std::string& path);

/// Corrects the steps in each git directory.
void planGitUndo(UndoPlan& plan, History& history);

} // namespace airlock::snapshot
