// The images on this host: the built-in one, and a cache that all projects share.
//
// Several processes may use the cache at once. Whatever is in it is complete: an interrupted pull
// leaves nothing that a later one would trust. Calls block, and need a QCoreApplication to exist.
#pragma once

#include "engine/base/error.h"
#include "engine/config/config.h"
#include "engine/events/prompter.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/image/cache.h"
#include "engine/image/image.h"
#include "engine/image/limits.h"

#include <functional>
#include <stop_token>

namespace airlock {

class EventSink;
class Registry;
struct ImageReference;

inline constexpr std::string_view builtinImageName = "builtin:base";

/// The image that comes with airlock. Any other name than that one is a ConfigError.
Image builtinImage(const std::string& name, const Installation& installation);

/// The image is not cached, and its registry is unreachable or does not have it.
class ImageUnavailable : public Error {
public:
    using Error::Error;
};

struct PullOptions {
    /// Use only what is cached or built in.
    bool offline = false;
    /// Places to look for a login, in order, when a registry refuses or limits an anonymous pull.
    std::vector<std::function<std::optional<RegistryLogin>(const ImageReference&)>> savedLogins;
    /// Asked when a registry has refused all of those, and again after each login that it refuses. `attempt` is the
    /// number of logins tried so far. Return nothing to give up.
    std::function<std::optional<RegistryLogin>(const std::string& registry, int attempt)> login;
    /// Called with the result of `login` that the registry accepted.
    std::function<void(const std::string& registry, const RegistryLogin& login)> onLoginAccepted;
    /// A request to stop ends the pull promptly, with Cancelled.
    std::stop_token stop;
    ImageLimits limits;
    /// Where the file is, for a name such as oci-archive:PATH.
    std::filesystem::path archive;
    Enforcement bounds;
};

class ImageStore {
public:
    ImageStore(Environment environment, Installation installation);

    /// The image that the name resolves to, pulled if necessary. It is kept from sweep() for as
    /// long as this store lives.
    Image obtain(const ImageConfig& config, const PullOptions& options, EventSink& events);

    /// The cached image with this id, even if its name has moved to another image.
    std::optional<Image> find(const std::string& id) { return cache.find(id); }

    /// The same, but if it is not cached, `make` must derive() it. `make` gets a temporary directory.
    /// If another process is making the image, this call waits for the result.
    Image findOrMake(const std::string& id, const std::stop_token& stop,
                     const std::function<Image(const std::filesystem::path&)>& make);
    /// Caches `image`, which is a cached one with a new id. `tar` goes on top as a layer, unless it is empty. It must
    /// list the parent directories of all its entries.
    Image derive(Image image, const std::filesystem::path& tar, const PullOptions& options);

    std::vector<ImageCache::Entry> list() const { return cache.list(); }

    /// Records that the sandbox whose state is in the directory `owner` uses `image`, and no other. The
    /// record lapses when that directory is removed.
    void retain(const Image& image, const std::filesystem::path& owner);

    /// Removes the images that no sandbox uses and the layers that no image uses. Returns the bytes freed.
    uint64_t sweep();

private:
    Image resolve(const ImageConfig& config, const PullOptions& options, EventSink& events);
    Image fromRegistry(const ImageConfig& config, const ImageReference& reference, const PullOptions& options,
                       EventSink& events);
    /// `key` is the name's cache key, and `cached` is what the cache has under that key.
    Image pullFrom(Registry& registry, const std::string& name, const std::string& key,
                   const std::optional<Image>& cached, const PullOptions& options, EventSink& events);
    Image fromDocker(const std::string& name, const PullOptions& options, EventSink& events, bool isPodman = false);
    /// `key` changes whenever the archive does, so `open` is called only for one that is new.
    Image fromArchive(const std::string& name, const std::string& key,
                      const std::function<std::function<std::string()>()>& open, const PullOptions& options,
                      EventSink& events);

    Environment environment;
    Installation installation;
    ImageCache cache;
};

} // namespace airlock
