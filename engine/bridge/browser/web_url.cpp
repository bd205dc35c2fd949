#include "engine/bridge/browser/web_url.h"

#include "engine/base/error.h"
#include "engine/bridge/base/bridge_limits.h"
#include "engine/policy/pattern.h"

#include <QUrl>
#include <QUrlQuery>

#include <algorithm>

namespace airlock {
namespace {

constexpr int firstCallbackPort = 1024;

std::optional<std::string> hostOf(const QUrl& url) {
    return canonicalHost(url.host(QUrl::FullyEncoded).toStdString());
}

bool isLocalHost(const std::string& host) {
    return hostIdentity(host) == "localhost" || host.ends_with(".localhost") || host == "0.0.0.0" || host == "::" ||
           (isAddressLiteral(host) && host.starts_with("127."));
}

std::optional<LoopbackCallback> callbackIn(const QUrl& url) {
    const QUrlQuery query(url);
    const auto targets = query.allQueryItemValues("redirect_uri", QUrl::FullyDecoded);
    if (targets.size() != 1) return std::nullopt;
    const QUrl target(targets.front());
    const auto host = hostOf(target);
    if (target.scheme() != "http" || (host != "localhost" && host != "127.0.0.1" && host != "::1") ||
        target.port() < firstCallbackPort)
        return std::nullopt;
    const auto path = target.path(QUrl::FullyEncoded).toStdString();
    return LoopbackCallback{static_cast<uint16_t>(target.port()), path.empty() ? "/" : path, oauthStateIn(query),
                            host == "::1"};
}

} // namespace

std::string oauthStateIn(const QUrlQuery& query) {
    return query.queryItemValue("state", QUrl::FullyDecoded).replace('+', ' ').toStdString();
}

WebUrl WebUrl::parse(std::string_view typed) {
    const auto tooLong = [] {
        return Error("a URL may have at most " + std::to_string(bridgeLimits::urlBytes) + " bytes");
    };
    if (typed.size() > bridgeLimits::urlBytes) throw tooLong();
    const QUrl url(QString::fromUtf8(typed));
    if (url.scheme() != "http" && url.scheme() != "https") throw Error("only http and https URLs can be opened");
    const auto host = hostOf(url);
    const bool hasControls = std::ranges::any_of(typed, [](unsigned char byte) { return byte < ' ' || byte == 0x7f; });
    if (!url.isValid() || !host || hasControls || url.port() == 0) throw Error("the URL is not valid");
    if (url.authority(QUrl::FullyEncoded).contains('@')) throw Error("a URL with a user name can pose as another host");
    const bool isSecure = url.scheme() == "https";
    WebUrl result{.text = url.toEncoded().toStdString(),
                  .host = *host,
                  .port = static_cast<uint16_t>(url.port(isSecure ? 443 : 80)),
                  .path = url.path(QUrl::FullyEncoded).toStdString(),
                  .isSecure = isSecure,
                  .isLocal = isLocalHost(*host),
                  .callback = callbackIn(url)};
    if (result.text.size() > bridgeLimits::urlBytes) throw tooLong();
    return result;
}

std::string WebUrl::atLocalPort(uint16_t hostPort) const {
    auto url = QUrl::fromEncoded(QByteArray::fromStdString(text));
    // For localhost a browser tries ::1 first, where a host server may be listening on the same port.
    if (!host.ends_with(".localhost") && (host != "localhost" || hostPort != port)) url.setHost("127.0.0.1");
    url.setPort(hostPort);
    return url.toEncoded().toStdString();
}

} // namespace airlock
