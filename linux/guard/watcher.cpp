#include "linux/guard/watcher.h"

#include "linux/guard/refusal.h"

#include <algorithm>
#include <cstring>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/inotify.h>
#include <sys/statfs.h>
#include <unistd.h>

namespace airlock::guard {
namespace {

/// Per batch, so that a flood of host events leaves time for the server's calls.
constexpr size_t maxEventsRead = 20'000;
/// Other programs' events can come between the two halves of a rename.
constexpr ptrdiff_t maxRenameGap = 16;

/// Whether another machine or a file server may change it, which raises no event here.
bool isRemote(const std::string& handle) {
    constexpr uint32_t virtualBox = 0x786f4256;
    constexpr uint32_t lustre = 0x0bd00bd0;
    constexpr uint32_t gfs2 = 0x01161970;
    constexpr auto types = std::to_array<uint32_t>(
        {NFS_SUPER_MAGIC, SMB_SUPER_MAGIC, CIFS_SUPER_MAGIC, SMB2_SUPER_MAGIC, FUSE_SUPER_MAGIC, V9FS_MAGIC,
         CEPH_SUPER_MAGIC, AFS_FS_MAGIC, AFS_SUPER_MAGIC, OCFS2_SUPER_MAGIC, virtualBox, lustre, gfs2});
    struct statfs status{};
    return statfs(handle.c_str(), &status) == 0 && std::ranges::contains(types, static_cast<uint32_t>(status.f_type));
}

} // namespace

Watcher::Watcher(const ShareTree& tree, const GuardOptions& options, Journal& journal, Visibility shows)
    : tree(tree), journal(journal), shows(std::move(shows)), queue(options.changeDescriptor, options.shareNumber) {
    if (options.changeDescriptor < 0) return;
    if (watches.emplace().descriptor() < 0) {
        watches.reset();
        noteUnwatched(noInstancesLeft);
    }
    noteListing("", "/proc/self/fd/" + std::to_string(tree.descriptor()));
}

void Watcher::noteLookup(const std::string& path, const std::string& handle) {
    noteListing(parentOf(path), handle);
    if (watches) watch(path, joinPath(handle, nameOf(path)));
}

void Watcher::noteListing(const std::string& directory, const std::string& handle) {
    if (watches && watches->find(directory) == nullptr) watch(directory, handle + "/.");
}

void Watcher::noteAppearance(const std::string& path) {
    const auto parent = parentOf(path);
    if (const auto* found = watches ? watches->find(parent) : nullptr)
        queue.add({.directory = parent.empty() ? 0 : found->inode}, nameOf(path));
}

void Watcher::watch(const std::string& path, const std::string& handle) {
    int number = watches->add(handle);
    if (number == -ENOSPC || number == -ENOMEM) noteUnwatched(noWatchesLeft);
    if (number == -EACCES && access((handle + "/.").c_str(), X_OK) == 0) noteUnwatched(notWatchable);
    if (number < 0) return;
    if (const auto* known = watches->find(number); known != nullptr && known->first == path) return;

    // Queued events refer to the old paths, and may remove this same watch.
    catchUp();
    number = watches->add(handle);
    if (number < 0) return;
    struct stat status{};
    lstat(handle.c_str(), &status);
    if (const char* cause = watches->record(path, {number, status.st_ino})) noteUnwatched(cause);
    if (devices.insert(status.st_dev).second && isRemote(handle)) noteUnwatched(notWatchable);
}

void Watcher::endLastCall() {
    if (echoes.isExpecting()) catchUp();
    echoes.stopWaiting();
}

void Watcher::expect(std::span<const ExpectedEvent> events) {
    if (!watches || events.empty()) return;
    catchUp();
    echoes.expect(events);
}

std::array<pollfd, 2> Watcher::descriptors() const {
    // inotify is not polled during the server's call, since each event would wake the guard and delay the FUSE reply.
    return {{{.fd = watches && !echoes.isWaiting() ? watches->descriptor() : -1, .events = POLLIN},
             {.fd = queue.blockedDescriptor(), .events = POLLOUT}}};
}

std::vector<Watcher::Event> Watcher::readEvents() const {
    std::vector<Event> events;
    alignas(inotify_event) std::array<char, 16384> buffer; // NOLINT(cppcoreguidelines-pro-type-member-init)
    while (watches && events.size() < maxEventsRead) {
        pollfd more{.fd = watches->descriptor(), .events = POLLIN};
        if (!events.empty() && (events.back().mask & IN_MOVED_FROM) != 0) poll(&more, 1, 1);
        const ssize_t size = read(more.fd, buffer.data(), buffer.size());
        if (size <= 0) break;
        for (ssize_t at = 0; at < size;) {
            const auto& event = *reinterpret_cast<const inotify_event*>(buffer.data() + at);
            events.emplace_back(event.wd, event.mask, event.cookie,
                                std::string(event.name, strnlen(event.name, event.len)));
            at += static_cast<ssize_t>(sizeof event + event.len);
        }
    }
    return events;
}

void Watcher::catchUp() {
    auto events = readEvents();
    for (auto event = events.begin(); event != events.end(); ++event) {
        const auto last = event + std::min(maxRenameGap, events.end() - event);
        const auto to = event->cookie == 0 ? last : std::ranges::find(event + 1, last, event->cookie, &Event::cookie);
        if (to == last) {
            handle(*event);
            continue;
        }
        std::rotate(event + 1, to, to + 1);
        handleRename(*event, event[1]);
        ++event;
    }
    if (!echoes.isWaiting()) echoes.stopWaiting();
    queue.flush();
}

std::optional<Watcher::Change> Watcher::locate(const Event& event) const {
    const auto* found = watches->find(event.watch);
    // A directory's own events also reach its parent, except for the share's.
    if (found == nullptr || (event.mask & IN_ALL_EVENTS) == 0 || (event.name.empty() && !found->first.empty()))
        return std::nullopt;
    Change change{{.directory = found->first.empty() ? 0 : found->second.inode, .mask = event.mask},
                  joinPath(found->first, event.name),
                  !event.name.starts_with(ShareTree::draftPrefix)};
    try {
        change.isVisible = change.isVisible && shows(change.path, (event.mask & IN_ISDIR) != 0);
    } catch (const Refusal&) {
        change.isVisible = false;
    }
    return change;
}

void Watcher::handle(const Event& event) {
    if ((event.mask & (IN_Q_OVERFLOW | IN_UNMOUNT)) != 0) return startOver();
    const auto change = locate(event);
    if (!change) return;
    passOn(*change);
    if ((event.mask & IN_ISDIR) != 0 && (event.mask & (IN_DELETE | IN_MOVE)) != 0) watches->remove(change->path);
}

void Watcher::handleRename(const Event& from, const Event& to) {
    auto source = locate(from);
    auto target = locate(to);
    if (!source || !target || !source->isVisible || !target->isVisible) {
        handle(from);
        return handle(to);
    }
    source->header.cookie = target->header.cookie = from.cookie;
    passOn(*source);
    passOn(*target);
    echoes.noteRename(source->path, target->path);
    if ((from.mask & IN_ISDIR) == 0) return;
    // Two directories that are swapped look like two renames, the first of which would end the other's watches.
    struct stat now{};
    if (const auto* replaced = watches->find(target->path);
        replaced != nullptr && fstatat(tree.descriptor(), source->path.c_str(), &now, AT_SYMLINK_NOFOLLOW) == 0 &&
        now.st_ino == replaced->inode)
        return startOver();
    if (!watches->move({source->path, target->path})) noteUnwatched(tooManyDirectories);
}

void Watcher::startOver() {
    journal.noteGap(false);
    watches->removeMisplaced(tree);
    queue.add({.mask = IN_Q_OVERFLOW}, "");
}

void Watcher::passOn(const Change& change) {
    const bool isEcho = echoes.isEcho(change.path, change.header.mask);
    journal.noteEvent(change.path, change.header.mask, isEcho);
    if (!isEcho && change.isVisible) queue.add(change.header, nameOf(change.path));
}

void Watcher::noteUnwatched(const char* cause) {
    journal.noteGap(true);
    queue.addUnwatched(cause);
}

} // namespace airlock::guard
