// A step between the guest's request and the origin, such as a script or the injection of a secret.
//
// A filter sees only requests that the policy allows, and only those whose dialled name, SNI (if
// there is one) and authority are the same host. It runs on the engine's thread, for many requests
// at once, and its promise is dropped if the guest goes away.
#pragma once

#include "engine/proxy/http/message.h"

namespace airlock::http {

/// What a filter did to a request, for its event.
struct Verdict {
    enum class Kind { Passed, Denied, Failed };
    Kind kind = Kind::Passed;
    /// The name of the config entry.
    std::string entry;
    /// Written to events and logs unchanged, so it must not contain a secret.
    std::string reason;
};

/// It outlives the filter's promise and the bodies of both messages.
struct RequestContext {
    /// Canonical.
    std::string host;
    uint16_t port = 0;
    /// The request leaves only over TLS, to a server whose certificate is verified for `host`.
    bool verifiedTls = false;
    mutable Verdict verdict;
    /// The names of the middleware that has run, and of the secrets that were injected.
    mutable std::vector<std::string> scripts;
    mutable std::vector<std::string> secrets;

    /// These only record the verdict. The filter still returns the response, such as textResponse(403, ...).
    void markDenied(std::string entry, std::string reason = {}) const {
        verdict = {Verdict::Kind::Denied, std::move(entry), std::move(reason)};
    }
    void markFailed(std::string entry, std::string reason) const {
        verdict = {Verdict::Kind::Failed, std::move(entry), std::move(reason)};
    }
};

/// Forwards a request, always to the context's host and port, and resolves when the response headers arrive. Throws if
/// the origin cannot be reached. It may be called for as long as the context lives.
using Next = std::function<kj::Promise<Response>(Request)>;

class Filter {
public:
    virtual ~Filter() noexcept(false) = default;

    /// An exception becomes a 502 whose text is its message, which must therefore not contain a secret. The proxy keeps
    /// the filter alive until the exchange is over, even if it is replaced.
    virtual kj::Promise<Response> handle(Request request, const RequestContext& context, Next next) = 0;

    /// Whether it may deny requests to this host, or must see their responses. If so, the proxy refuses traffic that
    /// would bypass the filter: requests whose dialled name, SNI and Host differ, and anything but HTTP on web ports.
    virtual bool restricts(std::string_view host, uint16_t port) const = 0;
};

} // namespace airlock::http
