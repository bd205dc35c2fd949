// The guest's access to the host's clipboard, as far as [clipboard] allows it.
#pragma once

#include "engine/bridge/base/bridge_context.h"
#include "engine/bridge/base/host_desktop.h"
#include "engine/proxy/http/message.h"

namespace airlock {

class Clipboard {
public:
    explicit Clipboard(BridgeContext& context);

    /// These throw if the request is refused.
    kj::Promise<void> copy(ClipboardFormat format, kj::Own<http::Body> body);
    kj::Promise<std::string> paste(ClipboardFormat format);
    /// A MIME type on each line.
    kj::Promise<std::string> listFormats();
    /// Checks and records a copy that a client performs itself, for OSC 52.
    void admitCopy(uint64_t bytes);

private:
    void admit(const char* direction, bool isOn);
    kj::Own<void> occupy(const char* direction);
    [[noreturn]] void refuseLargeCopy();

    BridgeContext& context;
    const ClipboardConfig& config;
    HostClipboard host;
    RateLimit rate;
    size_t underWay = 0;
};

} // namespace airlock
