// Connects a guest process to this program's stdio, terminal and signals, for `start` and `exec`.
#pragma once

#include "engine/control/remote_process.h"

namespace airlock {

class Signals;
struct Environment;

/// Asks for a terminal if stdin is one. Output that is redirected still goes through a pipe, and so
/// arrives byte for byte. With or without a terminal, asks for a UTF-8 locale if the host has one.
void requestTerminal(ProcessRequest& request, const Environment& environment);

/// Resolves with the exit code once the process has exited and its output is written. Signals are
/// passed on; after HUP or TERM the process has a few seconds. The terminal is as before once the
/// promise has resolved or is dropped.
kj::Promise<int> attach(RemoteProcess& process, kj::AsyncIoContext& io, Signals& signals);

} // namespace airlock
