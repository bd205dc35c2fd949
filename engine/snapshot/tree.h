// A checkpoint's files, as a listing for each directory.
//
// Git's own trees cannot hold permissions, empty directories or a `.git`. A listing also has each file's inode and
// times, so the last checkpoint tells which files need not be read again.
#pragma once

#include "engine/snapshot/objects.h"
#include <sys/stat.h>

namespace airlock::snapshot {

/// Why a file's content, or a part of a directory, is not in a checkpoint. The numbers are stored.
enum class Omission : uint8_t { None, LargeFile, LargeIgnoredTree, OverBudget, Unreadable, TooMany, TooDeep };

std::string reasonFor(Omission omission);

struct Entry {
    /// The numbers are stored.
    enum class Kind : uint8_t {
        Absent,
        File,
        Directory,
        Symlink,
        Fifo,
        Socket,
        /// Inside a directory that is only partly covered. Never stored.
        Unknown,
    };

    std::string name;
    Kind kind = Kind::Absent;
    /// For a directory, an omission means that only the listed names are known.
    Omission omission = Omission::None;
    uint16_t mode = 0;
    uint64_t size = 0;
    uint64_t inode = 0;
    int64_t modified = 0;
    /// 0 if the file changed while it was read.
    int64_t changed = 0;
    /// The id of the file's content, the symlink's target or the directory's listing.
    ObjectId id;

    bool is(Kind other) const { return kind == other; }
    bool exists() const { return kind != Kind::Absent && kind != Kind::Unknown; }
    /// Anything but a directory, as in git.
    bool isFile() const { return exists() && kind != Kind::Directory; }
    bool lacksContent() const { return kind == Kind::File && omission != Omission::None; }
    /// Ignores the contents of a directory.
    bool isSameAs(const Entry& other) const;
    uint64_t stamp() const;

    static Entry root(const ObjectId& listing) { return {.kind = Kind::Directory, .id = listing}; }
    static Entry of(std::string name, const struct stat& status);
};

/// Sorted by name.
using Listing = std::vector<Entry>;

/// The root listing never includes airlock's state directory, so its name is reused for a repository outside the work
/// tree.
inline constexpr std::string_view outerRepositoryName = ".airlock";

/// Whether a path is in a git directory, or is one.
bool isGitData(std::string_view path);

class Trees {
public:
    explicit Trees(Objects& objects) : objects(objects) {}

    ObjectId add(const Listing& listing);
    /// Empty unless the entry is a directory. The reference is valid for as long as this object.
    const Listing& list(const Entry& directory);
    Entry child(const Entry& directory, std::string_view name);
    Entry find(Entry directory, std::string_view path);
    /// The content of a file or a symlink, if it is stored and fits in one chunk.
    std::optional<std::string> content(const Entry& entry) const;

    using Visit = std::function<void(const std::string& path, const Entry& before, const Entry& after)>;
    /// Visits each path that is known in both and differs, a directory before its contents.
    void compare(const Entry& before, const Entry& after, const Visit& visit, const std::string& path = "");
    /// Visits everything below `directory`. The visitor says whether to enter a directory.
    void walk(const Entry& directory, const std::function<bool(const std::string& path, const Entry&)>& visit,
              const std::string& path = "");

    Objects& objects;

private:
    std::unordered_map<ObjectId, Listing, ObjectId::Hash> listings;
};

} // namespace airlock::snapshot
