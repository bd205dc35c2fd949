// A filtering proxy between the guest and the user's SSH agent. It lists only the configured keys, and signs only git
// objects and logins to the configured hosts.
#pragma once

#include "engine/bridge/base/bridge_context.h"
#include "engine/bridge/ssh_agent/ssh_keys.h"

namespace airlock {

class Stream;

class SshAgent {
public:
    SshAgent(BridgeContext& context, const SshKeys& keys);

    kj::Promise<void> serve(Stream& guest);

private:
    class Session;

    BridgeContext& context;
    const SshKeys& keys;
    RateLimit messages;
    RateLimit signatures;
    size_t open = 0;
};

} // namespace airlock
