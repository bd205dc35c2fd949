#include "engine/state/state_keeper.h"

#include "engine/base/error.h"

#include <kj/common.h>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

/// Leaves the holes out, and copies under another name, so that an interruption never leaves half a disk.
void copySparsely(int source, const std::filesystem::path& path) {
    const auto draft = path.string() + ".new";
    unlink(draft.c_str());
    KJ_DEFER(unlink(draft.c_str()));
    const auto target = openFile(draft, O_WRONLY | O_CREAT | O_EXCL);
    const auto check = [&](bool isDone) {
        if (!isDone) throwSystemError("cannot write " + path.string() + " back");
    };
    std::string buffer(1 << 20, '\0');
    for (off_t offset = 0; (offset = lseek(source, offset, SEEK_DATA)) >= 0;) {
        check(lseek(target, offset, SEEK_SET) == offset);
        for (const off_t end = lseek(source, offset, SEEK_HOLE); offset < end;) {
            const ssize_t count =
                pread(source, buffer.data(), std::min<off_t>(end - offset, std::ssize(buffer)), offset);
            check(count > 0);
            writeAll(target, {buffer.data(), static_cast<size_t>(count)}, path.string());
            offset += count;
        }
    }
    check(errno == ENXIO && ftruncate(target, lseek(source, 0, SEEK_END)) == 0 && fsync(target) == 0 &&
          rename(draft.c_str(), path.c_str()) == 0);
}

} // namespace

StateKeeper::StateKeeper(SandboxLayout kept) : layout(std::move(kept)), id(SandboxId::of(layout.workTree)) {
    const auto& state = layout.state;
    for (const auto& path : {state.disk(), state.record(), state.authority(), state.auditLog()}) {
        kj::AutoCloseFd file(open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
        if (file.get() >= 0) files.emplace(path, kj::mv(file));
    }
}

bool StateKeeper::isDiskDeleted() const {
    const auto disk = files.find(layout.state.disk());
    struct stat status{};
    return disk != files.end() && fstat(disk->second, &status) == 0 && status.st_nlink == 0;
}

bool StateKeeper::restore() const {
    const auto& state = layout.state;
    if (!isDiskDeleted() || SandboxId::of(layout.workTree) != id) return false;
    state.setAsideIfForeign();
    state.create();
    if (exists(state.disk())) return false;
    state.markAsOwn();
    for (const auto& [path, file] : files) {
        if (!exists(symlink_status(path))) copySparsely(file, path);
    }
    return true;
}

} // namespace airlock
