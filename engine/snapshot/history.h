// A work tree and its checkpoints, under the store's lock.
#pragma once

#include "engine/base/files.h"
#include "engine/snapshot/authors.h"
#include "engine/snapshot/scan.h"

#include <span>

namespace airlock::snapshot {

/// The work tree as it is, before it becomes a checkpoint.
struct Snapshot {
    Checkpoint checkpoint;
    Entry root;
    Authors authors;
    std::vector<std::string> drafts;
    bool isPastLimits = false;
};

class History {
public:
    /// With `isScratch` nothing is written, so what is recorded lasts only as long as this object.
    History(const SnapshotRequest& request, bool isScratch);

    /// Scans the work tree. Paths that the trees in `alsoCovered` contain are included even if they would be left out.
    Snapshot capture(Checkpoint::Kind kind, const std::vector<Entry>& alsoCovered = {});
    /// Once this returns, the checkpoint is on the disk.
    Checkpoint record(const Snapshot& snapshot);
    /// For a run whose service was killed: records its stop.
    void closeInterruptedRun();
    /// Drops checkpoints until the store is within its limits.
    void prune();

    /// The checkpoints that a range begins and ends with, and those between. If it ends with the present, that is the
    /// last, with the id 0.
    std::vector<Checkpoint> resolve(const ChangeRange& range);
    std::vector<Checkpoint> between(int64_t first, int64_t last) const;
    static Entry rootOf(const Checkpoint& checkpoint) { return Entry::root(ObjectId::parse(checkpoint.tree)); }
    /// What a checkpoint does not cover.
    std::vector<PathNote> leftOutOf(const Entry& root);

    const SnapshotRequest& request;
    const CheckpointStore store;

private:
    const bool isScratch;
    const FileLock lock;

public:
    Timeline timeline;
    Objects objects;
    Trees trees{objects};
    IgnoreRules rules;

private:
    /// Whether all of its listings can be read.
    bool isWhole(const Checkpoint& checkpoint);
};

/// Whether `path` is at or below one of `selected`. An empty list selects everything.
bool isSelected(const std::string& path, const std::vector<std::string>& selected);

/// The combined authors of all checkpoints except the first.
Authors authorsOf(std::span<const Checkpoint> checkpoints, const Objects& objects);

} // namespace airlock::snapshot
