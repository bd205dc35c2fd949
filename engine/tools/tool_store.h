// The tools on this host: npm packages, each packed as one EROFS file in a cache that all projects share.
//
// Nothing from a package is unpacked or run on the host. Several processes may use the cache at once, and whatever is
// in it is complete. Calls block, and need a QCoreApplication to exist.
#pragma once

#include "engine/host/environment.h"
#include "engine/tools/platform.h"
#include "engine/tools/tool_cache.h"

namespace airlock {

class EventSink;
class NpmSettings;

class ToolStore {
public:
    ToolStore(Environment environment, Installation installation);

    /// The tool, installed if need be. A request that was resolved before is answered with no network, until update().
    /// The tool is kept from prune() for as long as this store lives.
    Tool obtain(const ToolRequest& request, const ToolPlatform& platform, const ToolOptions& options,
                EventSink& events);

    /// The files of builtin:base, as a tool named "builtin". It is also kept from prune().
    Tool builtInToolbox();

    /// A directory that holds NAME.erofs for each of `tools` and nothing else, for as long as this store lives. The
    /// files are hard links into the cache, so share it read-only.
    std::filesystem::path share(const std::vector<Tool>& tools);

    /// Records that the sandbox whose state is in `sandboxDirectory` uses `tools`, and no others. The record lapses
    /// when that directory is removed.
    void retain(const std::vector<Tool>& tools, const std::filesystem::path& sandboxDirectory);

    std::vector<CachedTool> list() const;

    /// Resolves an entry of list() again, and installs the result if it is new. Nothing if the entry
    /// came from another registry than the one that is configured now.
    std::optional<Tool> update(const CachedTool& tool, const ToolOptions& options, EventSink& events);

    /// Removes the tools that no sandbox uses, and versions that update() has replaced. Returns the bytes freed.
    uint64_t prune();

private:
    /// Resolves `version`, installs the result unless it is cached, and updates `record`.
    void fetch(ToolRecord& record, const std::string& version, const NpmSettings& settings, const ToolOptions& options,
               EventSink& events);
    bool adoptSameVersion(ToolRecord& record);
    Tool toolOf(const ToolRecord& record, const std::string& name) const;

    Environment environment;
    Installation installation;
    ToolCache cache;
};

} // namespace airlock
