#include "engine/image/store.h"

#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/image/archive.h"
#include "engine/image/digest.h"
#include "engine/image/docker_daemon.h"
#include "engine/image/image_record.h"
#include "engine/image/mirrors.h"
#include "engine/image/pull.h"
#include "engine/image/registry.h"

#include "engine/image/layer.h"
#include <algorithm>
#include <thread>

namespace airlock {
namespace {

std::filesystem::path builtinDirectory(const Installation& installation) {
    return installation.dataDirectory() / "base";
}

/// A mirror decides what a tag resolves to, so the managed policy must allow the mirror as well as the upstream.
std::vector<RegistryMirror> allowedMirrors(const ImageReference& reference, const Environment& environment,
                                           const Enforcement& bounds, EventSink& events) {
    auto mirrors = mirrorsOf(reference.registry, environment);
    std::erase_if(mirrors, [&](const RegistryMirror& mirror) {
        if (!bounds.registries || std::ranges::contains(*bounds.registries, mirror.host)) return false;
        events.publish(NoticeEvent{.text = "Skipping the mirror " + mirror.host +
                                           ": it is not in the managed policy's `registries`."});
        return true;
    });
    return mirrors;
}

/// vm.image.insecure does not apply to a mirror.
std::string withAdviceForMirrors(const std::string& message) {
    if (!message.contains("vm.image")) return message;
    return message.substr(0, message.rfind(". ") + 2) + "Check whether its URL should start with http:// or https://.";
}

} // namespace

Image builtinImage(const std::string& name, const Installation& installation) {
    if (name != builtinImageName) {
        throw ConfigError("there is no image \"" + printable(name) + "\". The one built-in image is " +
                          std::string(builtinImageName) + ".");
    }
    if (auto image = readImageRecord(builtinDirectory(installation))) return *image;
    throw Error("the built-in image in " + builtinDirectory(installation).string() +
                " is missing or damaged. Install or build airlock again.");
}

ImageStore::ImageStore(Environment environment, Installation installation)
    : environment(std::move(environment)), installation(std::move(installation)),
      cache(this->environment.cacheDirectory()) {}

Image ImageStore::obtain(const ImageConfig& config, const PullOptions& options, EventSink& events) {
    if (config.name.starts_with("builtin:")) return builtinImage(config.name, installation);
    const auto failure = "cannot pull " + config.name + ": ";
    try {
        auto image = resolve(config, options, events);
        image.name = config.name;
        return image;
    } catch (const Cancelled&) {
        throw;
    } catch (const ConfigError&) {
        throw;
    } catch (const ImageUnavailable& reason) {
        throw withObstacle(ImageUnavailable(failure + reason.what()), reason.obstacle);
    } catch (const std::runtime_error& reason) { // Error, and those of std::filesystem
        throw Error(failure + reason.what());
    }
}

Image ImageStore::resolve(const ImageConfig& config, const PullOptions& options, EventSink& events) {
    using enum ImageConfig::Resolution;
    const auto& registries = options.bounds.registries;
    const auto refuse = [&] {
        throw ConfigError(options.bounds.refusal("the image " + config.name + " is not from " +
                                                 (registries->empty() ? "airlock itself" : join(*registries))));
    };
    if (archivePathIn(config.name)) {
        if (registries) refuse();
        struct stat status{};
        if (stat(options.archive.c_str(), &status) != 0) throwSystemError("cannot read " + options.archive.string());
        if (!S_ISREG(status.st_mode))
            throw Error(options.archive.string() + " is not a file. Name a tar file, as `docker save` writes it.");
        const auto key = "archive " + options.archive.string() + " " + os::versionOf(status);
        return fromArchive(config.name, key, [&] { return readerOf(options.archive); }, options, events);
    }

    const auto reference = ImageReference::parse(config.name);
    // Docker's images can be tagged as anything.
    if (registries && (config.resolution == Docker || config.resolution == Podman ||
                       !std::ranges::contains(*registries, reference.registry)))
        refuse();
    if (config.resolution == Docker || config.resolution == Podman)
        return fromDocker(config.name, options, events, config.resolution == Podman);
    try {
        if (config.resolution == Auto && !registries) return fromDocker(config.name, options, events);
    } catch (const ImageUnavailable&) {
        return fromRegistry(config, reference, options, events);
    }
    return fromRegistry(config, reference, options, events);
}

Image ImageStore::fromArchive(const std::string& name, const std::string& key, const std::function<BlobReader()>& open,
                              const PullOptions& options, EventSink& events) {
    const auto tag = cache.findTag(key);
    if (auto image = tag ? cache.find(tag->imageId) : std::nullopt) return *image;
    events.publish(StepEvent{"Importing " + name});
    ImageArchive archive(open(), cache, options);
    const auto manifest = archive.manifest();
    auto image = cache.find(manifest.imageId());
    if (!image) image = Pull(archive, cache, installation, options, events).run(name, manifest);
    cache.setTag(key, {"", image->id});
    return *image;
}

Image ImageStore::fromDocker(const std::string& name, const PullOptions& options, EventSink& events, bool isPodman) {
    const auto key = (isPodman ? "podman " : "docker ") + name;
    std::optional<DockerDaemon> daemon;
    std::string id;
    try {
        if (options.offline)
            throw ImageUnavailable("it has not been imported from Docker before, and airlock is offline.");
        auto brief = options;
        brief.limits.answerTime = options.limits.recheckTime;
        id = daemon.emplace(isPodman ? DockerDaemon::ofPodman(environment) : DockerDaemon(environment))
                 .imageId(name, brief);
    } catch (const NoSuchImage&) {
        throw;
    } catch (const ImageUnavailable& reason) {
        // A daemon that is not running must not make the name mean another image.
        const auto tag = cache.findTag(key);
        auto cached = tag ? cache.find(tag->imageId) : std::nullopt;
        if (!cached) throw;
        if (!options.offline) events.publish(NoticeEvent{.text = "Using the cached " + name + ": " + reason.what()});
        return *cached;
    }
    auto patient = options; // Docker writes all of the archive before it sends any
    patient.limits.answerTime = std::chrono::minutes(30);
    auto image = fromArchive(name, "docker " + id, [&] { return daemon->save(id, patient); }, options, events);
    if (const auto tag = cache.findTag(key); !tag || tag->imageId != image.id) cache.setTag(key, {"", image.id});
    return image;
}

Image ImageStore::fromRegistry(const ImageConfig& config, const ImageReference& reference, const PullOptions& options,
                               EventSink& events) {
    // An image pulled over plain HTTP must not satisfy a request for HTTPS.
    const auto key = (config.insecure ? "http://" : "") + reference.canonical();
    const auto tag = cache.findTag(key);
    const auto cached = tag ? cache.find(tag->imageId) : std::nullopt;
    const auto now = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()).time_since_epoch();
    const bool isSilent = tag && std::chrono::abs(now - std::chrono::seconds(tag->silentAt)) < ImageLimits::outageTime;
    if (cached && (options.offline || config.prefersCache || isSilent || isDigest(reference.version))) return *cached;
    if (options.offline) {
        throw ImageUnavailable("it is not cached, and airlock is offline. Start once without --offline and "
                               "AIRLOCK_OFFLINE, or set vm.image to " +
                               std::string(builtinImageName) + ".");
    }

    for (const auto& mirror : allowedMirrors(reference, environment, options.bounds, events)) {
        try {
            Registry registry(environment, reference, mirror, events);
            return pullFrom(registry, config.name, key, cached, options, events);
        } catch (const Cancelled&) {
            throw;
        } catch (const Error& reason) {
            events.publish(
                NoticeEvent{.text = "Skipping the mirror " + mirror.host + ": " + withAdviceForMirrors(reason.what())});
        }
    }
    try {
        Registry registry(environment, reference, config.insecure, events);
        return pullFrom(registry, config.name, key, cached, options, events);
    } catch (const ImageUnavailable& reason) {
        if (!cached) throw;
        if (dynamic_cast<const NoAnswer*>(&reason)) cache.setTag(key, {tag->manifestDigest, tag->imageId, now.count()});
        events.publish(NoticeEvent{.text = "Using the cached " + config.name + ": " + reason.what()});
        return *cached;
    }
}

Image ImageStore::pullFrom(Registry& registry, const std::string& name, const std::string& key,
                           const std::optional<Image>& cached, const PullOptions& options, EventSink& events) {
    auto first = options;
    if (const auto tag = cached ? cache.findTag(key) : std::nullopt) {
        first.limits.answerTime = options.limits.recheckTime;
        first.limits.retries = 0;
        if (registry.currentDigest(first) == tag->manifestDigest && tag->imageId == cached->id) return *cached;
    }
    const auto text = registry.manifest(ImageReference::parse(name).version, first);
    const auto manifest =
        Manifest::resolve(text, [&](const std::string& digest) { return registry.manifest(digest, options); });
    auto image = cache.find(manifest.imageId());
    if (!image) {
        events.publish(StepEvent{"Pulling " + name});
        image = Pull(registry, cache, installation, options, events).run(name, manifest);
    }
    cache.setTag(key, {digestOf(text), image->id});
    return *image;
}

Image ImageStore::findOrMake(const std::string& id, const std::stop_token& stop,
                             const std::function<Image(const std::filesystem::path&)>& make) {
    constexpr std::chrono::milliseconds pause{200};
    for (;; std::this_thread::sleep_for(pause)) {
        if (auto image = cache.find(id)) return *image;
        if (stop.stop_requested()) throw Cancelled();
        const auto turn = cache.tryTakeTurn(id);
        if (!turn) continue;
        KJ_DEFER(cache.endTurn(id));
        if (auto image = cache.find(id)) return *image;
        return make(cache.stage().path());
    }
}

Image ImageStore::derive(Image image, const std::filesystem::path& tar, const PullOptions& options) {
    const auto staging = cache.stage();
    for (const auto& file : childrenOf(image.directory)) {
        if (file.extension() != ".erofs" && file.extension() != ".list") continue;
        std::error_code cannotLink;
        create_hard_link(file, staging.path() / file.filename(), cannotLink);
        if (cannotLink) copy_file(file, staging.path() / file.filename());
    }
    image.directory = staging.path();
    if (!tar.empty()) {
        auto layer = image.directory / image.layers.emplace_back(hexOf(image.id) + ".erofs");
        const auto listing = packLayer(readerOf(tar), layer, installation, options);
        saveListing(listing, layer.replace_extension(".list"));
    }
    return cache.commit(image);
}

void ImageStore::retain(const Image& image, const std::filesystem::path& owner) {
    cache.retain(image.id, owner);
}

uint64_t ImageStore::sweep() {
    return cache.sweep();
}

} // namespace airlock
