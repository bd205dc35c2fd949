// Copies commits into the project's repository. They are hostile input, so each object is parsed and checked first.
#pragma once

#include "engine/snapshot/libgit.h"

#include <unordered_set>
#include <vector>

namespace airlock::snapshot {

class Transfer {
public:
    /// `source` can read the project's objects too.
    Transfer(git_repository* source, const std::filesystem::path& commonDirectory);

    /// Collects the objects of this commit and its history that the project lacks. If any is missing, damaged, unsafe
    /// to check out or over the limits, throws an Error and collects none.
    void add(const ObjectId& tip);
    uint64_t commits() const { return taken.commits; }
    /// Writes the collected objects as one pack. The temporary directory is named after the task, since another task
    /// may be applied at the same time.
    void write(const std::string& task);

private:
    struct Gathered {
        std::vector<ObjectId> objects;
        std::unordered_set<ObjectId, ObjectId::Hash> seen;
        uint64_t commits = 0;
        uint64_t bytes = 0;
    };

    /// False if the project has the object, or it has been collected already.
    bool take(Gathered& gathered, const ObjectId& id, git_object_t type) const;
    void addTree(Gathered& gathered, const ObjectId& id, int depth) const;

    git_repository* source;
    std::filesystem::path packs;
    GitOdb ofSource;
    GitOdb ofProject;
    /// A partial clone fetches missing blobs when it needs them.
    bool isPartialClone;
    Gathered taken;
};

/// Copies the files that Git LFS has stored in a task and not in the project, if their content matches the hash in
/// their names.
void transferLfsFiles(const std::filesystem::path& gitDirectory, const std::filesystem::path& commonDirectory,
                      const std::string& task);

} // namespace airlock::snapshot
