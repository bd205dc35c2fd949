#include "engine/tools/download.h"

#include "engine/base/text.h"
#include "engine/image/digest.h"

#include <algorithm>
#include <exception>

namespace airlock {

PackageDownload::PackageDownload(const NpmRegistry& registry, const Package& package, const ToolOptions& options)
    : options(options), worker([this, &registry, &package](const std::stop_token& stop) {
          std::exception_ptr thrown;
          try {
              fetch(registry, package, stop);
          } catch (...) {
              thrown = std::current_exception();
          }
          const std::scoped_lock lock(mutex);
          failure = std::move(thrown);
          hasEnded = true;
          changed.notify_all();
      }) {}

void PackageDownload::fetch(const NpmRegistry& registry, const Package& package, const std::stop_token& stop) {
    if (package.digests.empty()) {
        throw Error("the registry gives no checksum for " + package.label() +
                    ", so it cannot be verified. Use a registry that sends dist.integrity.");
    }
    Hasher hasher(package.digests.front());
    uint64_t received = 0;
    registry.download(package, stop, [&](std::string piece, uint64_t stated) {
        total = stated;
        received += piece.size();
        if (std::max(received, stated) > options.limits.downloadBytes) {
            throw Error("the tarball of " + package.label() + " is larger than the limit of " +
                        formatSize(options.limits.downloadBytes) + ".");
        }
        if (received > package.packedBytes.value_or(received)) {
            throw Error("the tarball of " + package.label() + " is larger than the " +
                        counted(*package.packedBytes, "byte") + " that the registry states. Try another version.");
        }
        hasher.add(piece);
        std::unique_lock lock(mutex);
        if (!changed.wait(lock, stop, [this] { return waitingBytes < ToolLimits::readAheadBytes; })) throw Cancelled();
        waitingBytes += piece.size();
        pieces.push_back(std::move(piece));
        changed.notify_all();
    });
    if (!std::ranges::contains(package.digests, hasher.finish())) {
        throw Error("the tarball of " + package.label() +
                    " does not match its checksum. Try again. If the error persists, " +
                    "the registry's copy is corrupt or has been tampered with.");
    }
}

std::string PackageDownload::read() {
    std::unique_lock lock(mutex);
    changed.wait(lock, options.stop, [this] { return hasEnded || !pieces.empty(); });
    if (options.stop.stop_requested()) throw Cancelled();
    if (failure) std::rethrow_exception(failure);
    if (pieces.empty()) return "";
    auto piece = std::move(pieces.front());
    pieces.pop_front();
    waitingBytes -= piece.size();
    changed.notify_all();
    return piece;
}

} // namespace airlock
