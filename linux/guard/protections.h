// All that is protected in a share right now: the fixed rules, git's own files, and what each repository names.
//
// The repositories above a path are checked whenever it is to change. All others are known from a survey, which is
// taken in the background at the start and again while the guest writes.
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
    /// Starts a thread, so make it after any fork.
    Protections(const ShareTree& tree, const GuardOptions& options);

    /// Call it before a change to `path` is checked.
    void update(const std::string& path);
    /// The directory is about to gain or lose a repository.
    void expectChange(const std::string& directory, bool isWorkTree) { expected.emplace(directory, isWorkTree); }

    void expectMove(const Move& move);

    Protection of(const std::string& path) { return of(path, layout); }
    Protection of(const std::string& path, const GitLayout& assumed);
    /// Only masks and airlock's own state, which is all that a read needs.
    PathVerdict concealmentOf(const std::string& path);

    /// The masks for where masked symlinks lead, relative to `directory`.
    std::vector<PathPattern> maskedThroughSymlinks(const std::string& directory) const;

    /// Whether a .git file or a `core.worktree` leads to or through it.
    bool isOnGitRoute(const std::string& path);
    /// Throws unless a symlink, a FIFO or a socket may be there.
    void checkSpecialFile(const std::string& path, const GitLayout& assumed);
    /// The protected or masked names of a file that has hard links.
    std::vector<std::string> namesOf(const struct stat& file) const;
    /// For the likeliest of those, there is no wait for a survey.
    void findLinkedHooksAround(const std::string& path);
    /// Whether a protected or masked file in it has another name, which only a survey of the directory shows.
    bool holdsLinks(const std::string& directory) const;
    /// Whether every rule for the path comes from such a repository.
    bool isProtectedOnlyBy(const std::string& path, const std::function<bool(const Repository&)>& isOwner) const;

    /// The innermost one above `path`.
    const Repository* workTreeAround(std::string path) const;
    const Repository* workTreeAt(const std::string& directory) const;
    /// The config of the repository that the share had at the start. It stays, even if it is plain.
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
    /// The fixed rules with those for symlinks, and the repositories' rules and folded routes.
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
