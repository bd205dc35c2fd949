#include "linux/guard/placement.h"

#include "engine/workspace/git_settings.h"
#include "linux/guard/refusal.h"

#include <algorithm>
#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

namespace airlock::guard {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view pointerPrefix = "gitdir: ";

std::string_view withoutLineEnd(std::string_view text) {
    return text.substr(0, text.find_last_not_of("\r\n") + 1);
}

/// Accepts only a path whose meaning a symlink cannot change later, so `..` may appear only at its start.
fs::path targetOfPointer(const ShareTree& tree, const std::string& path, std::string_view content) {
    const auto line = withoutLineEnd(content);
    const fs::path typed = line.substr(std::min(pointerPrefix.size(), line.size()));
    const auto isControl = [](unsigned char character) { return character < ' '; };
    if (!line.starts_with(pointerPrefix) || std::ranges::any_of(line, isControl) || !typed.has_filename() ||
        typed.native() != typed.lexically_normal().native())
        throw Refusal(EROFS, path, "a .git file must be one line, `gitdir: PATH`, with a plain path");
    auto target = (tree.hostPathOf(parentOf(path)) / typed).lexically_normal();
    return target.has_filename() ? target : target.parent_path();
}

/// A repository must not start to run, or read settings from, a file that the guest could write until now.
void checkNamedFiles(Protections& protections, const Repository& repository, const std::string& subject,
                     const Move& move) {
    const auto& tree = protections.tree;
    const PathRules rules{repository.rules, protections.options.rules.exceptions};
    for (std::vector<TreeEntry> pending{{"", DT_DIR}}; !pending.empty();) {
        const auto [path, type] = std::move(pending.back());
        pending.pop_back();
        const auto verdict = rules.find(path);
        if (verdict.below == Level::Open) continue;
        if (type != DT_DIR) {
            if ((verdict.level != Level::Open || type == DT_LNK) && protections.of(move.before(path)).isOpen())
                throw Refusal(EROFS, subject, "the host's git would then run or read settings from " + path);
            continue;
        }
        for (const auto& child : tree.list(move.before(path))) {
            if (child.path != move.from) pending.push_back({joinPath(path, nameOf(child.path)), child.type});
        }
        if (move.from != move.to && parentOf(move.to) == path) pending.push_back({move.to, DT_DIR});
    }
}

/// The host's git creates names of the guest's choice among its objects and refs, and the survey skips them.
void refuseAmongGitData(const GitLayout& layout, const std::string& path) {
    if (layout.isAmongGitData(path))
        throw Refusal(EROFS, path, "a repository may not be inside another repository's objects or refs");
}

void checkPointerTarget(Protections& protections, const std::string& path, const fs::path& target) {
    const auto& tree = protections.tree;
    const auto inShare = tree.pathOf(target);
    if (!inShare && !tree.isInOuterRepository(target))
        throw Refusal(EROFS, path, "it would point the host's git to " + target.string() + ", which is not shared");
    if (!resolveSymlinks(target, tree.locator()).symlinks.empty() ||
        (inShare && protections.concealmentOf(*inShare).isConcealed()))
        throw Refusal(EROFS, path, "it would point the host's git through a symlink, or into a mask");
    refuseAmongGitData(protections.layout, path);
    if (inShare) refuseAmongGitData(protections.layout, *inShare);
    checkNamedFiles(protections, Repository::examine(tree, protections.options, parentOf(path), true, {}, target), path,
                    {});
}

void checkRemovable(Protections& protections, const std::string& path, const Protection& protection) {
    const bool isPlainConfig = protection.is(GitRole::Config) && path != protections.keptConfig() &&
                               (protection.isPending || isPlainGitConfig(protections.tree, path));
    if (isPlainConfig || protection.is(GitRole::CommonDirectory)) return;
    const auto isLinkedWorktree = [](const Repository& repository) {
        return repository.isWorkTree && !repository.directory.empty() &&
               repository.gitDirectory != repository.commonDirectory;
    };
    if (protection.is(GitRole::Pointer)) {
        const auto* repository = protections.workTreeAt(parentOf(path));
        if (!repository || repository->rules.empty() || isLinkedWorktree(*repository) ||
            protections.tree.isDirectory(path))
            return;
        throw Refusal(EROFS, path, "without it, the submodule's hooks would lose their protection");
    }
    // The same hooks stay in the main work tree.
    if (protection.level == Level::HostRun && protection.role == GitRole::None &&
        protections.isProtectedOnlyBy(path, isLinkedWorktree))
        return;
    if (!protection.isOpen()) protection.refuse(path);
}

void checkMarkerRemoval(Protections& protections, const std::string& path) {
    if (protections.options.protectsGit && protections.layout.sustainsGitDirectory(path) &&
        !isPlainGitDirectory(protections.tree, parentOf(path)))
        throw Refusal(EROFS, path, "without it, the repository's hooks and settings would lose their protection");
}

/// A move is checked as if each entry were removed from the old path and created at the new one. An entry passes
/// unchanged if it keeps its meaning, because its repository or its mask moves with it.
class PlacementCheck {
public:
    PlacementCheck(Protections& protections, Move move, std::optional<std::string> newGitDirectory)
        : protections(protections), tree(protections.tree), move(std::move(move)),
          future(tree, this->move, std::move(newGitDirectory)) {}

    std::vector<std::string> run() {
        tree.walk(move.from, [this](const TreeEntry& entry) {
            if (entry.type == DT_DIR && isClosedToTheGuest(entry.path)) return false;
            checkEntry(entry.path, move.after(entry.path), entry.type);
            return true;
        });
        // Rewrite these files, since the guest may have them open or have hard links to them.
        for (const auto& [path, content] : rewrites)
            isNamedDotGit(path) ? tree.overwrite(path, content) : tree.write(path, content, 0644);
        for (const auto& [directory, isWorkTree] : repositories) protections.expectChange(directory, isWorkTree);
        protections.expectMove(move);
        return std::move(gitDirectories);
    }

private:
    bool isMove() const { return move.from != move.to; }
    bool goesAlong(const std::string& path) const { return isMove() && pathBelow(path, move.from).has_value(); }

    /// For example a database's volume that belongs to another user. The guest cannot have written anything there.
    bool isClosedToTheGuest(const std::string& path) {
        const auto status = tree.status(path);
        return path != move.from && status && status->st_uid != geteuid() &&
               faccessat(tree.descriptor(), path.c_str(), X_OK, AT_EACCESS) != 0 && !protections.of(path).isOnTheWay &&
               !protections.of(move.after(path), future).isOnTheWay;
    }

    void checkEntry(const std::string& from, const std::string& to, unsigned char type) {
        const auto before = protections.of(from);
        const auto after = protections.of(to, future);
        if (isMove()) checkLevels(from, to, before, after);
        if (isMove() && type == DT_LNK && before.isConcealed() && before.isExact)
            throw Refusal(EROFS, from, "it is a masked symlink, and moving it would change its target");
        if (after.role == GitRole::Pointer) refuseAmongGitData(future, to);
        if (!protections.options.protectsGit) {
            if (type != DT_DIR && type != DT_REG) protections.checkSpecialFile(to, future);
        } else if (type == DT_DIR) {
            checkDirectory(from, to, before, after);
        } else if (after.role == GitRole::Pointer) {
            checkPointer(from, to, type);
        } else if (before.role != after.role || !goesAlong(before.gitDirectory) ||
                   before.isPending != after.isPending || after.role == GitRole::None ||
                   after.role == GitRole::CommonDirectory) {
            checkFile(from, to, type, before, after);
        }
    }

    void checkLevels(const std::string& from, const std::string& to, const Protection& before,
                     const Protection& after) {
        if (before.level == Level::Masked && after.level == Level::Masked && from != move.from) return;
        if (after.level != Level::Open) throw Refusal(EROFS, to, reasonFor(after.level));
        if (before.level == Level::Open) return;
        // A repository that moves as a whole keeps its rules.
        if (!protections.isProtectedOnlyBy(from,
                                           [this](const Repository& owner) { return goesAlong(owner.directory); }))
            throw Refusal(EROFS, from, reasonFor(before.level));
    }

    void checkDirectory(const std::string& from, const std::string& to, const Protection& before,
                        const Protection& after) {
        const auto holdsHooks = [](const Protection& place) { return place.role >= GitRole::HookDirectory; };
        if (holdsHooks(before) && !goesAlong(before.gitDirectory) && isMove()) before.refuse(from);
        if (after.role != before.role && after.role != GitRole::None && after.role != GitRole::Pointer &&
            after.role != GitRole::HookDirectory && !after.isPending)
            after.refuse(to);
        if (!future.isGitDirectory(to)) return;
        gitDirectories.push_back(to);
        const bool isWorkTree = isNamedDotGit(to);
        const auto subject = isWorkTree ? parentOf(to) : to;
        const auto moved = Repository::examine(tree, protections.options, subject, isWorkTree, move);
        checkNamedFiles(protections, moved, to, move);
        repositories.insert({{to, false}, {subject, isWorkTree}});
        if (!isMove() || isPlainGitDirectory(tree, from)) return;

        const auto present = Repository::examine(tree, protections.options, isNamedDotGit(from) ? parentOf(from) : from,
                                                 isNamedDotGit(from));
        const auto isKnown = [&](const fs::path& route) {
            const auto path = tree.pathOf(route);
            return present.routes.contains(route) ||
                   (path && present.routes.contains(tree.hostPathOf(move.before(*path))));
        };
        if (protections.isOnGitRoute(to) || !std::ranges::includes(present.outside, moved.outside) ||
            !std::ranges::all_of(moved.routes, isKnown))
            throw Refusal(EROFS, from, "its settings or hooks would apply to other files there. Move it on the host");
    }

    void checkPointer(const std::string& from, const std::string& to, unsigned char type) {
        if (!isMove()) return;
        const auto present = Repository::examine(tree, protections.options, parentOf(from), true);
        auto moved = Repository::examine(tree, protections.options, parentOf(to), true, move);
        const auto target = tree.pathOf(moved.gitDirectory);
        const bool isSame = moved.gitDirectory == present.gitDirectory ||
                            (target && tree.hostPathOf(move.before(*target)) == present.gitDirectory);
        if (!isSame) {
            // `git mv` moves a submodule first, and fixes its relative path afterwards. An absolute path is valid both
            // before and after the move.
            if (type != DT_REG) protections.of(to, future).refuse(to);
            rewrites[from] = std::string(pointerPrefix) + present.gitDirectory.string() + "\n";
            moved = Repository::examine(tree, protections.options, parentOf(to), true, move, present.gitDirectory);
        }
        checkNamedFiles(protections, moved, to, move);
        repositories.emplace(parentOf(to), true);
    }

    void checkFile(const std::string& from, const std::string& to, unsigned char type, const Protection& before,
                   const Protection& after) {
        if (before.role != GitRole::None && before.role != after.role && isMove())
            checkRemovable(protections, from, before);
        if (type != DT_REG) {
            const auto gitDirectory = protections.layout.gitDirectoryAround(from);
            if (!(gitDirectory && goesAlong(*gitDirectory)) && before.level != Level::Masked)
                protections.checkSpecialFile(to, future);
        } else if (after.role == GitRole::CommonDirectory) {
            rewrites[from] = checkCommonDirectory(future, to, tree.read(from, maxGitConfigBytes).value_or(""));
        } else if (after.role == GitRole::Config && isPlainGitConfig(tree, from)) {
            rewrites[from] = tree.read(from, maxGitConfigBytes).value_or("");
        } else if (after.role == GitRole::Config) {
            throw Refusal(EROFS, to,
                          "it would become a repository's config, with settings that are unsafe on the host");
        } else if (after.role != GitRole::None) {
            after.refuse(to);
        }
    }

    Protections& protections;
    const ShareTree& tree;
    const Move move;
    const GitLayout future;
    std::map<std::string, std::string> rewrites;
    std::vector<std::string> gitDirectories;
    std::set<std::pair<std::string, bool>> repositories;
};

} // namespace

std::optional<std::string> checkNewEntry(Protections& protections, const std::string& path) {
    if (!protections.options.protectsGit || !protections.layout.completesGitDirectory(path)) return std::nullopt;
    auto directory = parentOf(path);
    PlacementCheck(protections, {directory, directory}, directory).run();
    return directory;
}

void checkRemoval(Protections& protections, const std::string& path, bool isDirectory) {
    const auto protection = protections.of(path);
    // Only an empty directory can be removed.
    if (!isDirectory) {
        checkRemovable(protections, path, protection);
    } else if (protection.level > Level::HostRun) {
        protection.refuse(path);
    }
    checkMarkerRemoval(protections, path);
}

std::vector<std::string> checkDirectoryMove(Protections& protections, const Move& move) {
    if (const auto& kept = protections.keptConfig(); kept && pathBelow(*kept, move.from))
        throw Refusal(EROFS, move.from, "it is the project's repository. Move it on the host");
    checkMarkerRemoval(protections, move.from);
    const auto completed = checkNewEntry(protections, move.to);
    auto gitDirectories = PlacementCheck(protections, move, completed).run();
    if (completed) gitDirectories.push_back(*completed);
    return gitDirectories;
}

void checkNewRepository(Protections& protections, const std::string& path) {
    refuseAmongGitData(protections.layout, path);
    const auto workTree = parentOf(path);
    checkNamedFiles(protections, Repository::examine(protections.tree, protections.options, workTree, true), path, {});
    protections.expectChange(workTree, true);
}

std::string checkGitPointer(Protections& protections, const std::string& path, std::string_view content) {
    // uv puts an empty .git file in its cache, which stops git's search for a repository.
    if (content.empty() && protections.tree.read(path, maxGitConfigBytes).value_or("").empty()) return "";
    checkPointerTarget(protections, path, targetOfPointer(protections.tree, path, content));
    protections.expectChange(parentOf(path), true);
    return std::string(withoutLineEnd(content)) + "\n";
}

std::string checkCommonDirectory(const GitLayout& layout, const std::string& path, std::string_view content) {
    const auto worktrees = parentOf(parentOf(path));
    if (withoutLineEnd(content) != "../.." || nameOf(worktrees) != "worktrees" ||
        !layout.isGitDirectory(parentOf(worktrees)))
        throw Refusal(EROFS, path, "it would point the host's git to another repository's hooks and settings");
    return "../..\n";
}

} // namespace airlock::guard
