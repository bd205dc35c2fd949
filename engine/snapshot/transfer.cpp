#include "engine/snapshot/transfer.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/snapshot/task_files.h"

#include <QCryptographicHash>
#include <QFile>
#include <algorithm>
#include <unistd.h>

namespace airlock::snapshot {
namespace {

constexpr size_t maxTransferObjects = 1'000'000;
constexpr uint64_t maxTransferBytes = 4ULL << 30;
constexpr size_t maxObjectBytes = 512 << 20;
constexpr int maxTreeDepth = 256;
constexpr unsigned maxObjectSeconds = 60;
constexpr unsigned maxPackSeconds = 1800;

std::string sha256Of(int file) {
    QFile content;
    QCryptographicHash hash(QCryptographicHash::Sha256);
    return content.open(file, QIODevice::ReadOnly) && hash.addData(&content) ? hash.result().toHex().toStdString() : "";
}

} // namespace

Transfer::Transfer(git_repository* source, const std::filesystem::path& commonDirectory)
    : source(source), packs(commonDirectory / "objects/pack"),
      isPartialClone(std::ranges::contains(childrenOf(packs), ".promisor", &std::filesystem::path::extension)) {
    const GitDeadline deadline;
    checkGit(git_repository_odb(std::out_ptr(ofSource), source), "cannot open the task's objects");
    checkGit(git_odb_open(std::out_ptr(ofProject), packs.parent_path().c_str()),
             "cannot open " + packs.parent_path().string());
}

bool Transfer::take(Gathered& gathered, const ObjectId& id, git_object_t type) const {
    if (!gathered.seen.insert(id).second ||
        git_odb_exists_ext(ofProject.get(), &id.oid, GIT_ODB_LOOKUP_NO_REFRESH) != 0)
        return false;
    size_t size = 0;
    git_object_t found{};
    const int result = git_odb_read_header(&size, &found, ofSource.get(), &id.oid);
    if (result == GIT_ENOTFOUND && isPartialClone && type == GIT_OBJECT_BLOB) return false;
    checkGit(result, "cannot read " + id.hex());
    gathered.bytes += size;
    if (size > maxObjectBytes || gathered.bytes > maxTransferBytes || gathered.objects.size() == maxTransferObjects)
        throw Error("they contain more than a million objects or 4 GB, or an object over 512 MB");
    GitObject object; // reading it checks its hash
    checkGit(git_odb_read(std::out_ptr(object), ofSource.get(), &id.oid), "cannot read " + id.hex());
    if (git_odb_object_type(object.get()) != type) throw Error(id.hex() + " is not a " + git_object_type2string(type));
    gathered.objects.push_back(id);
    return true;
}

void Transfer::addTree(Gathered& gathered, const ObjectId& id, int depth) const {
    if (!take(gathered, id, GIT_OBJECT_TREE)) return;
    if (depth > maxTreeDepth) throw Error("they nest directories more than 256 deep");
    GitTree tree;
    checkGit(git_tree_lookup(std::out_ptr(tree), source, &id.oid), "cannot read " + id.hex());
    std::unordered_set<std::string_view> names;
    for (size_t at = 0; const auto* entry = git_tree_entry_byindex(tree.get(), at); ++at) {
        const GitDeadline deadline(maxObjectSeconds);
        const char* name = git_tree_entry_name(entry);
        if (!isSafeInRepository(name, git_tree_entry_filemode(entry)) || !names.insert(name).second)
            throw Error("they contain a file named \"" + std::string(name) + "\", which git must not check out");
        const ObjectId child{*git_tree_entry_id(entry)};
        if (git_tree_entry_type(entry) == GIT_OBJECT_TREE) addTree(gathered, child, depth + 1);
        if (git_tree_entry_type(entry) == GIT_OBJECT_BLOB) take(gathered, child, GIT_OBJECT_BLOB);
    }
}

void Transfer::add(const ObjectId& tip) {
    auto gathered = taken;
    for (std::vector pending{tip}; !pending.empty();) {
        const GitDeadline deadline(maxObjectSeconds);
        const auto id = pending.back();
        pending.pop_back();
        if (!take(gathered, id, GIT_OBJECT_COMMIT) && id != tip) continue;
        GitCommit commit;
        checkGit(git_commit_lookup(std::out_ptr(commit), source, &id.oid), "cannot read " + id.hex());
        if (gathered.objects.empty() || gathered.objects.back() != id) continue;
        ++gathered.commits;
        addTree(gathered, {*git_commit_tree_id(commit.get())}, 0);
        for (unsigned parent = 0; parent < git_commit_parentcount(commit.get()); ++parent) {
            const ObjectId next{*git_commit_parent_id(commit.get(), parent)};
            if (!gathered.seen.contains(next)) pending.push_back(next);
        }
    }
    taken = std::move(gathered);
}

void Transfer::write(const std::string& task) {
    if (taken.objects.empty()) return;
    const GitDeadline deadline(maxPackSeconds);
    const auto failure = "cannot write to " + packs.string();
    GitOwned<git_packbuilder, git_packbuilder_free> builder;
    checkGit(git_packbuilder_new(std::out_ptr(builder), source), failure);
    for (const auto& id : taken.objects) checkGit(git_packbuilder_insert(builder.get(), &id.oid, nullptr), failure);
    makeDirectories(packs);
    git_libgit2_opts(GIT_OPT_ENABLE_FSYNC_GITDIR, 1);
    // libgit2 puts the index in place before the pack, and git would warn about an index without a pack after a kill.
    const auto draft = packs.parent_path() / ("tmp_objdir-airlock-" + task);
    Directory(packs.parent_path()).remove(draft.filename());
    makeDirectories(draft);
    checkGit(git_packbuilder_write(builder.get(), draft.c_str(), 0, nullptr, nullptr), failure);
    for (const char* extension : {".pack", ".idx"}) {
        const auto name = std::string("pack-") + git_packbuilder_name(builder.get()) + extension;
        rename(draft / name, packs / name);
    }
    fsync(Directory(packs).descriptor());
    Directory(packs.parent_path()).remove(draft.filename());
}

void transferLfsFiles(const std::filesystem::path& gitDirectory, const std::filesystem::path& commonDirectory,
                      const std::string& task) {
    const auto visit = [&](this const auto& self, const Directory& directory, const std::string& path) -> void {
        for (const auto& name : directory.names().value_or(std::vector<std::string>())) {
            if (const auto inner = path.size() < 5 && name.size() == 2 ? directory.child(name) : std::nullopt)
                self(*inner, childPath(path, name));
            const auto target = commonDirectory / "lfs/objects" / path / name;
            if (name.size() != 64 || path != name.substr(0, 2) + "/" + name.substr(2, 2) || exists(target)) continue;
            const auto file = directory.openFile(name);
            if (file.get() < 0) continue;
            makeDirectories(target.parent_path());
            const auto draft = target.string() + ".tmp-" + task;
            copyFileAtomically(file, draft);
            sha256Of(Directory(target.parent_path()).openFile(name + ".tmp-" + task)) == name
                ? rename(draft, target)
                : void(unlink(draft.c_str()));
        }
    };
    if (const auto objects = Directory(gitDirectory.parent_path()).descend(gitDirectory.filename() / "lfs/objects"))
        visit(*objects, "");
}

} // namespace airlock::snapshot
