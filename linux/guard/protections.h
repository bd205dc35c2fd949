// Everything that is currently protected in a share: the fixed rules, git's own files, and the files that each
// repository's config and hooks refer to.
//
// The repositories above a path are checked before each change to it. All others are known from a survey (a scan of the
// share), which runs in the background at startup and again while the guest writes.
#pragma once

#include "linux/guard/git_layout.h"
#include "linux/guard/repository.h"
#include "linux/guard/survey.h"

#include <future>

namespace airlock::guard {

struct Protection : PathVerdict, GitPlace {
    bool isOpen() const { return level == Level::Open && role == GitRole::None; }
    /// Whether only its role in git matters.
    bool is(GitRole wanted) const { return role == wanted && level <= Level::HostRun; }
    /// Throws the Refusal for changing it.
    [[noreturn]] void refuse(const std::string& path) const;
};

class Protections {
public:
    /// Starts a thread, so construct it after any fork.
    Protections(const ShareTree& tree, const GuardOptions& options);

    /// Call it before a change to `path` is checked.
    void update(const std::string& path);
    /// The directory is about to gain or lose a repository.
    void expectChange(const std::string& directory, bool isWorkTree) { expected.emplace(directory, isWorkTree); }

    void expectMove(const Move& move);

    Protection of(const std::string& path) { return of(path, layout); }
    Protection of(const std::string& path, const GitLayout& assumed);
    /// Considers only masks and airlock's own state, which is enough for a read.
    PathVerdict concealmentOf(const std::string& path);

    /// The masks for the targets of masked symlinks, relative to `directory`.
    std::vector<PathPattern> maskedThroughSymlinks(const std::string& directory) const;

    /// Whether a .git file or a `core.worktree` points to or through this path.
    bool isOnGitRoute(const std::string& path);
    /// Throws unless a symlink, a FIFO or a socket may be there.
    void checkSpecialFile(const std::string& path, const GitLayout& assumed);
    /// The protected or masked names of a file that has hard links.
    std::vector<std::string> namesOf(const struct stat& file) const;
    /// Finds hard-linked hooks, the most likely case, without waiting for a survey.
    void findLinkedHooksAround(const std::string& path);
    /// Whether the directory has a protected or masked symlink or hard link. Only a survey that can read the directory
    /// finds these.
    bool holdsLinks(const std::string& directory) const;
    /// Whether every rule for the path comes from a repository that `isOwner` accepts.
    bool isProtectedOnlyBy(const std::string& path, const std::function<bool(const Repository&)>& isOwner) const;

    /// The innermost work tree above `path`.
    const Repository* workTreeAround(std::string path) const;
    const Repository* workTreeAt(const std::string& directory) const;
    /// The config of the repository that the share had at startup. It cannot be removed, even if its settings are safe.
    const std::optional<std::string>& keptConfig() const { return kept; }

    const ShareTree& tree;
    const GuardOptions& options;
    const GitLayout layout{tree};

private:
    using Clock = std::chrono::steady_clock;
    using Key = std::pair<std::string, bool>;

    void updateSurvey();
    void startSurvey();
    void refresh(const Key& key);
    void refreshAll();
    void combine();

    std::optional<std::string> kept;
    bool hasMasks;
    std::map<Key, Repository> repositories;
    std::set<Key> expected;
    /// The fixed rules, including those for symlink targets; the repositories' rules; and their case-folded routes.
    PathRules fixedRules;
    PathRules gitRules;
    std::set<std::string> routes;
    bool isCombined = true;
    /// An entry outlives the survey that found it: the guest may hold the file by a name that it has since removed.
    std::set<std::pair<InodeId, std::string>> hardLinked;
    std::set<std::string> symlinks;

    std::future<Survey> pendingSurvey;
    Clock::time_point surveyDeadline;
    Clock::time_point nextSurvey;
    Clock::duration lastSurveyDuration{};
    std::string lastDirectory;
    Clock::time_point lastUpdate;
    Clock::time_point lastChange;
};

} // namespace airlock::guard
