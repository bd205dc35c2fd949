#include "engine/image/store.h"

#include "engine/host/text.h"
#include "engine/image/image_record.h"
#include "engine/image/reference.h"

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

Image ImageStore::obtain(const ImageConfig& config, const PullOptions&, EventSink&) {
    if (config.name.starts_with("builtin:")) return builtinImage(config.name, installation);
    const auto tag = cache.findTag(ImageReference::parse(config.name).canonical());
    if (auto image = tag ? cache.find(tag->imageId) : std::nullopt) return *image;
    throw ImageUnavailable(config.name + " is not cached. Set vm.image to " + std::string(builtinImageName) + ".");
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
