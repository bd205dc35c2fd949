// Carries out an undo's steps in the work tree, in which a guest may be running. It follows no symlink, replaces each
// file in one step, and leaves alone what has changed since the plan was made.
#pragma once

#include "engine/snapshot/undo_plan.h"

namespace airlock::snapshot {

/// A step that fails is kept, and noted among the plan's problems. `drafts` are the leftovers of a killed undo.
void restore(UndoPlan& plan, History& history, const std::vector<std::string>& drafts);

} // namespace airlock::snapshot
