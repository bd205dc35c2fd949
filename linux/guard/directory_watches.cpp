#include "linux/guard/directory_watches.h"

#include "linux/guard/guard_protocol.h"

#include <fcntl.h>
#include <sys/inotify.h>

namespace airlock::guard {
namespace {

constexpr uint32_t watchedEvents =
    IN_CREATE | IN_DELETE | IN_MOVE | IN_MODIFY | IN_ATTRIB | IN_CLOSE_WRITE | IN_EXCL_UNLINK;
constexpr size_t maxWatches = 100'000;
constexpr size_t maxWatchedPathBytes = 16 << 20;

} // namespace

DirectoryWatches::DirectoryWatches() : inotify(inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) {
    const kj::AutoCloseFd limit(open("/proc/sys/fs/inotify/max_user_watches", O_RDONLY | O_CLOEXEC));
    if (limit.get() >= 0) allowance = std::strtoull(readWhole(limit, 100).c_str(), nullptr, 10) / 2;
}

const DirectoryWatches::Entry* DirectoryWatches::find(int number) const {
    const auto found = numbers.find(number);
    return found == numbers.end() ? nullptr : &*found->second;
}

const DirectoryWatches::Watch* DirectoryWatches::find(const std::string& path) const {
    const auto found = paths.find(path);
    return found == paths.end() ? nullptr : &found->second;
}

int DirectoryWatches::add(const std::string& handle) const {
    const int number =
        inotify_add_watch(inotify, handle.c_str(), watchedEvents | IN_ONLYDIR | IN_DONT_FOLLOW | IN_MASK_ADD);
    return number < 0 ? -errno : number;
}

DirectoryWatches::Watch DirectoryWatches::take(Paths::iterator entry) {
    const auto watch = entry->second;
    pathBytes -= entry->first.size();
    numbers.erase(watch.number);
    paths.erase(entry);
    return watch;
}

const char* DirectoryWatches::record(const std::string& path, Watch watch) {
    if (const auto known = numbers.find(watch.number); known != numbers.end()) take(known->second);
    if (const auto other = paths.find(path); other != paths.end()) inotify_rm_watch(inotify, take(other).number);
    if (paths.size() >= std::min(allowance, maxWatches) || pathBytes + path.size() > maxWatchedPathBytes) {
        inotify_rm_watch(inotify, watch.number);
        return paths.size() >= allowance ? noWatchesLeft : tooManyDirectories;
    }
    numbers[watch.number] = paths.emplace(path, watch).first;
    pathBytes += path.size();
    return nullptr;
}

std::vector<std::pair<std::string, DirectoryWatches::Watch>> DirectoryWatches::takeBelow(const std::string& path) {
    std::vector<std::pair<std::string, Watch>> taken;
    if (const auto top = paths.find(path); top != paths.end()) taken.emplace_back(path, take(top));
    const auto prefix = path + '/';
    for (auto next = paths.lower_bound(prefix); next != paths.end() && next->first.starts_with(prefix);) {
        auto below = next->first;
        taken.emplace_back(std::move(below), take(next++));
    }
    return taken;
}

bool DirectoryWatches::move(const Move& move) {
    const auto moved = takeBelow(move.from);
    remove(move.to);
    bool fits = true;
    for (const auto& [path, watch] : moved) fits &= record(move.after(path), watch) == nullptr;
    return fits;
}

void DirectoryWatches::remove(const std::string& path) {
    for (const auto& [below, watch] : takeBelow(path)) inotify_rm_watch(inotify, watch.number);
}

void DirectoryWatches::removeMisplaced(const ShareTree& tree) {
    for (auto next = paths.begin(); next != paths.end();) {
        const auto entry = next++;
        struct stat status{};
        if (fstatat(tree.descriptor(), entry->first.c_str(), &status, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH) != 0 ||
            status.st_ino != entry->second.inode)
            inotify_rm_watch(inotify, take(entry).number);
    }
}

} // namespace airlock::guard
