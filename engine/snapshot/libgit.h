// Ownership and errors for libgit2.
#pragma once

#include <git2.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <memory>
#include <string>

namespace airlock::snapshot {

/// Call this once, before anything else here. From then on libgit2 reads neither the user's nor the system's config.
void setUpLibgit();

/// Throws "`failure`: <libgit2's message>" for a negative result.
int checkGit(int result, const std::string& failure);

template <typename Object, void (*Free)(Object*)>
struct GitFree {
    void operator()(Object* object) const { Free(object); }
};
template <typename Object, void (*Free)(Object*)>
using GitOwned = std::unique_ptr<Object, GitFree<Object, Free>>;

using GitCommit = GitOwned<git_commit, git_commit_free>;
using GitIndex = GitOwned<git_index, git_index_free>;
using GitObject = GitOwned<git_odb_object, git_odb_object_free>;
using GitOdb = GitOwned<git_odb, git_odb_free>;
using GitReference = GitOwned<git_reference, git_reference_free>;
using GitRepository = GitOwned<git_repository, git_repository_free>;
using GitTree = GitOwned<git_tree, git_tree_free>;

struct ObjectId {
    git_oid oid{};

    /// An Error unless it is 40 hex digits.
    static ObjectId parse(std::string_view hex);
    static ObjectId ofBlob(std::string_view content);
    std::string hex() const { return git_oid_tostr_s(&oid); }
    bool isNull() const { return git_oid_is_zero(&oid) != 0; }

    bool operator==(const ObjectId& other) const { return git_oid_equal(&oid, &other.oid) != 0; }
    auto operator<=>(const ObjectId& other) const { return git_oid_cmp(&oid, &other.oid) <=> 0; }

    struct Hash {
        size_t operator()(const ObjectId& id) const {
            size_t hash = 0;
            std::memcpy(&hash, &id.oid, sizeof hash);
            return hash;
        }
    };
};

/// Held while libgit2 reads what a guest has written. If that takes too long, as with a FIFO in place of a file, the
/// process ends by SIGALRM.
class GitDeadline {
public:
    explicit GitDeadline(unsigned seconds = 10);
    ~GitDeadline();
    GitDeadline(const GitDeadline&) = delete;
    GitDeadline& operator=(const GitDeadline&) = delete;

private:
    unsigned outer;
};

/// A bare repository of airlock's own in `directory`, which is made if necessary.
GitRepository openOwnRepository(const std::filesystem::path& directory);

/// Null if it is missing, damaged, too large or in a form that libgit2 does not read.
GitIndex readIndex(const std::filesystem::path& file);

/// Whether the index has the path, or anything below it.
bool isInIndex(git_index* index, const std::string& path);

} // namespace airlock::snapshot
