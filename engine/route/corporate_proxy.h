// The corporate proxy that the host itself must use, from HTTPS_PROXY or HTTP_PROXY, and NO_PROXY.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

struct Environment;

struct CorporateProxy {
    /// The variable that named it, for messages. Its value may contain a password.
    std::string variable;
    /// Empty if the value is not an http:// URL. Connections then fail, rather than bypass the proxy.
    std::string host;
    uint16_t port = 0;
    /// USER:PASSWORD, if any, and the same as the value of Proxy-Authorization.
    std::string login;
    std::string authorization;
    /// NO_PROXY.
    std::string exceptions;

    /// `name` is in upper case. The same name in lower case comes first, as for curl.
    static std::optional<CorporateProxy> from(const Environment& environment, const std::string& name);

    /// `destination` must be canonical.
    bool serves(std::string_view destination, uint16_t destinationPort) const;
};

} // namespace airlock
