// Carries out an undo's steps in the work tree, in which a guest may be running. It follows no symlink, replaces each
// file in one step, and leaves alone what has changed since the plan was made.
#pragma once

#include "engine/snapshot/undo_plan.h"

namespace airlock::snapshot {

/// If a step fails, its path stays as it is and is added to the plan's problems. `drafts` are the temporary files that
/// a killed undo has left.
void restore(UndoPlan& plan, History& history, const std::vector<std::string>& drafts);

} // namespace airlock::snapshot
