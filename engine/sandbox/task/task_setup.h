// The steps of a start that only a task has. Each does nothing once it has been done.
#pragma once

#include "engine/sandbox/plan/services.h"
#include "engine/state/sandbox_layout.h"

namespace airlock {

/// Copies the project, and the state of the agent that is to run.
void copyProjectForTask(const SandboxLayout& layout, Config& config, const StartOptions& options, Services services);

/// Copies the project's disk and certificate authority, if that disk fits `size` and is based on this image. A running
/// sandbox's disk is frozen meanwhile. Returns the disk's record if it did.
std::optional<RunRecord> copyDiskForTask(const SandboxLayout& layout, const std::string& imageId, uint64_t size,
                                         const std::stop_token& stop, Services services);

/// Gives each forward into the guest a host port of the task's own, which stays the same from run to run if it is free.
/// With `isListening`, the task's own sandbox is already listening on its ports, so they are kept.
void movePortsOfTask(const SandboxLayout& layout, NetworkConfig& network, bool isListening, EventSink& events);

} // namespace airlock
