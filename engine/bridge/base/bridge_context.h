// The dependencies that the parts of a sandbox's bridge share. It outlives those parts.
#pragma once

#include "engine/bridge/base/consent.h"
#include "engine/config/config.h"
#include "engine/host/environment.h"

#include <kj/async-io.h>

namespace airlock {

class Proxy;

struct BridgeContext {
    kj::AsyncIoContext& io;
    /// For the programs that are run on the host.
    Environment environment;
    const Config& config;
    /// The proxy is constructed after the bridge, so constructors must not use it.
    Proxy& proxy;
    EventSink& events;
    BridgeActivity activity;
    ConsentQueue consent{activity, events};
};

} // namespace airlock
