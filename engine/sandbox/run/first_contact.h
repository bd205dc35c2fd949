// The part of a boot up to the guest's first message, which is where a broken KVM is detected.
#pragma once

#include "engine/sandbox/plan/services.h"

#include <kj/async-io.h>

namespace airlock {

class GuestLink;
struct SandboxPlan;

/// Generous: an emulated VM on a busy host is slow, not dead.
inline constexpr int maxBootSeconds = 120;

/// Resolves once the guest has answered. If it does not with KVM, and the config allows it, the machine is replaced
/// by an emulated one, and `plan` says so. Nothing has run by then, and the disk is untouched.
kj::Promise<void> makeFirstContact(GuestLink& link, SandboxPlan& plan, kj::AsyncIoContext& io, Services services);

} // namespace airlock
