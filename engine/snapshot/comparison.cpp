#include "engine/snapshot/comparison.h"

#include "engine/base/text.h"
#include "engine/snapshot/flags.h"
#include "engine/snapshot/refs.h"

#include <algorithm>
#include <format>
#include <set>

namespace airlock::snapshot {
namespace {

using GitPatch = GitOwned<git_patch, git_patch_free>;
using SteadyClock = std::chrono::steady_clock;

/// After this long, the remaining files get no line counts, or no diff.
constexpr std::chrono::seconds maxCountingTime{5};
constexpr std::chrono::seconds maxPatchTime{30};
constexpr size_t maxPatchBytes = 32 << 20;
constexpr size_t maxCountedCommits = 10'000;
constexpr size_t maxListedRefs = 100;
constexpr size_t maxDescribedRepositories = 100;
/// How many bytes git searches for a NUL to decide that a file is binary.
constexpr size_t binaryProbeBytes = 8000;

/// The two sides of a change, if both are text and available.
struct TextPair {
    std::string before;
    std::string after;

    static std::optional<TextPair> of(const Entry& before, const Entry& after, const Trees& trees) {
        const auto textOf = [&](const Entry& entry) {
            auto text = entry.isFile() ? trees.content(entry) : "";
            return text && std::string_view(*text).substr(0, binaryProbeBytes).contains('\0') ? std::nullopt
                                                                                              : std::move(text);
        };
        auto old = textOf(before);
        auto now = old ? textOf(after) : std::nullopt;
        return now ? std::optional(TextPair{std::move(*old), std::move(*now)}) : std::nullopt;
    }

    GitPatch patch() const {
        git_diff_options options = GIT_DIFF_OPTIONS_INIT;
        options.flags = GIT_DIFF_FORCE_TEXT | GIT_DIFF_INDENT_HEURISTIC;
        GitPatch result;
        checkGit(git_patch_from_buffers(std::out_ptr(result), before.data(), before.size(), "a", after.data(),
                                        after.size(), "b", &options),
                 "cannot compare two files");
        return result;
    }
};

void countLines(FileChange& change, const TextPair& texts) {
    const auto linesOf = [](const std::string& text) {
        return std::ranges::count(text, '\n') + (text.empty() || text.ends_with('\n') ? 0 : 1);
    };
    size_t added = linesOf(texts.after);
    size_t deleted = linesOf(texts.before);
    if (added > 0 && deleted > 0) git_patch_line_stats(nullptr, &added, &deleted, texts.patch().get());
    change.hasLineCounts = true;
    change.addedLines = added;
    change.deletedLines = deleted;
}

void forEachFile(History& history, const std::vector<Checkpoint>& range, const Trees::Visit& visit) {
    history.trees.compare(History::rootOf(range.front()), History::rootOf(range.back()),
                          [&](const std::string& path, const Entry& before, const Entry& after) {
                              if ((before.isFile() || after.isFile()) && !isGitData(path) &&
                                  isSelected(path, history.request.range.paths))
                                  visit(path, before, after);
                          });
}

/// Counts the commits that are reachable from `tips` and not from `known`. Damaged git data ends the count.
uint64_t countCommits(const std::filesystem::path& gitDirectory, const std::vector<ObjectId>& tips, const Refs& known,
                      const Refs& now, int64_t since) {
    const GitDeadline deadline;
    GitOdb database;
    GitRepository repository;
    GitOwned<git_revwalk, git_revwalk_free> walk;
    if (git_odb_open(std::out_ptr(database), (gitDirectory / "objects").c_str()) != 0 ||
        git_repository_wrap_odb(std::out_ptr(repository), database.get()) != 0 ||
        git_revwalk_new(std::out_ptr(walk), repository.get()) != 0)
        return 0;
    for (const auto& tip : tips) git_revwalk_push(walk.get(), &tip.oid);
    for (const auto& [name, value] : known) {
        if (const auto id = name.starts_with("refs/tags/") ? std::nullopt : known.resolve(name))
            git_revwalk_hide(walk.get(), &id->oid);
    }
    for (const auto& [name, value] : now) { // what was pulled is not the run's work, and what was pushed is
        const auto id =
            name.starts_with("refs/remotes/") && value != known.valueOf(name) ? now.resolve(name) : std::nullopt;
        if (GitCommit commit; id && git_commit_lookup(std::out_ptr(commit), repository.get(), &id->oid) == 0 &&
                              git_commit_time(commit.get()) < since)
            git_revwalk_hide(walk.get(), &id->oid);
    }
    uint64_t count = 0;
    for (git_oid id; count < maxCountedCommits && git_revwalk_next(&id, walk.get()) == 0;) ++count;
    return count;
}

void describeGitDirectory(History& history, const std::vector<Checkpoint>& range, const Authors& authors,
                          const std::string& top, Changes& changes) {
    auto& trees = history.trees;
    const auto before = trees.find(History::rootOf(range.front()), top);
    const auto after = trees.find(History::rootOf(range.back()), top);
    const auto old = Refs::of(before, trees);
    const auto now = Refs::of(after, trees);
    std::set<std::string> names;
    for (const auto* refs : {&old, &now}) {
        for (const auto& [name, value] : *refs) {
            if (old.valueOf(name) != now.valueOf(name) && authors.of(top + "/" + name) != Author::User)
                names.insert(name);
        }
    }
    std::vector<ObjectId> tips;
    for (const auto& name : names) {
        if (name.starts_with("refs/remotes/")) continue;
        if (changes.refs.size() < maxListedRefs) changes.refs.push_back(top.contains('/') ? top + "/" + name : name);
        if (const auto id = name == "HEAD" || name.starts_with("refs/heads/") ? now.resolve(name) : std::nullopt)
            tips.push_back(*id);
    }
    // `git gc` removes objects too, but writes a pack in their place.
    bool hasLostObjects = false;
    bool hasNewPack = false;
    trees.compare(trees.child(before, "objects"), trees.child(after, "objects"),
                  [&](const std::string& path, const Entry& was, const Entry& is) {
                      if (path.starts_with("info") || path.contains("tmp") ||
                          authors.of(top + "/objects/" + path) == Author::User)
                          return;
                      hasLostObjects = hasLostObjects || (was.isFile() && (!is.isFile() || was.id != is.id));
                      hasNewPack = hasNewPack || (!was.exists() && path.ends_with(".pack"));
                  });
    changes.hasLostGitData = changes.hasLostGitData || (hasLostObjects && !hasNewPack);
    if (tips.empty() || history.request.avoidsGitData) return;
    changes.commits +=
        countCommits(top == outerRepositoryName ? history.timeline.repository : history.request.workTree / top, tips,
                     old, now, range.front().time / 1'000'000'000);
}

void describeGit(History& history, const std::vector<Checkpoint>& range, const Authors& authors, Changes& changes) {
    std::set<std::string> directories;
    history.trees.compare(History::rootOf(range.front()), History::rootOf(range.back()),
                          [&](std::string path, const Entry&, const Entry&) {
                              if (!isGitData(path) || directories.size() == maxDescribedRepositories) return;
                              while (isGitData(parentPath(path))) path = parentPath(path);
                              directories.insert(path);
                          });
    for (const auto& directory : directories) describeGitDirectory(history, range, authors, directory, changes);
}

std::string gitModeOf(const Entry& entry) {
    using enum Entry::Kind;
    return std::format("{:06o}", entry.is(Symlink) ? S_IFLNK
                                                   : (entry.is(File)   ? S_IFREG
                                                      : entry.is(Fifo) ? S_IFIFO
                                                                       : S_IFSOCK) |
                                                         entry.mode);
}

std::string patchOf(const std::string& path, const Entry& before, const Entry& after, const Trees& trees) {
    const auto name = printable(path);
    auto text = "diff --git a/" + name + " b/" + name + "\n";
    if (!before.isFile()) {
        text += "new file mode " + gitModeOf(after) + "\n";
    } else if (!after.isFile()) {
        text += "deleted file mode " + gitModeOf(before) + "\n";
    } else if (gitModeOf(before) != gitModeOf(after)) {
        text += "old mode " + gitModeOf(before) + "\nnew mode " + gitModeOf(after) + "\n";
    }
    const auto hasContent = [](const Entry& entry) { return entry.isFile() && entry.size > 0; };
    if ((!hasContent(before) && !hasContent(after)) || (before.id == after.id && !before.id.isNull())) return text;
    const auto oldName = before.isFile() ? "a/" + name : "/dev/null";
    const auto newName = after.isFile() ? "b/" + name : "/dev/null";
    const auto texts = TextPair::of(before, after, trees);
    if (!texts) {
        const bool isBinary = std::ranges::all_of(
            std::array{&before, &after}, [&](const Entry* entry) { return !entry->isFile() || trees.content(*entry); });
        return text + (isBinary ? "Binary" : "Large") + " files " + oldName + " and " + newName + " differ (" +
               formatSize(before.size) + " and " + formatSize(after.size) + ")\n";
    }
    text += "--- " + oldName + "\n+++ " + newName + "\n";
    const auto addLine = [](const git_diff_delta*, const git_diff_hunk*, const git_diff_line* line, void* target) {
        auto& out = *static_cast<std::string*>(target);
        if (std::string_view(" +-").contains(line->origin)) out += line->origin;
        if (line->origin != GIT_DIFF_LINE_FILE_HDR) out.append(line->content, line->content_len);
        return 0;
    };
    checkGit(git_patch_print(texts->patch().get(), addLine, &text), "cannot compare two files");
    return text;
}

} // namespace

FileChange::Kind kindOfChange(const Entry& before, const Entry& after) {
    return !before.isFile()  ? FileChange::Kind::Added
           : !after.isFile() ? FileChange::Kind::Deleted
                             : FileChange::Kind::Modified;
}

Changes listChanges(History& history, const std::vector<Checkpoint>& range) {
    auto& trees = history.trees;
    Changes changes{.from = range.front().id, .to = range.back().id};
    const auto authors = authorsOf(range, history.objects);
    const auto last = History::rootOf(range.back());
    const Flagger flagger(
        history.request, [&](const Entry& entry) { return trees.content(entry); },
        [&](const std::string& path) { return trees.find(last, path); });
    const auto deadline = SteadyClock::now() + maxCountingTime;
    forEachFile(history, range, [&](const std::string& path, const Entry& before, const Entry& after) {
        const auto flag = flagger.flagOf(path, before, after);
        // A flood of files must not hide one that is flagged.
        if (changes.files.size() >= (flag == ChangeFlag::None ? 1 : 2) * maxListedFiles)
            return void(++changes.unlisted);
        auto& change = changes.files.emplace_back(path, kindOfChange(before, after), authors.of(path), flag);
        if (SteadyClock::now() > deadline) return;
        change.isIgnored = history.rules.ignores(path, false);
        if (const auto texts = TextPair::of(before, after, trees)) countLines(change, *texts);
    });
    std::ranges::stable_partition(changes.files, [](const FileChange& change) { return !change.isIgnored; });

    std::vector<PathNote> unharmed;
    for (auto& note : history.leftOutOf(History::rootOf(range.front()))) {
        const bool isThere = trees.find(last, note.path).exists();
        const bool isHarmed = authors.byPath.contains(note.path) && authors.of(note.path) != Author::User;
        if (isHarmed) note.reason += isThere ? ", and the sandbox has changed it" : ", and it has been deleted";
        (isHarmed ? changes.leftOut : unharmed).push_back(std::move(note));
    }
    changes.harmed = changes.leftOut.size();
    std::ranges::move(unharmed, std::back_inserter(changes.leftOut));
    for (auto& note : history.leftOutOf(last)) {
        if (!std::ranges::contains(changes.leftOut, note.path, &PathNote::path))
            changes.leftOut.push_back(std::move(note));
    }
    describeGit(history, range, authors, changes);
    return changes;
}

std::string writePatch(History& history, const std::vector<Checkpoint>& range) {
    const auto deadline = SteadyClock::now() + maxPatchTime;
    std::string patch;
    std::string ofIgnored;
    uint64_t rest = 0;
    forEachFile(history, range, [&](const std::string& path, const Entry& before, const Entry& after) {
        if (patch.size() + ofIgnored.size() > maxPatchBytes || SteadyClock::now() > deadline) return void(++rest);
        (history.rules.ignores(path, false) ? ofIgnored : patch) += patchOf(path, before, after, history.trees);
    });
    patch += ofIgnored;
    return rest == 0 ? patch
                     : patch + "The diff is too long, so it lacks " + counted(rest, "more file") +
                           ". Name a path to see its diff.\n";
}

} // namespace airlock::snapshot
