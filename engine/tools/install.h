// Fetches a tool and what it needs, and packs all of it with a bin/ of its commands.
//
// Many tools are a small JavaScript launcher that only finds a native program in a package for the platform. Then the
// command runs that program itself, so it needs no Node.js, no install script and none of the launcher's dependencies.
#pragma once

#include "engine/host/installation.h"
#include "engine/tools/npm_registry.h"

namespace airlock {

class EventSink;

struct InstallJob {
    /// For the progress bar.
    const std::string& name;
    const Package& package;
    const ToolPlatform& platform;
    const NpmRegistry& registry;
    const Installation& installation;
    const ToolOptions& options;
    EventSink& events;
};

/// If this throws, `file` is incomplete.
void installTool(const InstallJob& job, const std::filesystem::path& file);

} // namespace airlock
