#include "engine/sandbox/files/git_review.h"

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/host/git.h"
#include "engine/host/installation.h"
#include "engine/sandbox/files/git_leftovers.h"
#include "engine/workspace/git_settings.h"
#include "engine/workspace/shell_word.h"

#include <QCryptographicHash>

#include <algorithm>
#include <ranges>
#include <sstream>
#include <utility>

namespace airlock {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds maxReviewCommandTime{10};
/// The most output that runCommandWithin() keeps.
constexpr size_t maxReviewOutput = 1 << 20;
constexpr size_t maxReviewedRepositories = 1000;
constexpr size_t maxReviewedWorktrees = 100;
constexpr size_t maxComparedBytes = 64 << 20;
constexpr size_t maxPathsNamed = 20;

std::vector<std::string> splitAt(std::string_view text, char separator) {
    std::vector<std::string> parts;
    for (const auto part : std::views::split(text, separator)) {
        if (!part.empty()) parts.emplace_back(std::string_view(part));
    }
    return parts;
}

fs::path gitDirectoryOf(const fs::path& workTree) {
    return gitPointerIn(workTree / ".git", "gitdir: ").value_or(workTree / ".git");
}

/// Git does not check the paths in an index that it reads. And with a file named HEAD, a checkout could complete a git
/// directory that the guest has prepared.
bool isIrregular(const std::string& path) {
    const auto names = foldedNamesOf(path);
    const auto isSpecial = [](const std::string& name) { return name == "." || name == ".." || name == ".git"; };
    return path.starts_with('/') || path.contains("//") || std::ranges::any_of(names, isSpecial) ||
           (!names.empty() && names.back() == "head");
}

/// Whether a checkout of that blob would leave the file as it is. An id of zeros stands for a deletion.
bool hasContent(const fs::path& file, const std::string& id) {
    std::error_code ignored;
    const auto kind = symlink_status(file, ignored);
    if (id.find_first_not_of('0') == id.npos) return !exists(kind);
    if (!is_symlink(kind) && (!is_regular_file(kind) || file_size(file) > maxComparedBytes)) return false;
    const auto content = is_symlink(kind) ? read_symlink(file).string() : readFile(file, maxComparedBytes).value_or("");
    const auto blob = "blob " + std::to_string(content.size()) + '\0' + content;
    return QCryptographicHash::hash(blob, id.size() == 40 ? QCryptographicHash::Sha1 : QCryptographicHash::Sha256)
               .toHex()
               .toStdString() == id;
}

} // namespace

GitReview::GitReview(Share shared, std::vector<fs::path> allShared, Environment variables)
    : project(std::move(shared)), sharedPaths(std::move(allShared)), environment(std::move(variables)),
      hostRun(patternsBelow(parsePatterns(project.rules.hostRun), project.source.native())),
      exceptions(patternsBelow(parsePatterns(project.rules.exceptions), project.source.native())),
      masks(patternsBelow(parsePatterns(project.rules.masks), project.source.native())) {
    for (const auto& path : project.guarded) guarded.push_back(PathPattern::literal(path.native()));
    std::erase_if(environment.variables, [](const auto& variable) {
        return variable.first.starts_with("GIT_") && !variable.first.starts_with("GIT_CONFIG_");
    });
    environment.variables.insert({{"GIT_NO_LAZY_FETCH", "1"}, {"GIT_GRAFT_FILE", "/dev/null/none"}});
    baseline = std::async(std::launch::async, [this] { return examine(nullptr); });
}

void GitReview::addRepository(const fs::path& gitDirectory) {
    if (repositories.size() <= maxReviewedRepositories) repositories.insert(gitDirectory);
}

std::string GitReview::git(const fs::path& gitDirectory, std::vector<std::string> arguments, bool takesPaths) const {
    const auto command = arguments.front();
    arguments.insert(arguments.begin(),
                     {*findProgram("git", environment.get("PATH").value_or("")), "--no-pager", "--no-replace-objects",
                      "-c", "core.fsmonitor=false", "-c", "core.hooksPath=/dev/null", "-c", "protocol.allow=never",
                      "-c", "core.commitGraph=false", "--git-dir=" + gitDirectory.string(), "--work-tree=."});
    if (takesPaths) {
        // Match on the first path component, since replacing a directory with a symlink changes everything below it.
        std::set<std::string> globs;
        for (const auto* patterns : {&guarded, &hostRun}) {
            for (const auto& pattern : *patterns) globs.insert(pattern.glob().substr(0, pattern.glob().find('/')));
        }
        for (const auto& mask : masks) globs.insert(mask.glob());
        // See isIrregular(). The brackets keep git from treating these as paths outside the repository.
        arguments.insert(arguments.end(),
                         {"--", "[/]*", ":(icase,glob)**/HEAD", ":(glob)**/[.][.]/**", ":(icase,glob)**/[.]git/**",
                          ":(icase,glob)**/[.]git", ":(glob)**/[.]/**", "*[/][/]*"});
        for (const auto& glob : globs)
            arguments.insert(arguments.end(), {":(icase,glob)" + glob, ":(icase,glob)" + glob + "/**"});
    }
    const auto result =
        runCommandWithin({arguments, environment.assignments(), {}, project.source}, maxReviewCommandTime);
    if (!result) throw Error("`git " + command + "` took too long");
    if (result->output.size() >= maxReviewOutput) throw Error("`git " + command + "` printed more than 1 MB");
    // show-ref exits with 1 if there are no refs.
    if (result->code > 1) throw Error("`git " + command + "` failed: " + trimmed(result->errors.substr(0, 300)));
    return result->output;
}

bool GitReview::isProtected(const std::string& path) const {
    using enum PathPattern::Match;
    // The host's `commit -a` would put a masked file that is now tracked into the history, which the guest can read.
    return isIrregular(path) || strongestMatch(guarded, path) != None || strongestMatch(masks, path) >= At ||
           (strongestMatch(hostRun, path) != None && strongestMatch(exceptions, path) < At);
}

void GitReview::examineWorktree(const fs::path& gitDirectory, const State* earlier, State& state) const {
    struct stat status{};
    const auto version = stat((gitDirectory / "index").c_str(), &status) == 0 ? os::versionOf(status) : "";
    state.indexVersions.insert(version);
    if (!version.empty() && !(earlier && earlier->indexVersions.contains(version))) {
        for (const auto& line :
             splitAt(git(gitDirectory, {"ls-files", "-z", "--stage"}, true), '\0')) // MODE ID STAGE\tPATH
            state.index.emplace(splitAt(line, ' ').at(1), line.substr(line.find('\t') + 1));
    }
    // With reftable, the HEAD file is only a placeholder.
    if (std::error_code ignored; is_regular_file(gitDirectory / "reftable/tables.list", ignored)) {
        for (const auto& id : splitAt(git(gitDirectory, {"rev-parse", "--verify", "--quiet", "HEAD"}), '\n'))
            state.refs[id] = id;
    }
    // A detached HEAD and a stopped rebase name commits that no ref does.
    for (const char* name : {"HEAD", "rebase-merge/git-rebase-todo", "sequencer/todo"}) {
        std::error_code ignored;
        if (!is_regular_file(gitDirectory / name, ignored)) continue;
        std::istringstream words(readFile(gitDirectory / name, maxReviewOutput).value_or(""));
        for (std::string word; words >> word;) {
            if (word.size() >= 7 && word.find_first_not_of("0123456789abcdef") == word.npos) state.refs[word] = word;
        }
    }
}

GitReview::State GitReview::examine(const State* earlier) const {
    State state;
    const auto directory = gitDirectoryOf(project.source);
    const bool isShared = isWithin(directory, project.source) || project.rules.repository;
    std::error_code ignored;
    if (!isShared || !exists(directory / "HEAD", ignored) || !findProgram("git", environment.get("PATH").value_or("")))
        return state;

    const auto common = gitPointerIn(directory / "commondir", "").value_or(directory);
    auto worktrees = childrenOf(common / "worktrees");
    if (worktrees.size() > maxReviewedWorktrees) throw Error("it has more than 100 worktrees");
    worktrees.push_back(common);
    for (const auto& worktree : worktrees) {
        if (exists(worktree / "HEAD", ignored) && (worktree == common || exists(worktree / "commondir", ignored)))
            examineWorktree(worktree, earlier, state);
    }
    for (const auto& line : splitAt(git(common, {"show-ref"}), '\n'))
        state.refs[line.substr(line.find(' ') + 1)] = line.substr(0, line.find(' '));
    if (state.refs.contains("refs/stash")) {
        for (const auto& id : splitAt(git(common, {"rev-list", "--walk-reflogs", "refs/stash"}), '\n'))
            state.refs[id] = id;
    }
    const auto config = common / "config";
    for (const auto& entry : GitConfigText::parse(readFile(config, maxGitConfigBytes).value_or("")).entries) {
        if (!gitKeyMatches(entry.key, "remote.*.url") && !gitKeyMatches(entry.key, "remote.*.pushurl")) continue;
        const auto name = entry.key.substr(entry.key.find('.') + 1);
        state.remotes[name.substr(0, name.rfind('.'))].push_back(entry.value.value_or(""));
    }
    return state;
}

GitReview::Entries GitReview::changedByNewCommits(const State& before, const State& after) const {
    std::set<std::string> tips;
    for (const auto& [name, id] : after.refs) tips.insert(id);
    for (const auto& [name, id] : before.refs) tips.erase(id);
    if (tips.empty()) return {};
    for (const auto& [name, id] : before.refs) tips.insert("^" + id);
    std::vector<std::string> arguments{"log",
                                       "--raw",
                                       "-z",
                                       "-c",
                                       "--root",
                                       "--full-history",
                                       "--no-abbrev",
                                       "--no-renames",
                                       "--format=",
                                       "--no-show-signature",
                                       "--no-ext-diff",
                                       "--no-textconv",
                                       "--ignore-submodules=none",
                                       "--ignore-missing"};
    arguments.insert(arguments.end(), tips.begin(), tips.end());
    Entries entries;
    std::string id;
    for (const auto& field :
         splitAt(git(gitDirectoryOf(project.source), arguments, true), '\0')) { // ":MODES IDS STATUS", then the path
        if (!id.empty()) {
            entries.emplace(std::exchange(id, ""), field);
        } else if (const auto words = splitAt(field, ' '); words.size() > 2) {
            id = words[words.size() - 2];
        }
    }
    return entries;
}

/// Whether fetching from `url` is dangerous. It could bring an unshared repository into the project, or turn a
/// directory under refs/ into a repository.
bool GitReview::leadsToOtherFiles(const std::string& url) const {
    const auto path =
        realPath(expandPath(url.starts_with("file://") ? url.substr(7) : url, project.rules.home, project.source));
    const auto holdsIt = [&](const fs::path& shared) { return isWithin(path, shared); };
    std::error_code ignored;
    return foldCase(path.native()).contains(".git/refs/") ||
           (exists(path, ignored) && std::ranges::none_of(sharedPaths, holdsIt));
}

void GitReview::reviewProject(std::vector<std::string>& warnings) {
    const auto& before = baseline.get();
    const auto after = examine(&before);
    auto changes = changedByNewCommits(before, after);
    std::ranges::set_difference(after.index, before.index, std::inserter(changes, changes.end()));
    std::set<std::string> paths;
    for (const auto& [id, path] : changes) {
        if (isProtected(path) && !paths.contains(path) && !hasContent(project.source / path, id)) paths.insert(path);
    }
    if (!paths.empty()) {
        std::vector<std::string> words;
        for (const auto& path : paths | std::views::take(maxPathsNamed)) words.push_back(shellWord(path));
        warnings.push_back(printable(
            "A new commit or the index has another version of " + counted(paths.size(), "protected file") +
            ", which your next checkout, merge or reset could write: " + join(words) +
            ". Unless you made those changes, review them first with `git diff --cached` and `git log -p --all -- " +
            join(words, " ") + "`."));
    }
    for (const auto& [name, id] : after.refs) {
        if (!name.starts_with("refs/replace/") || (before.refs.contains(name) && before.refs.at(name) == id)) continue;
        warnings.emplace_back(
            "A new replacement ref makes git check out other content than a commit has. See `git replace --list`.");
        break;
    }
    for (const auto& [name, urls] : after.remotes) {
        const auto isSuspect = [this](const std::string& url) { return leadsToOtherFiles(url); };
        if (before.remotes.contains(name) ? before.remotes.at(name) == urls : std::ranges::none_of(urls, isSuspect))
            continue;
        warnings.push_back(printable("The remote " + shellWord(name) +
                                     " points to a new URL. Check `git remote -v` before you pull or push."));
    }
}

std::vector<std::string> GitReview::warnings() {
    std::vector<std::string> found;
    try {
        reviewProject(found);
        const auto gitDirectory = gitDirectoryOf(project.source);
        std::ranges::move(warnOfPreparedSubmodules(project, gitDirectory), std::back_inserter(found));
        if (auto warning = warnOfRecordedConflicts(project, gitDirectory)) found.push_back(std::move(*warning));
    } catch (...) {
        found.push_back("airlock could not check the repository for commits that change protected files: " +
                        describeCurrentException());
    }
    if (repositories.size() > maxReviewedRepositories)
        found.emplace_back(
            "The sandbox touched more than 1000 repositories, and not all were checked for a stopped rebase.");
    repositories.insert(gitDirectoryOf(project.source));
    for (const auto& directory : repositories) {
        if (auto warning = warnOfStoppedRebase(directory)) found.push_back(std::move(*warning));
    }
    return found;
}

} // namespace airlock
