#include "engine/image/registry.h"

#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/image/digest.h"

#include <QRegularExpression>
#include <QUrlQuery>

#include <condition_variable>

namespace airlock {
namespace {

constexpr const char* manifestTypes =
    "application/vnd.oci.image.index.v1+json, application/vnd.oci.image.manifest.v1+json, "
    "application/vnd.docker.distribution.manifest.list.v2+json, application/vnd.docker.distribution.manifest.v2+json";
constexpr size_t shownMessageBytes = 300;

QString parameterOf(const QByteArray& challenge, const QString& name) {
    const QRegularExpression pattern("[ ,]" + name + R"re(\s*=\s*(?|"([^"]*)"|([^\s,]*)))re",
                                     QRegularExpression::CaseInsensitiveOption);
    return pattern.match(QString::fromUtf8(challenge.mid(challenge.toLower().indexOf("bearer ")))).captured(1);
}

bool isRefusal(int status) {
    return status == 401 || status == 403;
}

void pauseBeforeRetry(int failures, const PullOptions& options) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, options.stop, options.limits.retryPause * (1 << failures),
                                           [] { return false; });
    if (options.stop.stop_requested()) throw Cancelled();
}

} // namespace

Registry::Registry(const Environment& environment, ImageReference reference, bool insecure)
    : environment(environment), reference(std::move(reference)), insecure(insecure) {}

/// Sets `authorization` from the challenge and the present login. False if that will not do.
bool Registry::answer(const QByteArray& challenge, const PullOptions& options) {
    const auto basic =
        login ? "Basic " + QByteArray::fromStdString(login->username + ":" + login->password).toBase64() : QByteArray();
    if (!challenge.toLower().contains("bearer ")) {
        authorization = basic;
        return login.has_value();
    }

    HttpRequest request{.url = QUrl(parameterOf(challenge, "realm"))};
    QUrlQuery query(request.url);
    const auto add = [&](const char* name, const QString& value) {
        if (!value.isEmpty()) query.addQueryItem(name, QString::fromLatin1(QUrl::toPercentEncoding(value, ":/")));
    };
    add("service", parameterOf(challenge, "service"));
    // A mirror may know the repository by another name.
    const auto scopes = parameterOf(challenge, "scope").split(' ', Qt::SkipEmptyParts);
    for (const auto& scope : scopes) add("scope", scope);
    if (scopes.isEmpty()) add("scope", qt("repository:" + reference.repository + ":pull"));
    if (login && login->username == RegistryLogin::tokenUser) {
        add("grant_type", "refresh_token");
        add("client_id", "airlock");
        add("refresh_token", qt(login->password));
        request.form = query.toString(QUrl::FullyEncoded).toLatin1();
    } else {
        request.url.setQuery(query);
        request.authorization = basic;
    }
    auto response = HttpResponse::fetch(environment, request, insecure, options);
    if (isRefusal(response.status())) return false;
    if (response.status() != 200) fail(response, "a token");

    const auto grant = jsonObjectIn(response.readDocument());
    auto token = grant["token"].toString();
    if (token.isEmpty()) token = grant["access_token"].toString();
    if (!QRegularExpression(R"(\A[!-~]+\z)").match(token).hasMatch()) {
        throw ImageUnavailable("the token server of " + reference.registry + " sent no usable token");
    }
    authorization = "Bearer " + token.toLatin1();
    return true;
}

void Registry::askForLogin(const PullOptions& options) {
    const bool hadLogin = login.has_value();
    const bool mayAsk = options.login && std::this_thread::get_id() == owner;
    auto next = mayAsk ? options.login(reference.registry, attempts++) : std::nullopt;
    if (!next) {
        throw withObstacle(
            ImageUnavailable(reference.registry + (hadLogin ? " refused the login" : " wants a login") + " for " +
                             reference.repository +
                             ", or has no such image. Check the name, or start airlock in a terminal to log in."),
            {Obstacle::Kind::Login, reference.registry});
    }
    login = std::move(next);
    loginIsProven = false;
}

HttpResponse Registry::send(HttpRequest request, const std::string& path, const PullOptions& options) {
    request.url = QString::fromStdString((insecure ? "http://" : "https://") + reference.endpoint() + "/v2/" +
                                         reference.repository + path);
    // The first refusal may only mean that there is no token yet, or that it has expired.
    QByteArray challenge;
    for (bool answered = false;; answered = true) {
        std::unique_lock lock(mutex);
        request.authorization = authorization;
        lock.unlock();
        auto response = HttpResponse::fetch(environment, request, insecure, options);
        lock.lock();

        // A token that grants nothing ends in a 403. A host that a redirect led to must not choose where the login
        // goes.
        if (!(answered ? isRefusal(response.status()) : response.status() == 401) ||
            !isSameOrigin(response.url(), request.url)) {
            if (response.status() == 200 && login && !loginIsProven && std::this_thread::get_id() == owner) {
                loginIsProven = true;
                if (options.onLoginAccepted) options.onLoginAccepted(reference.registry, *login);
            }
            return response;
        }
        if (answered) askForLogin(options);
        if (response.status() == 401) challenge = response.header("WWW-Authenticate");
        while (!answer(challenge, options)) askForLogin(options);
    }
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
    throw ImageUnavailable(reference.registry + " did not hand out " + subject + detail +
                           (status == 429 || status >= 500 ? "Try again later."
                            : status == 400 && insecure    ? "If it serves HTTPS, remove vm.image.insecure."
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
    for (int failures = 0;; ++failures) {
        auto response = send(request, path, options);
        const bool isBusy = response.status() == 429 || response.status() >= 500;
        if (!isBusy || failures >= options.limits.retries) return response;
        pauseBeforeRetry(failures, options);
    }
}

class Registry::Download {
public:
    Download(Registry& registry, std::string digest, const PullOptions& options)
        : registry(registry), digest(std::move(digest)), options(options) {
        request();
    }

    std::string read() {
        for (int failures = 0;; ++failures) {
            try {
                if (!response) request();
                return readNew();
            } catch (const ImageUnavailable&) {
                if (failures >= options.limits.retries) throw;
            }
            response.reset();
            pauseBeforeRetry(failures, options);
        }
    }

private:
    void request() {
        auto reply = registry.sendPatiently({.offset = received}, "/blobs/" + digest, options);
        if (reply.status() != 200 && (reply.status() != 206 || received == 0))
            registry.fail(reply, "the blob " + digest);
        repeated = reply.status() == 200 ? received : 0; // it need not heed the range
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
