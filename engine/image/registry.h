// One repository of a registry, with token and Basic authentication. Several threads may use it at once.
#pragma once

#include "engine/image/blob_source.h"
#include "engine/image/http.h"
#include "engine/image/reference.h"

#include <mutex>
#include <thread>

namespace airlock {

class Registry final : public BlobSource {
public:
    /// `options.login` and `options.onLoginAccepted` are called only on the thread that makes this object.
    Registry(const Environment& environment, ImageReference reference, bool insecure);

    /// The digest that the registry claims for the reference; empty if it does not say. Unlike a
    /// download of the manifest, this does not count towards Docker Hub's rate limit.
    std::string currentDigest(const PullOptions& options);
    /// The manifest or index with this tag or digest. A digest is verified.
    std::string manifest(const std::string& version, const PullOptions& options);
    /// A download that breaks off is taken up where it stopped.
    BlobReader open(const std::string& digest, const PullOptions& options) override;

private:
    class Download;
    /// Tries again while the registry says that it is busy.
    HttpResponse sendPatiently(const HttpRequest& request, const std::string& path, const PullOptions& options);
    HttpResponse send(HttpRequest request, const std::string& path, const PullOptions& options);
    bool answer(const QByteArray& challenge, const PullOptions& options);
    void askForLogin(const PullOptions& options);
    [[noreturn]] void fail(HttpResponse& response, const std::string& subject) const;

    const Environment& environment;
    const ImageReference reference;
    const bool insecure;
    const std::thread::id owner = std::this_thread::get_id();

    std::mutex mutex;
    QByteArray authorization;
    std::optional<RegistryLogin> login;
    bool loginIsProven = false;
    int attempts = 0;
};

} // namespace airlock
