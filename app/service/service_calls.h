// The `Service` of schema/control.capnp, for one client.
#pragma once

#include <capnp/capability.h>

namespace airlock {

class LifeCycle;

capnp::Capability::Client makeServiceCalls(LifeCycle& lifeCycle);

} // namespace airlock
