// Allows or refuses each operation that the file server is about to perform in its share.
//
// If a method returns, the system call proceeds, unless the result says that the guard has done the work itself. To
// refuse, a method throws a Refusal. The server is blocked meanwhile and handles one request at a time, so the guest
// cannot change anything between the check and the call.
#pragma once

#include "linux/guard/git_files.h"
#include "linux/guard/rewrites.h"

namespace airlock::guard {

/// A file to which the server has a descriptor.
struct OpenFile {
    /// The path by which the server opened it. The file may have other hard links, or none any more.
    std::string path;
    struct stat status{};
    bool isPrivate = false;
    bool isUnlinked = false;
    /// A path in /proc through which the guard can open the same file.
    std::string handle;
};

struct AttributeChange {
    std::optional<mode_t> mode;
    /// `touch` does this, but a copy does not.
    bool setsTimeToNow = false;
    /// The guest has the file open for rewriting.
    bool isBeingRewritten = false;
};

class FileGuard {
public:
    FileGuard(const ShareTree& tree, const GuardOptions& options, Reporter& reporter);

    /// Returns the file that the guest sees instead of the host's, if any.
    std::shared_ptr<PrivateFile> lookUp(const std::string& path);
    /// Whether a listing of the directory may have entries that `shows` leaves out. Every listed entry must pass
    /// lookUp(): virtiofsd looks up each one for READDIRPLUS, and an error there ends the listing.
    bool filtersListingOf(const std::string& directory);
    bool shows(const std::string& path, bool isDirectory);
    void read(const OpenFile& file);
    bool hidesAttributesOf(const OpenFile& file) { return protections.concealmentOf(file.path).isConcealed(); }

    /// Whether the server could open the host's file for writing.
    bool mayWrite(const OpenFile& file);
    /// If these return a draft, the server's writes go to it instead of the host's file.
    std::optional<Draft> write(const OpenFile& file, bool truncates);
    std::optional<Draft> create(const std::string& path, mode_t mode);
    void makeDirectory(const std::string& path);
    void makeNode(const std::string& path, mode_t mode);
    void makeSymlink(const std::string& path, std::string_view target);
    void link(const OpenFile& file, const std::string& path);

    /// These return true if the guard has handled the operation, so that the server must skip the call.
    bool remove(const std::string& path, bool isDirectory);
    bool rename(const std::string& from, const std::string& to, unsigned flags);
    bool changeAttributes(const OpenFile& file, const AttributeChange& change);

    /// Runs timed work. Returns whether to call it again soon.
    bool tick();

    PrivateFiles files;

private:
    /// Whether O_EXCL and RENAME_NOREPLACE must fail. Private files and private removals override the host's file.
    bool existsForGuest(const std::string& path);
    Protection prepareChange(const std::string& path);
    void checkOrdinaryEntry(const std::string& path, const Protection& protection);
    void checkOtherNames(const OpenFile& file, Level weakest);
    void noteRepositoryOf(const std::string& path);
    Draft gitDraft(const std::string& path, std::string_view content, mode_t mode);
    void replace(const std::string& path, const std::string& content, mode_t mode);
    /// With `mayDoItself` false, it refuses a move that the guard would have to perform itself.
    bool move(const Move& move, bool mayDoItself);

    const ShareTree& tree;
    const GuardOptions& options;
    Reporter& reporter;
    Protections protections;
    GitFiles git;
    Rewrites rewrites;
};

} // namespace airlock::guard
