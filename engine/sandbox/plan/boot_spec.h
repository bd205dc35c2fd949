// Converts a plan into the boot message for the guest.
#pragma once

#include "engine/sandbox/plan/plan.h"
#include "schema/supervisor.capnp.h"

namespace airlock {

int64_t unixNanos();
void describeUser(rpc::User::Builder user, const SandboxPlan& plan);
void describeBoot(rpc::BootSpec::Builder spec, const SandboxPlan& plan);

} // namespace airlock
