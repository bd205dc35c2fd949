// An image in a tar file, as `docker save`, `podman save` and skopeo write it, compressed or not.
#pragma once

#include "engine/image/blob_source.h"
#include "engine/image/manifest.h"

#include <map>

namespace airlock {

/// The path in "oci-archive:PATH" or "docker-archive:PATH"; nothing for any other name.
std::optional<std::string> archivePathIn(std::string_view name);

BlobReader readerOf(const std::filesystem::path& file);

class ImageArchive final : public BlobSource {
public:
    /// Reads all of it. Its files are staged in the cache under numbers, never under their own names.
    ImageArchive(const BlobReader& read, const ImageCache& cache, const PullOptions& options);

    Manifest manifest() const;
    BlobReader open(const std::string& digest, const PullOptions& options) override;

private:
    const BlobDescriptor& member(const std::string& name) const;
    std::string document(const std::string& digest) const;

    Staging staging;
    std::map<std::string, BlobDescriptor> members;
    std::map<std::string, std::string> links;
    /// By digest.
    std::map<std::string, std::filesystem::path> files;
};

} // namespace airlock
