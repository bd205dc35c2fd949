#include "engine/snapshot/task_copy.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/tree_copy.h"
#include "engine/snapshot/task_files.h"
#include "engine/workspace/path_pattern.h"

#include "engine/base/text.h"
#include <algorithm>
#include <map>

namespace airlock::snapshot {
namespace {

constexpr int maxObjectPasses = 3;
constexpr size_t maxPointerBytes = 4096;

class ProjectCopy {
public:
    explicit ProjectCopy(const SnapshotRequest& request)
        : request(request), places(request.task), hasRepository(request.copiesRepository),
          own(openOwnRepository(TaskOrigin::repositoryOf(request))), rules(own.get(), request.project, "", request),
          included(parsePatterns(request.included)) {}

    std::vector<PathNote> run() {
        if (!places.gitDirectory.empty()) {
            if (exists(places.commonDirectory / "reftable") || settingOf("extensions.objectformat") == "sha256")
                throw Error("tasks do not work in a repository with reftable or SHA-256, which libgit2 cannot write. "
                            "Run the agent without --task.");
            rules.setIndex(trackedFilesOf(places.gitDirectory, places.commonDirectory, places.prefix));
        }
        if (!rules.isSafeToOpen("", ".gitignore"))
            throw Error("the project's .gitignore is larger than 1 MB, or is not a file.");
        if (hasRepository) copyRepository();
        note(copyTree(request.project, request.workTree, std::bind_front(&ProjectCopy::choose, this)), "");
        for (const auto& path : pointers) redirect(path);
        recordOrigin();
        return std::move(leftOut);
    }

private:
    void note(const TreeCopyResult& result, const std::string& directory) {
        for (const auto& path : result.unreadable) leftOut.push_back({childPath(directory, path), "it cannot be read"});
    }

    CopyChoice choose(const std::string& path, bool isDirectory) {
        const auto name = path.substr(path.rfind('/') + 1);
        if (path == ".git" || path == outerRepositoryName || std::ranges::contains(request.skipped, path))
            return CopyChoice::Skip;
        if (name == ".git" && !isDirectory) pointers.push_back(path);
        if (isGitData(path)) return name.ends_with(".lock") ? CopyChoice::Skip : CopyChoice::Copy;
        const auto match = strongestMatch(included, path);
        if (match >= PathPattern::Match::At || !rules.ignores(path, isDirectory) || isTrackedBySubmodule(path))
            return CopyChoice::Copy;
        return match == PathPattern::Match::Above && isDirectory ? CopyChoice::Search : CopyChoice::Skip;
    }

    /// The project's ignore rules do not apply to files that a submodule tracks.
    bool isTrackedBySubmodule(const std::string& path) {
        for (auto directory = parentPath(path); !directory.empty(); directory = parentPath(directory)) {
            const auto [found, isNew] = submoduleIndexes.try_emplace(directory);
            if (isNew) {
                const auto pointer = Directory(request.project).read(directory + "/.git", maxPointerBytes).value_or("");
                const auto gitDirectory =
                    pointer.starts_with("gitdir: ") ? pointer.substr(8, pointer.find_first_of("\r\n") - 8) : ".git";
                found->second = readIndex(request.project / directory / gitDirectory / "index");
            }
            if (found->second) return isInIndex(found->second.get(), path.substr(directory.size() + 1));
        }
        return false;
    }

    /// Refs are copied before objects, so that a concurrent commit cannot leave a ref that points to a missing object.
    void copyRepository() {
        const auto target = request.workTree / ".git";
        const bool isLinked = places.gitDirectory != places.commonDirectory;
        const auto copyOf = [&](const std::filesystem::path& source,
                                const std::function<bool(const std::string&)>& takes) {
            return copyTree(source, target, [&](const std::string& path, bool) {
                return !path.ends_with(".lock") && takes(path.substr(0, path.find('/'))) ? CopyChoice::Copy
                                                                                         : CopyChoice::Skip;
            });
        };
        makeDirectories(target);
        if (isLinked) {
            constexpr std::array<std::string_view, 4> unshared{"commondir", "gitdir", "locked", "airlock-v1"};
            note(copyOf(places.gitDirectory, [&](const auto& name) { return !std::ranges::contains(unshared, name); }),
                 ".git");
        }
        constexpr std::array<std::string_view, 8> shared{"config",      "hooks",   "info", "refs",
                                                         "packed-refs", "shallow", "lfs",  "logs"};
        note(copyOf(places.commonDirectory,
                    [&](const auto& name) {
                        return isLinked ? std::ranges::contains(shared, name)
                                        : name != "objects" && name != "worktrees";
                    }),
             ".git");
        for (int pass = 1;; ++pass) { // `git gc` may move objects meanwhile
            const auto result = copyOf(places.commonDirectory, [](const auto& name) { return name == "objects"; });
            if (result.hasSourceChanged && pass < maxObjectPasses) continue;
            note(result, ".git");
            break;
        }
        for (const char* name : {"config", "config.worktree"}) detachConfig(target / name);
    }

    /// Rewrites a submodule's .git file to point into the copy. If its target was not copied, the file is removed,
    /// since it would point to the user's repository.
    void redirect(const std::string& path) const {
        const Directory copy(request.workTree);
        const auto text = copy.read(path, maxPointerBytes).value_or("");
        const auto directory = copy.descend(parentPath(path));
        if (!directory) return;
        const auto typed = text.starts_with("gitdir: ") ? text.substr(8, text.find_first_of("\r\n") - 8) : "/";
        const auto target = expandPath(typed, "~", request.project / parentPath(path));
        const auto inCopy = hasRepository && isWithin(target, places.gitDirectory)
                                ? ".git" / target.lexically_relative(places.gitDirectory)
                                : target.lexically_relative(request.project);
        const auto wanted = inCopy.lexically_relative(parentPath(path));
        const bool isThere = copy.descend(inCopy).has_value();
        if (isThere && wanted == typed) return;
        directory->remove(".git");
        if (!isThere) return;
        writeAll(directory->createFile(".git", 0644), "gitdir: " + wanted.string() + "\n", path);
        detachConfig(request.workTree / inCopy / "config");
    }

    /// A value from the repository's own config, in lower case.
    std::string settingOf(const char* key) const {
        const GitDeadline deadline;
        GitOwned<git_config, git_config_free> config;
        git_buf value{};
        KJ_DEFER(git_buf_dispose(&value));
        return !places.commonDirectory.empty() &&
                       git_config_open_ondisk(std::out_ptr(config), (places.commonDirectory / "config").c_str()) == 0 &&
                       git_config_get_string_buf(&value, config.get(), key) == 0
                   ? lowerCase(value.ptr)
                   : "";
    }

    /// Clears core.worktree and core.bare. Otherwise git would work on the project's own files when the user runs it in
    /// the copy.
    static void detachConfig(const std::filesystem::path& file) {
        std::error_code missing;
        if (is_symlink(file, missing)) {
            const auto text = readFile(file, SIZE_MAX).value_or("");
            writeFileAtomically(file, text);
        }
        const GitDeadline deadline;
        GitOwned<git_config, git_config_free> config;
        if (!is_regular_file(file, missing) || git_config_open_ondisk(std::out_ptr(config), file.c_str()) != 0) return;
        git_config_delete_multivar(config.get(), "core.worktree", ".*");
        if (int isBare = 0; git_config_get_bool(&isBare, config.get(), "core.bare") == 0 && isBare != 0)
            git_config_set_bool(config.get(), "core.bare", 0);
    }

    void recordOrigin() {
        const auto gitDirectory = request.workTree / ".git";
        const auto refs = hasRepository ? readRefs(gitDirectory, gitDirectory)
                                        : readRefs(places.gitDirectory, places.commonDirectory);
        TaskOrigin origin{.hasRepository = hasRepository,
                          .excludes = request.excludes,
                          .included = request.included,
                          .isSparse = hasRepository && exists(gitDirectory / "info/sparse-checkout"),
                          .ignoresModes = settingOf("core.filemode") == "false"};
        if (const auto head = refs.resolve("HEAD")) origin.commit = head->hex();
        for (const auto& [name, value] : refs) {
            if (const auto id = refs.resolve(name)) origin.knownCommits.push_back(id->hex());
        }
        origin.tree = origin.appliedTree = indexCopiedFiles(request, origin).hex();
        origin.time = std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
        origin.write(request);
    }

    const SnapshotRequest& request;
    const TaskPlaces& places;
    const bool hasRepository;
    GitRepository own;
    IgnoreRules rules;
    std::vector<PathPattern> included;
    std::map<std::string, GitIndex> submoduleIndexes;
    /// The `.git` files below the top.
    std::vector<std::string> pointers;
    std::vector<PathNote> leftOut;
};

} // namespace

std::vector<PathNote> copyProject(const SnapshotRequest& request) {
    return ProjectCopy(request).run();
}

} // namespace airlock::snapshot
