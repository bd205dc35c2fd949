#include "engine/route/corporate_proxy.h"

#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/policy/pattern.h"
#include "engine/route/address.h"

#include <kj/encoding.h>

#include <algorithm>

namespace airlock {
namespace {

std::string valueOf(const Environment& environment, const std::string& name) {
    const auto value = environment.get(lowerCase(name)).value_or("");
    return value.empty() ? environment.get(name).value_or("") : value;
}

bool matchesNoProxyEntry(std::string_view entry, std::string_view host, uint16_t port) {
    if (entry == "*" || isInRange(host, entry) || canonicalHost(entry) == host) return true;
    if (entry.starts_with("*.")) entry.remove_prefix(1);
    if (entry.starts_with('.')) entry.remove_prefix(1);
    const auto named = Authority::parse(entry);
    return named && named->port.value_or(port) == port && (host == named->host || host.ends_with("." + named->host));
}

} // namespace

std::optional<CorporateProxy> CorporateProxy::from(const Environment& environment, const std::string& name) {
    const auto value = valueOf(environment, name);
    if (value.empty()) return std::nullopt;
    CorporateProxy proxy{.variable = name, .exceptions = valueOf(environment, "NO_PROXY")};

    std::string_view rest = value;
    if (const auto end = rest.find("://"); end != rest.npos) {
        if (lowerCase(std::string(rest.substr(0, end))) != "http") return proxy;
        rest.remove_prefix(end + 3);
    }
    if (const auto at = rest.rfind('@'); at != rest.npos) {
        const auto login = std::string(rest.substr(0, at)) + (rest.substr(0, at).contains(':') ? "" : ":");
        const auto decoded = kj::decodeBinaryUriComponent(kj::arrayPtr(login.data(), login.size()));
        proxy.login.assign(decoded.begin(), decoded.end());
        proxy.authorization = std::string("Basic ") + kj::encodeBase64(decoded).cStr();
        rest.remove_prefix(at + 1);
    }
    if (const auto authority = Authority::parse(rest.substr(0, rest.find('/')))) {
        proxy.host = authority->host;
        proxy.port = authority->port.value_or(80);
    }
    return proxy;
}

bool CorporateProxy::serves(std::string_view destination, uint16_t destinationPort) const {
    for (std::string_view rest = exceptions; !rest.empty();) {
        const auto entry = rest.substr(0, rest.find_first_of(", \t"));
        if (!entry.empty() && matchesNoProxyEntry(entry, destination, destinationPort)) return false;
        rest.remove_prefix(std::min(entry.size() + 1, rest.size()));
    }
    return true;
}

} // namespace airlock
