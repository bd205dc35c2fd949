// The files in a git directory that look different in the guest, and what the host gets when the guest saves them.
//
// Settings and hooks that only the guest's git may use are stored in the git directory's airlock-v1/, which git
// ignores.
#pragma once

#include "engine/workspace/git_settings.h"
#include "linux/guard/private_files.h"
#include "linux/guard/protections.h"
#include "linux/guard/reporter.h"

namespace airlock::guard {

class GitFiles {
public:
    GitFiles(Protections& protections, PrivateFiles& files, Reporter& reporter)
        : protections(protections), tree(protections.tree), files(files), reporter(reporter) {}

    /// What the guest sees at `path`, if that is not the host's file.
    std::shared_ptr<PrivateFile> viewOf(const std::string& path);

    /// The guest reads or locks a config. Its next save is compared with what it has read.
    void noteConfigRead(const std::string& path, int descriptor);
    void noteConfigLock(const std::string& lockPath);

    /// Whether `save` accepts a file at this path.
    bool canSave(const std::string& path, const Protection& protection) const;
    /// Both throw a Refusal.
    void check(const std::string& path, const Protection& protection, const std::string& content, bool isWhole);
    void save(const std::string& path, const Protection& protection, const std::string& content, mode_t mode);
    /// False if the guest has no such hook of its own.
    bool removeGuestHook(const std::string& path, const Protection& protection);

    /// Performs the rename of `lockPath` to `path` if `path` is an index with masked files. Otherwise returns false.
    bool saveIndex(const std::string& lockPath, const std::string& path);

private:
    struct ConfigRead {
        std::string text;
        /// Only the first read under a lock counts: a later one may be another process's.
        bool isUnderLock = false;
    };

    SplitGitConfig readConfig(const std::string& path) const;
    std::string readGuestFile(const std::string& path) const;
    void saveConfig(const std::string& path, const std::string& content, mode_t mode);
    void saveCommonDirectory(const std::string& path, const std::string& content);
    void saveForGuest(const std::string& path, std::string_view content) const;
    std::optional<std::filesystem::path> workTreeOf(const std::string& gitDirectory) const;
    bool isHostOnlyWorktree(const std::string& gitDirectory) const;
    /// The masks for an index's paths. Empty if `path` is not an index.
    PathRules masksFor(const std::string& path) const;
    std::optional<std::string> rewriteIndex(const std::string& path, const std::string& source,
                                            const std::function<bool(const std::string&, bool)>& wanted);

    Protections& protections;
    const ShareTree& tree;
    PrivateFiles& files;
    Reporter& reporter;
    std::map<std::string, ConfigRead> configReads;
};

} // namespace airlock::guard
