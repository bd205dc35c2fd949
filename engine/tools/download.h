// A package's tarball, fetched and checked on a thread of its own, a little ahead of its reader.
#pragma once

#include "engine/tools/npm_registry.h"

#include <atomic>
#include <condition_variable>
#include <deque>
#include <exception>
#include <thread>

namespace airlock {

class PackageDownload {
public:
    /// All three must outlive this object.
    PackageDownload(const NpmRegistry& registry, const Package& package, const ToolOptions& options);

    /// The next chunk. An empty chunk marks the end, and is returned only if the checksum matches.
    std::string read();
    /// 0 until the server has stated it.
    uint64_t size() const { return total; }

private:
    void fetch(const NpmRegistry& registry, const Package& package, const std::stop_token& stop);

    const ToolOptions& options;
    std::mutex mutex;
    std::condition_variable_any changed;
    std::deque<std::string> pieces;
    size_t waitingBytes = 0;
    bool hasEnded = false;
    std::exception_ptr failure;
    std::atomic<uint64_t> total = 0;
    std::jthread worker;
};

} // namespace airlock
