// Every limit on what a registry or an image may ask of the host. docs/reference/images.md lists them.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

namespace airlock {

struct ImageLimits {
    /// A manifest, an index, a config, a token, and the image's /etc/passwd and /etc/group.
    static constexpr size_t documentBytes = 8 << 20;
    static constexpr size_t nameBytes = 255;
    static constexpr size_t layers = 400;
    static constexpr int indexDepth = 4;
    static constexpr int redirects = 10;
    static constexpr size_t parallelLayers = 4;
    static constexpr size_t pathBytes = 4000;
    static constexpr size_t fileNameBytes = 255;
    static constexpr int symlinkHops = 40;
    static constexpr size_t archiveMembers = 10'000;
    /// For a credential helper, which may show a dialog.
    static constexpr std::chrono::seconds helperTime{60};
    /// For how long a registry that did not answer is not asked about a cached tag.
    static constexpr std::chrono::minutes outageTime{5};

    /// One layer, unpacked.
    uint64_t layerBytes = 64ULL << 30;
    uint64_t archiveBytes = 256ULL << 30;
    /// The names, symlink targets and attributes of one layer, which are held in memory.
    uint64_t listingBytes = 512 << 20;

    /// The timeout for a response to begin, and for a whole document to arrive.
    std::chrono::milliseconds answerTime{20'000};
    /// The timeout between two chunks of a blob.
    std::chrono::milliseconds stallTime{60'000};
    /// Replaces `answerTime` while a cached tag is checked.
    std::chrono::milliseconds recheckTime{3'000};
    /// The part of `recheckTime` allowed for connecting and sending the request.
    std::chrono::milliseconds reachTime{1'000};

    /// For a download that fails without progress, or a registry that is busy. The pause doubles each time.
    int retries = 3;
    std::chrono::milliseconds retryPause{250};
    /// The sum of the pauses for one request. If Retry-After asks for more, the request fails at once.
    std::chrono::milliseconds retryWaitTime{60'000};
};

} // namespace airlock
