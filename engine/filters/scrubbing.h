// Takes real values out of a reply on its way to the guest.
//
// Bodies stay streams. Only an end that could be the start of a secret waits for the next piece, and
// not even that where a gRPC or WebSocket message ends. A reply that cannot be inspected is an Error.
#pragma once

#include "engine/filters/base/replacer.h"
#include "engine/proxy/http/message.h"

#include <kj/timer.h>

namespace airlock {

/// Keeps the origin from compressing its reply in a way that scrubReply() could not see through.
void askForReadableReply(http::Headers& request);

void scrubFields(http::Headers& headers, const Replacer& replacer);

/// A compressed body comes out decoded.
void scrubReply(http::Response& response, Replacer replacer, kj::Timer& timer);

} // namespace airlock
