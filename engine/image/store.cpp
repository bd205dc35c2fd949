#include "engine/image/store.h"

#include "engine/events/events.h"
#include "engine/host/text.h"
#include "engine/image/digest.h"
#include "engine/image/image_record.h"
#include "engine/image/pull.h"

namespace airlock {
namespace {

std::filesystem::path builtinDirectory(const Installation& installation) {
    return installation.dataDirectory() / "base";
}

Image builtinImage(const std::string& name, const Installation& installation) {
    if (name != builtinImageName) {
        throw ConfigError("there is no image \"" + printable(name) + "\". The one built-in image is " +
                          std::string(builtinImageName) + ".");
    }
    if (auto image = readImageRecord(builtinDirectory(installation))) return *image;
    throw Error("the built-in image in " + builtinDirectory(installation).string() +
                " is missing or damaged. Install or build airlock again.");
}

} // namespace

ImageStore::ImageStore(Environment environment, Installation installation)
    : environment(std::move(environment)), installation(std::move(installation)),
      cache(this->environment.cacheDirectory()) {}

Image ImageStore::obtain(const ImageConfig& config, const PullOptions& options, EventSink& events) {
    if (config.name.starts_with("builtin:")) return builtinImage(config.name, installation);
    const auto reference = ImageReference::parse(config.name);
    if (config.resolution == ImageConfig::Resolution::Docker) {
        throw ConfigError("vm.image.resolution is \"docker\", but this version pulls only from registries. Push " +
                          config.name + " to one, and set resolution = \"registry\".");
    }
    const auto failure = "cannot pull " + config.name + ": ";
    try {
        auto image = resolve(config, reference, options, events);
        image.name = config.name;
        return image;
    } catch (const Cancelled&) {
        throw;
    } catch (const ImageUnavailable& reason) {
        throw ImageUnavailable(failure + reason.what());
    } catch (const std::runtime_error& reason) { // Error, and those of std::filesystem
        throw Error(failure + reason.what());
    }
}

Image ImageStore::resolve(const ImageConfig& config, const ImageReference& reference, const PullOptions& options,
                          EventSink& events) {
    // What came over plain HTTP must not stand in for what is asked for over HTTPS.
    const auto key = (config.insecure ? "http://" : "") + reference.canonical();
    const auto tag = cache.findTag(key);
    const auto cached = tag ? cache.find(tag->imageId) : std::nullopt;
    if (cached && (options.offline || isDigest(reference.version))) return *cached;
    if (options.offline) {
        throw ImageUnavailable("it is not cached, and airlock is offline. Start once without --offline and "
                               "AIRLOCK_OFFLINE, or set vm.image to " +
                               std::string(builtinImageName) + ".");
    }

    Registry registry(environment, reference, config.insecure);
    try {
        auto first = options;
        if (cached) first.limits.answerTime = options.limits.recheckTime;
        if (cached && registry.currentDigest(first) == tag->manifestDigest) return *cached;
        const auto text = registry.manifest(reference.version, first);
        const auto manifest =
            Manifest::resolve(text, [&](const std::string& digest) { return registry.manifest(digest, options); });
        auto image = cache.find(manifest.imageId());
        if (!image) {
            events.publish(StepEvent{"Pulling " + config.name});
            image = Pull(registry, cache, installation, options, events).run(config.name, manifest);
        }
        cache.setTag(key, {digestOf(text), image->id});
        return *image;
    } catch (const ImageUnavailable& reason) {
        if (!cached) throw;
        events.publish(NoticeEvent{.text = "Using the cached " + config.name + ": " + reason.what()});
        return *cached;
    }
}

std::optional<Image> ImageStore::find(const std::string& id) {
    if (auto image = readImageRecord(builtinDirectory(installation)); image && image->id == id) return image;
    return cache.find(id);
}

void ImageStore::retain(const Image& image, const std::filesystem::path& owner) {
    cache.retain(image.id, owner);
}

uint64_t ImageStore::sweep() {
    return cache.sweep();
}

} // namespace airlock
