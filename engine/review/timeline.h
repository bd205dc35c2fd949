// The list of a work tree's checkpoints, and where the other files of its store are.
//
// docs/internals/architecture.md describes the store. Only airlock-snapshot writes the list.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace airlock {

struct Checkpoint {
    enum class Kind : uint8_t { Start, Turn, Manual, Stop, BeforeUndo, AfterUndo };

    /// Ids count up from 1, and are never reused.
    int64_t id = 0;
    Kind kind = Kind::Manual;
    std::string name;
    /// When its scan began, in nanoseconds since 1970.
    int64_t time = 0;
    /// The ids of the root listing, and of the record of who changed which file since the previous checkpoint.
    std::string tree;
    std::string authors;
    /// The size of the run's journal before the scan, and after it.
    uint64_t journalBegin = 0;
    uint64_t journalEnd = 0;
    /// The number of files changed since the previous checkpoint, without git's own files.
    uint64_t changedFiles = 0;

    /// For an undo: the paths that the user selected.
    std::vector<std::string> paths;

    /// Such as "start of a run", or its name.
    std::string title() const;

    void visitFields(this auto& self, auto visit) {
        visit("id", self.id);
        visit("kind", self.kind);
        visit("name", self.name);
        visit("time", self.time);
        visit("tree", self.tree);
        visit("authors", self.authors);
        visit("journal_begin", self.journalBegin);
        visit("journal_end", self.journalEnd);
        visit("changed_files", self.changedFiles);
        visit("paths", self.paths);
    }
};

constexpr auto namesOf(Checkpoint::Kind) {
    return std::to_array<std::string_view>({"start", "turn", "manual", "stop", "before-undo", "after-undo"});
}

struct Timeline {
    int64_t nextId = 1;
    /// The oldest first.
    std::vector<Checkpoint> checkpoints;
    /// For the last run: the work tree's path as the journal spells it, and the outside repository that the guest could
    /// write.
    std::filesystem::path workTree;
    std::filesystem::path repository;
    /// The name of the files that an undo is writing, which may be left if it was killed.
    std::string draftName;

    /// By its id or its name. An Error if there is none.
    const Checkpoint& find(const std::string& reference) const;
    /// The latest of that kind, or null.
    const Checkpoint* last(Checkpoint::Kind kind) const;
    /// Whether the last run has no checkpoint of its stop.
    bool isRunOpen() const;

    void visitFields(this auto& self, auto visit) {
        visit("next_id", self.nextId);
        visit("checkpoints", self.checkpoints);
        visit("work_tree", self.workTree);
        visit("repository", self.repository);
        visit("draft_name", self.draftName);
    }
};

class CheckpointStore {
public:
    explicit CheckpointStore(std::filesystem::path directory) : root(std::move(directory)) {}

    const std::filesystem::path& path() const { return root; }
    std::filesystem::path packs() const { return root / "objects/pack"; }
    std::filesystem::path journal() const { return root / "journal"; }
    /// The journal of a run that is starting. It replaces journal() once the previous run's is no longer needed.
    std::filesystem::path nextJournal() const { return root / "journal.next"; }
    std::filesystem::path lock() const { return root / "lock"; }

    /// Empty if there is none. An Error if it is damaged, or from a newer airlock.
    Timeline read() const;
    void write(const Timeline& timeline) const;
    /// The bytes that the store uses on the host's disk.
    uint64_t size() const;
    /// Changes with each checkpoint, and with each write of the guest's that a guard sees.
    std::string version() const;
    /// Removes every checkpoint.
    void clear() const;

private:
    std::filesystem::path timelineFile() const { return root / "timeline.json"; }

    std::filesystem::path root;
};

} // namespace airlock
