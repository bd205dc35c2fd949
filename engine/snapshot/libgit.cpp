#include "engine/snapshot/libgit.h"

#include "engine/base/error.h"
#include "engine/base/files.h"

#include <unistd.h>

namespace airlock::snapshot {
namespace {

constexpr size_t maxIndexBytes = 512 << 20;
constexpr size_t packWindowBytes = 16 << 20;
constexpr size_t maxMappedPackBytes = 128 << 20;

} // namespace

void setUpLibgit() {
    git_libgit2_init();
    for (const auto level : {GIT_CONFIG_LEVEL_SYSTEM, GIT_CONFIG_LEVEL_XDG, GIT_CONFIG_LEVEL_GLOBAL})
        git_libgit2_opts(GIT_OPT_SET_SEARCH_PATH, level, "");
    git_libgit2_opts(GIT_OPT_SET_OWNER_VALIDATION, 0); // it guards against running things, which libgit2 never does
    git_libgit2_opts(GIT_OPT_SET_MWINDOW_SIZE, packWindowBytes);
    git_libgit2_opts(GIT_OPT_SET_MWINDOW_MAPPED_LIMIT, maxMappedPackBytes);
    git_libgit2_opts(GIT_OPT_ENABLE_STRICT_OBJECT_CREATION, 0); // a partial clone lacks blobs
    std::array<const char*, 1> extensions{"partialclone"};
    git_libgit2_opts(GIT_OPT_SET_EXTENSIONS, extensions.data(), extensions.size());
}

int checkGit(int result, const std::string& failure) {
    if (result < 0) throw Error(failure + ": " + git_error_last()->message);
    return result;
}

ObjectId ObjectId::parse(std::string_view hex) {
    ObjectId id;
    if (hex.size() != size_t{GIT_OID_SHA1_HEXSIZE} || git_oid_fromstrn(&id.oid, hex.data(), hex.size()) != 0)
        throw Error("\"" + std::string(hex.substr(0, 80)) + "\" is not the id of a git object");
    return id;
}

ObjectId ObjectId::ofBlob(std::string_view content) {
    ObjectId id;
    checkGit(git_odb_hash(&id.oid, content.empty() ? "" : content.data(), content.size(), GIT_OBJECT_BLOB),
             "cannot hash a file");
    return id;
}

GitDeadline::GitDeadline(unsigned seconds) : outer(alarm(seconds)) {}

GitDeadline::~GitDeadline() {
    alarm(outer);
}

GitRepository openOwnRepository(const std::filesystem::path& directory) {
    // By hand, since git_repository_init leaves a lock behind if it is killed.
    if (!exists(directory / "HEAD")) {
        makeDirectories(directory, 0700);
        for (const char* name : {"objects/pack", "refs", "info"}) makeDirectories(directory / name);
        writeFileAtomically(directory / "HEAD", "ref: refs/heads/none\n");
    }
    GitRepository repository;
    checkGit(git_repository_open_bare(std::out_ptr(repository), directory.c_str()),
             "cannot open " + directory.string());
    return repository;
}

GitIndex readIndex(const std::filesystem::path& file) {
    std::error_code missing;
    if (!is_regular_file(symlink_status(file, missing)) || file_size(file, missing) > maxIndexBytes) return nullptr;
    const GitDeadline deadline(30);
    GitIndex index;
    return git_index_open(std::out_ptr(index), file.c_str()) == 0 ? std::move(index) : nullptr;
}

bool isInIndex(git_index* index, const std::string& path) {
    return git_index_find(nullptr, index, path.c_str()) == 0 ||
           git_index_find_prefix(nullptr, index, (path + "/").c_str()) == 0;
}

} // namespace airlock::snapshot
