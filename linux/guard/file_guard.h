// Decides on each thing that the file server is about to do in its share.
//
// A function that returns lets the call go on, unless it says that it has done the work itself. Otherwise it throws a
// Refusal. The server waits meanwhile and has one request at a time, so the guest can change nothing in between.
#pragma once

#include "linux/guard/git_files.h"
#include "linux/guard/rewrites.h"

namespace airlock::guard {

/// A file to which the server has a descriptor.
struct OpenFile {
    /// The name by which the server came to it. It may have others, or none any more.
    std::string path;
    struct stat status{};
    bool isPrivate = false;
    bool isUnlinked = false;
    /// Opens the same file for the guard.
    std::string handle;
};

struct AttributeChange {
    std::optional<mode_t> mode;
    /// As `touch` does, and a copy does not.
    bool setsTimeToNow = false;
    /// The guest has the file open for rewriting.
    bool isBeingRewritten = false;
};

class FileGuard {
public:
    FileGuard(const ShareTree& tree, const GuardOptions& options, Reporter& reporter);

    /// Returns the file that the guest is to find in place of the host's, if any.
    std::shared_ptr<PrivateFile> lookUp(const std::string& path);
    /// Whether a listing of the directory may have entries that `shows` leaves out.
    bool filtersListingOf(const std::string& directory);
    bool shows(const std::string& path, bool isDirectory);
    void read(const OpenFile& file);
    bool hidesAttributesOf(const OpenFile& file) { return protections.concealmentOf(file.path).isConcealed(); }

    /// Whether the server could open the host's file for writing.
    bool mayWrite(const OpenFile& file);
    /// With a draft, the server is to write to that.
    std::optional<Draft> write(const OpenFile& file, bool truncates);
    std::optional<Draft> create(const std::string& path, mode_t mode);
    void makeDirectory(const std::string& path);
    void makeNode(const std::string& path, mode_t mode);
    void makeSymlink(const std::string& path, std::string_view target);
    void link(const OpenFile& file, const std::string& path);

    /// True if it is done.
    bool remove(const std::string& path, bool isDirectory);
    bool rename(const std::string& from, const std::string& to, unsigned flags);
    bool changeAttributes(const OpenFile& file, const AttributeChange& change);

    /// Does what is due. Returns whether it is to be called again soon.
    bool tick();

    PrivateFiles files;

private:
    Protection prepareChange(const std::string& path);
    void checkOrdinaryEntry(const std::string& path, const Protection& protection);
    void checkOtherNames(const OpenFile& file, Level weakest);
    void noteRepositoryOf(const std::string& path);
    Draft gitDraft(const std::string& path, std::string_view content, mode_t mode);
    void replace(const std::string& path, const std::string& content, mode_t mode);
    /// With `mayDoItself` false, what would need the guard's help is refused.
    bool move(const Move& move, bool mayDoItself);

    const ShareTree& tree;
    const GuardOptions& options;
    Reporter& reporter;
    Protections protections;
    GitFiles git;
    Rewrites rewrites;
};

} // namespace airlock::guard
