#include "engine/state/state_directory.h"

#include "engine/base/error.h"
#include "engine/base/json.h"

#include "engine/host/environment.h"
#include "engine/host/git.h"
#include <algorithm>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

/// Covers run.json and the layout of the disk.
constexpr int formatVersion = 1;
constexpr size_t maxRecordBytes = 65536;

/// A cloned repository can contain symlinks, and airlock would write through them.
void refuseLink(const std::filesystem::path& path) {
    std::error_code ignored;
    if (is_symlink(path, ignored))
        throw Error(path.string() + " is a symlink, which airlock does not follow. Remove it.");
}

/// Marks the directory as created here, in case the project's repository tracks it. A cloned repository cannot predict
/// the directory's inode, so it cannot forge the marker.
constexpr const char* markName = "made-here";

std::string markOf(const std::filesystem::path& folder) {
    struct stat status{};
    lstat(folder.c_str(), &status);
    return std::to_string(status.st_ino) + " " + folder.string();
}

} // namespace

bool StateDirectory::exists() const {
    std::error_code ignored;
    return std::filesystem::exists(sandbox(), ignored);
}

/// Whether this is a user's ~/.airlock. The contents are checked too, since HOME may point somewhere else.
bool StateDirectory::isPersonal(const std::filesystem::path& home) const {
    std::error_code ignored;
    return equivalent(root.parent_path(), home, ignored) ||
           std::ranges::any_of(childrenOf(root), [](const std::filesystem::path& entry) {
               const auto name = entry.filename().string();
               return name.starts_with("vault.") || name.starts_with("settings.") || name == "trust" ||
                      name == "projects" || name == "sandboxes";
           });
}

bool StateDirectory::hasLeftovers(const std::filesystem::path& home) const {
    std::error_code ignored;
    return exists() || (is_directory(symlink_status(root, ignored)) && !isPersonal(home));
}

std::pair<uint64_t, uint64_t> StateDirectory::diskUse() const {
    struct stat status{};
    if (stat(disk().c_str(), &status) != 0) return {};
    return {status.st_blocks * 512, status.st_size};
}

bool StateDirectory::hasOwnMark() const {
    const auto mark = sandbox() / markName;
    std::error_code ignored;
    return is_regular_file(symlink_status(mark, ignored)) && file_size(mark) <= maxRecordBytes &&
           readFile(mark, maxRecordBytes) == markOf(sandbox());
}

/// Whether the directory came from a clone. airlock creates it with mode 0700, which git does not preserve. A strict
/// umask would give a clone that mode too, but then git's index lists the directory.
bool StateDirectory::isForeign() const {
    struct stat status{};
    if (lstat(sandbox().c_str(), &status) != 0) return false;
    if (!S_ISDIR(status.st_mode) || (status.st_mode & 077) != 0) return true;
    if (hasOwnMark()) return false;
    const auto top = findWorkTree(root.parent_path());
    if (!top) return false;
    const auto path = sandbox().lexically_relative(*top).string() + "/";
    std::error_code missing;
    const auto index =
        is_regular_file(*top / ".git/index", missing) ? readFile(*top / ".git/index", SIZE_MAX) : std::nullopt;
    if (index && index->contains(path)) return true;
    // Only git can read the other kinds: version 4 compresses paths, a split index keeps them in a second file, and a
    // linked worktree has its index elsewhere. Git can read a clone, so a failure means a project that has moved.
    using namespace std::string_view_literals;
    const bool isPlain = index && !index->starts_with("DIRC\0\0\0\4"sv) && !index->contains("link\0"sv);
    return !isPlain && isTrackedByGit(path, *top, Environment::ofThisProcess()).value_or(false);
}

std::optional<std::filesystem::path> StateDirectory::setAsideIfForeign() const {
    refuseLink(root);
    if (!isForeign() || (!is_symlink(sandbox()) && isLocked())) return std::nullopt;
    for (int number = 1;; ++number) {
        auto aside = root / ("foreign-sandbox-" + std::to_string(number));
        if (std::filesystem::exists(symlink_status(aside))) continue;
        rename(sandbox(), aside);
        return aside;
    }
}

void StateDirectory::create() const {
    for (const auto& path : {root, sandbox(), disk(), authority(), auditLog()}) refuseLink(path);
    makeDirectories(sandbox(), 0700);
}

void StateDirectory::markAsOwn() const {
    if (chmod(sandbox().c_str(), 0700) != 0) throwSystemError("cannot use " + sandbox().string());
    if (!hasOwnMark()) writeFileAtomically(sandbox() / markName, markOf(sandbox()), 0600);
    if (access((root / ".gitignore").c_str(), F_OK) != 0) writeFileAtomically(root / ".gitignore", "*\n");
}

std::optional<RunRecord> StateDirectory::readRecord() const {
    const auto text = isForeign() ? std::nullopt : readFile(record(), maxRecordBytes);
    if (!text) return std::nullopt;
    const auto json = jsonObjectIn(*text);
    const int format = json.value("airlock_format").toInt();
    if (format > formatVersion) {
        throw Error(sandbox().string() + " was made by a newer airlock. Upgrade, or discard it with `airlock remove`.");
    }
    if (format != formatVersion) return std::nullopt;
    return RunRecord{stringIn(json.value("image")), stringIn(json.value("image_id")),
                     json.value("image_is_fallback").toBool(),
                     std::chrono::sys_seconds(std::chrono::seconds(json.value("last_run").toInteger()))};
}

void StateDirectory::writeRecord(const RunRecord& run) const {
    const QJsonObject json{{"airlock_format", formatVersion},
                           {"image", qt(run.imageName)},
                           {"image_id", qt(run.imageId)},
                           {"image_is_fallback", run.imageIsFallback},
                           {"last_run", static_cast<qint64>(run.time.time_since_epoch().count())}};
    writeFileAtomically(record(), jsonText(json));
}

void StateDirectory::remove(const std::filesystem::path& home) const {
    std::error_code error;
    if (!isPersonal(home)) {
        remove_all(root, error);
    } else if (remove_all(sandbox(), error); !error) {
        for (const char* name : {"airlock.log", "airlock.1.log", "setup.log", ".gitignore"})
            unlink((root / name).c_str());
        rmdir(root.c_str()); // only if nothing else is in it
    }
    if (error) throwSystemError("cannot remove " + root.string(), error.value());
}

} // namespace airlock
