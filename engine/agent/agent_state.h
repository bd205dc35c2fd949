// An agent's settings and transcripts. They persist per project, outside the project directory.
//
// The guest writes these directories, so whatever the host finds in them is hostile input.
#pragma once

#include "engine/agent/agent_files.h"

namespace airlock {

class EventSink;
class ProjectData;

/// Adds a mount for each of the agent's state directories and, if `sharesPersonalFiles`, for each of its personal
/// paths. A mount that the config has in place of a state directory is dropped with a warning.
void addAgentMounts(Config& config, const ProjectData& data, bool sharesPersonalFiles, EventSink& events);

/// Applies the agent's `defaults` and `merge` entries to its state. Call it while no guest runs. A file that cannot be
/// updated is left unchanged, with a warning.
void mergeAgentSettings(const AgentContext& context, const ProjectData& data, EventSink& events);

} // namespace airlock
