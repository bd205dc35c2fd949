// What a task began with, and what of its work has been applied. It is kept in a repository of airlock's own, in the
// task's directory, along with an index of the files as they were copied.
#pragma once

#include "engine/review/protocol.h"
#include "engine/snapshot/refs.h"

namespace airlock::snapshot {

struct TaskOrigin {
    /// When the copy was complete, in nanoseconds since 1970.
    int64_t time = 0;
    /// The copy got the project's repository, as opposed to none, or one that lies above the project.
    bool hasRepository = false;
    /// The project's HEAD, if it had one, and the copy's files that git does not ignore.
    std::string commit;
    std::string tree;
    /// From the request that made the copy.
    std::string excludes;
    std::vector<std::string> included;
    /// The project is a sparse checkout, or has git ignore the files' modes.
    bool isSparse = false;
    bool ignoresModes = false;
    /// The directories with a repository of their own.
    std::vector<std::string> submodules;

    /// The branch tips and the tree that the project has already received from the task.
    std::vector<std::string> knownCommits;
    std::string appliedTree;
    /// The commits that airlock has set the task's branch to, or was about to. The newest is last.
    std::vector<std::string> appliedCommits;
    /// The ref that an apply is writing, whose lock is left behind if that is killed.
    std::string lockedRef;

    static std::filesystem::path repositoryOf(const SnapshotRequest& request) { return request.task.directory / "git"; }
    static TaskOrigin read(const SnapshotRequest& request);
    void write(const SnapshotRequest& request) const;

    void visitFields(this auto& self, auto visit) {
        visit("time", self.time);
        visit("has_repository", self.hasRepository);
        visit("commit", self.commit);
        visit("tree", self.tree);
        visit("excludes", self.excludes);
        visit("included", self.included);
        visit("sparse", self.isSparse);
        visit("ignores_modes", self.ignoresModes);
        visit("submodules", self.submodules);
        visit("known_commits", self.knownCommits);
        visit("applied_tree", self.appliedTree);
        visit("applied_commits", self.appliedCommits);
        visit("locked_ref", self.lockedRef);
    }
};

/// HEAD, the branches and the stash, straight from their files. None if there is no such directory.
Refs readRefs(const std::filesystem::path& gitDirectory, const std::filesystem::path& commonDirectory);

/// The task's own repository, which can also read the objects of these git directories, in this order. Either may be
/// empty.
GitRepository openTaskRepository(const SnapshotRequest& request, const std::filesystem::path& trusted,
                                 const std::filesystem::path& ofGuest = "");

/// The index. With a `prefix`, an in-memory copy of the entries below it. libgit2 cannot read a split or sparse index,
/// so the files of HEAD are used for those.
GitIndex trackedFilesOf(const std::filesystem::path& gitDirectory, const std::filesystem::path& commonDirectory,
                        const std::string& prefix);

} // namespace airlock::snapshot
