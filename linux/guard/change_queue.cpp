#include "linux/guard/change_queue.h"

#include <cerrno>
#include <climits>
#include <fcntl.h>
#include <sys/inotify.h>
#include <unistd.h>

namespace airlock::guard {
namespace {

/// About 100,000 changes.
constexpr size_t maxQueuedBlocks = 1000;

} // namespace

ChangeQueue::ChangeQueue(int descriptor, unsigned share) : descriptor(descriptor), share(share) {
    fcntl(descriptor, F_SETFL, O_NONBLOCK);
}

void ChangeQueue::add(ChangeHeader header, std::string_view name) {
    if (blocks.size() >= maxQueuedBlocks) {
        blocks.clear();
        add({.mask = IN_Q_OVERFLOW}, "");
        for (const auto cause : unwatchedCauses) add({.mask = unwatchedMask}, cause);
    }
    header.share = share;
    header.nameLength = name.size();
    if (blocks.empty() || blocks.back().size() + sizeof header + name.size() > PIPE_BUF) blocks.emplace_back();
    blocks.back().append(reinterpret_cast<const char*>(&header), sizeof header).append(name);
}

void ChangeQueue::addUnwatched(const char* cause) {
    if (unwatchedCauses.insert(cause).second) add({.mask = unwatchedMask}, cause);
}

void ChangeQueue::flush() {
    while (!blocks.empty() && (write(descriptor, blocks.front().data(), blocks.front().size()) > 0 || errno != EAGAIN))
        blocks.pop_front();
}

} // namespace airlock::guard
