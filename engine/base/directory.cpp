#include "engine/base/directory.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"

#include <algorithm>
#include <array>
#include <climits>
#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

namespace airlock {

Directory::Directory(const std::filesystem::path& path) : handle(airlock::openFile(path, O_RDONLY | O_DIRECTORY)) {}

std::optional<Directory> Directory::child(const std::string& name) const {
    const int opened = openat(handle, name.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    return opened < 0 ? std::nullopt : std::optional(Directory(kj::AutoCloseFd(opened)));
}

std::optional<Directory> Directory::descend(const std::filesystem::path& relative) const {
    auto reached = child(".");
    for (const auto& name : relative) {
        if (name == ".." || name.has_root_directory()) return std::nullopt;
        if (reached && !name.empty()) reached = reached->child(name);
    }
    return reached;
}

Directory Directory::makeChild(const std::string& name, mode_t mode) const {
    auto made = mkdirat(handle, name.c_str(), mode) == 0 || errno == EEXIST ? child(name) : std::nullopt;
    if (!made) throwSystemError("cannot create the directory " + name);
    return std::move(*made);
}

std::optional<std::vector<std::string>> Directory::names(size_t most) const {
    const int copy = openat(handle, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR* const stream = copy < 0 ? nullptr : fdopendir(copy);
    if (stream == nullptr) return std::nullopt;
    KJ_DEFER(closedir(stream));
    std::vector<std::string> found;
    errno = 0;
    for (const dirent* entry = nullptr; (entry = readdir(stream)) != nullptr; errno = 0) {
        const std::string_view name = static_cast<const char*>(entry->d_name);
        if (name != "." && name != "..") found.emplace_back(name);
        if (found.size() <= most) continue;
        errno = E2BIG;
        break;
    }
    if (errno != 0) return std::nullopt;
    std::ranges::sort(found);
    return found;
}

std::optional<struct stat> Directory::status(const std::string& name) const {
    struct stat result{};
    return fstatat(handle, name.c_str(), &result, AT_SYMLINK_NOFOLLOW) == 0 ? std::optional(result) : std::nullopt;
}

kj::AutoCloseFd Directory::openFile(const std::string& name) const {
    kj::AutoCloseFd file(openat(handle, name.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    struct stat found{};
    if (file.get() < 0 || (fstat(file, &found) == 0 && S_ISREG(found.st_mode))) return file;
    errno = EINVAL;
    return {};
}

kj::AutoCloseFd Directory::createFile(const std::string& name, mode_t mode) const {
    kj::AutoCloseFd file(openat(handle, name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode));
    if (file.get() < 0) throwSystemError("cannot create " + name);
    return file;
}

std::optional<std::string> Directory::readSymlink(const std::string& name) const {
    std::array<char, PATH_MAX> target{};
    const ssize_t length = readlinkat(handle, name.c_str(), target.data(), target.size());
    return length < 0 ? std::nullopt : std::optional(std::string(target.data(), length));
}

std::optional<std::string> Directory::read(const std::filesystem::path& relative, size_t maxBytes) const {
    const auto parent = descend(relative.parent_path());
    try {
        return parent ? std::optional(readAll(parent->openFile(relative.filename()), maxBytes, "")) : std::nullopt;
    } catch (const Error&) {
        return std::nullopt;
    }
}

void Directory::remove(const std::string& name) const {
    const auto found = status(name);
    if (!found && errno == ENOENT) return;
    const bool isDirectory = found && S_ISDIR(found->st_mode);
    if (isDirectory && (found->st_mode & S_IRWXU) != S_IRWXU)
        fchmodat(handle, name.c_str(), S_IRWXU, AT_SYMLINK_NOFOLLOW);
    if (const auto inner = isDirectory ? child(name) : std::nullopt) {
        for (const auto& entry : inner->names().value_or(std::vector<std::string>())) inner->remove(entry);
    }
    if (unlinkat(handle, name.c_str(), isDirectory ? AT_REMOVEDIR : 0) != 0) throwSystemError("cannot remove " + name);
}

void copyContent(int source, int target, const std::string& name) {
    constexpr off_t bufferBytes = 1 << 20;
    constexpr off_t smallFileBytes = 64 << 10;
    const auto check = [&](bool isDone) {
        if (!isDone) throwSystemError("cannot copy " + name);
    };
    const off_t size = lseek(source, 0, SEEK_END);
    check(size >= 0);
    std::string buffer(std::min(size, bufferBytes), '\0');
    const auto copyRange = [&](off_t offset, off_t end) {
        while (offset < end) {
            const ssize_t count =
                pread(source, buffer.data(), std::min<off_t>(end - offset, std::ssize(buffer)), offset);
            check(count >= 0);
            if (count == 0) return; // it has shrunk
            writeAll(target, {buffer.data(), static_cast<size_t>(count)}, name);
            offset += count;
        }
    };
    if (size <= smallFileBytes) return copyRange(0, size);
    if (os::shareBlocks(source, target)) return;
    for (off_t offset = 0; (offset = lseek(source, offset, SEEK_DATA)) >= 0 && offset < size;) {
        const off_t end = std::min(lseek(source, offset, SEEK_HOLE), size);
        check(end > offset && lseek(target, offset, SEEK_SET) == offset);
        copyRange(offset, end);
        offset = end;
        errno = ENXIO;
    }
    check(errno == ENXIO && ftruncate(target, size) == 0);
}

void copyFileAtomically(int source, const std::filesystem::path& path) {
    const auto draft = path.string() + ".new";
    unlink(draft.c_str());
    KJ_DEFER(unlink(draft.c_str()));
    const auto target = openFile(draft, O_WRONLY | O_CREAT | O_EXCL);
    copyContent(source, target, path);
    if (fsync(target) != 0 || rename(draft.c_str(), path.c_str()) != 0)
        throwSystemError("cannot write " + path.string());
}

} // namespace airlock
