#include "engine/proxy/forwarding.h"

#include "engine/base/error.h"
#include "engine/proxy/base/limits.h"
#include "engine/route/address.h"

namespace airlock {
namespace {

void blankOut(std::string& text, std::string_view credential) {
    for (size_t at = 0; (at = text.find(credential, at)) != std::string::npos; at += credential.size()) {
        text.replace(at, credential.size(), credential.size(), '*');
    }
}

} // namespace

kj::Promise<http::Response> sendThrough(const CorporateProxy& proxy, http::Pool& pool, http::Request request,
                                        std::string host, uint16_t port) {
    if (!request.target.starts_with('/')) throw Error("only a request for a path can go through " + proxy.variable);
    auto authority = joinHostPort(host, port);
    if (port == 80) authority.erase(authority.rfind(':'));
    request.target = "http://" + authority + request.target;
    if (proxy.authorization.empty()) co_return co_await pool.send(std::move(request));

    request.headers.set("Proxy-Authorization", proxy.authorization);
    const bool traces = http::equalsIgnoringCase(request.method, "TRACE");
    auto response = co_await pool.send(std::move(request));
    // Only the corporate proxy sees that header, and it echoes a request only in its own error and TRACE responses.
    if (!traces && response.status < 400) co_return response;

    const auto credential = std::string_view(proxy.authorization).substr(proxy.authorization.find(' ') + 1);
    for (auto& field : response.headers.fields) blankOut(field.value, credential);
    if (response.body.get() == nullptr) co_return response;
    std::string page;
    while (page.size() < limits::errorPageBytes + credential.size()) {
        const auto piece = co_await response.body->read();
        if (piece.empty()) break;
        page += piece;
    }
    blankOut(page, credential);
    response.body = http::makeBody(page.substr(0, limits::errorPageBytes));
    co_return response;
}

} // namespace airlock
