#include "engine/image/reference.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/image/digest.h"
#include "engine/image/limits.h"

#include <QRegularExpression>
#include <QUrl>

namespace airlock {
namespace {

constexpr std::string_view dockerHub = "docker.io";
constexpr std::string_view dockerHubEndpoint = "registry-1.docker.io";

bool matches(std::string_view text, const char* pattern) {
    return QRegularExpression(QRegularExpression::anchoredPattern(QLatin1StringView(pattern)))
        .match(QString::fromUtf8(text))
        .hasMatch();
}

} // namespace

ImageReference ImageReference::parse(std::string_view name) {
    const auto require = [name](bool holds, const std::string& rule) {
        if (holds) return;
        throw ConfigError("\"" + printable(name.substr(0, ImageLimits::nameBytes)) + "\" is not an image name: " +
                          rule + ". Set vm.image to a name such as alpine:3 or registry.example.com:5000/team/app:1.");
    };
    require(!name.contains("://"), "it must not start with a scheme");

    const auto at = name.find('@');
    auto rest = name.substr(0, at);
    ImageReference reference{.registry = std::string(dockerHub), .version = "latest"};
    if (const auto colon = rest.rfind(':'); colon != rest.npos && !rest.substr(colon).contains('/')) {
        reference.version = rest.substr(colon + 1);
        rest = rest.substr(0, colon);
        require(matches(reference.version, R"(\w[\w.-]{0,127})"), "a tag is 1 to 128 letters, digits, _, . and -");
    }
    if (at != name.npos) {
        reference.version = name.substr(at + 1);
        require(isDigest(reference.version), "a digest is sha256: and 64 lower-case hex digits");
    }
    require(rest.size() <= ImageLimits::nameBytes,
            "it is longer than " + std::to_string(ImageLimits::nameBytes) + " characters");

    const auto first = rest.substr(0, rest.find('/'));
    if (first != rest && (first.find_first_of(".:") != first.npos || first == "localhost")) {
        const auto host = QString::fromUtf8(first).toLower();
        require(matches(first, R"(([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d+)?)") && QUrl("https://" + host).isValid(),
                "its registry must be a host, with or without a port");
        if (host != "index.docker.io" && host.toStdString() != dockerHubEndpoint)
            reference.registry = host.toStdString();
        rest.remove_prefix(first.size() + 1);
    }
    require(matches(rest, "[a-z0-9]+(([./]|__?|-+)[a-z0-9]+)*"),
            "a repository is lower-case letters and digits, joined by /, ., _ or -");
    reference.repository =
        (reference.registry == dockerHub && !rest.contains('/') ? "library/" : "") + std::string(rest);
    return reference;
}

std::string ImageReference::endpoint() const {
    return registry == dockerHub ? std::string(dockerHubEndpoint) : registry;
}

std::string ImageReference::canonical() const {
    return registry + "/" + repository + (isDigest(version) ? "@" : ":") + version;
}

} // namespace airlock
