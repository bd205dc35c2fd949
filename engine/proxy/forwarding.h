// Sends plain HTTP requests through a corporate proxy. The proxy's password never reaches the guest.
#pragma once

#include "engine/proxy/http/pool.h"
#include "engine/route/corporate_proxy.h"

namespace airlock {

/// `pool` connects to the proxy. The request goes to `host`, whatever its Host header says.
kj::Promise<http::Response> sendThrough(const CorporateProxy& proxy, http::Pool& pool, http::Request request,
                                        std::string host, uint16_t port);

} // namespace airlock
