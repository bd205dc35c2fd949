#include "engine/snapshot/undo_git.h"

#include "engine/base/text.h"
#include "engine/snapshot/refs.h"

#include <algorithm>
#include <fcntl.h>
#include <ranges>

namespace airlock::snapshot {
namespace {

constexpr uint16_t gitFileMode = 0644;
/// In a reftable repository, this file lists the tables that together contain all refs, including HEAD.
constexpr std::string_view reftableList = "reftable/tables.list";

/// What an index says about one path, in each of its stages.
using IndexEntries = std::map<std::string, std::vector<const git_index_entry*>>;

IndexEntries entriesOf(git_index* index) {
    IndexEntries entries;
    for (size_t at = 0; const auto* entry = git_index_get_byindex(index, at); ++at)
        entries[entry->path].push_back(entry);
    return entries;
}

bool haveSameContent(const std::vector<const git_index_entry*>& left,
                     const std::vector<const git_index_entry*>& right) {
    return std::ranges::equal(left, right, [](const git_index_entry* one, const git_index_entry* other) {
        return git_oid_equal(&one->id, &other->id) != 0 && one->mode == other->mode &&
               git_index_entry_stage(one) == git_index_entry_stage(other) &&
               ((one->flags_extended ^ other->flags_extended) & GIT_INDEX_ENTRY_EXTENDED_FLAGS) == 0;
    });
}

class GitDirectoryUndo {
public:
    GitDirectoryUndo(UndoPlan& plan, History& history, std::string directory)
        : plan(plan), history(history), trees(history.trees), directory(std::move(directory)),
          before(trees.find(plan.before, this->directory)), after(trees.find(plan.after, this->directory)),
          present(trees.find(plan.present, this->directory)) {}

    void run() {
        if (!before.exists()) return removeOrKeepWhole();
        const auto old = Refs::of(before, trees);
        keepCheckedOutBranches(old);
        mergeRefs(old, Refs::of(after, trees), Refs::of(present, trees));
        keepListedReftables();
        mergeIndex();
    }

private:
    std::string pathOf(std::string_view name) const { return childPath(directory, name); }

    auto stepsBelow(const std::string& path) const {
        return std::ranges::subrange(plan.steps.lower_bound(path + "/"), plan.steps.lower_bound(path + "0"));
    }

    /// Handles a repository that the guest has created.
    void removeOrKeepWhole() {
        const auto own = plan.steps.find(directory);
        if (own == plan.steps.end()) return;
        bool isUsed = !own->second.keptBecause.empty() || Refs::of(after, trees) != Refs::of(present, trees);
        for (const auto& [path, step] : stepsBelow(directory))
            isUsed = isUsed || (!step.keptBecause.empty() && isWorthNamingInGit(path));
        if (isUsed && !history.request.isForced) {
            for (auto& [path, step] : stepsBelow(directory)) step.keep("");
            return own->second.keep("you have worked in this repository");
        }
        const auto remove = [&](const std::string& path, const Entry& entry) {
            plan.steps[path] = {.left = entry, .present = entry};
            return true;
        };
        for (auto& [path, step] : stepsBelow(directory)) step = {};
        trees.walk(present, remove, directory);
    }

    /// What a file will contain once the steps so far are carried out. Empty if there will be none.
    std::string resultOf(const std::string& path) const {
        const auto step = plan.steps.find(path);
        if (step != plan.steps.end() && step->second.content) return *step->second.content;
        return trees.content(step == plan.steps.end() ? trees.find(plan.present, path) : step->second.target)
            .value_or("");
    }

    /// The value of HEAD and the commit that it resolves to. `read` returns the content of a file.
    std::pair<std::string, std::optional<ObjectId>>
    headBy(const std::function<std::string(const std::string&)>& read) const {
        const auto common = trees.child(before, "commondir").isFile() ? parentPath(parentPath(directory)) : directory;
        Refs refs;
        refs.addLoose("HEAD", read(pathOf("HEAD")));
        const auto head = refs.valueOf("HEAD");
        if (head.starts_with("ref: ")) refs.addLoose(head.substr(5), read(childPath(common, head.substr(5))));
        if (!refs.resolve("HEAD")) refs.addPacked(read(childPath(common, "packed-refs")));
        // Reftables are not parsed, so HEAD only counts as unchanged if the list of tables is unchanged.
        return {head + read(pathOf(reftableList)), refs.resolve("HEAD")};
    }

    auto headIn(const Entry& root) const {
        return headBy([&](const std::string& path) { return trees.content(trees.find(root, path)).value_or(""); });
    }

    /// A branch that the guest has made stays if the user has switched to it.
    void keepCheckedOutBranches(const Refs& old) {
        std::vector heads{pathOf("HEAD")};
        for (const auto& worktree : trees.list(trees.child(present, "worktrees")))
            heads.push_back(pathOf("worktrees/" + worktree.name + "/HEAD"));
        for (const auto& head : heads) {
            const auto value = resultOf(head);
            if (!value.starts_with("ref: ") || value == trees.content(trees.find(plan.before, head))) continue;
            const auto name = trimmed(value.substr(5));
            if (old.contains(name)) continue;
            plan.foreign.insert(pathOf(name));
            if (const auto step = plan.steps.find(pathOf(name)); step != plan.steps.end())
                step->second.keep("it is checked out");
        }
    }

    void mergeRefs(const Refs& old, const Refs& left, const Refs& now) {
        const auto packedPath = pathOf("packed-refs");
        const auto packed = trees.child(present, "packed-refs");
        const auto isForeign = [&](const std::string& name) { return plan.foreign.contains(pathOf(name)); };
        const auto firstForeign = plan.foreign.lower_bound(pathOf("refs/"));
        const bool isShared = isForeign("packed-refs") || left != now ||
                              !packed.isSameAs(trees.child(after, "packed-refs")) ||
                              (firstForeign != plan.foreign.end() && firstForeign->starts_with(pathOf("refs/")));
        // Refs are merged one by one only if packed-refs has changed and the user may have changed refs too. Otherwise
        // restoring whole files is enough.
        const bool goesByName =
            isShared && (plan.steps.contains(packedPath) || !packed.isSameAs(trees.child(before, "packed-refs")));
        if (!goesByName || history.request.isForced) return;

        std::set<std::string> ofGuest;
        for (auto& [path, step] : stepsBelow(pathOf("refs"))) {
            if (!plan.foreign.contains(path)) ofGuest.insert(path);
            if (!path.ends_with(".lock") && (step.target.isFile() || step.present.isFile())) step.keep("");
        }
        std::set<std::string> names;
        for (const auto* refs : {&old, &left})
            std::ranges::copy(std::views::keys(*refs), std::inserter(names, names.end()));
        std::vector<std::string> deleted;
        for (const auto& name : names) {
            const auto wanted = old.valueOf(name);
            if (name == "HEAD" || wanted == left.valueOf(name) || wanted == now.valueOf(name) ||
                !isSelected(pathOf(name), history.request.range.paths))
                continue;
            const auto loose = trees.find(present, name);
            auto& step = plan.steps[pathOf(name)] = {.left = loose, .target = loose, .present = loose};
            if (now.valueOf(name) != left.valueOf(name)) {
                step.keep("it has changed since");
            } else if (isForeign(name) ? left.contains(name) || !plan.steps.contains(packedPath)
                                       : !ofGuest.contains(pathOf(name)) && isForeign("packed-refs")) {
                step.keep("you may have changed it");
            } else if (wanted.empty()) {
                step.target = {};
                deleted.push_back(name);
            } else {
                write(step, wanted + "\n");
            }
        }

        auto& step = plan.steps[packedPath] = {.left = packed, .target = packed, .present = packed};
        const auto text = trees.content(packed);
        if (text && packedRefsWithout(*text, deleted) != *text) write(step, packedRefsWithout(*text, deleted));
    }

    /// Git cannot read any ref while a listed table is missing. The list that remains after the undo may name a table
    /// that the guest added, or one that git has since compacted away.
    void keepListedReftables() {
        const auto list = resultOf(pathOf(reftableList));
        for (const auto line : std::views::split(list, '\n')) {
            const std::string name(line.begin(), line.end());
            if (name.empty() || name.contains('/')) continue;
            const auto path = pathOf("reftable/" + name);
            const auto now = trees.find(plan.present, path);
            const auto step = plan.steps.find(path);
            if ((step == plan.steps.end() ? now : step->second.target).exists()) continue;
            auto table = now;
            for (const auto& root : plan.roots) {
                if (!table.exists()) table = trees.find(root, path);
            }
            if (now.exists() || (table.is(Entry::Kind::File) && !table.lacksContent()))
                plan.steps[path] = {.left = now, .target = table, .present = now};
        }
    }

    static void write(UndoStep& step, std::string content) {
        step.target = {.kind = Entry::Kind::File, .mode = step.present.isFile() ? step.present.mode : gitFileMode};
        step.content = std::move(content);
    }

    GitIndex load(const Entry& gitDirectory, const std::filesystem::path& scratch) const {
        const auto entry = trees.child(gitDirectory, "index");
        if (!entry.is(Entry::Kind::File) || entry.lacksContent() || history.request.avoidsGitData) return nullptr;
        const auto file = openFile(scratch, O_WRONLY | O_CREAT | O_TRUNC);
        for (const auto& chunk : history.objects.chunksOf(entry.id, entry.size)) {
            if (!history.objects.contains(chunk)) return nullptr;
            writeAll(file, history.objects.read(chunk), scratch.string());
        }
        return readIndex(scratch);
    }

    /// Reverts the index to the first checkpoint whose HEAD matches the HEAD after the undo.
    void mergeIndex() {
        const auto found = plan.steps.find(pathOf("index"));
        if (found == plan.steps.end() || history.request.isForced) return;
        auto& step = found->second;
        const auto head = headBy(std::bind_front(&GitDirectoryUndo::resultOf, this));
        const auto basis = std::ranges::find_if(plan.roots, [&](const Entry& root) { return headIn(root) == head; });
        if (basis == plan.roots.begin() && step.keptBecause.empty()) return;
        const auto scratch = history.store.path() / "index.draft";
        KJ_DEFER(unlink(scratch.c_str()));
        const auto oldIndex = basis == plan.roots.end() ? nullptr : load(trees.find(*basis, directory), scratch);
        const auto leftIndex = load(after, scratch);
        const auto index = load(present, scratch);
        if (!index) return;
        if (basis == plan.roots.end()) return step.keep("");
        if (!oldIndex || !leftIndex ||
            (step.keptBecause == changedByUser && !step.isNeeded() && head == headIn(plan.present)))
            return;
        // If both wrote it during the run, only a commit or a change to the file says that the guest staged something.
        const bool isInDoubt = plan.foreign.contains(found->first) && head == headIn(plan.after);
        bool hasKept = false;
        auto old = entriesOf(oldIndex.get());
        auto left = entriesOf(leftIndex.get());
        auto now = entriesOf(index.get());
        std::set<std::string> paths;
        for (const auto* entries : {&old, &left})
            std::ranges::copy(std::views::keys(*entries), std::inserter(paths, paths.end()));
        std::erase_if(paths, [&](const std::string& path) {
            const auto file = plan.steps.find(childPath(parentPath(directory), path));
            if (haveSameContent(old[path], left[path]) || !haveSameContent(left[path], now[path])) return true;
            const bool isReverted = file != plan.steps.end() && file->second.isNeeded();
            const bool isUsers =
                !isReverted && (isInDoubt || (file != plan.steps.end() && plan.foreign.contains(file->first)));
            hasKept = hasKept || isUsers;
            return isUsers;
        });
        step.keep(hasKept ? stagedByUser : "");
        if (paths.empty()) return;
        for (const auto& path : paths) {
            for (int stage = 0; stage <= 3; ++stage) git_index_remove(index.get(), path.c_str(), stage);
        }
        for (const auto& path : paths) {
            for (const auto* entry : old[path])
                checkGit(git_index_add(index.get(), entry), "cannot restore " + found->first);
        }
        unlink((scratch.string() + ".lock").c_str());
        checkGit(git_index_write(index.get()), "cannot restore " + found->first);
        write(step, readFile(scratch, SIZE_MAX).value_or(""));
    }

    UndoPlan& plan;
    History& history;
    Trees& trees;
    const std::string directory;
    const Entry before;
    const Entry after;
    const Entry present;
};

} // namespace

bool isGitObject(const std::string& path) {
    const size_t objects = path.rfind("/objects/");
    if (objects == path.npos || !isGitData(path.substr(0, objects)) || path.contains("/refs/")) return false;
    const auto rest = std::string_view(path).substr(objects + 9);
    return !rest.contains("tmp") && (rest.starts_with("pack/pack-") || rest.substr(0, rest.find('/')).size() == 2);
}

bool isWorthNamingInGit(const std::string& path) {
    const auto name = path.substr(path.rfind('/') + 1);
    if (path.contains("/logs/") || path.contains("/refs/remotes/") || path.ends_with(".lock")) return false;
    return name == ".git" || name == "HEAD" || name == "config" || path.contains("/refs/heads/") ||
           path.contains("/refs/tags/") || path.ends_with("/refs/stash") || path.ends_with(reftableList);
}

void planGitUndo(UndoPlan& plan, History& history) {
    std::set<std::string> directories;
    std::set<std::string> seen;
    for (const auto& path : std::views::keys(plan.steps)) {
        for (auto parent = parentPath(path); isGitData(parent) && seen.insert(parent).second;
             parent = parentPath(parent)) {
            const auto isGitDirectory = [&](const Entry& root) {
                const auto entry = history.trees.find(root, parent);
                return history.trees.child(entry, "HEAD").isFile() &&
                       (history.trees.child(entry, "config").isFile() ||
                        history.trees.child(entry, "commondir").isFile());
            };
            if (isGitDirectory(plan.before) || isGitDirectory(plan.after)) directories.insert(parent);
        }
    }
    for (const auto& directory : directories) GitDirectoryUndo(plan, history, directory).run();
}

} // namespace airlock::snapshot
