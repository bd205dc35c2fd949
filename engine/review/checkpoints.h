// A sandbox's checkpoints, for a front end: list them, compare them, take one, and undo. The sandbox may be running.
//
// Each call blocks. A failure is an Error.
#pragma once

#include "engine/review/snapshot_helper.h"

namespace airlock {

struct UndoOptions {
    /// `from` is the checkpoint to go back to, and `to` is not used.
    ChangeRange range;
    /// Also revert what the user may have changed.
    bool isForced = false;
    /// Revert the last undo.
    bool isRedo = false;
};

class Checkpoints {
public:
    Checkpoints(SandboxLayout layout, const ReviewHost& host, std::stop_token stop = {});

    /// Returns the new checkpoint, and the paths that it leaves out.
    std::pair<Checkpoint, std::vector<PathNote>> take(const std::string& name) const;
    /// For a task, an empty range means all of its changes.
    Changes changes(const ChangeRange& range) const {
        return compare(SnapshotRequest::Action::ListChanges, range).changes;
    }
    std::string diff(const ChangeRange& range) const { return compare(SnapshotRequest::Action::Diff, range).patch; }
    UndoOutcome planUndo(const UndoOptions& options) const { return undo(options, true); }
    UndoOutcome undo(const UndoOptions& options) const { return undo(options, false); }

    const SandboxLayout layout;
    const CheckpointStore store;

private:
    SnapshotRequest request(SnapshotRequest::Action action) const;
    SnapshotReply compare(SnapshotRequest::Action action, const ChangeRange& range) const;
    UndoOutcome undo(const UndoOptions& options, bool isDryRun) const;

    ReviewHost host;
    std::stop_token stop;
};

} // namespace airlock
