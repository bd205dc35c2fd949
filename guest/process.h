// A process in the container, with its stdio relayed to the host.
#pragma once

#include "schema/supervisor.capnp.h"

#include <kj/async-io.h>

namespace airlock::guest {

class Reaper;

struct Spawned {
    rpc::Process::Client process;
    rpc::ByteSink::Client input;
};

Spawned spawnProcess(rpc::ProcessSpec::Reader spec, rpc::Outputs::Reader outputs, kj::AsyncIoContext& io,
                     Reaper& reaper);

} // namespace airlock::guest
