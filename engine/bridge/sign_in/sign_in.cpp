#include "engine/bridge/sign_in/sign_in.h"

#include "engine/base/error.h"
#include "engine/filters/base/request_path.h"
#include "engine/filters/scrubbing.h"

#include <QByteArray>

namespace airlock {
namespace {

/// Whether `url` could reach `endpoint`. Servers accept many spellings of a path, such as /oauth//Token.json.
bool mayLeadTo(const ServiceUrl& url, const ServiceUrl& endpoint) {
    if (url.host != endpoint.host) return false;
    const auto settled = settlePath(url.path);
    const auto letters = [](const std::string& path) {
        return QByteArray::fromPercentEncoding(QByteArray::fromStdString(path)).toLower().replace("/", "");
    };
    return !settled || letters(settled->seen).startsWith(letters(endpoint.path));
}

} // namespace

SignIn::SignIn(BridgeContext& context, const ServiceConfig& service, std::shared_ptr<SharedVault> vault,
               std::string vaultError)
    : service(service), context(context), vaultError(std::move(vaultError)),
      store(std::move(vault), context.environment.home(), service.name, service.tokenUrl.text(),
            context.activity.timer),
      endpoint(context, service, store) {}

bool SignIn::takesToken(std::string_view host, uint16_t port) const {
    return std::ranges::any_of(service.hosts, [&](const Pattern& pattern) { return pattern.matches(host, port); });
}

bool SignIn::covers(std::string_view host, uint16_t port) const {
    return host == service.tokenUrl.host || takesToken(host, port);
}

kj::Promise<http::Response> SignIn::handle(http::Request request, const http::RequestContext& route, http::Next next) {
    const auto deny = [&](const std::string& reason) {
        route.markDenied(service.ruleName(), reason);
        return http::textResponse(403, "airlock refused the request: " + reason + "\n");
    };
    if (!vaultError.empty()) return deny(vaultError);
    if (!route.verifiedTls) return deny("requests to a sign-in service must use HTTPS");
    const ServiceUrl url{route.host, route.port, request.target.substr(0, request.target.find('?'))};
    if (url == service.tokenUrl || url == service.revokeUrl)
        return endpoint.respond(std::move(request), url == service.revokeUrl);
    if (std::ranges::contains(service.otherUrls, url)) return next(std::move(request));
    if (takesToken(route.host, route.port) && !mayLeadTo(url, service.tokenUrl))
        return callApi(std::move(request), route, std::move(next));
    return deny("this URL is not a configured sign-in endpoint of " + service.title);
}

kj::Promise<http::Response> SignIn::callApi(http::Request request, const http::RequestContext& route, http::Next next) {
    constexpr std::string_view scheme = "Bearer ";
    const auto sent = request.headers.get("Authorization").value_or("");
    if (!http::equalsIgnoringCase(sent.substr(0, scheme.size()), scheme) || !StoredSignIn::isAccessPlaceholder(sent))
        co_return co_await next(std::move(request));
    const auto signIn = co_await store.load();
    if (!signIn.isSignedIn()) co_return oauthError(401, "invalid_token", "you are not signed in to " + service.title);

    Replacer scrubber;
    scrubber.add(swapsForEveryForm(signIn.accessToken, fitted(signIn.accessPlaceholder(), signIn.accessToken.size())));
    request.headers.set("Authorization", std::string(scheme) + signIn.accessToken);
    request.onInterim = [scrubber, pass = std::move(request.onInterim)](http::Interim interim) {
        scrubber.applyInPlace(interim.reason);
        scrubFields(interim.headers, scrubber);
        pass(std::move(interim));
    };
    askForReadableReply(request.headers);
    route.secrets.push_back("the sign-in " + service.name);
    try {
        auto response = co_await next(std::move(request));
        scrubReply(response, scrubber, context.activity.timer);
        co_return std::move(response);
    } catch (...) {
        throw Error(scrubber.apply(describeCurrentException()));
    }
}

ConcealCode SignIn::concealerFor(const WebUrl& url) {
    if (!url.isSecure || url.host != service.authorizeUrl.host) return {};
    return [this](const std::string& code) { return endpoint.conceal(code); };
}

kj::Promise<std::string> SignIn::credentials() {
    if (!vaultError.empty()) throw Error(vaultError);
    const auto signIn = co_await store.load();
    if (!signIn.isSignedIn()) throw Error("you are not signed in to " + service.title);
    co_return service.credentials.empty() ? signIn.tokenResponse() : signIn.expand(service.credentials);
}

} // namespace airlock
