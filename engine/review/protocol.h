// What airlock asks of airlock-snapshot, and its reply. Each is one JSON object, on its stdin and its stdout.
//
// The helper does all reading and writing of files that a guest could write. It runs in a jail if the host has one.
#pragma once

#include "engine/review/changes.h"
#include "engine/review/timeline.h"

namespace airlock {

/// The changes after one checkpoint, up to another. Each is an id or a name.
struct ChangeRange {
    /// Empty for the start of the last run.
    std::string from;
    /// Empty for the files as they are now; or without `from`, for the end of the last run if it has ended.
    std::string to;
    /// Relative to the project. Empty for all of it.
    std::vector<std::string> paths;

    void visitFields(this auto& self, auto visit) {
        visit("from", self.from);
        visit("to", self.to);
        visit("paths", self.paths);
    }
};

/// Where a task's files come from, and where its work goes.
struct TaskPlaces {
    /// The task's own directory, which the guest never sees.
    std::filesystem::path directory;
    /// The project's git directory, and the one with its objects and refs. Empty if it is in no repository.
    std::filesystem::path gitDirectory;
    std::filesystem::path commonDirectory;
    /// The project's path in its repository's work tree.
    std::string prefix;

    void visitFields(this auto& self, auto visit) {
        visit("directory", self.directory);
        visit("git_directory", self.gitDirectory);
        visit("common_directory", self.commonDirectory);
        visit("prefix", self.prefix);
    }
};

/// What decides how git stores a file, apart from the work tree's own .gitattributes.
struct ConversionRules {
    bool hasAutoCrlf = false;
    /// The work tree's attributes override the first, and are overridden by the second.
    std::string outerAttributes;
    std::string infoAttributes;

    void visitFields(this auto& self, auto visit) {
        visit("auto_crlf", self.hasAutoCrlf);
        visit("outer_attributes", self.outerAttributes);
        visit("info_attributes", self.infoAttributes);
    }
};

struct SnapshotRequest {
    enum class Action : uint8_t { Take, ListChanges, Diff, Undo, CopyProject, Apply };

    Action action = Action::Take;
    std::filesystem::path project;
    std::filesystem::path workTree;
    std::filesystem::path store;
    /// Relative to the work tree: airlock's own directories.
    std::vector<std::string> skipped;
    /// Ignore rules besides the work tree's own.
    std::string excludes;
    /// Only for a task.
    ConversionRules conversions;
    /// libgit2 must not read the project's git data, since an earlier attempt hung or crashed.
    bool avoidsGitData = false;
    bool isRunning = false;

    uint64_t maxCheckpoints = 0;
    uint64_t maxStoreBytes = 0;
    uint64_t maxFileBytes = 0;
    /// The first checkpoint is never dropped.
    bool keepsFirst = false;

    /// For Take. A Start also names the repository outside the work tree that the guest can write, and a Stop the time
    /// at which the guards ended.
    Checkpoint::Kind kind = Checkpoint::Kind::Manual;
    std::string name;
    std::filesystem::path repository;
    int64_t guardsEnded = 0;

    ChangeRange range;
    /// For Undo and Apply: only say what would be done.
    bool isDryRun = false;
    bool isForced = false;
    bool isRedo = false;

    /// For CopyProject and Apply, which also take the task's `name`.
    TaskPlaces task;
    /// The copy is to get the repository too.
    bool copiesRepository = false;
    /// PathPatterns, relative to the project: the ignored files to copy, and the paths to flag as protected.
    std::vector<std::string> included;
    std::vector<std::string> protectedPaths;
    std::string branch;
    std::string userName;
    std::string userEmail;

    void visitFields(this auto& self, auto visit) {
        visit("action", self.action);
        visit("project", self.project);
        visit("work_tree", self.workTree);
        visit("store", self.store);
        visit("skipped", self.skipped);
        visit("excludes", self.excludes);
        visit("conversions", self.conversions);
        visit("avoids_git_data", self.avoidsGitData);
        visit("running", self.isRunning);
        visit("max_checkpoints", self.maxCheckpoints);
        visit("max_store_bytes", self.maxStoreBytes);
        visit("max_file_bytes", self.maxFileBytes);
        visit("keeps_first", self.keepsFirst);
        visit("kind", self.kind);
        visit("name", self.name);
        visit("repository", self.repository);
        visit("guards_ended", self.guardsEnded);
        visit("range", self.range);
        visit("dry_run", self.isDryRun);
        visit("forced", self.isForced);
        visit("redo", self.isRedo);
        visit("task", self.task);
        visit("copies_repository", self.copiesRepository);
        visit("included", self.included);
        visit("protected_paths", self.protectedPaths);
        visit("branch", self.branch);
        visit("user_name", self.userName);
        visit("user_email", self.userEmail);
    }
};

constexpr auto namesOf(SnapshotRequest::Action) {
    return std::to_array<std::string_view>({"take", "list-changes", "diff", "undo", "copy-project", "apply"});
}

struct SnapshotReply {
    /// Empty unless the request has failed.
    std::string error;
    Checkpoint taken;
    /// After a Stop, the run's changes. After a manual checkpoint, a Start that exceeds the limits or a CopyProject,
    /// only `leftOut` is set.
    Changes changes;
    std::string patch;
    UndoOutcome undo;
    ApplyOutcome apply;

    void visitFields(this auto& self, auto visit) {
        visit("error", self.error);
        visit("taken", self.taken);
        visit("changes", self.changes);
        visit("patch", self.patch);
        visit("undo", self.undo);
        visit("apply", self.apply);
    }
};

} // namespace airlock
