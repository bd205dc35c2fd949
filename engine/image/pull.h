// Brings the image that a manifest describes into the cache.
#pragma once

#include "engine/image/blob_source.h"
#include "engine/image/manifest.h"

#include <mutex>

namespace airlock {

class Pull {
public:
    Pull(BlobSource& source, ImageCache& cache, const Installation& installation, PullOptions options,
         EventSink& events);

    /// Layers that were finished before a failure stay in the cache for the next try.
    Image run(const std::string& name, const Manifest& manifest);

private:
    std::string fetchConfig(const BlobDescriptor& config);
    void fetchLayers(const std::vector<BlobDescriptor>& layers);
    void fetchLayer(const BlobDescriptor& layer);
    void report(const BlobDescriptor& layer, uint64_t received, bool done);

    BlobSource& source;
    ImageCache& cache;
    const Installation& installation;
    /// Asked to stop by the caller, or by the first layer that fails.
    std::stop_source stopper;
    std::stop_callback<std::function<void()>> callersStop;
    PullOptions options;
    EventSink& events;
    std::mutex eventsMutex;
    Staging staging;
};

} // namespace airlock
