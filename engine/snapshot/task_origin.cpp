#include "engine/snapshot/task_origin.h"

#include "engine/base/directory.h"
#include "engine/base/files.h"
#include "engine/review/json_fields.h"

namespace airlock::snapshot {
namespace {

constexpr size_t maxOriginBytes = 16 << 20;
constexpr size_t maxRefFileBytes = 4096;
constexpr size_t maxPackedRefsFileBytes = 256 << 20;
constexpr size_t maxLooseRefs = 100'000;
/// Priorities of object database back ends. libgit2's own have 1 and 2.
constexpr int firstPriority = 10;
constexpr int lastPriority = 0;

void addLooseRefs(Refs& refs, const Directory& directory, const std::string& path) {
    for (const auto& name : directory.names(maxLooseRefs).value_or(std::vector<std::string>())) {
        const auto inner = directory.child(name);
        if (inner && path.size() < maxRefFileBytes) addLooseRefs(refs, *inner, childPath(path, name));
        if (!inner) refs.addLoose(childPath(path, name), directory.read(name, maxRefFileBytes).value_or(""));
    }
}

} // namespace

TaskOrigin TaskOrigin::read(const SnapshotRequest& request) {
    const auto file = repositoryOf(request) / "origin.json";
    TaskOrigin origin;
    fromJson(jsonObjectIn(readFile(file, maxOriginBytes).value_or("")), origin);
    if (origin.tree.empty())
        throw Error(file.string() + " is missing or damaged. The task's files are still in " +
                    request.workTree.string() + ".");
    return origin;
}

void TaskOrigin::write(const SnapshotRequest& request) const {
    writeFileAtomically(repositoryOf(request) / "origin.json", jsonText(toJson(*this).toObject()), 0600);
}

Refs readRefs(const std::filesystem::path& gitDirectory, const std::filesystem::path& commonDirectory) {
    Refs refs;
    std::error_code missing;
    if (!is_directory(symlink_status(gitDirectory, missing)) || !is_directory(symlink_status(commonDirectory, missing)))
        return refs;
    const Directory common(commonDirectory);
    refs.addLoose("HEAD", Directory(gitDirectory).read("HEAD", maxRefFileBytes).value_or(""));
    refs.addLoose("refs/stash", common.read("refs/stash", maxRefFileBytes).value_or(""));
    if (const auto heads = common.descend("refs/heads")) addLooseRefs(refs, *heads, "refs/heads");
    refs.addPacked(common.read("packed-refs", maxPackedRefsFileBytes).value_or(""));
    std::erase_if(refs, [](const auto& ref) {
        return ref.first != "HEAD" && ref.first != "refs/stash" && !ref.first.starts_with("refs/heads/");
    });
    return refs;
}

GitRepository openTaskRepository(const SnapshotRequest& request, const std::filesystem::path& trusted,
                                 const std::filesystem::path& ofGuest) {
    const auto own = TaskOrigin::repositoryOf(request);
    auto repository = openOwnRepository(own);
    GitOdb database;
    checkGit(git_repository_odb(std::out_ptr(database), repository.get()), "cannot open the task's objects");
    const GitDeadline deadline;
    const auto addLoose = [&](const std::filesystem::path& objects, int priority) {
        git_odb_backend* backend = nullptr;
        if (git_odb_backend_loose(&backend, objects.c_str(), -1, 0, 0, 0) == 0)
            git_odb_add_alternate(database.get(), backend, priority);
    };
    addLoose(own / "objects", firstPriority);
    if (!trusted.empty()) git_odb_add_disk_alternate(database.get(), (trusted / "objects").c_str());
    if (ofGuest.empty()) return repository;
    addLoose(ofGuest / "objects", lastPriority);
    if (git_odb_backend* packs = nullptr; git_odb_backend_pack(&packs, (ofGuest / "objects").c_str()) == 0)
        git_odb_add_alternate(database.get(), packs, lastPriority);
    return repository;
}

GitIndex trackedFilesOf(const std::filesystem::path& gitDirectory, const std::filesystem::path& commonDirectory,
                        const std::string& prefix) {
    auto whole = readIndex(gitDirectory / "index");
    const auto head = readRefs(gitDirectory, commonDirectory).resolve("HEAD");
    if (!whole && head) {
        const GitDeadline deadline(60);
        GitOdb database;
        GitRepository repository;
        GitCommit commit;
        GitTree tree;
        if (git_odb_open(std::out_ptr(database), (commonDirectory / "objects").c_str()) != 0 ||
            git_repository_wrap_odb(std::out_ptr(repository), database.get()) != 0 ||
            git_commit_lookup(std::out_ptr(commit), repository.get(), &head->oid) != 0 ||
            git_commit_tree(std::out_ptr(tree), commit.get()) != 0 || git_index_new(std::out_ptr(whole)) != 0 ||
            git_index_read_tree(whole.get(), tree.get()) != 0)
            return nullptr;
    }
    if (!whole || prefix.empty()) return whole;
    GitIndex below;
    checkGit(git_index_new(std::out_ptr(below)), "cannot make an index");
    for (size_t at = 0; const auto* entry = git_index_get_byindex(whole.get(), at); ++at) {
        auto moved = *entry;
        if (!std::string_view(moved.path).starts_with(prefix + "/")) continue;
        moved.path += prefix.size() + 1;
        git_index_add(below.get(), &moved);
    }
    return below;
}

} // namespace airlock::snapshot
