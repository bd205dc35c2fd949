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

GitRepository openTaskRepository(const SnapshotRequest& request, const std::vector<std::filesystem::path>& others) {
    auto repository = openOwnRepository(TaskOrigin::repositoryOf(request));
    GitOdb database;
    checkGit(git_repository_odb(std::out_ptr(database), repository.get()), "cannot open the task's objects");
    const GitDeadline deadline;
    for (const auto& other : others) {
        std::error_code missing;
        if (!other.empty() && is_directory(symlink_status(other, missing)) && is_directory(other / "objects", missing))
            git_odb_add_disk_alternate(database.get(), (other / "objects").c_str());
    }
    return repository;
}

} // namespace airlock::snapshot
