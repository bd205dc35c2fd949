#include "engine/sandbox/protection.h"

#include "engine/config/document.h"
#include "engine/host/error.h"
#include "engine/host/files.h"
#include "engine/host/git.h"
#include "engine/host/paths.h"
#include "engine/project/state_folder.h"

#include <set>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

/// No kernel follows more, so nothing on the host reaches what lies past them.
constexpr int maxLinkHops = 40;
constexpr int maxSubmoduleDepth = 8;
constexpr size_t maxGitFileBytes = 1 << 20;

/// The guest can take a folder's permissions away, and give them back in the next run.
std::vector<fs::path> entriesOf(const fs::path& folder) {
    if (access(folder.c_str(), R_OK | X_OK) != 0 && errno == EACCES) {
        throw Error("cannot look into " + folder.string() +
                    " for files to protect. Give yourself access to it and the folders above, with `chmod u+rx`.");
    }
    return childrenOf(folder);
}

class Guarded {
public:
    /// With every link on the way to it: to replace one of those would do as well.
    void add(const fs::path& path, int hops = 0) {
        fs::path reached;
        for (auto part = path.begin(); part != path.end(); ++part) {
            reached = *part == ".." ? reached.parent_path() : *part == "." || part->empty() ? reached : reached / *part;
            std::error_code notLink;
            auto target = read_symlink(reached, notLink);
            if (notLink) continue;
            links.insert(reached);
            for (++part; part != path.end(); ++part) target /= *part;
            if (hops < maxLinkHops) add(reached.parent_path() / target, hops + 1);
            return;
        }
        paths.insert(reached);
    }

    /// Letter case is ignored where paths are guarded, so the extensions in capitals need no entries.
    void addDocument(const fs::path& stem) {
        for (const std::string_view extension : configExtensions) {
            const fs::path file = stem.string().append(extension);
            std::error_code ignored;
            if (extension[1] >= 'a' || exists(symlink_status(file, ignored))) add(file);
        }
    }

    /// `commondir` and `config.worktree` would lead git to other hooks and settings.
    void addRepository(const fs::path& folder, int depth = 0) {
        for (const char* name : {"hooks", "config", "commondir", "config.worktree"}) add(folder / name);
        for (const auto& hook : entriesOf(folder / "hooks")) {
            if (is_symlink(hook)) add(hook);
        }
        for (const auto& worktree : entriesOf(folder / "worktrees")) {
            for (const char* name : {"commondir", "config.worktree"}) add(worktree / name);
        }
        // A submodule's .git file says which repository git is to obey there.
        const auto settings = depth > 0 && is_regular_file(folder / "config")
                                  ? readFile(folder / "config", maxGitFileBytes).value_or("")
                                  : "";
        constexpr std::string_view key = "\tworktree = ";
        if (const auto at = settings.find(key); at != settings.npos) {
            const auto start = at + key.size();
            add(folder / settings.substr(start, settings.find('\n', start) - start) / ".git");
        }
        addSubmodules(folder / "modules", depth);
    }

    std::set<fs::path> paths;
    std::set<fs::path> links;

private:
    void addSubmodules(const fs::path& folder, int depth) {
        if (depth >= maxSubmoduleDepth) return add(folder); // whatever lies below
        for (const auto& child : entriesOf(folder)) {
            std::error_code ignored;
            if (is_symlink(child, ignored)) continue;
            if (!is_directory(child, ignored)) continue;
            // The guest can remove HEAD, but not the config.
            if (is_regular_file(child / "HEAD", ignored) || is_regular_file(child / "config", ignored)) {
                addRepository(child, depth + 1);
                continue;
            }
            // Nor may it pass this folder off as a repository, which would hide those below it from the next start.
            for (const char* name : {"HEAD", "config"}) {
                if (!is_directory(child / name, ignored)) add(child / name);
            }
            addSubmodules(child, depth + 1);
        }
    }
};

fs::path maskedFolder(const MaskConfig& mask, const std::string& relative, const fs::path& project) {
    auto path = fs::weakly_canonical(project / relative);
    if (!isWithin(path, project) || path == project) {
        throw Error("mask." + mask.name + ": a link leads " + relative +
                    " out of the project. Name the real path instead.");
    }
    auto existing = path;
    while (!exists(existing)) existing = existing.parent_path();
    if (!is_directory(existing)) {
        throw Error("mask." + mask.name + ": " + existing.lexically_relative(project).string() +
                    " is a file, and a mask hides folders. Move it into one.");
    }
    return path;
}

} // namespace

Protection Protection::of(const Config& config, const fs::path& project, const fs::path& home, const fs::path& cache) {
    const StateFolder state(project);
    const auto own = fs::weakly_canonical(home / ".airlock");
    Protection protection{.hidden = {state.path(), state.sandbox(), own, own / "trust", fs::weakly_canonical(cache)}};
    Guarded guarded;
    for (const auto& mask : config.masks) {
        for (const auto& relative : mask.paths) {
            protection.hidden.push_back(maskedFolder(mask, relative, project));
            guarded.add(project / relative);
        }
    }

    // The person's own files are not the project's to give away.
    for (const char* stem : {".airlock", ".airlock/config", ".airlock/settings"}) guarded.addDocument(home / stem);
    for (const char* name : {"trust", "vault.default.json", "vault.default.enc.json"})
        guarded.add(home / ".airlock" / name);
    guarded.add(cache);

    const auto gitFolder = gitPointerIn(project / ".git", "gitdir: ");
    if (gitFolder) protection.outerRepository = gitPointerIn(*gitFolder / "commondir", "").value_or(*gitFolder);
    if (config.protect.enabled) {
        for (const char* stem : {"airlock", "airlock.local"}) guarded.addDocument(project / stem);
        for (const auto& relative : config.protect.paths) guarded.add(project / relative);
        guarded.add(project / "HEAD"); // with one, git could take the project itself for a repository
        if (gitFolder) guarded.add(project / ".git");
        guarded.addRepository(protection.outerRepository.value_or(project / ".git"));
    }
    guarded.paths.merge(guarded.links);
    protection.guarded.assign(guarded.paths.begin(), guarded.paths.end());
    return protection;
}

std::vector<fs::path> linksOnTheWayTo(const fs::path& path) {
    Guarded walk;
    walk.add(path);
    return {walk.links.begin(), walk.links.end()};
}

} // namespace airlock
