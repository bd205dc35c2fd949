#include "engine/snapshot/task_apply.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/snapshot/comparison.h"
#include "engine/snapshot/flags.h"
#include "engine/snapshot/task_files.h"
#include "engine/snapshot/transfer.h"

#include <algorithm>
#include <git2/sys/commit.h>
#include <unistd.h>

namespace airlock::snapshot {
namespace {

using MaybeId = std::optional<ObjectId>;

constexpr size_t maxOtherBranches = 20;
constexpr size_t maxRememberedApplies = 100;
constexpr std::string_view branchPrefix = "refs/heads/";
constexpr unsigned maxHistorySeconds = 120;

MaybeId idOf(const std::string& hex) {
    return hex.empty() ? MaybeId() : ObjectId::parse(hex);
}

class Application {
public:
    explicit Application(const SnapshotRequest& request)
        : request(request), places(request.task), lock(FileLock::acquire(TaskOrigin::repositoryOf(request) / "lock")),
          origin(TaskOrigin::read(request)), gitDirectory(request.workTree / ".git"),
          refs(origin.hasRepository ? readRefs(gitDirectory, gitDirectory) : Refs()),
          tree(treeOfTask(request, origin, outcome.leftOut)), branch(std::string(branchPrefix) + request.branch) {}

    ApplyOutcome run() {
        bool hasNewCommits = false;
        for (const auto& [name, value] : refs) {
            if (!isNew(refs.resolve(name))) continue;
            name == "refs/stash" ? outcome.leftOut.push_back({name, "a stash is not part of a branch"})
                                 : void(hasNewCommits = true);
        }
        noteWhatStays();
        outcome.hasNewWork = hasNewCommits || tree.hex() != origin.appliedTree;
        if (request.isDryRun || (!outcome.hasNewWork && origin.appliedCommits.empty())) return outcome;
        if (places.commonDirectory.empty()) {
            throw Error(request.project.string() +
                        " is not in a git repository, so airlock cannot create a branch. Run `git "
                        "init` there, and apply the task again.");
        }
        if (int isValid = 0; git_branch_name_is_valid(&isValid, request.branch.c_str()) != 0 || isValid == 0)
            throw Error("\"" + printable(request.branch) + "\" is not a valid name for a branch.");
        present = readRefs(places.gitDirectory, places.commonDirectory);
        if (!outcome.hasNewWork && present.contains(branch)) return outcome;
        apply();
        return outcome;
    }

private:
    bool isNew(const MaybeId& id) const { return id && !std::ranges::contains(origin.knownCommits, id->hex()); }

    void noteWhatStays() {
        const auto worktrees = Directory(request.workTree).descend(".git/worktrees");
        for (const auto& name :
             worktrees ? worktrees->names().value_or(std::vector<std::string>()) : std::vector<std::string>())
            outcome.leftOut.push_back({"the worktree " + name, "only the commits on its branch are applied"});
        if (!origin.hasRepository && readRefs(gitDirectory, gitDirectory).resolve("HEAD"))
            outcome.leftOut.push_back({".git", "the task has made this repository, and only its files are applied"});
    }

    void apply() {
        own = openTaskRepository(request, places.commonDirectory);
        source = openTaskRepository(request, places.commonDirectory, gitDirectory);
        Transfer transfer(source.get(), places.commonDirectory);
        const auto head = intactHead(transfer);
        std::map<std::string, ObjectId> updates{{branch, commitWork(head)}};
        transfer.add(updates[branch]);
        listFiles(ObjectId::parse(origin.tree), tree, false);
        addOtherBranches(transfer, updates);
        for (const auto& [name, id] : updates) checkMayMove(name, id);
        outcome.commits = transfer.commits();

        for (const auto& directory : {gitDirectory, TaskOrigin::repositoryOf(request)})
            transferLfsFiles(directory, places.commonDirectory, request.name);
        transfer.write(request.name);
        origin.appliedCommits.push_back(updates[branch].hex());
        if (origin.appliedCommits.size() > maxRememberedApplies)
            origin.appliedCommits.erase(origin.appliedCommits.begin());
        for (const auto& [name, id] : updates) setRef(name, id);
        for (const auto& id : carried) origin.knownCommits.push_back(id.hex());
        origin.appliedTree = tree.hex();
        origin.lockedRef.clear();
        origin.write(request);
    }

    /// The commit to build on. With a damaged history, the files still come.
    MaybeId intactHead(Transfer& transfer) {
        const auto base =
            origin.commit.empty() && !origin.hasRepository ? present.resolve("HEAD") : idOf(origin.commit);
        for (const auto& candidate : {refs.resolve("HEAD"), base}) {
            try {
                if (!candidate) continue;
                transfer.add(*candidate);
                carried.push_back(*candidate);
                return candidate;
            } catch (const Error& error) {
                outcome.leftOut.push_back(
                    {"the task's commits", std::string(error.what()) + ". Its files are on the branch"});
            }
        }
        return std::nullopt;
    }

    /// Each apply builds on the last, so the branch only ever moves forward.
    ObjectId commitWork(MaybeId tip) {
        auto last = present.resolve(branch);
        if (!last || !std::ranges::contains(origin.appliedCommits, last->hex()))
            last = origin.appliedCommits.empty() ? MaybeId() : idOf(origin.appliedCommits.back());
        if (last && !lookUpCommit(*last, own.get())) last.reset();
        const auto base = ObjectId::parse(origin.tree);
        // A repository that was made after the task may have newer versions of the copied files.
        const bool startsFromCopy = tip == idOf(origin.commit);
        const MaybeId start = origin.hasRepository ? base
                              : startsFromCopy     ? grafted(treeOf(tip), std::nullopt, base)
                                                   : treeOf(tip);
        const auto files = origin.hasRepository ? tree : grafted(start, base, tree);
        if (!last && startsFromCopy && treeOf(tip) != start)
            tip = commit(*start, {tip}, "Uncommitted work from before the task " + request.name);
        if (last && (!tip || contains(*last, *tip))) tip = std::exchange(last, std::nullopt);
        if (last && contains(*tip, *last)) last.reset();
        return tip && !last && treeOf(tip) == files
                   ? *tip
                   : commit(files, {tip, last}, "Uncommitted work of the task " + request.name);
    }

    GitCommit lookUpCommit(const ObjectId& id, git_repository* repository = nullptr) const {
        GitCommit found;
        git_commit_lookup(std::out_ptr(found), repository == nullptr ? source.get() : repository, &id.oid);
        return found;
    }

    MaybeId treeOf(const MaybeId& id) const {
        const auto found = id ? lookUpCommit(*id) : nullptr;
        return found ? MaybeId({*git_commit_tree_id(found.get())}) : std::nullopt;
    }

    GitTree lookUpTree(const MaybeId& id) const {
        GitTree found;
        if (id) checkGit(git_tree_lookup(std::out_ptr(found), source.get(), &id->oid), "cannot read the task's files");
        return found;
    }

    bool contains(const ObjectId& newer, const ObjectId& older) const {
        const GitDeadline deadline(maxHistorySeconds);
        return newer == older || git_graph_descendant_of(source.get(), &newer.oid, &older.oid) == 1;
    }

    ObjectId commit(const ObjectId& files, const std::vector<MaybeId>& parents, const std::string& message) const {
        GitOwned<git_signature, git_signature_free> author;
        if (git_signature_now(std::out_ptr(author), request.userName.c_str(), request.userEmail.c_str()) != 0)
            checkGit(git_signature_now(std::out_ptr(author), "airlock", "airlock@localhost"), "cannot make a commit");
        std::vector<const git_oid*> ids;
        for (const auto& parent : parents) {
            if (parent) ids.push_back(&parent->oid);
        }
        ObjectId id;
        checkGit(git_commit_create_from_ids(&id.oid, own.get(), nullptr, author.get(), author.get(), nullptr,
                                            (message + "\n").c_str(), &files.oid, ids.size(), ids.data()),
                 "cannot make a commit");
        return id;
    }

    void forEachDelta(const MaybeId& before, const ObjectId& after,
                      const std::function<void(const git_diff_delta&)>& visit) const {
        const GitDeadline deadline(maxHistorySeconds);
        git_diff_options options = GIT_DIFF_OPTIONS_INIT;
        options.flags = GIT_DIFF_INCLUDE_TYPECHANGE;
        // A few trees that refer to each other many times can expand to billions of files.
        size_t count = 0;
        options.payload = &count;
        options.progress_cb = [](const git_diff*, const char*, const char*, void* seen) {
            return ++*static_cast<size_t*>(seen) > 20 * maxListedFiles ? -1 : 0;
        };
        GitOwned<git_diff, git_diff_free> diff;
        if (git_diff_tree_to_tree(std::out_ptr(diff), source.get(), lookUpTree(before).get(), lookUpTree(after).get(),
                                  &options) != 0)
            throw Error("its files cannot be compared, or are more than two million");
        for (size_t at = 0; const auto* delta = git_diff_get_delta(diff.get(), at); ++at) visit(*delta);
    }

    /// For a copy that had no repository: the tree `onto`, with the changes made at the project's place in them.
    ObjectId grafted(const MaybeId& onto, const MaybeId& before, const ObjectId& after) const {
        const std::string failure = "cannot add the task's changes to the repository's files";
        GitIndex index;
        checkGit(git_index_new(std::out_ptr(index)), failure);
        if (onto) checkGit(git_index_read_tree(index.get(), lookUpTree(onto).get()), failure);
        forEachDelta(before, after, [&](const git_diff_delta& delta) {
            const auto path = childPath(places.prefix, delta.new_file.path);
            const git_index_entry entry{.mode = delta.new_file.mode, .id = delta.new_file.id, .path = path.c_str()};
            delta.status == GIT_DELTA_DELETED ? git_index_remove(index.get(), path.c_str(), 0)
                                              : checkGit(git_index_add(index.get(), &entry), failure);
        });
        ObjectId id;
        checkGit(git_index_write_tree_to(&id.oid, index.get(), own.get()), failure);
        return id;
    }

    static Entry entryOf(uint32_t mode, const git_oid& id) {
        using enum Entry::Kind;
        return {.kind = mode == 0                   ? Absent
                        : mode == GIT_FILEMODE_TREE ? Directory
                        : mode == GIT_FILEMODE_LINK ? Symlink
                                                    : File,
                .mode = static_cast<uint16_t>(mode & 0777),
                .id = {id}};
    }

    void listFiles(const MaybeId& before, const ObjectId& after, bool onlyFlagged) {
        const auto top = lookUpTree(after);
        const auto content = [&](const Entry& entry) -> std::optional<std::string> {
            GitOwned<git_blob, git_blob_free> blob;
            if (!entry.isFile() || git_blob_lookup(std::out_ptr(blob), source.get(), &entry.id.oid) != 0)
                return std::nullopt;
            return std::string(static_cast<const char*>(git_blob_rawcontent(blob.get())), git_blob_rawsize(blob.get()));
        };
        const Flagger flagger(request, content, [&](const std::string& path) {
            GitOwned<git_tree_entry, git_tree_entry_free> entry;
            if (git_tree_entry_bypath(std::out_ptr(entry), top.get(), path.c_str()) != 0) return Entry();
            return entryOf(git_tree_entry_filemode(entry.get()), *git_tree_entry_id(entry.get()));
        });
        forEachDelta(before, after, [&](const git_diff_delta& delta) {
            const auto old = entryOf(delta.old_file.mode, delta.old_file.id);
            const auto now = entryOf(delta.new_file.mode, delta.new_file.id);
            const auto flag = flagger.flagOf(delta.new_file.path, old, now);
            if (flag == ChangeFlag::None ? !onlyFlagged && outcome.files.size() < maxListedFiles
                                         : outcome.files.size() < 2 * maxListedFiles)
                outcome.files.push_back({delta.new_file.path, kindOfChange(old, now), Author::Sandbox, flag});
        });
    }

    /// The agent may have left commits on a branch that it is not on.
    void addOtherBranches(Transfer& transfer, std::map<std::string, ObjectId>& updates) {
        for (const auto& [name, value] : refs) {
            const auto id = refs.resolve(name);
            if (!name.starts_with(branchPrefix) || !isNew(id) || id == refs.resolve("HEAD")) continue;
            try {
                if (updates.size() > maxOtherBranches) throw Error("the task has more than 20 other branches");
                if (!contains(updates[branch], *id)) {
                    auto suffix = name.substr(branchPrefix.size());
                    std::ranges::replace(suffix, '/', '-');
                    if (updates.contains(branch + "." + suffix)) throw Error("another branch has nearly the same name");
                    checkMayMove(branch + "." + suffix, *id);
                    if (const auto files = treeOf(id)) listFiles(treeOf(idOf(origin.commit)), *files, true);
                    transfer.add(*id);
                    updates[branch + "." + suffix] = *id;
                }
                carried.push_back(*id);
            } catch (const Error& error) {
                outcome.leftOut.push_back({name, error.what()});
            }
        }
    }

    void checkMayMove(const std::string& name, const ObjectId& id) const {
        const auto shortName = name.substr(branchPrefix.size());
        const auto old = present.resolve(name);
        if (old == id) return;
        const auto isCheckedOutIn = [&](const std::filesystem::path& directory) {
            return trimmed(readFile(directory / "HEAD", SIZE_MAX).value_or("")) == "ref: " + name;
        };
        if (isCheckedOutIn(places.commonDirectory) ||
            std::ranges::any_of(childrenOf(places.commonDirectory / "worktrees"), isCheckedOutIn))
            throw Error("the branch " + shortName +
                        " is checked out. Switch to another, or name a new one with --branch.");
        if (old && !contains(id, *old))
            throw Error("the branch " + shortName +
                        " has commits that the task lacks. Rename it, or name a new one with --branch.");
    }

    void setRef(const std::string& name, const ObjectId& id) {
        const auto failure = "cannot write the branch " + name.substr(branchPrefix.size());
        if (!origin.lockedRef.empty()) unlink((places.commonDirectory / (origin.lockedRef + ".lock")).c_str());
        origin.lockedRef = name;
        origin.write(request);
        const GitDeadline deadline;
        GitRepository project;
        GitReference written;
        const auto old = present.resolve(name);
        const int opened = git_repository_open_bare(std::out_ptr(project), places.commonDirectory.c_str());
        const int result =
            opened < 0 ? opened
                       : git_reference_create_matching(std::out_ptr(written), project.get(), name.c_str(), &id.oid,
                                                       old ? 1 : 0, old ? &old->oid : nullptr, "airlock apply");
        const std::string cause = result < 0 ? git_error_last()->message : "";
        origin.lockedRef.clear();
        if (result >= 0) return outcome.branches.push_back(name.substr(branchPrefix.size()));
        origin.write(request); // any remaining lock belongs to another program
        throw Error(failure + ": " + cause + ". Name another with --branch.");
    }

    const SnapshotRequest& request;
    const TaskPlaces& places;
    const FileLock lock;
    ApplyOutcome outcome;
    TaskOrigin origin;
    const std::filesystem::path gitDirectory;
    /// The task's refs, and the project's.
    const Refs refs;
    Refs present;
    const ObjectId tree;
    const std::string branch;
    /// `own` reads only trusted objects. `source` also reads the task's objects.
    GitRepository own;
    GitRepository source;
    std::vector<ObjectId> carried;
};

} // namespace

ApplyOutcome applyTask(const SnapshotRequest& request) {
    return Application(request).run();
}

} // namespace airlock::snapshot
