// The part of an undo that knows git. One file, such as the index or packed-refs, can hold changes of both the user and
// the guest, and the user's `git status` rewrites the index without changing it.
#pragma once

#include "engine/snapshot/undo_plan.h"

namespace airlock::snapshot {

inline constexpr const char* stagedByUser = "you may have staged some of what it holds";

/// A file that is named after its content, and so is never in the way.
bool isGitObject(const std::string& path);
/// A repository, a ref, HEAD or the config, as opposed to git's bookkeeping.
bool isWorthNamingInGit(const std::string& path);

/// Corrects the steps in each git directory.
void planGitUndo(UndoPlan& plan, History& history);

} // namespace airlock::snapshot
