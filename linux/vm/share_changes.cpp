#include "linux/vm/share_changes.h"

#include "linux/guard/guard_protocol.h"

#include <kj/debug.h>

#include <algorithm>
#include <climits>
#include <cstring>

namespace airlock {
namespace {

/// Half of a pipe's capacity, so that a full batch indicates a backlog.
constexpr size_t maxBatchBytes = 32 << 10;

std::string fixForUnwatched(std::string_view cause) {
    if (cause == guard::noWatchesLeft)
        return "The host has too few inotify watches left. Raise the limit with `sudo sysctl "
               "fs.inotify.max_user_watches=1048576`, then start the sandbox again.";
    if (cause == guard::noInstancesLeft)
        return "The host has no inotify instance left. Raise the limit with `sudo sysctl "
               "fs.inotify.max_user_instances=1024`, then start the sandbox again.";
    if (cause == guard::tooManyDirectories)
        return "airlock watches at most 100,000 directories there, with 16 MB of paths. Move large ones such as "
               "node_modules to a [disk.cache], or mask them.";
    return "";
}

} // namespace

ShareChangeReader::ShareChangeReader(kj::AsyncIoContext& io)
    : input(io.lowLevelProvider->wrapInputFd(kj::mv(pipe.readEnd))) {}

kj::Promise<std::vector<ShareChanges>> ShareChangeReader::next() {
    const size_t kept = unread.size();
    unread.resize(kept + maxBatchBytes);
    const size_t count = co_await input->read(unread.data() + kept, 1, maxBatchBytes);
    unread.resize(kept + count);

    std::vector<ShareChanges> batch;
    std::string_view rest = unread;
    for (guard::ChangeHeader header; rest.size() >= sizeof header;) {
        std::memcpy(&header, rest.data(), sizeof header);
        KJ_REQUIRE(header.nameLength <= NAME_MAX, "a guard has reported a name that is too long");
        if (rest.size() < sizeof header + header.nameLength) break;
        const auto name = rest.substr(sizeof header, header.nameLength);
        rest.remove_prefix(sizeof header + header.nameLength);

        auto changes = std::ranges::find(batch, header.share, &ShareChanges::share);
        if (changes == batch.end())
            changes = batch.insert(changes, {.share = header.share, .isBehind = count == maxBatchBytes});
        if (header.mask == guard::unwatchedMask) {
            changes->unwatched = fixForUnwatched(name);
        } else {
            changes->events.emplace_back(header.directory, header.mask, header.cookie, std::string(name));
        }
    }
    unread = std::string(rest);
    co_return batch;
}

} // namespace airlock
