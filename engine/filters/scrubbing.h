// Removes real secret values from a response on its way to the guest.
//
// Bodies stay streams. Only a suffix that could be the start of a secret waits for the next piece, and nothing waits
// where a gRPC or WebSocket message ends. A response that cannot be inspected is an Error.
#pragma once

#include "engine/filters/base/replacer.h"
#include "engine/proxy/http/message.h"

#include <kj/timer.h>

namespace airlock {

/// Keeps the origin from compressing its response in a way that scrubReply() could not decode.
void askForReadableReply(http::Headers& request);

void scrubFields(http::Headers& headers, const Replacer& replacer);

/// A compressed body comes out decoded.
void scrubReply(http::Response& response, Replacer replacer, kj::Timer& timer);

} // namespace airlock
