// One side's copy of a mounted file. It detects local changes, and applies the other side's changes.
//
// A program that has the file open keeps a valid descriptor: an append is applied in place, and a rewrite replaces the
// file only if no process has it open. Appends from both sides are all kept, though their order may differ between the
// copies.
#pragma once

#include <kj/io.h>

#include <optional>
#include <stdexcept>
#include <string>

namespace airlock {

struct FileChange {
    bool isAppend = false;
    /// What is appended, or else all of the content.
    std::string data;
};

/// Its functions throw std::system_error, and never follow a symlink.
class Replica {
public:
    struct TooLarge : std::runtime_error {
        TooLarge() : runtime_error("it has grown past 32 MB, which is the limit for a mounted file") {}
    };

    /// `known` is the file's assumed content. The name is relative to `directory`, which must outlive this.
    /// A file that `isMounted` elsewhere is never replaced.
    Replica(int directory, std::string name, std::string known = "", bool isMounted = false);

    /// The local change since the last call. Unless `atOnce`, a rewrite must be stable for two calls, so that a partial
    /// save is not returned. A missing file has no change.
    std::optional<FileChange> take(bool atOnce);
    /// All of the content, as of the last take() or apply().
    FileChange takeWhole();
    /// False, with nothing written, if the file is missing, has been rewritten since the last take(), or changes during
    /// the call.
    bool apply(const FileChange& change);

    bool exists() const { return !version().empty(); }
    const std::string& content() const { return known; }

private:
    /// Negative unless a regular file is there.
    kj::AutoCloseFd open(int flags) const;
    std::string version() const;
    uint64_t presentInode() const;
    void append(std::string_view data);
    bool replace(int file, const std::string& versionRead, std::string_view data) const;

    int directory;
    std::string name;
    bool isMounted;
    std::string known;
    /// A save by rename is never an append, even if the new content starts with the old.
    uint64_t inode = 0;
    /// The end of `known` that was appended here and has not been taken.
    std::string untaken;
    /// The version at the last take(), and the last version that was read after it was stable.
    std::string seen;
    std::string settled;
};

} // namespace airlock
