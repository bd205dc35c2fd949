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
    /// An Error unless it is an http or https URL without a login, within the limit.
    static WebUrl parse(std::string_view typed);

    /// The same, at this port of the host's loopback.
    std::string atLocalPort(uint16_t hostPort) const;

    /// In printable ASCII. It is what the user is shown, and what the browser gets.
    std::string text;
    /// Canonical.
    std::string host;
    uint16_t port = 0;
    std::string path;
    bool isSecure = false;
    /// The guest means a server of its own, where the browser would find the host's.
    bool isLocal = false;
    std::optional<LoopbackCallback> callback;
};

} // namespace airlock
