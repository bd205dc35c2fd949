// Where a pull gets its blobs: a registry, or an archive.
#pragma once

#include "engine/image/store.h"

namespace airlock {

/// The next piece of a blob; empty at its end.
using BlobReader = std::function<std::string()>;

class BlobSource {
public:
    virtual ~BlobSource() noexcept(false) = default;
    /// For the caller to verify. Several threads call it at once. `options` outlives the reader.
    virtual BlobReader open(const std::string& digest, const PullOptions& options) = 0;
};

} // namespace airlock
