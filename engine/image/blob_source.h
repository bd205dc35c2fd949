// Where a pull gets its blobs: a registry, or an archive.
#pragma once

#include "engine/image/store.h"

namespace airlock {

/// Returns the next chunk of a blob, or an empty chunk at the end.
using BlobReader = std::function<std::string()>;

class BlobSource {
public:
    virtual ~BlobSource() noexcept(false) = default;
    /// The caller must verify the blob. Called from several threads at once. `options` outlives the reader.
    virtual BlobReader open(const std::string& digest, const PullOptions& options) = 0;
};

} // namespace airlock
