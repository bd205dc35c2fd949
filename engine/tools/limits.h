// Every limit on what an npm registry or a package may ask of the host. docs/guides/tools.md lists them.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

namespace airlock {

struct ToolLimits {
    static constexpr size_t packageNameBytes = 214;
    static constexpr size_t versionBytes = 256;
    /// An .npmrc, and each record in the cache.
    static constexpr size_t settingsBytes = 1 << 20;
    static constexpr size_t parallelRequests = 8;
    /// How much of one download is buffered in memory before it is packed.
    static constexpr size_t readAheadBytes = 2 << 20;
    /// After this, a start suggests `airlock tools update`.
    static constexpr std::chrono::days staleAfter{14};

    /// The list of one package's versions.
    uint64_t metadataBytes = 128 << 20;
    /// One tarball.
    uint64_t downloadBytes = 2ULL << 30;
    /// These three are for a tool with all of its dependencies.
    uint64_t unpackedBytes = 8ULL << 30;
    /// The names and symlink targets, which are held in memory.
    uint64_t listingBytes = 128 << 20;
    size_t packages = 2000;

    /// The timeout for a response to begin.
    std::chrono::milliseconds answerTime{30'000};
    /// The timeout between two chunks of a response.
    std::chrono::milliseconds stallTime{60'000};
    /// For a request that fails without progress, or a registry that is busy. The pause doubles each time.
    int retries = 3;
    std::chrono::milliseconds retryPause{250};
    /// The sum of the pauses for one request. If Retry-After asks for more, the request fails at once.
    std::chrono::milliseconds retryWaitTime{60'000};
};

} // namespace airlock
