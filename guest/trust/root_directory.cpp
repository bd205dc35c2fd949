#include "guest/trust/root_directory.h"

#include <kj/debug.h>
#include <kj/io.h>

#include <deque>
#include <fcntl.h>
#include <fnmatch.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/openat2.h>

namespace airlock::guest {
namespace {

namespace fs = std::filesystem;

constexpr int maxLinks = 40;
constexpr off_t maxFileBytes = 16 << 20;

kj::AutoCloseFd openUnlessLink(const fs::path& real, int flags) {
    int fd = -1;
    KJ_SYSCALL(fd = open(real.c_str(), flags | O_CLOEXEC | O_NOFOLLOW, 0644), real.c_str());
    return kj::AutoCloseFd(fd);
}

} // namespace

fs::path RootDirectory::resolve(const Path& path) const {
    std::deque<Path> pending(path.begin(), path.end());
    Path inside;
    for (int links = 0; !pending.empty();) {
        const Path name = std::move(pending.front());
        pending.pop_front();
        if (name.empty() || name == ".") continue;
        if (name == "/" || name == "..") {
            inside = name == "/" ? Path() : inside.parent_path();
            continue;
        }
        std::error_code notSymlink;
        const Path target = read_symlink(root / inside / name, notSymlink);
        if (notSymlink) {
            inside /= name;
        } else {
            KJ_REQUIRE(++links <= maxLinks, "symlinks form a loop", path.c_str());
            pending.insert(pending.begin(), target.begin(), target.end());
        }
    }
    return root / inside;
}

bool RootDirectory::has(const Path& path) const {
    // Every boot asks this of dozens of paths, and the kernel is much faster at it than resolve().
    const kj::AutoCloseFd top(open(root.c_str(), O_PATH | O_CLOEXEC));
    const open_how how{.flags = O_PATH | O_CLOEXEC, .resolve = RESOLVE_IN_ROOT};
    const kj::AutoCloseFd found(static_cast<int>(syscall(SYS_openat2, top.get(), path.c_str(), &how, sizeof how)));
    if (found.get() >= 0 || errno == ENOENT) return found.get() >= 0;
    std::error_code missing;
    return exists(resolve(path), missing);
}

std::vector<fs::path> RootDirectory::matching(const Path& pattern) const {
    const auto& text = pattern.native();
    if (!has(text.substr(0, text.contains('*') ? text.rfind('/', text.find('*')) + 1 : text.size()))) return {};
    std::vector<Path> found{"/"};
    for (const auto& name : pattern.relative_path()) {
        std::vector<Path> deeper;
        for (const auto& directory : found) {
            if (!name.native().contains('*')) {
                deeper.push_back(directory / name);
                continue;
            }
            std::error_code missing;
            for (const auto& entry : fs::directory_iterator(resolve(directory), missing)) {
                const auto child = entry.path().filename();
                if (fnmatch(name.c_str(), child.c_str(), 0) == 0) deeper.push_back(directory / child);
            }
        }
        found = std::move(deeper);
    }
    std::erase_if(found, [this](const Path& path) { return !has(path); });
    return found;
}

std::optional<std::string> RootDirectory::read(const Path& path) const {
    const auto real = resolve(path);
    struct stat status{};
    if (stat(real.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
    KJ_REQUIRE(status.st_size <= maxFileBytes, "the file is too large", path.c_str());
    std::string content(status.st_size, '\0');
    kj::FdInputStream(openUnlessLink(real, O_RDONLY)).read(content.data(), content.size());
    return content;
}

fs::path RootDirectory::linkTarget(const Path& path) const {
    std::error_code notSymlink;
    return read_symlink(resolveDirectoryOf(path), notSymlink);
}

void RootDirectory::write(const Path& path, std::string_view content) const {
    if (read(path) == content) return;
    const auto real = resolve(path);
    prepareDirectory(real.parent_path());
    const Path draft = real.native() + ".airlock-new";
    KJ_ON_SCOPE_FAILURE(::unlink(draft.c_str()));
    const auto file = openUnlessLink(draft, O_WRONLY | O_CREAT | O_TRUNC);
    kj::FdOutputStream(file.get()).write(content.data(), content.size());
    if (struct stat old{}; stat(real.c_str(), &old) == 0) {
        KJ_SYSCALL(fchown(file, old.st_uid, old.st_gid));
        KJ_SYSCALL(fchmod(file, old.st_mode & ALLPERMS));
    }
    rename(draft, real);
}

void RootDirectory::link(const Path& path, const Path& target) const {
    if (linkTarget(path) == target) return;
    unlink(path);
    create_symlink(target, resolveDirectoryOf(path));
}

void RootDirectory::unlink(const Path& path) const {
    const auto real = resolveDirectoryOf(path);
    prepareDirectory(real.parent_path());
    remove(real);
}

fs::path RootDirectory::resolveDirectoryOf(const Path& path) const {
    return resolve(path.parent_path()) / path.filename();
}

void RootDirectory::prepareDirectory(const Path& real) const {
    struct stat top{};
    struct stat nearest{};
    KJ_SYSCALL(stat(root.c_str(), &top));
    for (Path existing = real; stat(existing.c_str(), &nearest) != 0;) existing = existing.parent_path();
    KJ_REQUIRE(nearest.st_dev == top.st_dev, "the directory is on another mount, so it is not changed", real.c_str());
    create_directories(real);
}

} // namespace airlock::guest
