// Manifests and indexes, in the OCI's format and in Docker's.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace airlock {

struct BlobDescriptor {
    std::string digest;
    uint64_t size = 0;
};

struct Manifest {
    BlobDescriptor config;
    /// Lowest first.
    std::vector<BlobDescriptor> layers;

    /// Reads a manifest, or follows an index to this host's. `fetch` returns the verified text for a digest.
    static Manifest resolve(std::string text, const std::function<std::string(const std::string& digest)>& fetch);

    void checkLayerCount() const;

    /// Identifies the config and the layers. The config's digest alone would let one image pose as another.
    std::string imageId() const;
};

/// Throws unless this host can run an image with this config.
void requireHostPlatform(const std::string& config);

} // namespace airlock
