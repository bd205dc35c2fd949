// A minimal HTTP server for the requests that the bridge answers itself.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

namespace airlock {

using RequestHandler = std::function<kj::Promise<http::Response>(http::Request)>;

/// Serves one connection. An exception becomes a 403 with its message.
kj::Promise<void> serveRequests(Stream& client, kj::Timer& timer, RequestHandler handler);

/// Returns nullopt as soon as the body is known to exceed `maxBytes`.
kj::Promise<std::optional<std::string>> readWholeBody(kj::Own<http::Body>& body, size_t maxBytes);

} // namespace airlock
