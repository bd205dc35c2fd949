// Files that only the guest sees. They are kept in memory, and the file server gets them instead of the host's files.
#pragma once

#include "linux/guard/share_tree.h"

#include <chrono>
#include <list>
#include <map>
#include <memory>
#include <utility>

namespace airlock::guard {

class PrivateFile {
public:
    static constexpr size_t maxBytes = 4 << 20;

    PrivateFile(std::string_view content, mode_t mode);

    int descriptor() const { return memory; }
    /// A read-only descriptor for the server, so that it cannot write without the guard's checks.
    kj::AutoCloseFd openForReading() const;
    struct stat status() const;
    std::string content() const { return readWhole(memory, maxBytes); }

private:
    kj::AutoCloseFd memory;
};

/// A private file that the server has open for writing. The server's descriptor is read-only: the guard intercepts its
/// writes and performs them here.
struct Draft {
    std::string path;
    std::shared_ptr<PrivateFile> file;
    /// Throws a Refusal for unacceptable content. With `isWhole` false, only if further writes cannot fix the content.
    std::function<void(const std::string& content, bool isWhole)> check;
    /// Called when the file is closed. `content` is nullopt if a write or the check has failed.
    std::function<void(const std::optional<std::string>& content)> finish;
    bool hasFailed = false;

    /// Without an offset it appends.
    void write(std::optional<size_t> offset, std::string_view data);
    void resize(size_t size);
    /// Called for each close() in the guest, which returns any error.
    void flush() const;
    void release() const;

private:
    void checkPartial(const std::function<void(std::string&)>& change, size_t size);
};

class PrivateFiles {
public:
    struct Entry {
        /// Null if the guest is to see no file.
        std::shared_ptr<PrivateFile> file;
        /// The entry is dropped once the host's file no longer has this version.
        std::string hostVersion;
        std::chrono::steady_clock::time_point made = std::chrono::steady_clock::now();
        /// For a removal: whether a checkout caused it, and whether it has been reported.
        bool isOfCheckout = false;
        bool isReported = false;
    };

    explicit PrivateFiles(const ShareTree& tree) : tree(tree) {}

    std::shared_ptr<PrivateFile> make(const std::string& path, std::string_view content, mode_t mode);
    /// The path that a private file replaces, or last replaced.
    std::optional<std::string> pathOf(ino_t inode) const;
    void rename(const PrivateFile& file, const std::string& path) { paths[file.status().st_ino] = path; }

    /// What the guest sees at `path` in place of the host's file.
    Entry* find(const std::string& path);
    Entry& place(const std::string& path, std::shared_ptr<PrivateFile> file);
    void drop(const std::string& path) { entries.erase(path); }
    void dropWhere(const std::function<bool(const std::string& path)>& isDone);
    bool hasEntriesBelow(const std::string& directory) const;
    void dropBelow(const std::string& directory);
    bool hasRemovalsIn(const std::string& directory) const;
    /// The visitor says whether to drop the entry.
    void visitRemovals(const std::function<bool(const std::string& path, Entry&)>& visit);

    /// The paths that visitRemovals() has dropped since the last call.
    std::vector<std::string> takeRestored() { return std::exchange(restored, {}); }

    /// A file that is computed from the host's. It is computed again once `version` differs, and may be null.
    std::shared_ptr<PrivateFile> view(const std::string& path, const std::string& version,
                                      const std::function<std::shared_ptr<PrivateFile>()>& compute);

private:
    /// The guest decides how long the server keeps a file open, so files that are long unused are truncated to free
    /// memory.
    void emptyOldFiles();

    const ShareTree& tree;
    /// The newest first.
    std::list<std::shared_ptr<PrivateFile>> made;
    std::map<std::string, Entry> entries;
    std::map<std::string, std::pair<std::string, std::shared_ptr<PrivateFile>>> views;
    std::map<ino_t, std::string> paths;
    std::vector<std::string> restored;
};

} // namespace airlock::guard
