#include "engine/sandbox/plan/protection.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/config/document.h"
#include "engine/host/git.h"
#include "engine/state/state_directory.h"
#include "engine/workspace/git_config.h"
#include "engine/workspace/git_references.h"
#include "engine/workspace/host_run_files.h"
#include "engine/workspace/path_pattern.h"

#include <algorithm>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

constexpr int maxSubmoduleDepth = 8;
constexpr int maxNestedDepth = 4;
constexpr size_t maxGitFileBytes = 1 << 20;

/// The guest can take a directory's permissions away, and give them back in the next run.
std::vector<fs::path> entriesOf(const fs::path& folder) {
    if (access(folder.c_str(), R_OK | X_OK) != 0 && errno == EACCES) {
        throw Error("cannot search " + folder.string() +
                    " for files to protect. Give yourself access to it and its parent directories, with `chmod u+rx`.");
    }
    return childrenOf(folder);
}

class Guarded {
public:
    /// Also adds every symlink on the way to the path, since replacing one would redirect it.
    void add(const fs::path& path) {
        const auto resolved = resolveSymlinks(path);
        paths.insert(resolved.symlinks.begin(), resolved.symlinks.end());
        if (!resolved.target.empty()) paths.insert(resolved.target);
    }

    /// Letter case is ignored where paths are guarded, so the extensions in upper case need no entries.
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
        if (const auto workTree = GitConfigText::parse(settings).valueOf("core.worktree"))
            add(folder / *workTree / ".git");
        addSubmodules(folder / "modules", depth);
    }

    std::set<fs::path> paths;

private:
    void addSubmodules(const fs::path& folder, int depth) {
        if (depth >= maxSubmoduleDepth) return add(folder); // whatever is below
        for (const auto& child : entriesOf(folder)) {
            std::error_code ignored;
            if (is_symlink(child, ignored)) continue;
            if (!is_directory(child, ignored)) continue;
            // The guest can remove HEAD, but not the config.
            if (is_regular_file(child / "HEAD", ignored) || is_regular_file(child / "config", ignored)) {
                addRepository(child, depth + 1);
                continue;
            }
            // The guest must not make this directory look like a repository, which would hide the repositories below it
            // from the next start.
            for (const char* name : {"HEAD", "config"}) {
                if (!is_directory(child / name, ignored)) add(child / name);
            }
            addSubmodules(child, depth + 1);
        }
    }
};

std::string patternIn(const fs::path& directory, std::string_view relative) {
    return PathPattern::escape(directory.native()) + "/" + std::string(relative);
}

/// Without a `*`, the text is a literal path, which may have a name such as [id]. If it is also a valid pattern, both
/// are added.
void addPathOrPattern(std::vector<std::string>& patterns, const fs::path& project, const std::string& relative) {
    if (!relative.contains('*')) patterns.push_back(PathPattern::escape((project / relative).native()));
    if (relative.find_first_of("*?[") != relative.npos && PathPattern::parse(relative))
        patterns.push_back(patternIn(project, relative));
}

void addMask(Protection& protection, Guarded& guarded, const std::string& name, const std::string& relative,
             const fs::path& project) {
    if (relative.contains('*')) return addPathOrPattern(protection.rules.masks, project, relative);
    const auto path = resolveSymlinks(project / relative).target;
    std::error_code ignored;
    const auto kind = status(path, ignored);
    if (const auto pattern = PathPattern::parse(relative); !pattern && !exists(kind))
        throw Error("mask." + name + ": " + relative + " is neither a file nor a valid pattern: " + pattern.error() +
                    ".");
    guarded.add(project / relative);
    if (!isWithin(path, project) || path == project) {
        if (is_regular_file(kind) && is_symlink(project / relative))
            return addPathOrPattern(protection.rules.masks, project, relative);
        throw Error("mask." + name + ": a symlink leads " + relative +
                    " out of the project. Name the real path instead.");
    }
    addPathOrPattern(protection.rules.masks, project, path.lexically_relative(project));
    if (is_directory(kind)) protection.maskedDirectories.push_back(path);
    auto existing = path;
    while (!exists(existing, ignored)) existing = existing.parent_path();
    const auto last = path.filename().string();
    if (exists(kind) || !is_directory(existing) || relative.find_first_of("?[") != relative.npos ||
        path.has_extension() || last.starts_with(".env"))
        return;
    // A missing mask is created as a directory. A name such as .aws or .netrc could be meant as a file, so it is
    // created only on a host without a guard, which needs something to mount over.
    (last.starts_with('.') ? protection.absentMasks : protection.maskedDirectories).push_back(path);
}

GitReferences userGitReferences(const fs::path& home, const Environment& environment) {
    GitReferences references(home);
    const fs::path settings = environment.get("XDG_CONFIG_HOME").value_or("");
    std::set<fs::path> files{"/etc/gitconfig",    "/usr/local/etc/gitconfig",  "/opt/homebrew/etc/gitconfig",
                             home / ".gitconfig", home / ".config/git/config", settings / "git/config"};
    for (const char* variable : {"GIT_CONFIG_SYSTEM", "GIT_CONFIG_GLOBAL"})
        files.insert(environment.get(variable).value_or(""));
    for (const auto& file : files) {
        if (file.is_absolute() && file != "/dev/null") references.addConfig(file);
    }
    return references;
}

/// The guard finds the repositories in a share by itself. It cannot see the user's config, the repositories around the
/// project, or a file that is included from outside.
void addGitReferences(Protection& protection, Guarded& guarded, const fs::path& project, const fs::path& home,
                      const Environment& environment) {
    const auto user = userGitReferences(home, environment);
    protection.rules.inEachWorkTree.assign(user.inEachWorkTree.begin(), user.inEachWorkTree.end());
    std::set<fs::path> programs;
    for (auto directory = project; directory.has_relative_path(); directory = directory.parent_path()) {
        std::error_code ignored;
        if (directory != project && !exists(directory / ".git", ignored)) continue;
        auto references = user;
        references.addWorkTree(directory);
        if (!references.error.empty())
            throw Error("airlock cannot tell what your git would run, because of " + references.error +
                        ". Fix that file.");
        guarded.paths.merge(references.settings);
        programs.merge(references.programs);
    }
    protection.hostRunPaths.assign(programs.begin(), programs.end());
    for (const auto& program : programs) protection.rules.hostRun.push_back(PathPattern::escape(program.native()));
    for (const auto files : {hookManagerFiles(), runOnOpenFiles()}) {
        for (const auto file : files) {
            protection.rules.hostRun.push_back(patternIn(project, file));
            if (!file.contains('*')) protection.hostRunPaths.push_back(project / file);
        }
    }
}

/// Only near the top, since the start waits for it.
std::vector<fs::path> nestedWorkTreesIn(const fs::path& project) {
    std::vector<fs::path> found;
    std::error_code ignored;
    for (fs::recursive_directory_iterator entry(project, fs::directory_options::skip_permission_denied, ignored);
         entry != end(entry); entry.increment(ignored)) {
        const auto name = entry->path().filename();
        if (name == ".git" && entry.depth() > 0) found.push_back(entry->path().parent_path());
        if (name == ".git" || name == "node_modules" || entry.depth() == maxNestedDepth)
            entry.disable_recursion_pending();
    }
    return found;
}

/// The outermost paths in `directory` that match.
std::vector<fs::path> presentMatches(const std::vector<std::string>& texts, const fs::path& directory) {
    const auto patterns = patternsBelow(parsePatterns(texts), directory.native());
    std::vector<fs::path> found;
    std::error_code ignored;
    for (fs::recursive_directory_iterator entry(directory, fs::directory_options::skip_permission_denied, ignored);
         entry != end(entry); entry.increment(ignored)) {
        const auto match = strongestMatch(patterns, entry->path().lexically_relative(directory).native());
        if (match >= PathPattern::Match::At) found.push_back(entry->path());
        if (match != PathPattern::Match::Above) entry.disable_recursion_pending();
    }
    return found;
}

} // namespace

Protection Protection::of(const Config& config, const fs::path& project, const fs::path& home, const fs::path& cache,
                          const Environment& environment) {
    const StateDirectory state(project);
    const auto own = fs::weakly_canonical(home / ".airlock");
    Protection protection{.hidden = {state.path(), state.sandbox(), own, own / "trust", fs::weakly_canonical(cache)},
                          .rules = {.protectsGit = config.protect.enabled, .home = realPath(home)}};
    Guarded guarded;
    for (const auto& mask : config.masks) {
        for (const auto& relative : mask.paths) addMask(protection, guarded, mask.name, relative, project);
    }

    // The user's own files are always protected, whatever the project's config says.
    for (const char* stem : {".airlock", ".airlock/config", ".airlock/settings"}) guarded.addDocument(home / stem);
    for (const char* name : {"trust", "vault.default.json", "vault.default.enc.json"})
        guarded.add(home / ".airlock" / name);
    guarded.add(cache);
    for (const auto& bootFile : {config.vm.kernel, config.vm.initramfs}) {
        if (bootFile) guarded.add(expandPath(*bootFile, home, project));
    }

    Guarded git;
    if (config.protect.enabled) {
        for (const char* stem : {"airlock", "airlock.local"}) guarded.addDocument(project / stem);
        if (config.vm.dockerfile) guarded.add(project / config.vm.dockerfile->path);
        for (const auto& directory : config.packDirectories) guarded.add(project / directory);
        for (const auto& relative : config.protect.paths) guarded.add(project / relative);
        for (const auto& relative : config.protect.except)
            addPathOrPattern(protection.rules.exceptions, project, relative);
        const auto gitFolder = gitPointerIn(project / ".git", "gitdir: ");
        if (gitFolder) guarded.add(project / ".git");
        git.add(project / "HEAD"); // with one, git could take the project itself for a repository
        git.addRepository(gitFolder ? gitPointerIn(*gitFolder / "commondir", "").value_or(*gitFolder)
                                    : project / ".git");
        addGitReferences(protection, guarded, project, home, environment);
    }
    std::ranges::set_difference(git.paths, guarded.paths,
                                std::inserter(protection.gitFiles, protection.gitFiles.end()));
    guarded.paths.merge(git.paths);
    protection.guarded.assign(guarded.paths.begin(), guarded.paths.end());
    return protection;
}

void Protection::fixToPresentFiles(const fs::path& project) {
    for (const auto* paths : {&maskedDirectories, &absentMasks})
        hidden.insert(hidden.end(), paths->begin(), paths->end());
    for (const auto& path : presentMatches(rules.masks, project)) {
        if (const auto real = realPath(path); exists(real) && isWithin(real, project)) hidden.push_back(real);
    }
    const auto exceptions = parsePatterns(rules.exceptions);
    std::ranges::copy(presentMatches(rules.hostRun, project), std::back_inserter(hostRunPaths));
    for (const auto& workTree : rules.protectsGit ? nestedWorkTreesIn(project) : std::vector<fs::path>()) {
        GitReferences references(rules.home);
        references.addWorkTree(workTree);
        Guarded nested{std::move(references.settings)};
        nested.addRepository(references.commonDirectory);
        if (!is_directory(workTree / ".git")) nested.add(workTree / ".git");
        guarded.insert(guarded.end(), nested.paths.begin(), nested.paths.end());
        hostRunPaths.insert(hostRunPaths.end(), references.programs.begin(), references.programs.end());
    }
    for (const auto& path : hostRunPaths) {
        if (strongestMatch(exceptions, path.native()) < PathPattern::Match::At)
            guarded.insert(guarded.end(), {path, realPath(path)});
    }
    std::ranges::sort(guarded);
    guarded.erase(std::ranges::unique(guarded).begin(), guarded.end());
    gitFiles.clear();
    maskedDirectories.clear();
}

} // namespace airlock
