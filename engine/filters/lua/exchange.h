// One request on its way through one script, and the API that the script has: req, res, env and log.
#pragma once

#include "engine/filters/lua/script.h"
#include "engine/lua/interpreter.h"

namespace airlock::lua {

struct Exchange {
    const Script& script;
    const http::RequestContext& context;
    const http::Next& next;
    uint64_t maxBodySize;
    std::function<void(std::string_view)> log;
    http::Request request;
    /// The request's target as the script reads it.
    std::string path;

    /// Set once the script has sent the request.
    std::optional<http::Response> response;
    bool denied = false;
    /// The guest or the origin failed or disconnected. This does not count as a script error.
    std::optional<kj::Exception> peerError;
    /// The response status if the script fails.
    unsigned failureStatus = 500;

    /// The credentials that are not in the original request, so that only the script can add them.
    std::vector<Credential*> watched;
    size_t linesLogged = 0;
};

/// For Interpreter::run(), whose subject is the Exchange.
int runScript(lua_State* state);

} // namespace airlock::lua
