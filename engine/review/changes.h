// What differs between two checkpoints, and what an undo or an apply does about it.
//
// Paths are relative to the project. They and the diffs come from the guest, so a front end shows them as text.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace airlock {

enum class Author : uint8_t {
    Sandbox,
    User,
    Both,
    Unknown,
    Undo,
    /// Both changed it, and the sandbox did so last.
    SandboxOverUser,
    /// The sandbox has moved it here from a path that no checkpoint covers.
    SandboxFromUncovered,
};

constexpr auto namesOf(Author) {
    return std::to_array<std::string_view>(
        {"sandbox", "user", "both", "unknown", "undo", "sandbox-over-user", "sandbox-from-uncovered"});
}

/// Why the host might come to run a change.
enum class ChangeFlag : uint8_t { None, PackageScripts, BuildFile, Workflow, Executable, Script, Symlink, Protected };

constexpr auto namesOf(ChangeFlag) {
    return std::to_array<std::string_view>(
        {"", "package-scripts", "build-file", "workflow", "executable", "script", "symlink", "protected"});
}

struct FileChange {
    enum class Kind : uint8_t { Added, Modified, Deleted };

    std::string path;
    Kind kind = Kind::Modified;
    Author author = Author::Sandbox;
    ChangeFlag flag = ChangeFlag::None;
    bool isIgnored = false;
    /// Not for a binary file, a large one, or one past the limit on counting.
    bool hasLineCounts = false;
    uint64_t addedLines = 0;
    uint64_t deletedLines = 0;

    void visitFields(this auto& self, auto visit) {
        visit("path", self.path);
        visit("change", self.kind);
        visit("by", self.author);
        visit("flag", self.flag);
        visit("ignored", self.isIgnored);
        visit("counted", self.hasLineCounts);
        visit("added", self.addedLines);
        visit("deleted", self.deletedLines);
    }
};

constexpr auto namesOf(FileChange::Kind) {
    return std::to_array<std::string_view>({"added", "modified", "deleted"});
}

/// A path that was left out or left alone.
struct PathNote {
    std::string path;
    /// The end of a sentence, such as "it is larger than the limit".
    std::string reason;

    void visitFields(this auto& self, auto visit) {
        visit("path", self.path);
        visit("reason", self.reason);
    }
};

struct Changes {
    /// The checkpoints' ids. `to` is 0 for the files as they are now.
    int64_t from = 0;
    int64_t to = 0;
    /// Sorted by path, with ignored files last.
    std::vector<FileChange> files;
    /// The number of changed files that are not in `files`.
    uint64_t unlisted = 0;
    uint64_t commits = 0;
    /// The branches and tags that were made, moved or deleted.
    std::vector<std::string> refs;
    /// Git objects have been deleted or rewritten in a way that git itself never does.
    bool hasLostGitData = false;
    /// What either checkpoint does not cover.
    std::vector<PathNote> leftOut;
    /// How many entries at the start of `leftOut` the sandbox has changed or deleted.
    uint64_t harmed = 0;

    void visitFields(this auto& self, auto visit) {
        visit("harmed", self.harmed);
        visit("from", self.from);
        visit("to", self.to);
        visit("files", self.files);
        visit("unlisted", self.unlisted);
        visit("commits", self.commits);
        visit("refs", self.refs);
        visit("lost_git_data", self.hasLostGitData);
        visit("left_out", self.leftOut);
    }
};

struct UndoOutcome {
    /// The checkpoint to which it goes back.
    int64_t target = 0;
    /// This undo reverts the last undo.
    bool isRedo = false;
    /// These counts exclude git's own files.
    uint64_t restored = 0;
    uint64_t removed = 0;
    uint64_t directories = 0;
    bool restoresGit = false;
    /// Paths that were kept because the user may have changed them. The sandbox also changed the first `conflicts` of
    /// them.
    std::vector<PathNote> kept;
    uint64_t conflicts = 0;
    /// What no undo can restore, and what it had to move aside.
    std::vector<PathNote> problems;
    /// Some of the problems are files that the undo failed to write.
    bool hasFailedSteps = false;

    bool changesAnything() const { return restored + removed + directories > 0 || restoresGit; }

    void visitFields(this auto& self, auto visit) {
        visit("target", self.target);
        visit("redo", self.isRedo);
        visit("restored", self.restored);
        visit("removed", self.removed);
        visit("directories", self.directories);
        visit("git", self.restoresGit);
        visit("kept", self.kept);
        visit("conflicts", self.conflicts);
        visit("problems", self.problems);
        visit("failed", self.hasFailedSteps);
    }
};

struct ApplyOutcome {
    /// The task has work that the project's repository did not have.
    bool hasNewWork = false;
    /// The branches that were created or moved. The first is the task's own.
    std::vector<std::string> branches;
    uint64_t commits = 0;
    /// What the branch changes. No lines are counted.
    std::vector<FileChange> files;
    /// Work that no branch can carry.
    std::vector<PathNote> leftOut;

    void visitFields(this auto& self, auto visit) {
        visit("new_work", self.hasNewWork);
        visit("branches", self.branches);
        visit("commits", self.commits);
        visit("files", self.files);
        visit("left_out", self.leftOut);
    }
};

} // namespace airlock
