#include "engine/tools/npm_registry.h"

#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/image/http.h"
#include "engine/image/retry.h"
#include "engine/tools/semver.h"

namespace airlock {
namespace {

/// Asks for npm's abbreviated metadata, if the registry supports it.
constexpr const char* versionListTypes = "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8, */*";

std::string serverOf(const QUrl& url) {
    return excerpt(url.adjusted(QUrl::RemoveUserInfo).authority().toStdString());
}

/// HttpResponse's errors suggest an image setting. This replaces that suggestion with the one for npm.
std::string withAdviceForTools(const std::string& message) {
    if (!message.contains("vm.image")) return message;
    return message.substr(0, message.rfind(". ") + 2) +
           "If it serves plain HTTP, start the registry's URL with http://.";
}

/// Returns false if no retries are left.
bool waitToRetry(std::optional<std::chrono::milliseconds> pause, const std::stop_token& stop) {
    if (pause) sleepUnlessStopped(*pause, stop);
    return pause.has_value();
}

/// As npm chooses: "latest" if it fits, else the highest version that does; a deprecated one only as a last resort.
QJsonObject chooseVersion(const QJsonObject& list, const std::string& wanted) {
    const auto versions = list["versions"].toObject();
    const auto range = VersionRange::parse(wanted);
    if (!range) return versions[list["dist-tags"][qt(wanted)].toString()].toObject();
    const auto latest = list["dist-tags"]["latest"].toString();
    std::tuple<bool, bool, SemanticVersion> bestRank;
    QJsonObject best;
    for (auto entry = versions.begin(); entry != versions.end(); ++entry) {
        const auto version = SemanticVersion::parse(entry.key().toStdString());
        const bool isLatest = entry.key() == latest;
        if (!version || !(range->contains(*version) || (isLatest && wanted == "*"))) continue;
        const auto manifest = entry.value().toObject();
        const bool isCurrent = manifest["deprecated"].toString().isEmpty() && !manifest["deprecated"].toBool();
        if (const std::tuple rank(isCurrent, isCurrent && isLatest, *version); best.isEmpty() || rank > bestRank) {
            bestRank = rank;
            best = manifest;
        }
    }
    return best;
}

} // namespace

NpmRegistry::NpmRegistry(const NpmSettings& settings, const ToolLimits& limits)
    : settings(settings), limits(limits), environment(settings.networkEnvironment()) {}

/// Follows redirects. Each request gets only the credential configured for its own URL.
HttpResponse NpmRegistry::follow(const Request& request, uint64_t offset, const PullOptions& options) const {
    const bool allowsHttp = settings.registryFor(request.package).scheme() == "http";
    auto url = request.url;
    for (int hops = 0; hops <= ImageLimits::redirects; ++hops) {
        url.setUserInfo({});
        if (url.scheme() != "https" && !(allowsHttp && url.scheme() == "http")) {
            throw Error("the registry points to " + excerpt(url.toString(QUrl::RemoveQuery).toStdString()) +
                        ", which is not HTTPS. Plain HTTP is used only if your registry setting starts with http://.");
        }
        HttpResponse response(environment,
                              {.url = url,
                               .accept = request.accept,
                               .authorization = settings.authorizationFor(request.package, url),
                               .offset = offset},
                              options);
        const auto location = response.header("Location");
        if (response.status() / 100 != 3 || location.isEmpty()) return response;
        url = url.resolved(QUrl::fromEncoded(location));
    }
    throw Error(serverOf(request.url) + " redirects more than " + counted(ImageLimits::redirects, "time") + ".");
}

NpmRegistry::Outcome NpmRegistry::get(const Request& request, const std::stop_token& stop,
                                      const Consumer& consume) const {
    const PullOptions options{.stop = stop, .limits = {.answerTime = limits.answerTime, .stallTime = limits.stallTime}};
    uint64_t received = 0;
    const RetrySchedule fresh(limits.retries, limits.retryPause, limits.retryWaitTime);
    for (auto schedule = fresh;;) {
        try {
            auto response = follow(request, received, options);
            const int status = response.status();
            if (isBusyStatus(status) && waitToRetry(schedule.afterBusy(response), stop)) continue;
            if (status != 200 && (status != 206 || received == 0))
                return {status, response.url(), retryAdvice(response)};

            uint64_t position = status == 200 ? 0 : received; // a server may ignore Range
            const uint64_t total = position + response.header("Content-Length").toULongLong();
            for (std::string piece; !(piece = response.read()).empty();) {
                const auto repeated = std::min<uint64_t>(received - std::min(received, position), piece.size());
                position += piece.size();
                if (piece.erase(0, repeated).empty()) continue;
                received = position;
                if (request.isResumable) schedule = fresh;
                consume(std::move(piece), total);
            }
            return {200, response.url()};
        } catch (const ImageUnavailable& reason) {
            const bool wasSilent = received == 0 && dynamic_cast<const NoAnswer*>(&reason);
            if (wasSilent || !waitToRetry(schedule.afterFailure(), stop))
                throw Error(withAdviceForTools(reason.what()));
            if (request.isResumable) continue;
            received = 0;
            request.restart();
        }
    }
}

/// Fetches one version's manifest, or the list of all versions if `version` is empty.
NpmRegistry::Outcome NpmRegistry::getDocument(const std::string& package, const std::string& version,
                                              const std::stop_token& stop, QJsonObject& document) const {
    const auto path =
        QByteArray::fromStdString(package).replace("/", "%2f") + (version.empty() ? "" : "/" + version).c_str();
    QByteArray text;
    const Request request{.package = package,
                          .url = QUrl::fromEncoded(settings.registryFor(package).toEncoded() + path),
                          .accept = version.empty() ? versionListTypes : "application/json",
                          .restart = [&] { text.clear(); }};
    auto outcome = get(request, stop, [&](const std::string& piece, uint64_t) {
        if (text.size() + piece.size() > limits.metadataBytes) {
            throw Error("the metadata of " + package + " is larger than the limit of " +
                        formatSize(limits.metadataBytes) + ". Ask for an exact version.");
        }
        text.append(piece);
    });
    document = QJsonDocument::fromJson(text).object();
    return outcome;
}

void NpmRegistry::fail(const Outcome& outcome, const std::string& subject) const {
    const auto server = serverOf(outcome.url);
    const auto status = " (HTTP " + std::to_string(outcome.status) + "). ";
    if (outcome.status == 404 || outcome.status == 410) {
        throw MissingPackage(server + " does not have " + subject + status +
                             "Check the name, and for a private package your npm login.");
    }
    if (outcome.status == 401 || outcome.status == 403)
        throw Error(server + " refused access to " + subject + status + settings.loginAdvice(outcome.url));
    throw Error(server + " did not send " + subject + status +
                (isBusyStatus(outcome.status) ? outcome.retryAdvice : "Check your npm registry setting."));
}

Package NpmRegistry::resolve(const PackageSpec& spec, const std::stop_token& stop) const {
    spec.validate();
    QJsonObject document;
    // A list of versions can be many megabytes, but not every registry serves one version alone.
    const auto exact = SemanticVersion::parse(spec.version);
    if (exact || !VersionRange::parse(spec.version)) {
        getDocument(spec.name, exact ? exact->text() : spec.version, stop, document);
        const auto served = SemanticVersion::parse(stringIn(document.value("version")));
        if (served && document.contains("dist") && (!exact || served == exact))
            return Package::from(spec.name, document);
    }

    const auto outcome = getDocument(spec.name, "", stop, document);
    if (outcome.status != 200) fail(outcome, "the package " + spec.name);
    if (!document.contains("versions") && !document.contains("name")) {
        throw Error(serverOf(outcome.url) +
                    " did not answer as an npm registry does. Check your npm registry setting, " +
                    "and whether the network asks for a sign-in.");
    }
    const auto manifest = chooseVersion(document, spec.version);
    if (manifest.isEmpty()) {
        const auto latest = stringIn(document.value("dist-tags")["latest"]);
        throw MissingPackage(serverOf(outcome.url) + " has no version of " + spec.name + " that matches \"" +
                             excerpt(spec.version) + "\"." +
                             (latest.empty() ? "" : " The latest is " + excerpt(latest) + "."));
    }
    return Package::from(spec.name, manifest);
}

void NpmRegistry::download(const Package& package, const std::stop_token& stop, const Consumer& consume) const {
    if (package.tarball.empty()) throw MissingPackage("the registry names no tarball for " + package.label() + ".");
    const auto url = settings.tarballUrl(package.name, package.tarball);
    const auto outcome = get({.package = package.name, .url = url, .isResumable = true}, stop, consume);
    if (outcome.status != 200) fail(outcome, "the tarball of " + package.label());
}

} // namespace airlock
