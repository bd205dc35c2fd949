#include "linux/guard/journal.h"

#include "linux/guard/refusal.h"

#include "engine/base/system.h"
#include <algorithm>
#include <dirent.h>
#include <sys/inotify.h>
#include <unistd.h>
#include <utility>

namespace airlock::guard {
namespace {

using journal::Record;

constexpr size_t maxJournalBytes = 256 << 20;
constexpr size_t maxJournalPaths = 2'000'000;
/// How long to wait for a call's event. A failed call causes none, and a later host event must not be mistaken for it.
constexpr std::chrono::seconds slowCallPatience{2};
constexpr std::chrono::milliseconds datingInterval{20};

uint64_t stampOf(const std::optional<struct stat>& status) {
    if (!status) return journal::absentStamp;
    if (S_ISDIR(status->st_mode)) return journal::directoryStamp;
    return journal::stampOf(status->st_ino, status->st_size, os::nanosecondsOf(status->st_mtim),
                            status->st_mode & 07777);
}

} // namespace

Journal::Journal(const ShareTree& tree, int descriptor) : tree(tree), descriptor(descriptor) {
    write(Record::Began, 0, "");
}

void Journal::noteCall(std::span<const ExpectedEvent> events) {
    if (descriptor < 0 || events.empty()) return;
    lastCall = Clock::now();
    awaited.assign(events.begin(), events.end());
    for (size_t at = 0; at < events.size(); ++at) {
        if (events[at].mask == IN_MOVED_FROM) noteRename({events[at].path, events[at + 1].path});
        if (events[at].mask != IN_CLOSE_WRITE) noteChange(events[at].path);
    }
}

void Journal::noteOwnChange(const std::string& path) {
    if (descriptor < 0) return;
    ownChanges.insert(path);
    noteChange(path);
}

void Journal::noteChange(const std::string& path) {
    if (descriptor < 0) return;
    if (const auto now = Clock::now(); now - lastDated >= datingInterval) {
        lastDated = now;
        futimens(descriptor, nullptr);
    }
    if (changed.size() >= maxJournalPaths) return giveUp();
    if (std::exchange(changed[std::hash<std::string>()(path)], true)) return;
    try {
        write(Record::GuestChange, stampOf(tree.status(path)), path);
    } catch (const Refusal&) {
        write(Record::GuestChange, journal::absentStamp, path);
    }
}

void Journal::noteRename(const Move& move) {
    try {
        tree.walk(move.from, [&](const TreeEntry& entry) {
            const auto target = move.after(entry.path);
            noteChange(entry.path);
            noteChange(target);
            if (entry.type == DT_DIR) return descriptor >= 0;
            write(Record::RenameFrom, 0, entry.path);
            const bool isInDirectory = entry.path != move.from;
            write(Record::RenameTo, isInDirectory ? stampOf(tree.status(entry.path)) : 0, target);
            if (isInDirectory) changed[std::hash<std::string>()(target)] = false;
            return false;
        });
    } catch (const Refusal&) {
        giveUp(); // the remaining moved files would look like the user's changes
    }
}

void Journal::noteEvent(const std::string& path, uint32_t mask, bool isEcho) {
    if (descriptor < 0 || (mask & IN_CLOSE_WRITE) != 0 || ownChanges.contains(path)) return;
    const auto match = std::ranges::find_if(
        awaited, [&](const ExpectedEvent& event) { return event.path == path && (event.mask & mask) != 0; });
    if (match != awaited.end()) {
        awaited.erase(match);
        if (Clock::now() - lastCall < slowCallPatience) return;
    }
    if (isEcho) return;
    const auto known = changed.find(std::hash<std::string>()(path));
    // Files that the host adds to a new directory raise no event until the guest has looked at that directory.
    if ((mask & IN_ISDIR) != 0 && ((mask & IN_MOVE) != 0 || ((mask & IN_CREATE) != 0 && known != changed.end())))
        write(Record::HostDirectory, 0, path);
    if (known != changed.end()) {
        known->second = false;
        write(Record::HostChange, 0, path);
    }
}

void Journal::write(Record type, uint64_t number, const std::string& path) {
    if (descriptor < 0) return;
    if (type == Record::Gap && std::exchange(hasLastingGap, hasLastingGap || number == 1)) return;
    const auto record = static_cast<char>(type) + std::to_string(number) + ' ' + tree.hostPathOf(path) + '\0';
    bytesWritten += record.size();
    if (bytesWritten > maxJournalBytes || ::write(descriptor, record.data(), record.size()) != std::ssize(record))
        giveUp();
}

void Journal::giveUp() {
    fchmod(descriptor, S_IRUSR);
    descriptor = -1;
    changed.clear();
}

} // namespace airlock::guard
