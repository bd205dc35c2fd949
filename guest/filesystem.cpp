#include "guest/filesystem.h"

#include <kj/debug.h>

#include <cstring>
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock::guest {

int check(long result, std::string_view action) {
    if (result >= 0) return static_cast<int>(result);
    const char* reason = std::strerror(errno);
    kj::throwFatalException(kj::Exception(kj::Exception::Type::FAILED, __FILE__, __LINE__,
                                          kj::str("cannot ", std::string(action).c_str(), ": ", reason)));
}

void warnOnFailure(const std::function<void()>& step) {
    KJ_IF_MAYBE (exception, kj::runCatchingExceptions(step)) {
        KJ_LOG(WARNING, kj::str(exception->getDescription()));
    }
}

kj::AutoCloseFd openFile(const std::filesystem::path& path, int flags, unsigned mode) {
    return kj::AutoCloseFd(check(open(path.c_str(), flags | O_CLOEXEC, mode), "open " + path.string()));
}

std::optional<std::string> readFile(const std::filesystem::path& path) {
    kj::AutoCloseFd file(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    if (file.get() < 0) return std::nullopt;
    std::string content;
    char buffer[4096];
    while (const int count = check(read(file, buffer, sizeof buffer), "read " + path.string())) {
        content.append(buffer, count);
    }
    return content;
}

void writeFile(const std::filesystem::path& path, std::string_view content) {
    const auto file = openFile(path, O_WRONLY | O_CREAT | O_TRUNC);
    while (!content.empty()) {
        content.remove_prefix(check(write(file, content.data(), content.size()), "write " + path.string()));
    }
}

void makeDirectories(const std::filesystem::path& path, Owner owner) {
    struct stat status{};
    if (stat(path.c_str(), &status) == 0) return;
    if (errno != ENOENT) check(-1, "create the directory " + path.string());
    std::error_code notSymlink;
    if (const auto link = std::filesystem::read_symlink(path, notSymlink); !notSymlink) {
        return makeDirectories(path.parent_path() / link, owner);
    }
    makeDirectories(path.parent_path(), owner);
    if (mkdir(path.c_str(), 0755) != 0 && errno != EEXIST) check(-1, "create the directory " + path.string());
    if (owner.uid != 0) check(chown(path.c_str(), owner.uid, owner.gid), "set the owner of " + path.string());
}

void mountAt(const std::filesystem::path& target, const char* type, const std::string& source, unsigned long flags,
             const char* options) {
    makeDirectories(target);
    if (mount(source.c_str(), target.c_str(), type, flags, options) == 0) return;
    const auto lack =
        errno == ENODEV ? std::string(", because the kernel does not support the file system ") + type : "";
    check(-1, "mount " + source + " at " + target.string() + lack);
}

} // namespace airlock::guest
