// Connects a guest process to this program's stdio, terminal and signals, for `start`, `attach` and `exec`.
#pragma once

#include "app/cli/terminal_bridge.h"
#include "app/terminal/attach_options.h"
#include "engine/control/remote_process.h"

#include <functional>

namespace airlock {

class Signals;
struct Environment;

/// Asks for a terminal if stdin is one. Output that is redirected still goes through a pipe, and so
/// arrives byte for byte. With or without a terminal, asks for a UTF-8 locale if the host has one.
void requestTerminal(ProcessRequest& request, const Environment& environment);

/// Resolves once the process has exited and its output is written, or this client has detached. Signals are forwarded;
/// after HUP or TERM the process has a few seconds to exit. `detach` is awaited before any stream is dropped. The
/// terminal is restored when the promise resolves or is dropped.
kj::Promise<AttachOutcome> attach(RemoteProcess& process, kj::AsyncIoContext& io, Signals& signals,
                                  BridgeOptions bridge, AttachOptions options = {},
                                  std::function<kj::Promise<void>()> detach = {});

} // namespace airlock
