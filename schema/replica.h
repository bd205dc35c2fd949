// One side's copy of a mounted file: what has changed in it, and how the other side's changes get into it.
//
// A program that has the file open keeps it. An append is appended, and a rewrite replaces the file only while nobody
// has it open. Appends from both sides are all kept, though their order may differ between the copies.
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

    /// `known` is what the file is taken to hold. The name is relative to `directory`, which must outlive this.
    /// A file that `isMounted` elsewhere is never replaced.
    Replica(int directory, std::string name, std::string known = "", bool isMounted = false);

    /// What has changed here since the last call. Unless `atOnce`, a rewrite must have stood for two calls, so that
    /// half a save is not taken. A missing file has no change.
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
    /// A save by rename is no append, whatever it starts with.
    uint64_t inode = 0;
    /// The end of `known` that was appended here and has not been taken.
    std::string untaken;
    /// The version at the last look, and one that has been read after it had settled.
    std::string seen;
    std::string settled;
};

} // namespace airlock
