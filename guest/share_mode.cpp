#include "guest/share_mode.h"

#include "guest/filesystem.h"

#include <algorithm>
#include <array>
#include <climits>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <vector>

namespace airlock::guest {
namespace {

struct KernelOptions {
    std::array<char, 16> interface{"airlock-share-1"};
    uint32_t statSeconds;
    uint32_t maxInodes;
    uint32_t hostLocks;
};

struct KernelEvent {
    uint64_t directory;
    uint32_t mask;
    uint32_t cookie;
    std::array<char, NAME_MAX + 1> name;
};

struct KernelEvents {
    const KernelEvent* address;
    uint32_t count;
    uint32_t dropAll;
};

constexpr unsigned long configureShare = _IOW(0xa1, 0, KernelOptions);
constexpr unsigned long notifyShare = _IOW(0xa1, 1, KernelEvents);
constexpr unsigned long pinInShare = _IO(0xa1, 2);

/// How long cached attributes stay valid if no event invalidates them. It bounds the delay for a change that raises no
/// event, such as a write through mmap.
constexpr uint32_t watchedStatSeconds = 600;

} // namespace

bool ShareMode::configure(int root, bool isWatched, bool hostLocks) const {
    // The other half of the descriptors is for open files.
    const KernelOptions options{
        .statSeconds = isWatched ? watchedStatSeconds : 0, .maxInodes = descriptors / 2, .hostLocks = hostLocks};
    return ioctl(root, configureShare, &options) == 0;
}

void ShareMode::enable(const std::filesystem::path& root, rpc::Mount::Reader share) {
    auto directory = openFile(root, O_RDONLY | O_DIRECTORY);
    const bool isWatched = share.getHostGuards() && !share.hasFile();
    if (!configure(directory, isWatched, share.getHostGuards())) {
        lacksPatches = true;
    } else if (isWatched) {
        watched.emplace(share.getTag().cStr(), kj::mv(directory));
    }
}

void ShareMode::apply(rpc::Supervisor::ApplyChangesParams::Reader changes) {
    const auto root = watched.find(changes.getTag().cStr());
    if (root == watched.end()) return;
    if (changes.getIsUnwatched()) configure(root->second, false, true);
    std::vector<KernelEvent> events;
    events.reserve(changes.getEvents().size());
    for (const auto event : changes.getEvents()) {
        const auto name = event.getName();
        auto& added = events.emplace_back(event.getDirectory(), event.getMask(), event.getCookie());
        std::copy_n(name.begin(), std::min<size_t>(name.size(), NAME_MAX), added.name.begin());
    }
    const KernelEvents batch{events.data(), static_cast<uint32_t>(events.size()), changes.getIsBehind()};
    if (ioctl(root->second, notifyShare, &batch) != 0) configure(root->second, false, true);
}

void pinMount(const std::filesystem::path& target) {
    const auto path = canonical(target);
    const kj::AutoCloseFd parent(open(path.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    ioctl(parent, pinInShare, openFile(path, O_PATH).get());
}

} // namespace airlock::guest
