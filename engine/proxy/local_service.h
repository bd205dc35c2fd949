// http://admin.airlock/: requests that the host answers itself. No rule applies to them, and they
// never leave the machine.
#pragma once

#include "engine/policy/policy.h"
#include "engine/proxy/http/message.h"
#include <map>

namespace airlock {

inline constexpr std::string_view localServiceHost = "admin.airlock";
/// http://mcp.airlock/NAME stands for http://admin.airlock/mcp/NAME.
inline constexpr std::string_view mcpHost = "mcp.airlock";

/// A local request publishes no event unless the service calls record(). This object outlives both messages.
class LocalCall {
public:
    virtual PolicyMode mode() const = 0;
    /// `entry` is the config entry that decided.
    virtual void record(std::string call, std::string entry, bool allowed) = 0;
    virtual void fail(std::string error) = 0;

protected:
    ~LocalCall() noexcept(false) = default;
};

using LocalService = std::function<kj::Promise<http::Response>(http::Request, LocalCall&)>;

class Stream;

/// Unix sockets in the guest that the host serves itself, keyed by path. Their connections publish no events.
using LocalSocketService = std::function<kj::Promise<void>(Stream& guest)>;
using LocalSockets = std::map<std::string, LocalSocketService, std::less<>>;

} // namespace airlock
