#include "engine/bridge/sign_in/token_endpoint.h"

#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/bridge/base/bridge_limits.h"
#include "engine/bridge/base/http_service.h"
#include "engine/events/events.h"
#include "engine/filters/base/replacer.h"
#include "engine/proxy/proxy.h"

namespace airlock {
namespace {

constexpr std::string_view deviceCodeGrant = "urn:ietf:params:oauth:grant-type:device_code";

std::string errorBody(const std::string& code, const std::string& description) {
    return jsonLine({{"error", qt(code)}, {"error_description", qt("airlock: " + description)}});
}

http::Response tokenResponseOf(unsigned status, std::string body) {
    return {.status = status,
            .headers = {{{"Content-Type", "application/json"}, {"Cache-Control", "no-store"}}},
            .body = http::makeBody(std::move(body))};
}

/// Empty unless the request has `Authorization: Basic`.
std::string basicCredentialsIn(const http::Headers& headers) {
    constexpr std::string_view scheme = "Basic ";
    const std::string value(headers.get("Authorization").value_or(""));
    if (!http::equalsIgnoringCase(value.substr(0, scheme.size()), scheme)) return "";
    return QByteArray::fromBase64(QByteArray::fromStdString(value.substr(scheme.size()))).toStdString();
}

/// Some servers, such as GitHub's, send their errors with status 200.
bool isTokenError(unsigned status, const std::string& body) {
    const auto response = jsonObjectIn(body);
    return status != 200 || (response.contains("error") && !response.contains("access_token"));
}

/// Authenticates as the client that signed in, whichever client the guest names. A request may use only one method.
void addClient(TokenRequest& request, const StoredSignIn& signIn) {
    if (!signIn.clientId.empty() && request.basicClientId() == signIn.clientId) return;
    request.basicCredentials.clear();
    if (!signIn.clientId.empty()) request.fields["client_id"] = signIn.clientId;
    if (!signIn.clientSecret.empty()) request.fields["client_secret"] = signIn.clientSecret;
}

std::string asAccount(const StoredSignIn& signIn) {
    return signIn.account().empty() ? "" : " as " + signIn.account();
}

} // namespace

http::Response oauthError(unsigned status, const std::string& code, const std::string& description) {
    return tokenResponseOf(status, errorBody(code, description));
}

TokenEndpoint::TokenEndpoint(BridgeContext& context, const ServiceConfig& service, SignInStore& store)
    : context(context), service(service), store(store),
      rate(context.activity.timer, bridgeLimits::tokenRequests, bridgeLimits::tokenRequestInterval) {}

std::string TokenEndpoint::conceal(const std::string& code) {
    if (codes.size() == bridgeLimits::concealedCodes) codes.pop_front();
    return codes.emplace_back("airlock-code-" + randomWord(), code).first;
}

kj::Promise<http::Response> TokenEndpoint::respond(http::Request request, bool isRevocation) {
    const auto action = "ask " + service.title + " for tokens";
    const auto refuse = [&](unsigned status, const char* code, const std::string& reason) {
        context.activity.record(BridgeFeature::SignIn, action, reason);
        return oauthError(status, code, reason);
    };
    Call call{.userAgent = std::string(request.headers.get("User-Agent").value_or("airlock"))};
    try {
        const auto body = co_await readWholeBody(request.body, bridgeLimits::tokenMessageBytes);
        if (!body || request.method != "POST")
            throw Error("expected a POST of at most " + formatSize(bridgeLimits::tokenMessageBytes));
        call.request =
            TokenRequest::parse(*body, lowerCase(request.headers.get("Content-Type").value_or("")).contains("json"));
    } catch (...) {
        co_return refuse(400, "invalid_request", describeCurrentException());
    }
    call.request.basicCredentials = basicCredentialsIn(request.headers);
    if (!rate.take()) {
        // A client that polls with a device code expects slow_down as an ordinary OAuth error (RFC 8628, section 3.5).
        const bool isPolling = call.request["grant_type"] == deviceCodeGrant;
        co_return refuse(isPolling ? 400 : 429, "slow_down", "the sandbox asks for tokens too often");
    }
    auto work = canceler.wrap(dispatch(std::move(call), isRevocation)).fork();
    underWay.add(work.addBranch().ignoreResult());
    try {
        auto reply = co_await work.addBranch();
        co_return tokenResponseOf(reply.status, std::move(reply.body));
    } catch (...) {
        co_return refuse(502, "temporarily_unavailable", describeCurrentException());
    }
}

kj::Promise<TokenEndpoint::Reply> TokenEndpoint::dispatch(Call call, bool isRevocation) {
    const auto grant = call.request["grant_type"];
    if (isRevocation) return logOut(std::move(call));
    if (grant == "refresh_token") return refresh(std::move(call));
    if (grant == "authorization_code" || grant == deviceCodeGrant) return logIn(std::move(call));
    // Other grants would return a real credential. One is Codex's exchange for an API key, which Codex does not need.
    return Reply{400, errorBody("unsupported_grant_type", "this would give the sandbox a real credential")};
}

kj::Promise<TokenEndpoint::Reply> TokenEndpoint::logIn(Call call) {
    const auto concealed =
        std::ranges::find(codes, call.request["code"], [](const auto& entry) { return entry.first; });
    const bool isFromBrowser = concealed != codes.end();
    if (isFromBrowser) {
        call.request.fields["code"] = concealed->second;
        codes.erase(concealed);
    }
    auto action = "sign in to " + service.title;
    auto reply = co_await send(service.tokenUrl, call);
    if (isTokenError(reply.status, reply.body)) co_return refusal(action, std::move(reply), call.request["code"]);
    StoredSignIn signIn{.tokenUrl = service.tokenUrl.text(),
                        .clientId = call.request["client_id"],
                        .clientSecret = call.request["client_secret"]};
    if (signIn.clientId.empty()) signIn.clientId = call.request.basicClientId();
    signIn.take(reply.body);
    action += asAccount(signIn);

    // Confirm an unknown account. Otherwise a guest could make every project send its prompts to an attacker's account.
    const auto earlier = co_await store.load();
    const bool isKnown =
        signIn.subject.empty() || earlier.tokenUrl.empty() ? isFromBrowser : signIn.subject == earlier.subject;
    if (!isKnown) {
        const auto denial =
            co_await context.consent.ask({.feature = BridgeFeature::SignIn,
                                          .question = "Use this " + service.title + " account in all your projects?",
                                          .detail = "The sandbox has signed in" + printable(asAccount(signIn)) +
                                                    ". Agree only if that is you, and you have just signed in."},
                                         action);
        if (!denial.empty()) {
            context.activity.record(BridgeFeature::SignIn, action, denial);
            co_return Reply{403, errorBody("access_denied", denial)};
        }
    }
    const auto lock = co_await store.lock();
    co_await save(signIn);
    context.activity.record(BridgeFeature::SignIn, action);
    context.events.publish(NoticeEvent{.text = "Signed in to " + service.title + asAccount(signIn) +
                                               ". The tokens are in your vault, for all your projects."});
    co_return Reply{200, signIn.tokenResponse()};
}

kj::Promise<TokenEndpoint::Reply> TokenEndpoint::refresh(Call call) {
    const auto held = call.request["refresh_token"];
    const auto lock = co_await store.lock();
    auto signIn = co_await store.load();
    if (!signIn.isSignedIn() || !StoredSignIn::isRefreshPlaceholder(held))
        co_return Reply{401, errorBody("invalid_grant", "you are not signed in to " + service.title)};
    // Another sandbox has already refreshed the tokens.
    if (!signIn.isNewest(held) && !signIn.hasExpired()) co_return Reply{200, signIn.tokenResponse()};
    if (signIn.refreshToken.empty()) co_return Reply{401, errorBody("invalid_grant", "sign in again")};

    const auto action = "renew the sign-in to " + service.title;
    call.request.fields = {{"grant_type", "refresh_token"}, {"refresh_token", signIn.refreshToken}};
    addClient(call.request, signIn);
    auto reply = co_await send(service.tokenUrl, call);
    if (isTokenError(reply.status, reply.body)) co_return refusal(action, std::move(reply), signIn.refreshToken);
    signIn.take(reply.body);
    co_await save(signIn);
    context.activity.record(BridgeFeature::SignIn, action);
    co_return Reply{200, signIn.tokenResponse()};
}

kj::Promise<TokenEndpoint::Reply> TokenEndpoint::logOut(Call call) {
    const auto held = call.request["token"];
    const auto lock = co_await store.lock();
    const auto signIn = co_await store.load();
    // After a new login, a client revokes its previous token. That must not end the new login.
    if (!signIn.isSignedIn() || !(signIn.isOfThisLogin(held) || StoredSignIn::isAccessPlaceholder(held)))
        co_return Reply{200, "{}"};
    co_await store.save(signIn.signedOut());
    const bool hasRefreshToken = !signIn.refreshToken.empty();
    call.request.fields = {{"token", hasRefreshToken ? signIn.refreshToken : signIn.accessToken},
                           {"token_type_hint", hasRefreshToken ? "refresh_token" : "access_token"}};
    addClient(call.request, signIn);
    context.activity.record(BridgeFeature::SignIn, "sign out of " + service.title);
    auto reply = co_await send(service.revokeUrl, call);
    if (reply.status / 100 != 2) // the tokens are deleted all the same, since the user has signed out
        co_return refusal("revoke the deleted tokens of " + service.title, std::move(reply), call.request["token"]);
    co_return Reply{200, "{}"};
}

kj::Promise<TokenEndpoint::Reply> TokenEndpoint::send(const ServiceUrl& url, Call call) {
    http::Request request{.method = "POST", .target = url.path, .body = http::makeBody(call.request.body())};
    request.headers.fields = {
        {"Content-Type", call.request.contentType()}, {"Accept", "application/json"}, {"User-Agent", call.userAgent}};
    if (const auto& basic = call.request.basicCredentials; !basic.empty())
        request.headers.add("Authorization", "Basic " + QByteArray::fromStdString(basic).toBase64().toStdString());
    const auto deadline = context.activity.timer.now() + bridgeLimits::tokenRequestTime;
    const auto inTime = [&]<typename Result>(kj::Promise<Result> step) {
        auto& timer = context.activity.timer;
        return step.exclusiveJoin(failAfter<Result>(timer, deadline - timer.now(), "the server did not answer"));
    };
    auto response = co_await inTime(context.proxy.fetch(url.host, url.port, std::move(request)));
    auto body = co_await inTime(readWholeBody(response.body, bridgeLimits::tokenMessageBytes));
    if (!body) throw Error("the server's response is too large");
    co_return Reply{response.status, std::move(*body)};
}

kj::Promise<void> TokenEndpoint::save(StoredSignIn signIn) {
    return store.save(std::move(signIn)).catch_([this](kj::Exception&& error) {
        context.events.publish(
            NoticeEvent{NoticeEvent::Level::Warning,
                        "The sign-in could not be saved, and lasts only for this run: " + describe(error)});
    });
}

/// Passes on only the server's error code and description, which clients act on, with `secret` masked.
TokenEndpoint::Reply TokenEndpoint::refusal(const std::string& action, Reply upstream, const std::string& secret) {
    const auto answer = jsonObjectIn(upstream.body);
    auto body = jsonLine({{"error", answer.contains("error") ? answer["error"] : QJsonValue("server_error")},
                          {"error_description", answer["error_description"].toString()}});
    if (!secret.empty()) {
        Replacer hidden;
        hidden.add(swapsForEveryForm(secret, std::string(secret.size(), '*')));
        hidden.applyInPlace(body);
    }
    // A device-code login gets this response to every poll until the user has agreed.
    if (answer["error"] != "authorization_pending") {
        context.activity.record(BridgeFeature::SignIn, action,
                                "the server answered " + std::to_string(upstream.status) + " with an error");
    }
    return {upstream.status >= 400 || upstream.status == 200 ? upstream.status : 502, std::move(body)};
}

} // namespace airlock
