// Finds, reads, merges and checks a project's configuration.
#pragma once

#include "engine/config/config.h"

namespace airlock {

struct ConfigNode;

/// What the host has, which sets the VM's defaults and its upper limit on memory.
struct HostCapacity {
    unsigned cpus = 1;
    uint64_t memory = 0;

    static HostCapacity ofThisMachine();
};

/// Where a config comes from.
struct ConfigSources {
    std::filesystem::path project;
    std::filesystem::path home;
    HostCapacity capacity = HostCapacity::ofThisMachine();
    /// From the command line, above every file.
    std::optional<PolicyMode> policy;
    std::optional<std::string> image;
    /// The agent that `airlock run` adds.
    std::optional<std::string> agent;
    /// Leaves out the project's files and the generated config, but not the user's own config for the project.
    bool userFilesOnly = false;
    /// Bytes to read in place of these files, which need not exist.
    std::map<std::filesystem::path, std::string> drafts;
    std::filesystem::path managedFile = "/etc/airlock/policy.toml";
    /// `agent` is to serve an editor, through its ACP command.
    bool isForEditor = false;
};

/// With no file at all, the result holds the defaults. An error is a ConfigError that gives the
/// file, the line, the key and what was expected.
Config loadConfig(const ConfigSources& sources);
/// Loads only `network` and `managed`, so it succeeds despite an error in an unrelated section.
Config loadNetworkConfig(const ConfigSources& sources);

/// Whether the project itself has a config file.
bool hasProjectConfig(const std::filesystem::path& project);

/// All layers merged, and not yet checked. Entries that are switched off are still in it.
ConfigNode loadConfigTree(const ConfigSources& sources);
/// The files alone, without what presets and packs add.
ConfigNode loadWrittenTree(const ConfigSources& sources);

/// In a config that was made from a devcontainer.json, the digest of that file.
inline constexpr std::string_view devContainerKey = "x-devcontainer";

} // namespace airlock
