#include "linux/guard/share_tree.h"

#include "linux/guard/refusal.h"

#include <array>
#include <cstring>
#include <dirent.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace airlock::guard {
namespace {

bool meansMissing(int error) {
    return error == ENOENT || error == ENOTDIR || error == ELOOP;
}

[[noreturn]] void failToExamine(const std::string& path, int error) {
    throw Refusal(error, path, std::string("airlock cannot check it: ") + std::strerror(error));
}

} // namespace

std::string readWhole(int descriptor, size_t maxBytes) {
    std::string content;
    std::array<char, 16384> buffer; // NOLINT(cppcoreguidelines-pro-type-member-init)
    while (const ssize_t count = pread(descriptor, buffer.data(), buffer.size(), static_cast<off_t>(content.size()))) {
        if (count < 0) throw Refusal(errno);
        content.append(buffer.data(), count);
        if (content.size() > maxBytes) throw Refusal(EFBIG);
    }
    return content;
}

void writeWhole(int descriptor, std::string_view content, off_t offset) {
    while (!content.empty()) {
        const ssize_t count = pwrite(descriptor, content.data(), content.size(), offset);
        if (count < 0) throw Refusal(errno);
        content.remove_prefix(count);
        offset += count;
    }
}

std::string versionOf(const struct stat& status) {
    const std::array<int64_t, 5> parts{static_cast<int64_t>(status.st_ino), status.st_size, status.st_mode,
                                       status.st_ctim.tv_sec, status.st_ctim.tv_nsec};
    return {reinterpret_cast<const char*>(parts.data()), sizeof parts};
}

ShareTree::ShareTree(MappedDirectory shared, std::optional<MappedDirectory> outer)
    : share(std::move(shared)), repository(std::move(outer)),
      root(::open(share.here.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC)) {
    if (root.get() < 0) throw std::runtime_error("cannot open " + share.onHost + ": " + std::strerror(errno));
}

kj::AutoCloseFd ShareTree::open(const std::string& path, int flags) const {
    const open_how how{.flags = static_cast<uint64_t>(flags | O_CLOEXEC),
                       .resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS};
    kj::AutoCloseFd file(
        static_cast<int>(syscall(SYS_openat2, root.get(), path.empty() ? "." : path.c_str(), &how, sizeof how)));
    if (file.get() < 0 && !meansMissing(errno)) failToExamine(path, errno);
    return file;
}

std::optional<struct stat> ShareTree::status(const std::string& path) const {
    struct stat result{};
    if (fstatat(root, path.c_str(), &result, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH) == 0) return result;
    if (!meansMissing(errno)) failToExamine(path, errno);
    return std::nullopt;
}

bool ShareTree::isDirectory(const std::string& path) const {
    const auto found = status(path);
    return found && S_ISDIR(found->st_mode);
}

std::string ShareTree::version(const std::string& path) const {
    const auto found = status(path);
    return found ? versionOf(*found) : "";
}

std::optional<std::string> ShareTree::read(const std::string& path, size_t maxBytes) const {
    const auto found = status(path);
    if (!found || !S_ISREG(found->st_mode)) return std::nullopt;
    if (static_cast<size_t>(found->st_size) > maxBytes)
        throw Refusal(EFBIG, path, "it is larger than " + std::to_string(maxBytes >> 20) + " MB");
    const auto file = open(path, O_RDONLY | O_NONBLOCK);
    if (file.get() < 0) return std::nullopt;
    return readWhole(file, maxBytes);
}

std::vector<TreeEntry> ShareTree::list(const std::string& directory) const {
    std::vector<TreeEntry> entries;
    const auto handle = open(directory, O_RDONLY | O_DIRECTORY);
    if (handle.get() < 0) return entries;
    alignas(dirent64) std::array<char, 32768> buffer; // NOLINT(cppcoreguidelines-pro-type-member-init)
    while (const ssize_t size = getdents64(handle, buffer.data(), buffer.size())) {
        if (size < 0 && errno == ENOENT) break;
        if (size < 0) failToExamine(directory, errno);
        for (ssize_t at = 0; at < size;) {
            const auto& found = *reinterpret_cast<const dirent64*>(buffer.data() + at);
            at += found.d_reclen;
            if (!isEntryName(found.d_name)) continue;
            auto& entry = entries.emplace_back(joinPath(directory, found.d_name), found.d_type);
            if (entry.type != DT_UNKNOWN) continue;
            if (const auto details = status(entry.path)) entry.type = IFTODT(details->st_mode);
        }
    }
    return entries;
}

void ShareTree::walk(const std::string& path, const std::function<bool(const TreeEntry&)>& visit) const {
    const auto top = status(path);
    if (!top) return;
    std::vector<TreeEntry> pending{{path, static_cast<unsigned char>(IFTODT(top->st_mode))}};
    while (!pending.empty()) {
        const auto entry = std::move(pending.back());
        pending.pop_back();
        if (!visit(entry) || entry.type != DT_DIR) continue;
        for (auto& child : list(entry.path)) pending.push_back(std::move(child));
    }
}

ShareTree::Replacement::Replacement(const ShareTree& tree, const std::string& draftPath, mode_t mode)
    : tree(tree), directoryPath(parentOf(draftPath)), directory(tree.open(directoryPath, O_PATH | O_DIRECTORY)),
      draftName(nameOf(draftPath)) {
    if (directory.get() < 0) throw Refusal(ENOENT);
    tree.beforeChange(draftPath);
    file = kj::AutoCloseFd(openat(directory, draftName.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode & 0777));
    if (file.get() < 0) throw Refusal(errno);
}

ShareTree::Replacement::~Replacement() {
    if (!draftName.empty()) unlinkat(directory, draftName.c_str(), 0);
}

void ShareTree::Replacement::putInPlace(std::string_view name, std::string_view content, const timespec* modified) {
    writeWhole(file, content);
    if (modified != nullptr) futimens(file, std::array{*modified, *modified}.data());
    tree.beforeChange(joinPath(directoryPath, name));
    if (renameat(directory, draftName.c_str(), directory, std::string(name).c_str()) != 0) throw Refusal(errno);
    draftName.clear();
}

void ShareTree::write(const std::string& path, std::string_view content, mode_t mode, const timespec* modified) const {
    uint64_t number = 0;
    if (getrandom(&number, sizeof number, 0) < 0) throw Refusal(errno);
    Replacement(*this, joinPath(parentOf(path), std::string(draftPrefix) + std::to_string(number)), mode)
        .putInPlace(nameOf(path), content, modified);
}

void ShareTree::overwrite(const std::string& path, std::string_view content) const {
    const auto found = status(path);
    if (!found || !S_ISREG(found->st_mode) || found->st_nlink > 1 || (found->st_mode & S_IWUSR) == 0)
        return write(path, content, 0644);
    beforeChange(path);
    const auto file = open(path, O_WRONLY | O_NONBLOCK);
    writeWhole(file, content);
    if (ftruncate(file, static_cast<off_t>(content.size())) != 0) throw Refusal(errno);
}

void ShareTree::makeDirectory(const std::string& path) const {
    beforeChange(path);
    if (mkdirat(open(parentOf(path), O_PATH | O_DIRECTORY), std::string(nameOf(path)).c_str(), 0755) != 0 &&
        errno != EEXIST)
        throw Refusal(errno);
}

void ShareTree::remove(const std::string& path) const {
    beforeChange(path);
    const auto directory = open(parentOf(path), O_PATH | O_DIRECTORY);
    if (directory.get() >= 0 && unlinkat(directory, std::string(nameOf(path)).c_str(), 0) != 0 && errno != ENOENT)
        throw Refusal(errno);
}

std::string ShareTree::hostPathOf(std::string_view path) const {
    return share.onHost == "/" ? "/" + std::string(path) : joinPath(share.onHost, path);
}

std::optional<std::string> ShareTree::pathOf(const std::filesystem::path& hostPath) const {
    return pathBelow(hostPath.native(), share.onHost);
}

bool ShareTree::isInOuterRepository(const std::filesystem::path& hostPath) const {
    return repository && pathBelow(hostPath.native(), repository->onHost);
}

PathLocator ShareTree::locator(const Move& move) const {
    // Through the descriptor, since the share itself may be moved while it is served.
    return
        [this, move, top = "/proc/self/fd/" + std::to_string(root.get()) + "/./"](const auto& hostPath) -> std::string {
            if (const auto path = pathOf(hostPath)) return top + move.before(*path);
            if (!isInOuterRepository(hostPath)) return "";
            return joinPath(repository->here, *pathBelow(hostPath.native(), repository->onHost));
        };
}

} // namespace airlock::guard
