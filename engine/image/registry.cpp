#include "engine/image/registry.h"

#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/image/digest.h"
#include "engine/image/registry_token.h"
#include "engine/image/retry.h"

#include <QRegularExpression>

#include <utility>

namespace airlock {
namespace {

constexpr const char* manifestTypes =
    "application/vnd.oci.image.index.v1+json, application/vnd.oci.image.manifest.v1+json, "
    "application/vnd.docker.distribution.manifest.list.v2+json, application/vnd.docker.distribution.manifest.v2+json";
constexpr size_t shownMessageBytes = 300;

/// The registry is still busy after all the retries.
class StillBusy : public ImageUnavailable {
public:
    using ImageUnavailable::ImageUnavailable;
};

bool isRefusal(int status) {
    return status == 401 || status == 403;
}

RetrySchedule scheduleOf(const ImageLimits& limits) {
    return {limits.retries, limits.retryPause, limits.retryWaitTime};
}

std::string repositoryIn(const QUrl& url) {
    static const QRegularExpression path("/v2/(.+)/(?:manifests|blobs)/");
    return path.match(url.path()).captured(1).toStdString();
}

} // namespace

Registry::Registry(const Environment& environment, ImageReference reference, bool insecure, EventSink& events)
    : environment(environment), reference(std::move(reference)), insecure(insecure),
      apiRoot((insecure ? "http://" : "https://") + this->reference.endpoint() + "/v2/"), events(events) {}

Registry::Registry(const Environment& environment, const ImageReference& origin, const RegistryMirror& mirror,
                   EventSink& events)
    : environment(environment),
      reference{canonicalRegistry(mirror.host), mirror.repositoryPrefix + origin.repository, origin.version},
      insecure(mirror.isPlainHttp),
      apiRoot((insecure ? "http://" : "https://") + mirror.host + mirror.basePath + "/v2/"), mirrored(origin.registry),
      events(events) {}

/// Sets `authorization` from the challenge and the current login. If there is no token, returns the server's response.
std::optional<HttpResponse> Registry::authorize(const PullOptions& options) {
    if (!asksForToken(challenge)) {
        authorization = login ? basicAuthorization(*login) : QByteArray();
        return std::nullopt;
    }
    auto response =
        HttpResponse::fetch(environment, tokenRequest(challenge, reference.repository, login), insecure, options);
    if (isRefusal(response.status()) || isBusyStatus(response.status())) return response;
    if (response.status() != 200) fail(response, "a token");
    authorization = bearerAuthorization(response, reference.registry);
    return std::nullopt;
}

bool Registry::takeSavedLogin(const PullOptions& options) {
    while (isOnOwnerThread() && savedLoginsTried < options.savedLogins.size()) {
        auto saved = options.savedLogins[savedLoginsTried++](reference);
        if (!saved) continue;
        login = std::move(saved);
        ++attempts;
        return true;
    }
    return false;
}

void Registry::takeNextLogin(const PullOptions& options) {
    if (takeSavedLogin(options)) return;
    // A mirror also refuses what it does not have, and the origin comes next anyway.
    const bool mayAsk = options.login && isOnOwnerThread() && !isMirror();
    auto typed = mayAsk ? options.login(reference.registry, attempts++) : std::nullopt;
    if (!typed) {
        throw withObstacle(ImageUnavailable(reference.registry + (login ? " refused the login" : " requires a login") +
                                            " for " + reference.repository + ", or has no such image. " +
                                            (isMirror() ? "To log in, run `docker login " + reference.registry + "`."
                                                        : "Check the name, or start airlock in a terminal to log in.")),
                           {Obstacle::Kind::Login, reference.registry});
    }
    login = std::move(typed);
    loginIsNew = true;
}

/// Anonymous pulls have a lower rate limit, and some registries answer them with 404 for a private image. True if the
/// request is worth repeating.
bool Registry::upgradeToSavedLogin(int status, const PullOptions& options) {
    const std::scoped_lock lock(mutex);
    const bool mayHelp = status == 429 || (status == 404 && !challenge.isEmpty());
    if (login || !mayHelp || !takeSavedLogin(options)) return false;
    if (challenge.isEmpty()) {
        const auto root = HttpResponse::fetch(environment, {.url = qt(apiRoot)}, insecure, options);
        if (isSameOrigin(root.url(), qt(apiRoot))) challenge = root.header("WWW-Authenticate");
    }
    do {
        const auto failure = authorize(options);
        if (!failure) return true;
        if (!isRefusal(failure->status())) {
            authorization.clear(); // the retry gets a token with this login
            return false;
        }
    } while (takeSavedLogin(options));
    login.reset(); // an expired login must not end a pull that only has to wait
    return false;
}

/// A host that a redirect leads to may want a token of its own. It must not choose where the login goes, so it gets an
/// anonymous one.
HttpResponse Registry::fetch(HttpRequest request, const PullOptions& options) const {
    for (int hops = 0;; ++hops) {
        auto response = HttpResponse::fetch(environment, request, insecure, options);
        const auto asked = response.header("WWW-Authenticate");
        if (response.status() != 401 || isSameOrigin(response.url(), request.url) || !asksForToken(asked) ||
            hops == ImageLimits::redirects)
            return response;
        request.url = response.url();
        auto grant = HttpResponse::fetch(environment, tokenRequest(asked, repositoryIn(request.url), std::nullopt),
                                         insecure, options);
        if (grant.status() != 200) return isBusyStatus(grant.status()) ? std::move(grant) : std::move(response);
        request.authorization = bearerAuthorization(grant, printable(request.url.host().toStdString()));
    }
}

/// The response is the token server's if that is busy.
HttpResponse Registry::sendAuthorized(HttpRequest request, const PullOptions& options) {
    // The first refusal may only mean that there is no token yet, or that it has expired.
    for (bool answered = false;; answered = true) {
        std::unique_lock lock(mutex);
        request.authorization = authorization;
        lock.unlock();
        auto response = fetch(request, options);
        lock.lock();

        // A token that grants nothing ends in a 403.
        if (!(answered ? isRefusal(response.status()) : response.status() == 401) ||
            !isSameOrigin(response.url(), request.url)) {
            if (response.status() == 200 && isOnOwnerThread() && std::exchange(loginIsNew, false) &&
                options.onLoginAccepted)
                options.onLoginAccepted(reference.registry, *login);
            return response;
        }
        if (response.status() == 401) challenge = response.header("WWW-Authenticate");
        if (answered || (!login && !asksForToken(challenge))) takeNextLogin(options);
        while (auto failure = authorize(options)) {
            if (!isRefusal(failure->status())) return std::move(*failure);
            takeNextLogin(options);
        }
    }
}

HttpResponse Registry::send(HttpRequest request, const std::string& path, const PullOptions& options) {
    // As containerd does, for a mirror that serves several registries.
    request.url = qt(apiRoot + reference.repository + path + (isMirror() ? "?ns=" + mirrored : ""));
    auto response = sendAuthorized(request, options);
    if (upgradeToSavedLogin(response.status(), options)) return sendAuthorized(request, options);
    return response;
}

void Registry::fail(HttpResponse& response, const std::string& subject) const {
    const int status = response.status();
    const auto said = stringIn(jsonObjectIn(response.readDocument()).value("errors")[0]["message"]);
    const auto detail = " (HTTP " + std::to_string(status) + (said.empty() ? "" : ": ") +
                        printable(said.substr(0, shownMessageBytes)) + "). ";
    if (status == 404) {
        throw ImageUnavailable(reference.registry + " does not have " + subject + detail +
                               "Check the name and the tag.");
    }
    const auto failure = reference.registry + " did not send " + subject + detail;
    if (isBusyStatus(status)) {
        throw StillBusy(failure + retryAdvice(response) +
                        (status == 429 ? " A saved `docker login` or a registry mirror may raise the limit." : ""));
    }
    throw ImageUnavailable(failure + (status == 400 && insecure ? "If it serves HTTPS, remove vm.image.insecure."
                                                                : "Check the name, and your access to it."));
}

std::string Registry::currentDigest(const PullOptions& options) {
    const auto response = send({.method = "HEAD", .accept = manifestTypes, .reachTime = options.limits.reachTime},
                               "/manifests/" + reference.version, options);
    return response.status() == 200 ? response.header("Docker-Content-Digest").toStdString() : "";
}

std::string Registry::manifest(const std::string& version, const PullOptions& options) {
    auto response = sendPatiently({.accept = manifestTypes}, "/manifests/" + version, options);
    if (response.status() != 200) fail(response, reference.repository + (isDigest(version) ? "@" : ":") + version);
    auto text = response.readDocument();
    const auto expected = isDigest(version) ? version : response.header("Docker-Content-Digest").toStdString();
    // The digest of a signed manifest of schema 1 is not that of its text. The caller refuses that format.
    const bool isOutdated = !isDigest(version) && jsonObjectIn(text).value("schemaVersion") == 1;
    if (isDigest(expected) && digestOf(text, expected) != expected && !isOutdated) {
        throw Error("the manifest does not match its digest, " + expected + ". The registry's copy may be corrupt.");
    }
    return text;
}

HttpResponse Registry::sendPatiently(const HttpRequest& request, const std::string& path, const PullOptions& options) {
    for (auto schedule = scheduleOf(options.limits);;) {
        auto response = send(request, path, options);
        // A busy mirror is not retried, since the upstream registry is the fallback.
        const auto pause = isBusyStatus(response.status()) && !isMirror() ? schedule.afterBusy(response) : std::nullopt;
        if (!pause) return response;
        if (isOnOwnerThread()) {
            events.publish(NoticeEvent{.text = reference.registry + " is busy (HTTP " +
                                               std::to_string(response.status()) + "). Trying again in " +
                                               formatDuration(*pause) + "."});
        }
        sleepUnlessStopped(*pause, options.stop);
    }
}

class Registry::Download {
public:
    Download(Registry& registry, std::string digest, const PullOptions& options)
        : registry(registry), digest(std::move(digest)), options(options) {
        request();
    }

    std::string read() {
        for (auto schedule = scheduleOf(options.limits);;) {
            try {
                if (!response) request();
                return readNew();
            } catch (const StillBusy&) {
                throw;
            } catch (const ImageUnavailable&) {
                const auto pause = schedule.afterFailure();
                if (!pause) throw;
                response.reset();
                sleepUnlessStopped(*pause, options.stop);
            }
        }
    }

private:
    void request() {
        auto reply = registry.sendPatiently({.offset = received}, "/blobs/" + digest, options);
        if (reply.status() != 200 && (reply.status() != 206 || received == 0))
            registry.fail(reply, "the blob " + digest);
        repeated = reply.status() == 200 ? received : 0; // the server may ignore Range
        response.emplace(std::move(reply));
    }

    std::string readNew() {
        for (;;) {
            auto piece = response->read();
            const size_t skipped = std::min<uint64_t>(repeated, piece.size());
            repeated -= skipped;
            received += piece.erase(0, skipped).size();
            if (!piece.empty() || skipped == 0) return piece;
        }
    }

    Registry& registry;
    const std::string digest;
    const PullOptions& options;
    std::optional<HttpResponse> response;
    uint64_t received = 0;
    uint64_t repeated = 0;
};

BlobReader Registry::open(const std::string& digest, const PullOptions& options) {
    return [download = std::make_shared<Download>(*this, digest, options)] { return download->read(); };
}

} // namespace airlock
