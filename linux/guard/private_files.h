// Files that only the guest sees. They live in memory, and the file server is handed them in place of the host's.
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
    /// For the server, which then cannot write to it behind the guard's back.
    kj::AutoCloseFd openForReading() const;
    struct stat status() const;
    std::string content() const { return readWhole(memory, maxBytes); }

private:
    kj::AutoCloseFd memory;
};

/// A private file that the server has open for writing. The server's own descriptor is read-only, and its writes
/// are made here.
struct Draft {
    std::string path;
    std::shared_ptr<PrivateFile> file;
    /// Throws a Refusal for content that is unacceptable, or with `isWhole` false, that cannot become acceptable.
    std::function<void(const std::string& content, bool isWhole)> check;
    /// When it is closed. It gets nothing if a write or the check has failed.
    std::function<void(const std::optional<std::string>& content)> finish;
    bool hasFailed = false;

    /// Without an offset it appends.
    void write(std::optional<size_t> offset, std::string_view data);
    void resize(size_t size);
    /// For each close() in the guest, which gets the error.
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
        /// It ends when the host's file changes from this.
        std::string hostVersion;
        std::chrono::steady_clock::time_point made = std::chrono::steady_clock::now();
        /// For a removal: whether a checkout made it, and whether that has been reported.
        bool isOfCheckout = false;
        bool isReported = false;
    };

    explicit PrivateFiles(const ShareTree& tree) : tree(tree) {}

    std::shared_ptr<PrivateFile> make(const std::string& path, std::string_view content, mode_t mode);
    /// The path that a private file stands for, or stood for last.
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

    /// The paths that have been dropped that way since the last call.
    std::vector<std::string> takeRestored() { return std::exchange(restored, {}); }

    /// A file that is computed from the host's. It is computed again once `version` differs, and may be null.
    std::shared_ptr<PrivateFile> view(const std::string& path, const std::string& version,
                                      const std::function<std::shared_ptr<PrivateFile>()>& compute);

private:
    /// The server keeps a file for as long as the guest likes, so one that is long out of use loses its content.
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
