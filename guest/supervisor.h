// The guest's end of the control channel: the boot steps, processes and the shutdown.
#pragma once

#include "schema/supervisor.capnp.h"

#include <kj/async-io.h>

namespace airlock::guest {

class HeadStart;
class HostLog;

/// `disk` yields the result of mountDisk().
rpc::Supervisor::Client makeSupervisor(kj::AsyncIoContext& io, HostLog& log, HeadStart& disk);

} // namespace airlock::guest
