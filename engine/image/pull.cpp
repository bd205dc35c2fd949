#include "engine/image/pull.h"

#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/image/digest.h"
#include "engine/image/layer.h"
#include "engine/image/run_settings.h"
#include "engine/image/stack.h"

#include <QDeadlineTimer>

#include <algorithm>
#include <atomic>
#include <exception>
#include <thread>

namespace airlock {
namespace {

constexpr std::chrono::milliseconds progressInterval{100};

std::string packedName(const BlobDescriptor& layer) {
    return hexOf(layer.digest) + ".erofs";
}

std::string listingName(const BlobDescriptor& layer) {
    return hexOf(layer.digest) + ".list";
}

/// A download whose end is reported only if its size and digest are right.
class VerifiedBlob {
public:
    VerifiedBlob(BlobReader source, const BlobDescriptor& expected)
        : source(std::move(source)), expected(expected), hasher(expected.digest) {}

    uint64_t received() const { return count; }

    std::string read() {
        if (ended) return "";
        auto piece = source();
        count += piece.size();
        hasher.add(piece);
        ended = piece.empty();
        if (count > expected.size || (ended && count < expected.size)) {
            fail("does not have the size that the manifest states, " + std::to_string(expected.size) + " bytes");
        }
        if (ended && hasher.finish() != expected.digest) fail("does not match its digest");
        return piece;
    }

    void drain() {
        while (!ended) read();
    }

private:
    [[noreturn]] void fail(const std::string& error) const {
        throw Error("the blob " + expected.digest + " " + error +
                    ". Try again. If the error persists, the registry's copy is corrupt.");
    }

    BlobReader source;
    const BlobDescriptor& expected;
    Hasher hasher;
    uint64_t count = 0;
    bool ended = false;
};

} // namespace

Pull::Pull(BlobSource& source, ImageCache& cache, const Installation& installation, PullOptions options,
           EventSink& events)
    : source(source), cache(cache), installation(installation),
      callersStop(options.stop, [this] { stopper.request_stop(); }), options(std::move(options)), events(events),
      staging(cache.stage()) {
    this->options.stop = stopper.get_token();
}

void Pull::report(const BlobDescriptor& layer, uint64_t received, bool done) {
    const std::scoped_lock lock(eventsMutex);
    events.publish(LayerEvent{layer.digest, received, layer.size, done});
}

std::string Pull::fetchConfig(const BlobDescriptor& config) {
    if (config.size > ImageLimits::documentBytes) {
        throw Error("its config is larger than the limit of " + formatSize(ImageLimits::documentBytes));
    }
    VerifiedBlob blob(source.open(config.digest, options), config);
    std::string text;
    for (std::string piece; !(piece = blob.read()).empty();) text += piece;
    return text;
}

void Pull::fetchLayer(const BlobDescriptor& layer) {
    const auto packed = staging.path() / packedName(layer);
    const auto listed = staging.path() / listingName(layer);
    // If another pull is fetching this layer, use its result.
    std::optional<FileLock> turn;
    while (!(turn = cache.tryTakeTurn(layer.digest))) {
        if (options.stop.stop_requested()) throw Cancelled();
        std::this_thread::sleep_for(progressInterval);
    }
    KJ_DEFER(cache.endTurn(layer.digest));
    if (cache.borrow(packed) && cache.borrow(listed)) return report(layer, layer.size, true);
    std::filesystem::remove(packed); // never write through a hard link to a shared file

    report(layer, 0, false);
    VerifiedBlob blob(source.open(layer.digest, options), layer);
    QDeadlineTimer nextReport(progressInterval);
    const auto read = [&] {
        auto piece = blob.read();
        if (nextReport.hasExpired()) {
            report(layer, blob.received(), false);
            nextReport.setRemainingTime(progressInterval);
        }
        return piece;
    };
    const auto refusal = [&](const Error& reason) {
        return Error("the layer " + layer.digest + " is refused: " + reason.what());
    };
    try {
        saveListing(packLayer(read, packed, installation, options), listed);
    } catch (const BadLayer& reason) {
        blob.drain(); // corruption in transit is more likely, and needs a different fix
        throw refusal(reason);
    } catch (const OversizedLayer& reason) {
        throw refusal(reason);
    }
    blob.drain();
    cache.share(listed);
    cache.share(packed);
    report(layer, layer.size, true);
}

void Pull::fetchLayers(const std::vector<BlobDescriptor>& layers) {
    std::vector<BlobDescriptor> distinct;
    for (const auto& layer : layers) {
        if (layer.size > options.limits.layerBytes) {
            throw Error("the layer " + layer.digest + " is larger than the limit of " +
                        formatSize(options.limits.layerBytes));
        }
        if (!std::ranges::contains(distinct, layer.digest, &BlobDescriptor::digest)) distinct.push_back(layer);
    }

    std::atomic<size_t> next = 0;
    std::exception_ptr failure;
    const auto work = [&] {
        try {
            for (size_t index = next++; index < distinct.size() && !stopper.stop_requested(); index = next++) {
                fetchLayer(distinct[index]);
            }
        } catch (...) {
            if (stopper.request_stop()) failure = std::current_exception(); // true for the first only
        }
    };
    std::vector<std::jthread> workers;
    while (workers.size() < std::min(ImageLimits::parallelLayers, distinct.size())) workers.emplace_back(work);
    for (auto& worker : workers) worker.join();
    if (failure) std::rethrow_exception(failure);
    if (stopper.stop_requested()) throw Cancelled();
}

Image Pull::run(const std::string& name, const Manifest& manifest) {
    const auto config = fetchConfig(manifest.config);
    requireHostPlatform(config);
    fetchLayers(manifest.layers);

    LayerStack stack(installation, staging.path());
    for (const auto& layer : manifest.layers) {
        stack.add(packedName(layer), loadListing(staging.path() / listingName(layer)));
    }
    Image image{.name = name, .id = manifest.imageId(), .directory = staging.path()};
    applyRunSettings(image, config, [&](const std::string& path) { return stack.read(path); });
    image.layers = stack.finish(options.stop);
    return cache.commit(image);
}

} // namespace airlock
