#include "engine/image/staging.h"

#include "engine/base/error.h"

#include <QUuid>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {

Staging::Staging(const std::filesystem::path& parent)
    : folder(parent / QUuid::createUuid().toString(QUuid::Id128).toStdString()),
      lock(FileLock::acquire(lockOf(folder))) {
    makeDirectories(folder);
}

Staging::~Staging() {
    removeTree(folder);
    unlink(lockOf(folder).c_str());
}

uint64_t Staging::sweep(const std::filesystem::path& parent) {
    uint64_t freed = 0;
    for (auto path : childrenOf(parent)) {
        if (const auto lock = FileLock::tryAcquire(lockOf(path))) {
            freed += removeTree(path.replace_extension());
            unlink(lockOf(path).c_str());
        }
    }
    return freed;
}

uint64_t removeTree(const std::filesystem::path& path) {
    struct stat status{};
    if (lstat(path.c_str(), &status) != 0) return 0;
    uint64_t freed = S_ISREG(status.st_mode) && status.st_nlink == 1 ? status.st_size : 0;
    if (S_ISDIR(status.st_mode)) {
        for (const auto& child : childrenOf(path)) freed += removeTree(child);
    }
    return std::remove(path.c_str()) == 0 ? freed : 0;
}

void flushToDisk(const std::filesystem::path& path) {
    if (fsync(openFile(path, O_RDONLY)) != 0) throwSystemError("cannot write " + path.string());
}

} // namespace airlock
