// What the proxy reports about each connection and each request.
#pragma once

#include <cstdint>
#include <string>

namespace airlock {

struct ConnectionEvent {
    std::string host;
    uint16_t port = 0;
    bool allowed = false;
};

struct RequestEvent {
    std::string host;
    uint16_t port = 0;
    bool allowed = false;
};

} // namespace airlock
