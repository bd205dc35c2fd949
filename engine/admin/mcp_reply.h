// The HTTP response to one MCP request: JSON if the result comes quickly, else an event stream that starts at once.
//
// Clients give up on a response that does not start. Claude Code does so after 60 seconds.
#pragma once

#include "engine/base/json.h"
#include "engine/proxy/http/message.h"

#include <kj/timer.h>

namespace airlock {

/// Sends a notification ahead of the result. It is valid for as long as the call's promise.
using McpNotify = std::function<void(const QJsonObject&)>;

struct McpReplyOptions {
    /// The JSON-RPC id of the request.
    QJsonValue id;
    /// If false, the response is JSON however long the call takes, and notifications are dropped.
    bool mayStream = false;
    /// Whether some JSON-RPC errors have a status of their own, as they do from 2026-07-28.
    bool isModern = false;
};

/// Dropping the response drops the call.
kj::Promise<http::Response> replyTo(const std::function<kj::Promise<QJsonObject>(McpNotify)>& call,
                                    const McpReplyOptions& options, kj::Timer& timer);

http::Response jsonResponse(unsigned status, const QJsonObject& object);
http::Response eventStreamResponse(kj::Own<http::Body> events);
std::string serverSentEvent(const std::string& message);

} // namespace airlock
