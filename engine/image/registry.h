// One repository of a registry, with token and Basic authentication. Several threads may use it at once.
#pragma once

#include "engine/config/registry_mirrors.h"
#include "engine/image/blob_source.h"
#include "engine/image/http.h"
#include "engine/image/reference.h"

#include <mutex>
#include <thread>

namespace airlock {

class Registry final : public BlobSource {
public:
    /// `events`, and the functions of PullOptions, are called only on the thread that makes this object.
    Registry(const Environment& environment, ImageReference reference, bool insecure, EventSink& events);
    /// A mirror's copy of the repository. It gets only the logins that are saved for the mirror's own host.
    Registry(const Environment& environment, const ImageReference& origin, const RegistryMirror& mirror,
             EventSink& events);

    /// The digest that the registry claims for the reference; empty if it does not say. Unlike a
    /// download of the manifest, this does not count towards Docker Hub's rate limit.
    std::string currentDigest(const PullOptions& options);
    /// The manifest or index with this tag or digest. A digest is verified.
    std::string manifest(const std::string& version, const PullOptions& options);
    /// An interrupted download is resumed.
    BlobReader open(const std::string& digest, const PullOptions& options) override;

private:
    class Download;
    /// Tries again while the registry or its token server says that it is busy.
    HttpResponse sendPatiently(const HttpRequest& request, const std::string& path, const PullOptions& options);
    HttpResponse send(HttpRequest request, const std::string& path, const PullOptions& options);
    HttpResponse sendAuthorized(HttpRequest request, const PullOptions& options);
    HttpResponse fetch(HttpRequest request, const PullOptions& options) const;
    std::optional<HttpResponse> authorize(const PullOptions& options);
    bool upgradeToSavedLogin(int status, const PullOptions& options);
    bool takeSavedLogin(const PullOptions& options);
    void takeNextLogin(const PullOptions& options);
    bool isOnOwnerThread() const { return std::this_thread::get_id() == owner; }
    bool isMirror() const { return !mirrored.empty(); }
    [[noreturn]] void fail(HttpResponse& response, const std::string& subject) const;

    const Environment& environment;
    const ImageReference reference;
    const bool insecure;
    /// Ends with /v2/.
    const std::string apiRoot;
    /// For a mirror, the upstream registry.
    const std::string mirrored;
    EventSink& events;
    const std::thread::id owner = std::this_thread::get_id();

    std::mutex mutex;
    /// The registry's last WWW-Authenticate.
    QByteArray challenge;
    QByteArray authorization;
    std::optional<RegistryLogin> login;
    /// The user has typed `login`, and the registry has not accepted it yet.
    bool loginIsNew = false;
    size_t savedLoginsTried = 0;
    int attempts = 0;
};

} // namespace airlock
