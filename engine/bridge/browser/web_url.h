// A URL that the guest wants opened in the user's browser.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

class QUrlQuery;

namespace airlock {

/// Where a sign-in sends the browser back to: its `redirect_uri`, if that is on loopback.
struct LoopbackCallback {
    uint16_t port = 0;
    std::string path;
    /// The sign-in's `state`. Empty if it has none.
    std::string state;
    bool isIpv6 = false;
};

/// The `state` parameter, for comparison only. A server may send a space back as + or as %20, so + counts as a space.
std::string oauthStateIn(const QUrlQuery& query);

struct WebUrl {
    /// Throws Error unless `typed` is an http or https URL with no user name, within the length limit.
    static WebUrl parse(std::string_view typed);

    /// This URL, rewritten to the given port on the host's loopback address.
    std::string atLocalPort(uint16_t hostPort) const;

    /// In printable ASCII. The user sees exactly the text that the browser gets.
    std::string text;
    /// In the form that canonicalHost() returns.
    std::string host;
    uint16_t port = 0;
    std::string path;
    bool isSecure = false;
    /// The URL points at localhost. The guest means its own server, but the browser would reach the host's.
    bool isLocal = false;
    std::optional<LoopbackCallback> callback;
};

} // namespace airlock
