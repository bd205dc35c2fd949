// Turns a layer's tar, plain or compressed, into an EROFS file as it streams in.
//
// The result depends on this layer alone, so images can share it. Nothing is ever unpacked on the host.
#pragma once

#include "engine/host/installation.h"
#include "engine/image/listing.h"
#include "engine/image/store.h"
#include "engine/image/tar_reader.h"

namespace airlock {

/// `read` returns the blob's next piece, and an empty one at its end; what it throws passes through.
/// It may not be read to the end.
Listing packLayer(const std::function<std::string()>& read, const std::filesystem::path& file,
                  const Installation& installation, const PullOptions& options);

/// The layer exceeds one of the ImageLimits.
class OversizedLayer : public Error {
public:
    using Error::Error;
};

} // namespace airlock
