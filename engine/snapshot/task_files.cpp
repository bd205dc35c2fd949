#include "engine/snapshot/task_files.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/workspace/path_pattern.h"

#include <QCryptographicHash>

#include "engine/workspace/git_config.h"
#include <algorithm>
#include <expected>
#include <git2/sys/repository.h>
#include <unistd.h>

namespace airlock::snapshot {
namespace {

constexpr size_t maxTaskFileBytes = 200 << 20;
constexpr size_t maxLfsPointerBytes = 1024;
constexpr size_t maxTaskEntries = 2'000'000;

git_index_time indexTimeOf(int64_t nanoseconds) {
    return {static_cast<int32_t>(nanoseconds / 1'000'000'000), static_cast<uint32_t>(nanoseconds % 1'000'000'000)};
}

bool operator==(const git_index_time& left, const git_index_time& right) {
    return left.seconds == right.seconds && left.nanoseconds == right.nanoseconds;
}

void setStatus(git_index_entry& entry, const struct stat& status) {
    entry.ctime = indexTimeOf(os::changedAt(status));
    entry.mtime = indexTimeOf(os::modifiedAt(status));
    entry.dev = status.st_dev;
    entry.ino = status.st_ino;
    entry.file_size = status.st_size;
}

const git_index_entry* entryIn(git_index* index, const std::string& path) {
    return index == nullptr ? nullptr : git_index_get_bypath(index, path.c_str(), 0);
}

SnapshotRequest withExcludes(SnapshotRequest request, const std::string& excludes) {
    if (request.excludes != excludes) request.excludes += excludes;
    return request;
}

void applyConversionRules(git_repository* repository, const ConversionRules& rules) {
    const auto info = std::filesystem::path(git_repository_path(repository)) / "info";
    const auto update = [&](const char* name, const std::string& content) {
        if (readFile(info / name, SIZE_MAX) != content) writeFileAtomically(info / name, content);
    };
    update("attributes", rules.infoAttributes);
    update("outer-attributes", rules.outerAttributes);
    update("conversions", applyGitConfigChanges("", {{"core.attributesfile", {(info / "outer-attributes").string()}},
                                                     {"core.autocrlf", {rules.hasAutoCrlf ? "input" : "false"}}}));
    const std::string failure = "cannot apply git's attributes";
    GitOwned<git_config, git_config_free> config;
    checkGit(git_config_open_ondisk(std::out_ptr(config), (info / "conversions").c_str()), failure);
    checkGit(git_repository_set_config(repository, config.get()), failure);
}

class TaskIndexer {
public:
    TaskIndexer(const SnapshotRequest& request, TaskOrigin origin, bool isFresh)
        : origin(std::move(origin)), request(withExcludes(request, this->origin.excludes)), isFresh(isFresh),
          // An object that the guest has planted must not stand in for a file.
          own(openTaskRepository(request, !isFresh                     ? request.task.commonDirectory
                                          : this->origin.hasRepository ? request.workTree / ".git"
                                                                       : "")),
          rules(own.get(), request.workTree, "", this->request), included(parsePatterns(this->origin.included)),
          ownIndexFile(TaskOrigin::repositoryOf(request) / "copied-index"),
          copied(isFresh ? nullptr : readIndex(ownIndexFile)) {
        checkGit(isFresh ? git_index_open(std::out_ptr(result), ownIndexFile.c_str())
                         : git_index_new(std::out_ptr(result)),
                 "cannot make an index");
        applyConversionRules(own.get(), request.conversions);
        const auto& places = request.task;
        const auto gitDirectory = this->origin.hasRepository ? request.workTree / ".git"
                                  : isFresh                  ? places.gitDirectory
                                                             : "";
        if (gitDirectory.empty()) return;
        rules.setIndex(trackedFilesOf(gitDirectory, this->origin.hasRepository ? gitDirectory : places.commonDirectory,
                                      places.prefix));
        if (struct stat status{}; stat((gitDirectory / "index").c_str(), &status) == 0)
            indexTime = os::modifiedAt(status);
    }

    ObjectId run() {
        addDirectory(Directory(request.workTree), "");
        addEntriesWithoutFiles();
        ObjectId tree;
        checkGit(git_index_write_tree_to(&tree.oid, result.get(), own.get()), "cannot store the task's files");
        if (!isFresh) return tree;
        checkGit(git_index_write(result.get()), "cannot write " + ownIndexFile.string());
        // Otherwise the guest's first `git status` would read every file.
        if (origin.hasRepository && hasRealIndex())
            checkGit(git_index_write(rules.index()), "cannot write the task's index");
        return tree;
    }

    TaskOrigin origin;
    std::vector<PathNote> leftOut;

private:
    /// Whether the index was read from a file, rather than built from HEAD.
    bool hasRealIndex() { return rules.index() != nullptr && git_index_path(rules.index()) != nullptr; }

    /// Among ignored files, only those in `tasks.include` count as work.
    void noteIgnored(const Directory& directory, const std::string& name, const std::string& path,
                     const struct stat& status) {
        if (isFresh || strongestMatch(included, path) < PathPattern::Match::At) return;
        const auto inner = S_ISDIR(status.st_mode) ? directory.child(name) : std::nullopt;
        if (os::changedAt(status) > origin.time || (inner && hasNewFiles(*inner, path, false)))
            leftOut.push_back({path, "it has changed, and git ignores it"});
    }

    void addDirectory(const Directory& directory, const std::string& path) {
        if (!rules.isSafeToOpen(path, ".gitignore"))
            return leaveOut(path, "its .gitignore is too large, or not a file");
        const auto names = directory.names(maxTaskEntries - std::min(visited, maxTaskEntries));
        if (!names) return leaveOut(path, errno == E2BIG ? "the task has too many files" : "it cannot be read");
        visited += names->size();
        for (const auto& name : *names) {
            const auto inner = childPath(path, name);
            const auto status = directory.status(name);
            if (!status || name == ".git" || inner == outerRepositoryName) continue;
            const bool isDirectory = S_ISDIR(status->st_mode);
            if (entryIn(copied.get(), inner) == nullptr && !(copied && isDirectory && isInIndex(copied.get(), inner)) &&
                rules.ignores(inner, isDirectory)) {
                noteIgnored(directory, name, inner, *status);
                continue;
            }
            if (!isDirectory) {
                addFile(directory, name, inner, *status);
            } else if (const auto opened = directory.child(name); !opened) {
                leaveOut(inner, "it cannot be read");
            } else if (!isSubmodule(*opened, inner)) {
                addDirectory(*opened, inner);
            }
        }
    }

    /// The files of a repository that the guest has made are treated as ordinary files.
    bool isSubmodule(const Directory& directory, const std::string& path) {
        const auto* entry = entryIn(rules.index(), path);
        if (isFresh && (directory.status(".git") || (entry != nullptr && entry->mode == GIT_FILEMODE_COMMIT)))
            origin.submodules.push_back(path);
        if (!std::ranges::contains(origin.submodules, path)) return false;
        if (entry == nullptr || entry->mode != GIT_FILEMODE_COMMIT) entry = entryIn(copied.get(), path);
        if (entry != nullptr) git_index_add(result.get(), entry);
        if (!isFresh && (os::changedAt(*directory.status(".")) > origin.time || hasNewFiles(directory, path, true)))
            leftOut.push_back({path, "it is a repository of its own, and has changes"});
        return true;
    }

    bool hasNewFiles(const Directory& directory, const std::string& path, bool skipsIgnored) {
        return std::ranges::any_of(
            directory.names().value_or(std::vector<std::string>()), [&](const std::string& name) {
                const auto status = name == ".git" ? std::nullopt : directory.status(name);
                const auto inner = status && S_ISDIR(status->st_mode) ? directory.child(name) : std::nullopt;
                if (!status || (!inner && os::changedAt(*status) <= origin.time) ||
                    (skipsIgnored && rules.matches(childPath(path, name), inner.has_value())))
                    return false;
                return !inner || os::changedAt(*status) > origin.time ||
                       hasNewFiles(*inner, childPath(path, name), skipsIgnored);
            });
    }

    /// Skips a path. The branch keeps the project's version of it.
    void leaveOut(const std::string& path, std::string reason) {
        leftOut.push_back({path.empty() ? "." : path, std::move(reason)});
        if (const auto* known = isFresh ? entryIn(rules.index(), path) : nullptr) git_index_add(result.get(), known);
        for (size_t at = 0; const auto* entry = copied ? git_index_get_byindex(copied.get(), at) : nullptr; ++at) {
            if (path.empty() || entry->path == path || std::string_view(entry->path).starts_with(path + "/"))
                git_index_add(result.get(), entry);
        }
    }

    void addFile(const Directory& directory, const std::string& name, const std::string& path,
                 const struct stat& status) {
        if (!S_ISREG(status.st_mode) && !S_ISLNK(status.st_mode)) return;
        git_index_entry entry{.mode = S_ISLNK(status.st_mode)           ? GIT_FILEMODE_LINK
                                      : (status.st_mode & S_IXUSR) != 0 ? GIT_FILEMODE_BLOB_EXECUTABLE
                                                                        : GIT_FILEMODE_BLOB,
                              .path = path.c_str()};
        setStatus(entry, status);
        const auto* known = entryIn(isFresh ? rules.index() : copied.get(), path);
        if (origin.ignoresModes && entry.mode != GIT_FILEMODE_LINK)
            entry.mode = known != nullptr && known->mode == GIT_FILEMODE_BLOB_EXECUTABLE ? known->mode
                                                                                         : uint32_t{GIT_FILEMODE_BLOB};
        const bool isOverlooked = isFresh && known != nullptr &&
                                  ((known->flags & GIT_INDEX_ENTRY_VALID) != 0 ||
                                   (known->flags_extended & GIT_INDEX_ENTRY_SKIP_WORKTREE) != 0);
        if (isOverlooked) { // the user has told git to disregard its changes
            entry.id = known->id;
        } else if (known != nullptr && isUnchanged(*known, entry, status)) {
            entry.id = known->id;
            if (isFresh)
                setStatus(*const_cast<git_index_entry*>(known),
                          status); // NOLINT(*-const-cast): libgit2 has no call for this
        } else if (const auto id = storeFile(directory, name, path, status)) {
            entry.id = id->oid;
            if (isFresh && known != nullptr)
                const_cast<git_index_entry*>(known)->file_size = 0; // NOLINT(*-const-cast): makes git recheck it
        } else {
            return leaveOut(path, id.error());
        }
        if (!isSafeInRepository(name, entry.mode) || git_index_add(result.get(), &entry) != 0) {
            git_index_remove(result.get(), path.c_str(), 0);
            leftOut.push_back({path, "git does not allow its name"});
        }
    }

    /// A copied file keeps its mtime. As in git, an entry that is as new as the index is racy, and is not trusted.
    bool isUnchanged(const git_index_entry& known, const git_index_entry& now, const struct stat& status) const {
        if (!(known.mtime == now.mtime) || known.file_size != now.file_size) return false;
        return isFresh
                   ? os::modifiedAt(status) < indexTime && (known.flags_extended & GIT_INDEX_ENTRY_INTENT_TO_ADD) == 0
                   : known.ctime == now.ctime && known.ino == now.ino;
    }

    std::expected<ObjectId, std::string> storeFile(const Directory& directory, const std::string& name,
                                                   const std::string& path, const struct stat& status) {
        const bool isSymlink = S_ISLNK(status.st_mode);
        const auto filter = isSymlink ? "" : rules.attributeOf(path, "filter");
        // A filter such as git-crypt's keeps secrets out of commits, so it must not be skipped.
        if (!filter.empty() && filter != "lfs")
            return std::unexpected("only git can run its filter, " + filter + ". Commit it in the task");
        auto content = isSymlink ? directory.readSymlink(name) : directory.read(name, maxTaskFileBytes);
        if (!content)
            return std::unexpected(status.st_size > off_t{maxTaskFileBytes} ? "it is larger than 200 MB"
                                                                            : "it cannot be read");
        if (!isSymlink)
            content = filter.empty() ? filtered(path, std::move(*content)) : storeInLfs(std::move(*content));
        ObjectId id;
        checkGit(git_blob_create_from_buffer(&id.oid, own.get(), content->data(), content->size()),
                 "cannot store " + path);
        return id;
    }

    /// libgit2 converts line endings as the attributes and `core.autocrlf` say, and runs no program.
    std::string filtered(const std::string& path, std::string content) {
        if (!content.contains('\r') || !rules.isSafeToOpen(parentPath(path), ".gitattributes")) return content;
        const GitDeadline deadline(60);
        // As in git, automatic conversion spares a file whose stored version has CRLF. libgit2 looks in the index.
        GitIndex stored;
        checkGit(git_index_new(std::out_ptr(stored)), "cannot make an index");
        if (const auto* known = entryIn(isFresh ? rules.index() : copied.get(), path))
            git_index_add(stored.get(), known);
        git_repository_set_index(own.get(), stored.get());
        GitOwned<git_filter_list, git_filter_list_free> filters;
        git_buf converted{};
        KJ_DEFER(git_buf_dispose(&converted));
        if (git_filter_list_load(std::out_ptr(filters), own.get(), nullptr, path.c_str(), GIT_FILTER_TO_ODB,
                                 GIT_FILTER_ALLOW_UNSAFE) != 0 ||
            !filters || git_filter_list_apply_to_buffer(&converted, filters.get(), content.data(), content.size()) != 0)
            return content;
        return {converted.ptr, converted.size};
    }

    /// Does what Git LFS's filter does, and returns the pointer.
    std::string storeInLfs(std::string content) const {
        const std::string start = "version https://git-lfs.github.com/spec/v1\n";
        if (content.empty() || (content.starts_with(start) && content.size() <= maxLfsPointerBytes)) return content;
        const auto digest = QCryptographicHash::hash(content, QCryptographicHash::Sha256).toHex().toStdString();
        const auto file =
            TaskOrigin::repositoryOf(request) / "lfs/objects" / digest.substr(0, 2) / digest.substr(2, 2) / digest;
        makeDirectories(file.parent_path());
        if (!exists(file)) writeFileAtomically(file, content);
        return start + "oid sha256:" + digest + "\nsize " + std::to_string(content.size()) + "\n";
    }

    /// Adds the entries that a sparse checkout leaves out. An index that was built from HEAD does not mark them.
    void addEntriesWithoutFiles() {
        auto* const index = isFresh || origin.isSparse ? rules.index() : copied.get();
        for (size_t at = 0; const auto* entry = index == nullptr ? nullptr : git_index_get_byindex(index, at); ++at) {
            const auto isSkipped = [](const git_index_entry* each) {
                return (each->flags_extended & GIT_INDEX_ENTRY_SKIP_WORKTREE) != 0;
            };
            if (entryIn(result.get(), entry->path) != nullptr) continue;
            const auto* atCopy = entryIn(copied.get(), entry->path);
            auto skipped = *entry;
            skipped.flags_extended |= GIT_INDEX_ENTRY_SKIP_WORKTREE;
            if (isSkipped(entry) || (origin.isSparse && !hasRealIndex() && (atCopy == nullptr || isSkipped(atCopy))))
                git_index_add(result.get(), &skipped);
        }
    }

    const SnapshotRequest request;
    const bool isFresh;
    GitRepository own;
    IgnoreRules rules;
    const std::vector<PathPattern> included;
    const std::filesystem::path ownIndexFile;
    GitIndex copied;
    GitIndex result;

    int64_t indexTime = 0;
    size_t visited = 0;
};

} // namespace

ObjectId indexCopiedFiles(const SnapshotRequest& request, TaskOrigin& origin) {
    TaskIndexer indexer(request, origin, true);
    const auto tree = indexer.run();
    origin = indexer.origin;
    return tree;
}

ObjectId treeOfTask(const SnapshotRequest& request, const TaskOrigin& origin, std::vector<PathNote>& leftOut) {
    TaskIndexer indexer(request, origin, false);
    const auto tree = indexer.run();
    std::ranges::move(indexer.leftOut, std::back_inserter(leftOut));
    return tree;
}

bool isSafeInRepository(const std::string& name, uint32_t mode) {
    auto folded = foldCase(name.substr(0, name.find_first_of(":\\")));
    folded.erase(folded.find_last_not_of(". ") + 1); // Windows drops these
    return name != "." && name != ".." && !name.contains('/') && folded != ".git" && folded != "git~1" &&
           (folded != ".gitmodules" || mode != GIT_FILEMODE_LINK);
}

} // namespace airlock::snapshot
