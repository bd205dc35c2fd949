// The guard's own access to the shared files. It follows no symlink when it reads or writes.
//
// It fails closed: any error other than a missing file throws a Refusal.
#pragma once

#include "engine/workspace/symlinks.h"
#include "linux/guard/share_path.h"

#include <kj/io.h>

#include <sys/stat.h>

namespace airlock::guard {

struct TreeEntry {
    std::string path;
    /// DT_DIR and the like.
    unsigned char type = 0;
};

/// A directory's path on the host, and its path in this process. They differ in a jail.
struct MappedDirectory {
    std::string onHost;
    std::string here;
};

class ShareTree {
public:
    /// The name prefix of the temporary file that write() creates and then renames.
    static constexpr std::string_view draftPrefix = "airlock.tmp";

    /// `repository` is the outer repository of a project that is a linked worktree or a submodule. It is only read.
    explicit ShareTree(MappedDirectory share, std::optional<MappedDirectory> repository = {});

    int descriptor() const { return root; }

    std::optional<struct stat> status(const std::string& path) const;
    bool exists(const std::string& path) const { return status(path).has_value(); }
    bool isDirectory(const std::string& path) const;
    /// Changes whenever the file does. Empty if there is none.
    std::string version(const std::string& path) const;
    /// Nothing unless it is a regular file.
    std::optional<std::string> read(const std::string& path, size_t maxBytes) const;
    /// Empty if there is no such directory.
    std::vector<TreeEntry> list(const std::string& directory) const;
    /// Visits `path` and everything below it. The visitor says whether to enter a directory.
    void walk(const std::string& path, const std::function<bool(const TreeEntry&)>& visit) const;

    /// A new file that is removed again unless it is put in place.
    class Replacement {
    public:
        /// Throws EEXIST if `draftPath` is taken.
        Replacement(const ShareTree& tree, const std::string& draftPath, mode_t mode);
        ~Replacement();
        Replacement(const Replacement&) = delete;
        Replacement& operator=(const Replacement&) = delete;

        /// `name` is in the same directory.
        void putInPlace(std::string_view name, std::string_view content, const timespec* modified = nullptr);

    private:
        const ShareTree& tree;
        std::string directoryPath;
        kj::AutoCloseFd directory;
        std::string draftName;
        kj::AutoCloseFd file;
    };

    /// Replaces the file with a new one, to which the guest has no descriptor or hard link.
    void write(const std::string& path, std::string_view content, mode_t mode,
               const timespec* modified = nullptr) const;
    /// Like write(), but an existing file keeps its inode, which the guest may have cached. Use it only for a file that
    /// the guest has never been able to open for writing.
    void overwrite(const std::string& path, std::string_view content) const;
    void makeDirectory(const std::string& path) const;
    void remove(const std::string& path) const;

    std::string hostPathOf(std::string_view path) const;
    /// Nothing if the path is outside the share.
    std::optional<std::string> pathOf(const std::filesystem::path& hostPath) const;
    bool isInOuterRepository(const std::filesystem::path& hostPath) const;
    /// Finds the host's paths as they would be after `move`.
    PathLocator locator(const Move& move = {}) const;

    /// Called with each path that one of the functions above is about to change.
    std::function<void(const std::string&)> beforeChange = [](const std::string&) {};

private:
    kj::AutoCloseFd open(const std::string& path, int flags) const;

    MappedDirectory share;
    std::optional<MappedDirectory> repository;
    kj::AutoCloseFd root;
};

/// Reads an open file from its start. Throws EFBIG if it is larger than `maxBytes`.
std::string readWhole(int descriptor, size_t maxBytes);
void writeWhole(int descriptor, std::string_view content, off_t offset = 0);
std::string versionOf(const struct stat& status);

} // namespace airlock::guard
