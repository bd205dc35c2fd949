#include "guest/generated_files.h"

#include "guest/filesystem.h"
#include "guest/shares.h"
#include "guest/trust/root_directory.h"
#include "schema/bytes.h"
#include "schema/guest_paths.h"

#include <kj/debug.h>

#include <fcntl.h>
#include <ranges>
#include <set>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

namespace fs = std::filesystem;

const std::string generatedPath = "/airlock/etc";
/// A stored format: the paths at which the last boot made symlinks, each followed by a NUL.
constexpr const char* symlinkListPath = "/airlock/symlinks-v1";

/// Where the content is kept for a file outside /airlock/etc.
fs::path copyFor(const fs::path& path) {
    return generatedPath + "/.root" + path.string();
}

bool leadsToCopy(const fs::path& path) {
    std::error_code notSymlink;
    return read_symlink(path, notSymlink) == copyFor(path);
}

/// Writes to the disk only if the list has changed, so that a full disk keeps its symlinks.
void replaceSymlinkList(const std::set<fs::path>& wanted) {
    const auto previous = readFile(symlinkListPath).value_or("");
    for (const auto entry : std::views::split(previous, '\0')) {
        const fs::path path(std::string_view{entry});
        if (!wanted.contains(path) && leadsToCopy(path)) unlink(path.c_str());
    }
    std::string list;
    for (const auto& path : wanted) list += path.string() + '\0';
    if (list != previous) RootDirectory("/").write(symlinkListPath, list);
}

void linkToCopy(const fs::path& path, rpc::User::Reader user) {
    if (leadsToCopy(path)) return;
    if (exists(symlink_status(path))) {
        KJ_LOG(WARNING, kj::str(path.c_str(), " already exists in the sandbox, so airlock's version is not used. ",
                                "Remove it, or add the settings from ", copyFor(path).c_str(), " to it."));
        return;
    }
    makeParentsOf(path, user);
    check(symlink(copyFor(path).c_str(), path.c_str()), "create " + path.string());
}

void placeHelper(int helper) {
    makeDirectories(fs::path(guestPaths::helper).parent_path());
    writeFile(guestPaths::helper, "");
    check(move_mount(helper, "", AT_FDCWD, guestPaths::helper, MOVE_MOUNT_F_EMPTY_PATH), "mount airlock's helper");
}

void placeContent(rpc::GeneratedFile::Reader file, const fs::path& copy) {
    if (file.getIsStandIn()) return fs::create_symlink(guestPaths::helper, copy);
    const auto content = toString(file.getContent());
    writeFile(copy, content);
    if (content.starts_with("#!")) check(chmod(copy.c_str(), 0755), "make " + copy.string() + " executable");
}

/// The include comes first, so that every other setting overrides it. It can stay: git ignores a missing file.
void includeGitConfig() {
    constexpr std::string_view byteOrderMark = "\xef\xbb\xbf"; // git accepts it only at the start.
    const RootDirectory root("/");
    auto config = root.read("/etc/gitconfig").value_or("");
    const auto setting = "path = " + generatedPath + "/gitconfig";
    if (config.contains(setting)) return;
    config.insert(config.starts_with(byteOrderMark) ? byteOrderMark.size() : 0, "[include]\n\t" + setting + "\n");
    root.write("/etc/gitconfig", config);
}

} // namespace

kj::AutoCloseFd takeHelper() {
    return kj::AutoCloseFd(open_tree(AT_FDCWD, "/init", OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC));
}

void placeGeneratedFiles(capnp::List<rpc::GeneratedFile>::Reader files, rpc::User::Reader user, int helper) {
    std::set<fs::path> symlinks;
    bool hasGitConfig = false;
    warnOnFailure([&] {
        makeDirectories(generatedPath); // Even with no files, so that it exists before the disk can fill up.
        if (files.size() == 0) return;
        mountAt(generatedPath, "tmpfs", "generated", MS_NOSUID | MS_NODEV, "mode=755");
        warnOnFailure([&] { placeHelper(helper); });
        for (const auto file : files) {
            warnOnFailure([&] {
                const auto path = (fs::path("/") / toString(file.getPath())).lexically_normal();
                const bool isInPlace = path.string().starts_with(generatedPath + "/");
                const auto copy = isInPlace ? path : copyFor(path);
                makeDirectories(copy.parent_path());
                placeContent(file, copy);
                if (!isInPlace) symlinks.insert(path);
                hasGitConfig |= path == generatedPath + "/gitconfig";
            });
        }
    });
    // The list comes first, so that an interrupted boot leaves no symlink that is not on it.
    warnOnFailure([&] { replaceSymlinkList(symlinks); });
    for (const auto& path : symlinks) warnOnFailure([&] { linkToCopy(path, user); });
    if (hasGitConfig) warnOnFailure(includeGitConfig);
}

} // namespace airlock::guest
